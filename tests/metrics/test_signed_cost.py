"""The exact and the sketched objectives of correlation clustering."""

import numpy as np
import pytest

import bibench
from bibench.core.data import Data
from bibench.core.vertices import Vertices
from tests.algorithms.correlation import oracles

EXACT = ["agreements", "disagreements"]


def scores(graph, labels, metrics):
    nodes = Vertices.numbered(graph.nodes)
    clustering = bibench.Clustering.from_labels(labels)
    return bibench.score(clustering, Data(graph, nodes, nodes), metrics=metrics)


@pytest.mark.parametrize("kind", oracles.KINDS)
def test_both_objectives_match_a_count_of_all_pairs(kind):
    weights, labels = oracles.random_weights(0, 25, kind), np.arange(25) % 4
    found = scores(oracles.churned(weights, 0, kind == "complete"), labels, EXACT)
    wrong = oracles.cost(weights, labels)
    expected = {"disagreements": wrong, "agreements": np.abs(weights).sum() / 2 - wrong}
    assert found == pytest.approx(expected)


def test_nodes_in_no_cluster_stand_alone():
    graph = oracles.stream(1 - np.eye(3), complete=True)
    assert scores(graph, [0, -1, -1], EXACT) == {"agreements": 0, "disagreements": 3}


@pytest.mark.parametrize(("kind", "clusters"), [("complete", 5), ("whole", 2)])
def test_the_sketch_estimates_disagreements(kind, clusters):
    weights, labels = oracles.random_weights(1, 30, kind), np.arange(30) % clusters
    graph = oracles.churned(weights, 0, kind == "complete")
    estimate = scores(graph, labels, "sketched_disagreements")["sketched_disagreements"]
    assert estimate == pytest.approx(oracles.cost(weights, labels), rel=0.15)


def test_the_sketch_is_left_out_unless_asked_for_and_possible():
    graph = oracles.stream(oracles.random_weights(2, 12))
    assert "sketched_disagreements" not in scores(graph, np.arange(12) % 2, None)
    assert scores(graph, np.arange(12) % 3, "sketched_disagreements") == {}
