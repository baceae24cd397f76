import itertools

import numpy as np
import pytest

from bibench.algorithms.toolkit.multilevel.moves import Search, contract_clusters, limit_clusters
from tests.algorithms.correlation import oracles
from tests.algorithms.correlation.oracles import cost, fit, random_weights, stream


def with_masses(seed, nodes):
    """An objective with implicit weights, and the same weights written out."""
    weights = random_weights(seed, nodes, "real")
    masses = np.random.default_rng(seed).random((nodes, 2)) / 3
    implicit = np.outer(*masses.T)
    explicit = weights - implicit - implicit.T
    np.fill_diagonal(explicit, 0)
    return oracles.objective_of(weights, masses), explicit


def test_implicit_and_explicit_costs_differ_by_a_constant():
    objective, explicit = with_masses(0, 20)
    tries = np.random.default_rng(0).integers(4, size=(10, 20))
    gaps = [objective.cost(labels) - cost(explicit, labels) for labels in tries]
    assert np.ptp(gaps) < 1e-9


def test_contraction_adds_up_the_weights_between_clusters():
    weights, labels = random_weights(1, 20), np.arange(20, dtype=np.int32) % 6
    members = np.eye(6)[labels]
    expected = members.T @ weights @ members * (1 - np.eye(6))
    found = contract_clusters(oracles.objective_of(weights), labels).adjacency().toarray()
    assert np.array_equal(found, expected)


@pytest.mark.parametrize("k", [None, 2])
@pytest.mark.parametrize("seed", range(4))
def test_no_single_move_improves_the_result(seed, k):
    objective, explicit = with_masses(seed, 24)
    labels = Search(seed, k).improve(objective, np.arange(24) % (k or 24))
    assert labels.max() < (k or 24)
    for node, label in itertools.product(range(24), range(k or labels.max() + 2)):
        moved = np.where(np.arange(24) == node, label, labels)
        assert cost(explicit, moved) >= cost(explicit, labels) - 1e-9


def test_combining_is_never_worse_than_either_parent():
    weights = random_weights(2, 80, flip=0.4)
    objective, search = oracles.objective_of(weights), Search(0)
    gains = []
    for _ in range(10):
        parents = [search.move_nodes(objective, np.arange(80)) for _ in range(2)]
        child = search.combine(objective, *parents)
        gains.append(min(cost(weights, each) for each in parents) - cost(weights, child))
    assert min(gains) >= 0 < max(gains)


def test_the_smallest_cluster_joins_the_partner_of_best_score_for_its_size():
    objective, explicit = with_masses(3, 21)
    start = np.repeat(np.arange(6), np.arange(1, 7))
    expected = start.copy()
    for small in range(4):
        is_small = expected == small
        partners = range(small + 1, 6)
        scores = [explicit[is_small][:, expected == each].sum(0).mean() for each in partners]
        expected[is_small] = partners[np.argmax(scores)]
    assert oracles.same_partition(limit_clusters(objective, start, 2, 21), expected)


@pytest.mark.parametrize("name", ["cc_local", "cc_mwu"])
def test_two_clusters_are_as_good_as_brute_force(name):
    weights = random_weights(4, 11, clusters=4, flip=0.1)
    least = min(cost(weights, np.array(each)) for each in itertools.product((0, 1), repeat=11))
    assert cost(weights, fit(name, stream(weights), k=2).row_labels) == least


def test_threads_do_not_change_the_result():
    graph = stream(random_weights(5, 120, flip=0.4))
    one, two = (fit("cc_local", graph, threads=each).row_labels for each in (1, 2))
    assert np.array_equal(one, two)
