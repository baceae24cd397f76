"""`bibench.compare`, the comparison from Python."""

import numpy as np
import pandas as pd
import pytest
from sklearn.cluster import DBSCAN, KMeans

import bibench
from tests.commands import python, run


def blocks(count):
    matrix = np.kron(np.eye(count), np.ones((10, 4)))
    return bibench.load(matrix, labels=np.arange(10 * count) // 10)


def first_column(matrix, k, seed):
    return matrix.argmax(axis=1)


def test_the_results_equal_those_of_the_command_line(tmp_path):
    sweep = "algo=kmeans,louvain,random", "dataset=sbm,hidden_coclusters", "k=4", "seed=0,1"
    run("-m", *sweep, "metrics=[ari,nmi]", "tracking=none", "hydra.sweep.dir=out", cwd=tmp_path)
    methods, data = ["kmeans", "louvain", "random"], ["sbm", "hidden_coclusters"]
    found = bibench.compare(methods, data, k=4, seeds=2, metrics=["ari", "nmi"])
    assert set(found.table["metric"]) == {"ari"}
    assert len(found.runs) == 12
    for path in found.save(tmp_path / "python"):
        if path.suffix == ".csv":
            pd.testing.assert_frame_equal(
                pd.read_csv(path), pd.read_csv(tmp_path / "out" / path.name)
            )
        else:
            assert path.read_text() == (tmp_path / "out" / path.name).read_text()


def test_objects_are_compared_with_and_without_the_true_k():
    methods = {"auto": first_column, "theirs": KMeans(n_init=2), "dense": DBSCAN(), "ours": "auto"}
    found = bibench.compare(methods, blocks(3), k=[None, "classes"], seeds=[7])
    assert found.runs["algo"].tolist() == ["auto", "theirs", "dense", "ours", "ours"]
    assert set(found.runs["ami"].round(9)) == {1}
    assert found.leaderboard.groupby("board")["method"].agg(set).to_dict() == {
        "data 1, k = 3": {"auto", "theirs", "ours"},
        "data 1, own k": {"dense", "ours"},
    }
    assert "own k" in repr(found)


def test_a_failing_method_warns_and_ranks_last():
    def fussy(matrix, k, seed):
        if k == 3:
            raise ValueError("three is too many")
        return first_column(matrix, k, seed)

    with pytest.warns(UserWarning, match="fussy on b: .*three is too many"):
        found = bibench.compare([fussy, "random"], {"a": blocks(2), "b": blocks(3)}, seeds=1)
    table = found.table.set_index("dataset")
    assert np.isnan(table.loc["Mean", "fussy"])
    assert table.loc["Mean rank", "fussy"] == 1.5
    assert table.loc["b", "remarks"] == "fussy: failed"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"methods": ["kmaens"]}, "kmeans"),
        ({"methods": [KMeans(), KMeans()]}, "Name them by passing a dict"),
        ({"data": "sbn"}, "sbm"),
        ({"kind": "text"}, 'needs data="suite"'),
        ({"data": "suite", "kind": "txet"}, "Choose one of text"),
        ({"seeds": 0}, "at least one"),
        ({"k": 99}, "No fit finished.*above the number of rows"),
        ({"metrics": "mni"}, "nmi"),
    ],
)
def test_a_mistake_gets_one_clear_error(arguments, message):
    with pytest.raises(bibench.BibenchError, match=message):
        bibench.compare(**{"methods": ["random"], "data": blocks(2)} | arguments)


def test_neither_hydra_nor_mlflow_is_imported_and_nothing_is_written(tmp_path):
    script = (
        "import sys, numpy, bibench; bibench.compare('random', numpy.eye(9), k=2, seeds=1); "
        "assert not {'hydra', 'mlflow'} & set(sys.modules)"
    )
    python("-c", script, cwd=tmp_path, is_fresh=True)
    assert list(tmp_path.iterdir()) == []
