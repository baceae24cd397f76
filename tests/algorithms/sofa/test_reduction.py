import numpy as np
import pytest
from scipy import sparse

import bibench
from bibench.algorithms.sofa.reduction import nearest_clusters
from bibench.algorithms.toolkit.reservoir import Reservoir, uniform_sample
from bibench.core.graph import BipartiteGraph, RowStream
from tests.algorithms.sofa.twins import as_block, as_sets, random_sets


@pytest.mark.parametrize("block_edges", [1, 90, 10**6])
@pytest.mark.parametrize(("least", "edges"), [(1, 0), (25, 0), (3, 200), (3, 10**6)])
def test_reservoir_keeps_the_rows_that_sorting_would(least, edges, block_edges):
    generator = np.random.default_rng(least)
    rows, priorities = random_sets(generator, 300, 50, 12), generator.integers(80, size=300)
    reservoir = Reservoir(least, edges)
    for block in BipartiteGraph.of(as_block(rows, 50).matrix()).blocks(block_edges):
        reservoir.add(block, priorities[block.start : block.stop])
    kept = reservoir.kept()

    waiting, expected = sorted(range(300), key=lambda row: -priorities[row]), []
    while waiting and (
        len(expected) < least
        or sum(len(rows[row]) or 1 for row in [*expected, waiting[0]]) <= edges
    ):
        expected.append(waiting.pop(0))
    assert kept.numbers.tolist() == sorted(expected)
    assert as_sets(kept.matrix.T) == [rows[row] for row in sorted(expected)]
    assert kept.cutoff == (priorities[waiting[0]] if waiting else -np.inf)


def test_every_row_is_as_likely_to_be_sampled():
    stream = RowStream(BipartiteGraph.of(sparse.eye_array(12, format="csr")), 5)
    times = sum(uniform_sample(stream, seed, 4).sum(axis=0) for seed in range(450))
    assert times.sum() == 4 * 450
    assert np.abs(times - 150).max() < 35  # 3.5 standard deviations.


def test_light_columns_join_the_cluster_of_the_nearest_mean():
    generator = np.random.default_rng(0)
    dense = generator.random((40, 90)) < 0.45
    members = np.zeros((90, 5), bool)
    for cluster, columns in [(0, [0, 1]), (2, [2, 3, 4, 5]), (3, [6]), (4, [5, 7])]:
        members[columns, cluster] = True
    distances = np.full((82, 5), np.inf)
    for cluster in (0, 2, 3, 4):
        mean = dense[:, members[:, cluster]].mean(axis=1)
        distances[:, cluster] = np.abs(dense[:, 8:].T - mean).sum(axis=1)
    found = nearest_clusters(sparse.csr_array(dense), sparse.csr_array(members), np.arange(8, 90))
    assert found.tolist() == distances.argmin(axis=1).tolist()
    assert set(found) == {0, 2, 3, 4}


@pytest.fixture(scope="module")
def planted():
    return bibench.load("sbm", k=4, cluster_rows=150, columns=3000, p=0.9, noise_degree=1)


@pytest.mark.parametrize("static", ["dhillon", "zha", "static_sofa", "kmeans"])
def test_any_whole_matrix_method_recovers_clusters_from_a_sample(planted, static):
    found = bibench.fit("reduction", planted, static=static, sample_rows=120)
    scores = bibench.score(found, planted)
    assert (found.details["sampled_rows"], scores["passes"]) == (120, 2)
    assert scores["row_q"] > 0.95


def test_only_the_columns_beyond_the_limit_are_added_afterwards(planted):
    found = bibench.fit("reduction", planted, static="top_k", sample_columns=10, overlap=False)
    assert found.details["sampled_columns"] == 10
    assert found.columns.nnz == 4 + np.count_nonzero(planted.graph.column_degrees()) - 10


def test_parameters_reach_the_static_method(planted):
    settings = {"static": "static_sofa", "static_parameters": {"thresholds": 0.45}}
    assert bibench.fit("reduction", planted, **settings).details["static"] == {"threshold": 0.45}


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"static": "dhilon"}, "Did you mean 'dhillon'"),
        ({"static": "sofa"}, "does not take a whole bipartite matrix"),
        ({"static_parameters": {"colour": 1}}, "static_parameters: Unknown parameter"),
        ({"sample_rows": 3}, "below k = 4"),
    ],
)
def test_mistakes_are_named(planted, parameters, message):
    with pytest.raises(bibench.BibenchError, match=message):
        bibench.fit("reduction", planted, **parameters)


def test_a_sample_without_edges_is_refused():
    matrix = sparse.csr_array(([1.0], ([0], [0])), (5000, 2))
    with pytest.raises(bibench.BibenchError, match="No sampled row has an edge"):
        bibench.fit("reduction", matrix, k=1, sample_rows=2)
