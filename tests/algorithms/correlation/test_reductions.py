import numpy as np
import pytest
from scipy import sparse
from sklearn.feature_extraction.text import TfidfTransformer

import bibench
from bibench.algorithms.correlation.machinery.reductions import reduce_matrix
from bibench.core.contracts import Task
from bibench.core.graph import BipartiteGraph
from tests.algorithms.correlation import oracles
from tests.algorithms.correlation.oracles import cost, fit

REDUCTIONS = ["row_graph", "sampled", "bicluster", "bicluster_degree"]
DENSE = np.random.default_rng(0).random((25, 60)) < 0.3
MATRIX = sparse.csr_array(DENSE.astype(np.float32))


def explicit_weights(name, resolution):
    if name == "row_graph":
        vectors = TfidfTransformer().fit_transform(DENSE.astype(float)).toarray()
        similar = vectors @ vectors.T * (1 - np.eye(25))
        is_near = similar >= np.sort(similar, axis=1)[:, [-4]]
        links = similar * (is_near | is_near.T)
        degrees = links.sum(axis=1)
        return (links - resolution * np.outer(degrees, degrees) / degrees.sum()) * (1 - np.eye(25))
    if name == "bicluster":
        block = np.where(DENSE, 1, -resolution) / (1 + resolution)
    else:
        block = DENSE - resolution * np.outer(DENSE.sum(axis=1), DENSE.sum(axis=0)) / DENSE.sum()
    return np.block([[np.zeros((25, 25)), block], [block.T, np.zeros((60, 60))]])


@pytest.mark.parametrize("resolution", [1, 0.3])
@pytest.mark.parametrize("name", ["row_graph", "bicluster", "bicluster_degree"])
def test_the_implicit_objective_is_the_explicit_one(name, resolution):
    objective = reduce_matrix(MATRIX, name, 4, resolution, None, Task(3))[0].objective()
    weights = explicit_weights(name, resolution)
    tries = np.random.default_rng(1).integers(4, size=(8, len(weights)))
    assert np.ptp([objective.cost(labels) - cost(weights, labels) for labels in tries]) < 1e-9


def test_sampled_negatives_weigh_as_much_as_the_links():
    weights = reduce_matrix(MATRIX, "sampled", 4, 1, None, Task(3))[0].objective().weights
    assert weights.sum() == pytest.approx(0, abs=1e-9)
    assert (weights < 0).sum() > 100


@pytest.mark.parametrize("reduction", REDUCTIONS)
@pytest.mark.parametrize("name", ["cc_mwu", "cc_local", "cc_sdp", "cc_sample"])
def test_disjoint_bicliques_are_recovered(name, reduction):
    rows, columns = np.arange(48) % 4, np.arange(20) % 4
    graph = BipartiteGraph.of(sparse.csr_array(1.0 * (rows[:, None] == columns)))
    found = fit(name, graph, k=4, reduction=reduction)
    assert oracles.same_partition(found.row_labels, rows)
    assert "lower_bound" not in found.figures
    if reduction.startswith("bicluster"):
        assert np.array_equal(found.column_labels, found.row_labels[:20])


@pytest.mark.parametrize("k", [2, 4, 9])
def test_a_given_k_is_met_from_above_and_below(k):
    data = bibench.load("sbm", k=4, cluster_rows=60, columns=400)
    assert len(set(fit("cc_local", data.graph, k=k).row_labels)) == k


def test_rows_without_edges_are_in_no_cluster():
    graph = BipartiteGraph.of(sparse.csr_array(np.array([[1.0, 0], [0, 0], [1, 0], [0, 1]])))
    assert fit("cc_local", graph, resolution=0.5).row_labels.tolist() == [0, -1, 0, 1]


def test_the_default_planted_graph_is_recovered():
    data = bibench.load("sbm")
    assert bibench.score(fit("cc_mwu", data.graph), data, metrics="nmi")["nmi"] >= 0.99


def test_cora(real_data):
    data = bibench.load("cora")
    assert bibench.score(fit("cc_mwu", data.graph), data, metrics="nmi")["nmi"] >= 0.33
