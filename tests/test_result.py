"""What `fit` and `read_clustering` return: its tables, figure, predictions and run folder."""

import copy
import csv
import pickle
import shutil
import tarfile
import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import bibench
from bibench import BibenchError, Clustering, Result
from bibench.cli import report
from bibench.core.graph import BipartiteGraph
from bibench.records.record import Record
from bibench.reporting.clusters.names import cluster_name
from tests.commands import ROOT

GROUPS = np.arange(120) % 4
MARKUP = "<img src=x onerror=alert(1)>"


def sales():
    """Four groups of customers buy five items each. Two groups each share five more."""
    own = GROUPS[:, None] == np.arange(30) // 5
    own |= GROUPS[:, None] // 2 + 4 == np.arange(30) // 5
    generator = np.random.default_rng(0)
    rows, columns = (generator.random(own.shape) < np.where(own, 0.9, 0.03)).nonzero()
    ends = {"customer": [f"c{n}" for n in rows], "item": [f"i{n}" for n in columns]}
    return pd.DataFrame(ends | {"quantity": generator.integers(1, 4, len(rows))})


ITEMS = pd.DataFrame(
    {
        "item": [f"i{n}" for n in range(30)],
        "name": [MARKUP] * 5 + [f"=item {n}" for n in range(5, 30)],
        "aisle": [f"aisle {n // 5}" for n in range(30)],
    }
)
CUSTOMERS = pd.DataFrame(
    {"customer": [f"c{n}" for n in range(120)], "region": np.array(list("NESW"))[GROUPS]}
)


class TwoLevels(bibench.Algorithm):
    """The planted groups, within their pairs. Rows are in the order of their first purchase."""

    def fit(self, data, task):
        return Clustering.from_levels([GROUPS // 2, GROUPS], 1, confidence=np.full(120, 0.75))


@pytest.fixture(scope="module")
def result():
    return bibench.fit(TwoLevels, sales(), row_info=CUSTOMERS, column_info=ITEMS)


@pytest.fixture(scope="module")
def saved(result, tmp_path_factory):
    return result.save(tmp_path_factory.mktemp("saved") / "run")


def test_the_result_and_its_levels_describe_their_clusters(result):
    assert all(type(level) is Result for level in result.levels)
    summary, markers = result.summary(), result.markers()
    assert summary[["cluster", "rows", "confidence"]].values.tolist() == [
        [cluster, 30, 0.75] for cluster in range(4)
    ]
    assert summary.markers.tolist() == markers.groupby("cluster").size().tolist() == [10] * 4
    assert summary.name[0] == f"{MARKUP}; {MARKUP}"
    assert [text[:9] for text in summary.row_attributes] == [f"region: {r}" for r in "NESW"]
    assert "aisle 2" in summary.column_attributes[2]
    assert markers.p_adjusted.between(0, 0.01).all()
    assert "optimistic" in markers.attrs["note"]
    coarse = result.levels[0].markers()
    assert set(coarse[coarse.cluster == 1].id.head(5)) == {f"i{n}" for n in range(25, 30)}
    assert "confidence" not in result.levels[0].summary()
    labels = [text.get_text() for text in result.plot().findobj(lambda a: hasattr(a, "get_text"))]
    assert any("=item 1" in label for label in labels)


def test_the_displays_name_the_clusters_and_keep_text_as_text(result):
    assert repr(result).startswith("<Clustering of 120 rows and 30 columns in 4 clusters>\n")
    assert "The levels have 2 and 4 clusters" in repr(result)
    assert MARKUP in repr(result)
    assert "\n" not in repr(result.levels)
    html = result._repr_html_()
    assert "<img" not in html
    assert "&lt;img" in html
    assert "region: N" in html


def test_a_name_is_short_and_on_one_line():
    assert cluster_name(3, []) == "Cluster 3"
    assert cluster_name(3, ["Clear and Present Danger (1994)"]) == "Clear and Present Danger…"
    assert cluster_name(3, ["tea\ncup", "jam", "rye", "fig"]) == "tea cup; jam; rye"
    assert cluster_name(3, ["x" * 99] * 3) == f"{'x' * 28}…; {'x' * 28}…"


def test_fit_describes_nothing_until_it_is_asked_and_then_once(monkeypatch):
    found = bibench.fit(TwoLevels, sales())
    assert found._source.kept == {}
    markers = found.markers()
    monkeypatch.delattr(BipartiteGraph, "blocks")
    assert len(found.levels[0].summary()) == 2
    assert_frame_equal(found.markers(), markers)


@pytest.mark.parametrize(
    "clone", [copy.copy, copy.deepcopy, lambda r: pickle.loads(pickle.dumps(r))]
)
def test_a_result_of_a_local_function_can_be_copied_and_pickled(clone, result):
    found = bibench.fit(lambda matrix, k, seed, key=abs: GROUPS, sales(), key=lambda x: x)
    for original in (found, result.levels[0]):
        expected = original.markers()
        assert_frame_equal(clone(original).markers(), expected)
    assert len(clone(result.levels[0]).levels[1].summary()) == 4


def test_a_changed_copy_asks_for_the_data(result):
    changed = replace(result, rows=result.levels[0].rows, columns=None, hierarchy=None, level=0)
    with pytest.raises(BibenchError, match=r"markers\(\) needs the data .* data="):
        changed.markers()
    data = bibench.load(sales(), column_info=ITEMS)
    changed = replace(changed, columns=result.levels[0].columns)
    assert_frame_equal(changed.markers(data), result.levels[0].markers())


def test_a_saved_run_answers_without_its_data(result, saved):
    stored, new = bibench.read_clustering(saved), sales().head(40)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        for level, twin in zip(stored.levels, result.levels, strict=True):
            assert_frame_equal(level.markers(), twin.markers())
            assert_frame_equal(level.summary(), twin.summary())
            assert_frame_equal(level.predict(new), twin.predict(new))
    assert stored.predict(new).cluster.tolist()[:4] == [0, 1, 2, 3]
    assert stored.levels[0].predict(new).cluster.tolist()[:4] == [0, 0, 1, 1]
    assert repr(stored) == repr(result)
    with pytest.warns(UserWarning, match="stored matrix.png.* object in Python.* data="):
        assert stored.plot().axes[0].images
    with pytest.raises(BibenchError, match=r"plot\(\) needs the data"):
        stored.levels[0].plot()


def test_given_data_is_matched_by_id_and_other_data_is_refused(result, saved):
    stored, shuffled = bibench.read_clustering(saved), sales().sample(frac=1, random_state=0)
    for level in (0, 1):
        found, expected = stored.levels[level].markers(shuffled), result.levels[level].markers()
        assert_frame_equal(
            *(
                t.sort_values(["cluster", "id"], ignore_index=True)[list(found)]
                for t in (found, expected)
            )
        )
    with pytest.raises(BibenchError, match="edges, but the clustering was fitted to"):
        stored.markers(sales()[1:])
    with pytest.raises(BibenchError, match="'other' is not among the clustering's rows"):
        stored.markers(sales().replace("c7", "other"))


def test_a_saved_run_is_a_run_folder(result, saved, tmp_path):
    with (saved / "markers.csv").open(newline="") as file:
        assert next(csv.reader(file)) == list(result.markers())[:6]
    summary = pd.read_csv(saved / "summary.csv")
    assert list(summary) == [
        "cluster",
        "rows",
        "top_markers",
        "row_attributes",
        "column_attributes",
    ]
    assert summary.top_markers[1].startswith("'=item")
    runs = bibench.results(saved)
    assert runs[["algo", "status", "clusters"]].values.tolist() == [["TwoLevels", "finished", 4]]
    assert runs.bits_saved[0] == bibench.score(result, sales())["bits_saved"]
    again = bibench.fit("precomputed", sales(), rows=str(saved), level=0)
    assert np.array_equal(again.row_labels, GROUPS // 2)
    sales().to_csv(tmp_path / "sales.csv", index=False)
    copied = bibench.read_clustering(saved).save(tmp_path / "copy")
    assert Record.read(copied).files == Record.read(saved).files
    (copied / "clusters.html").unlink()
    assert report.main([str(copied), "--data", str(tmp_path / "sales.csv")]) == 0
    assert (copied / "clusters.html").exists()


def test_save_destroys_nothing(result, saved, tmp_path):
    before = {path: path.read_bytes() for path in saved.iterdir()}
    with pytest.raises(BibenchError, match="already holds a finished run"):
        result.levels[0].save(saved)
    assert {path: path.read_bytes() for path in saved.iterdir()} == before
    (tmp_path / "rows.csv").write_text("mine")
    with pytest.raises(BibenchError, match="is in the way"):
        result.save(tmp_path)
    with pytest.raises(BibenchError, match="cannot be used as a run folder"):
        result.save(tmp_path / "rows.csv")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_a_run_of_a_file_finds_its_data_or_says_that_it_has_moved(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    sales().to_csv("sales.csv", index=False)
    found = bibench.fit(TwoLevels, bibench.load("sales.csv", binarize=True))
    found.levels[0].save("coarse")
    monkeypatch.chdir(ROOT)
    stored = bibench.read_clustering(tmp_path / "coarse")
    assert (stored.level, stored.confidence) == (0, None)
    assert stored.levels[1].plot().axes
    moved = (tmp_path / "sales.csv").rename(tmp_path / "moved.csv")
    fine = bibench.read_clustering(tmp_path / "coarse").levels[1]
    with pytest.raises(BibenchError, match=r"sales\.csv.* as data=") as caught:
        fine.plot()
    assert "--data" not in str(caught.value)
    for each in (fine, found):
        assert_frame_equal(each.markers(moved), found.markers())


def test_a_result_never_answers_from_a_run_that_has_replaced_it(result, saved, tmp_path):
    stored = bibench.read_clustering(shutil.copytree(saved, tmp_path / "run"))
    shutil.rmtree(tmp_path / "run")
    bibench.fit(lambda matrix, k, seed: GROUPS[::-1], sales()).save(tmp_path / "run")
    with pytest.raises(BibenchError, match="needs the data"):
        stored.markers()


@pytest.mark.parametrize("side", ["overlapping rows", "columns"])
def test_overlapping_and_column_only_results(side, tmp_path):
    rows = np.column_stack([GROUPS == 0, GROUPS < 2, GROUPS == 9, GROUPS == 3])
    data = bibench.load(sales())
    items = np.array([int(each[1:]) // 5 for each in data.columns.ids])

    class Fixed(bibench.Algorithm):
        def fit(self, matrix, task):
            if side == "columns":
                return Clustering(None, items[:, None] == [0, 4, 9, 3])
            return Clustering(rows)

    found = bibench.fit(Fixed, data)
    stored = bibench.read_clustering(found.save(tmp_path))
    assert_frame_equal(stored.summary(), found.summary())
    assert stored.summary().cluster.tolist() == [0, 1, 3]
    assert ("columns" in stored.summary()) == (side == "columns")
    assert set(stored.markers().query("cluster == 3").id.head(5)) == {
        f"i{n}" for n in range(15, 20)
    }
    assert set(stored.predict(sales().query("customer == 'c0'")).cluster) == {0, 1}
    assert found.plot().axes


def test_a_signed_result(tmp_path):
    sides = np.arange(40) % 2
    first, second = np.triu_indices(40, 1)
    signs = np.where(sides[first] == sides[second], 1, -1)
    found = bibench.fit(
        "cc_pivot", pd.DataFrame({"source": first, "target": second, "sign": signs})
    )
    stored = bibench.read_clustering(found.save(tmp_path))
    assert stored.summary()[["rows", "markers"]].values.tolist() == [[20, 20]] * 2
    assert_frame_equal(stored.markers(), found.markers())
    assert found.plot().axes
    with pytest.raises(bibench.NotApplicable, match="signed"):
        stored.predict(np.eye(40))


@pytest.mark.parametrize("archive", ["project_format1", "project_554f602"])
def test_a_released_run_answers_from_its_data_or_else_from_its_files(archive, tmp_path):
    with tarfile.open(ROOT / f"tests/released/{archive}.tar.xz") as packed:
        packed.extractall(tmp_path, filter="data")
    folder = tmp_path / "sweep/0"
    found = bibench.read_clustering(folder)
    markers, summary = found.markers(), found.summary()
    assert summary.rows.sum() == found.rows.nnz
    assert (found.save(tmp_path / "again") / "clusters.html").exists()
    path = tmp_path / Record.read(folder).dataset.parameters["path"]
    moved = path.rename(path.with_stem("moved"))
    stored = bibench.read_clustering(folder)
    assert "rows" in repr(stored)
    with pytest.warns(UserWarning, match="only what the run's files tell.* data="):
        assert stored.summary().rows.tolist() == summary.rows.tolist()
    with pytest.raises(BibenchError, match="fitted_data="):
        stored.predict(moved)
    assert len(stored.predict(moved, fitted_data=moved)) >= len(stored.row_ids)
    assert_frame_equal(stored.markers(moved), markers)


def test_markers_csv_stands_in_for_the_full_table(result, saved, tmp_path):
    (shutil.copytree(saved, tmp_path / "run") / "descriptions.npz").unlink()
    stored, fields = (
        bibench.read_clustering(tmp_path / "run"),
        [*list(result.markers())[:6], "p_adjusted"],
    )
    with pytest.warns(UserWarning, match=r"markers in markers\.csv"):
        assert_frame_equal(stored.markers()[fields], result.markers()[fields], rtol=1e-3, atol=0)
    with pytest.warns(UserWarning, match="only what the run's files tell"):
        assert stored.summary().name.tolist() == result.summary().name.tolist()


def test_a_zoom_compares_the_parts_of_a_cluster_with_each_other(result, tmp_path):
    coarse, groups = result.levels[0], dict(zip(result.row_ids, result.row_labels, strict=True))
    parts = coarse.zoom(1)
    assert dict(parts.to_frame().values) == {c: g for c, g in groups.items() if g >= 2}
    assert "4 clusters, 2 of them with rows" in repr(parts)
    assert "parts of cluster 1 of level 0" in repr(parts)
    # Against all rows, the items that both parts buy are markers too.
    markers, shared = parts.markers(), {f"i{n}" for n in range(25, 30)}
    assert shared <= set(result.markers().query("cluster == 3").id)
    assert set(markers.query("cluster == 3").id) == {f"i{n}" for n in range(15, 20)}
    assert parts.summary().row_attributes[0] == "region: S (100% vs 0%)"
    assert set(parts.predict(sales()).cluster) == {2, 3}
    stored = bibench.read_clustering(coarse.save(tmp_path / "whole"))
    with pytest.raises(BibenchError, match=r"zoom\(\) needs the data"):
        stored.zoom(1)
    again = stored.zoom(1, bibench.load(sales(), row_info=CUSTOMERS, column_info=ITEMS))
    assert_frame_equal(bibench.read_clustering(again.save(tmp_path / "part")).markers(), markers)
    for level, cluster, problem in [(result, 3, "No finer level"), (coarse, 2, "no cluster 2")]:
        with pytest.raises(BibenchError, match=problem):
            level.zoom(cluster)
