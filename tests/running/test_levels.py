"""Nested levels and the confidence, from a method's result to a stored run and back."""

import csv
import pickle

import numpy as np
import pandas as pd
import pytest

import bibench
from tests.commands import mlflow_client, mlflow_runs, records, run

PLUGIN = """\
import numpy as np

import bibench


class Tree(bibench.Algorithm):
    def fit(self, matrix, task):
        finest = matrix.indices[matrix.indptr[:-1]] // 5
        finest[-1] = -1
        confidence = np.linspace(0.5, 1, len(finest))
        return bibench.Clustering.from_levels(
            [finest // 4, finest // 2, finest], 1, confidence=confidence, figures={"depth": 3}
        )
"""
IDS = ["=1+1", *(f"r{row}" for row in range(1, 160))]
TABLE = pd.DataFrame(
    [(each, f"c{row // 20 * 5 + at:02}") for row, each in enumerate(IDS) for at in range(5)],
    columns=["user", "item"],
)
FINEST = np.append(np.arange(159) // 20, -1)
DATA = "dataset=file", "dataset.path=edges.csv", "metrics=[clusters]"


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    folder = tmp_path_factory.mktemp("levels")
    (folder / "tree.py").write_text(PLUGIN)
    TABLE.to_csv(folder / "edges.csv", index=False)
    output = run("algo=tree.py:Tree", *DATA, "hydra.run.dir=out", cwd=folder).stdout
    (folder / "output.txt").write_text(" ".join(output.split()))
    return folder


@pytest.mark.parametrize(
    ("levels", "level", "confidence", "message"),
    [
        ([[0, 0, 1], [0, 1, 1]], 0, None, "cluster 1 of level 1 does not lie within"),
        ([[0, 1, 2], [0, 0, 1]], 0, None, "coarsest first"),
        ([[0, -1], [0, 1]], 0, None, "cluster 1 of level 1"),
        ([[0, 0], [0, 1, 1]], 0, None, "one label for each row"),
        ([[0.5, 0]], 0, None, "whole numbers"),
        ([[0]] * 7, 0, None, "1 to 6 levels"),
        ([], 0, None, "1 to 6 levels"),
        ([[0], [0]], 2, None, "no level 2"),
        ([[0, 1]], 0, [0.5], "one number for each row"),
        ([[0, 1]], 0, [0.5, 1.5], "between 0 and 1"),
    ],
)
def test_bad_levels_are_refused(levels, level, confidence, message):
    with pytest.raises(bibench.BibenchError, match=message):
        bibench.Clustering.from_levels(levels, level, confidence=confidence)


def test_a_clustering_without_levels_is_its_only_level():
    clustering = bibench.Clustering.from_labels([0, 1])
    assert (clustering.levels, clustering.level, clustering.confidence) == ([clustering], 0, None)
    with pytest.raises(IndexError, match="only level 0"):
        clustering.levels[1]


@pytest.mark.parametrize("source", ["fit", "run folder", "pickle"])
def test_each_level_is_a_whole_clustering(project, source, monkeypatch):
    monkeypatch.syspath_prepend(project)
    if source == "run folder":
        found = bibench.read_clustering(project / "out")
    else:
        found = bibench.fit(f"{project}/tree.py:Tree", TABLE)
    if source == "pickle":
        found = pickle.loads(pickle.dumps(found.levels[0])).levels[1]
    assert found.levels[found.level] is found is found.levels[0].levels[1]
    assert found.confidence.dtype == np.float32
    assert np.isnan(found.confidence).tolist() == (FINEST < 0).tolist()
    assert [each.confidence is None for each in found.levels] == [True, False, True]
    for level, width in zip(found.levels, (4, 2, 1), strict=True):
        assert np.array_equal(level.row_labels, FINEST // width)
        assert np.array_equal(level.column_labels, np.arange(40) // (5 * width))
        assert (level.derived, level.row_ids.tolist()) == ("columns", IDS)
        more = pd.concat([TABLE[::-1], pd.DataFrame({"user": ["new"], "item": ["c00"]})])
        scores = bibench.score(level, more, metrics="clusters")
        assert scores == {"clusters": 8 // width} | ({"depth": 3} if level is found else {})


def test_a_run_shows_records_and_logs_its_levels(project):
    output = (project / "output.txt").read_text()
    assert "Levels 0 to 2 have 2, 4 and 8 clusters. This result is the default, level 1" in output
    record = records(project / "out")[0]
    assert (record["format"], record["levels"], record["level"]) == (1, [2, 4, 8], 1)
    lines = list(csv.reader((project / "out/levels.csv").read_text().splitlines()))
    assert lines[0] == ["id", "confidence", "level_0", "level_1", "level_2"]
    assert lines[1] == ["'=1+1", "0.5", "0", "0", "0"]
    assert lines[-2][2:] == ["1", "3", "7"]
    assert lines[-1] == ["r159", "", "", "", ""]
    artifacts = mlflow_client(project).list_artifacts(mlflow_runs(project)[0].info.run_id)
    assert {"levels.csv", "summary.csv"} <= {each.path for each in artifacts} & {*record["files"]}


def test_resume_copies_the_levels(project):
    command = "algo=tree.py:Tree", *DATA, "tracking=none", "resume=true"
    run(*command, "hydra.run.dir=outputs/first", cwd=project)
    run(*command, "hydra.run.dir=second", cwd=project)
    assert records(project / "second")[0]["reused"]
    for name in ("levels.csv", "summary.csv"):
        assert (project / "second" / name).read_bytes() == (project / "out" / name).read_bytes()


def test_the_command_line_scores_any_level(project):
    sweep = "-m", "algo=precomputed", "algo.rows=out", "algo.level=null,0,2,3", *DATA
    run(*sweep, "tracking=none", "hydra.sweep.dir=scored", cwd=project, code=1)
    *scored, failed = records(project / "scored")
    assert [each["metrics"]["clusters"] for each in scored] == [4, 2, 8]
    assert "levels 0 (coarsest) to 2 (finest), so there is no level 3" in failed["error"]


@pytest.mark.parametrize("name", ["levels.csv", "rows.csv", "clusters.npz"])
def test_a_level_can_be_named_through_any_file_of_the_run(project, name):
    found = bibench.fit("precomputed", TABLE, rows=project / "out" / name, level=2)
    assert np.array_equal(found.row_labels, FINEST)
    with pytest.raises(bibench.BibenchError, match="no level 3"):
        bibench.fit("precomputed", TABLE, rows=project / "out" / name, level=3)


def test_a_file_of_levels_needs_a_level_and_its_own_data(project):
    path = project / "out/levels.csv"
    with pytest.raises(bibench.BibenchError, match=r"Pick one with algo\.level"):
        bibench.fit("precomputed", TABLE, rows=path)
    with pytest.raises(bibench.BibenchError, match="is not a row of the data"):
        bibench.fit("precomputed", np.eye(3), rows=path, level=0)
