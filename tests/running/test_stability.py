"""`stability=N`: refits on subsamples of the rows."""

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import bibench
from bibench.running.stability import best_jaccard, subsample
from tests.commands import TINY, records, run

BLOCKS = np.kron(np.eye(3), np.ones((50, 5)))
PLUGIN = """\
import time


def first_column(matrix, k, seed, act="behave"):
    if matrix.shape[0] == 120 and act == "raise":
        raise KeyError("too few")
    if matrix.shape[0] == 120 and act == "hang":
        time.sleep(600)
    return matrix.indices[matrix.indptr[:-1]] // 5
"""


def one_sure_cluster(matrix, k, seed):
    """Finds the first block, and splits the other rows at random."""
    in_first = matrix.indices[matrix.indptr[:-1]] == 0
    return np.where(in_first, 0, np.random.default_rng(seed).integers(1, 3, len(in_first)))


class ColumnsOnly(bibench.Algorithm):
    def fit(self, matrix, task):
        return bibench.Clustering(None, np.repeat([[1, 0], [1, 1], [0, 1]], 5, axis=0))


def test_best_jaccard_agrees_with_sets():
    generator = np.random.default_rng(0)
    first, second = generator.random((40, 5)) < 0.3, generator.random((40, 7)) < 0.3
    first[:, 2] = False
    expected = [
        max((a & b).sum() / (a | b).sum() for b in second.T) if a.any() else np.nan for a in first.T
    ]
    found = best_jaccard(sparse.csr_array(first), sparse.csr_array(second))
    np.testing.assert_allclose(found, expected)


@pytest.mark.parametrize("signed", [False, True])
def test_a_subsample_holds_exactly_the_kept_rows(signed):
    generator = np.random.default_rng(0)
    dense = np.triu(generator.integers(-2 * signed, 3, (20, 20)), 1)
    dense, is_kept = dense + dense.T, generator.random(20) < 0.7
    graph = bibench.load(sparse.csr_array(dense), signed=signed).graph
    with subsample(graph, is_kept) as part:
        found = part.net().adjacency if signed else part.matrix()
    whole = (graph.net().adjacency if signed else graph.matrix()).toarray()
    assert np.array_equal(found.toarray(), whole[is_kept][:, is_kept] if signed else whole[is_kept])


def test_it_tells_a_real_cluster_from_arbitrary_ones_and_changes_nothing():
    plain = bibench.fit(one_sure_cluster, BLOCKS, 3)
    found, again = (bibench.fit(one_sure_cluster, BLOCKS, 3, stability=5) for _ in range(2))
    assert plain.stability is None
    assert np.array_equal(found.row_labels, plain.row_labels)
    assert found.stability[0] == 1
    assert ((found.stability[1:] > 0.3) & (found.stability[1:] < 0.5)).all()
    assert np.array_equal(found.stability, again.stability)


def test_overlapping_clusters_whose_rows_are_derived():
    found = bibench.fit(ColumnsOnly, BLOCKS, 2, stability=2)
    assert (found.rows.sum(), found.stability.tolist()) == (200, [1, 1])


def test_a_stored_result_gets_a_warning(tmp_path):
    (tmp_path / "found.csv").write_text("id,cluster\n0,a\n1,a\n2,b\n")
    with pytest.warns(UserWarning, match="A stored result cannot be fitted again"):
        found = bibench.fit("precomputed", np.eye(3), rows=tmp_path / "found.csv", stability=2)
    assert found.stability is None


def test_a_run_reports_it_everywhere(tmp_path):
    command = "algo=random", *TINY, "metrics=[clusters]", "tracking=none", "resume=true"
    run(*command, "hydra.run.dir=outputs/off", cwd=tmp_path)
    output = run(*command, "stability=3", "hydra.run.dir=on", cwd=tmp_path).stdout
    sentence = "In 3 refits on subsamples of the rows, 0 of 3 clusters are stable"
    assert sentence in " ".join(output.split())
    found, page = bibench.read_clustering(tmp_path / "on"), tmp_path / "on/clusters.html"
    assert sentence in page.read_text()
    assert f"stability {found.stability[0]:.2f}" in page.read_text()
    data = bibench.load("sbm", k=3, cluster_rows=20, columns=200)
    assert np.array_equal(found.stability, bibench.fit("random", data, stability=3).stability)

    off, on = (pd.read_csv(tmp_path / name / "summary.csv") for name in ("outputs/off", "on"))
    assert list(off) == ["cluster", "rows", "top_markers"]
    pd.testing.assert_frame_equal(on.drop(columns="stability"), off)
    np.testing.assert_allclose(on["stability"], found.stability, rtol=1e-5)
    assert not (tmp_path / "on/levels.csv").exists()

    run(*command, "stability=0", "hydra.run.dir=zero", cwd=tmp_path)
    assert records(tmp_path / "zero")[0]["reused"]
    run("rerun", "on", "tracking=none", "hydra.run.dir=again", cwd=tmp_path)
    assert records(tmp_path / "again")[0]["stability"] == records(tmp_path / "on")[0]["stability"]


def test_a_refit_that_fails_costs_only_the_stability(tmp_path):
    (tmp_path / "mine.py").write_text(PLUGIN)
    edges = [f"u{row},=c{column:02}\n" for row, column in np.argwhere(BLOCKS)]
    (tmp_path / "edges.csv").write_text("user,item\n" + "".join(edges))
    sweep = "-m", "algo=mine.py:first_column", "algo.act=behave,raise,hang", "stability=2", "k=3"
    data = "dataset=file", "dataset.path=edges.csv", "metrics=[clusters]"
    run(*sweep, *data, "limits.seconds=5", "tracking=none", "hydra.sweep.dir=out", cwd=tmp_path)
    measured, raised, hung = records(tmp_path)
    assert measured["stability"] == {"refits": 2, "clusters": 3, "stable": 3, "mean": 1}
    first = (tmp_path / "out/0/summary.csv").read_text().splitlines()[1]
    assert first == "0,50,'=c00; =c01; =c02; =c03; =c04,1"
    for record, cause in ((raised, "too few"), (hung, "limits.seconds=5")):
        assert (record["metrics"]["clusters"], record["stability"]) == (3, {})
        assert cause in record["warnings"][0]
