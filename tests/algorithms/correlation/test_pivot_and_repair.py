import itertools

import numpy as np
import pytest

import bibench
from bibench.algorithms.correlation.machinery.pivot import run_pivots
from bibench.algorithms.correlation.machinery.problem import Problem
from bibench.algorithms.correlation.machinery.repair import regroupings, repair, spanning_forest
from bibench.core.signed import UpdateStream
from bibench.core.sketches import BilinearSketch
from tests.algorithms.correlation import oracles
from tests.algorithms.correlation.oracles import cost, fit, random_weights, stream


def sequential_pivot(weights, ranks):
    labels = np.full(len(ranks), -1)
    for node in np.argsort(ranks):
        if labels[node] < 0:
            labels[(weights[node] > 0) & (labels < 0)] = labels[node] = ranks[node]
    return labels


@pytest.mark.parametrize("complete", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_pivot_equals_the_sequential_one_for_any_stream(seed, complete):
    weights = random_weights(seed, 150, "complete", flip=0.01, clusters=30)
    weights *= complete or np.abs(np.sign(random_weights(seed, 150)))
    generator = np.random.default_rng(seed)
    rankings, shuffled = [generator.permutation(150) for _ in range(3)], stream(weights, complete)
    generator.shuffle(shuffled.updates)
    for graph in (shuffled, oracles.churned(weights, seed, complete)):
        runs = run_pivots(Problem.of(UpdateStream(graph, 500)), rankings)
        for run, ranks in zip(runs, rankings, strict=True):
            assert np.array_equal(run.labels, sequential_pivot(weights, ranks))


def test_pivot_needs_few_passes_and_stores_few_edges():
    data = bibench.load("signed_sbm", complete=True, k=40, cluster_nodes=50, flip=0.01)
    found = fit("cc_pivot", data.graph)
    assert found.cost["passes"] <= 2 * np.log2(np.log2(2000)) + 4
    assert found.figures["stored_edges"] < 2000 < data.graph.edges / 20


def test_pivot_costs_at_most_three_times_the_optimum_on_average():
    weights = random_weights(0, 14, "complete")
    graph = stream(weights, complete=True)
    costs = [cost(weights, fit("cc_pivot", graph, seed=seed).row_labels) for seed in range(15)]
    assert np.mean(costs) <= 3 * oracles.optimum(weights)


@pytest.mark.parametrize("name", ["cc_pivot", "cc_repair"])
def test_other_weights_are_declined_with_the_remedy(name):
    with pytest.raises(bibench.NotApplicable, match=r"only the weights \+1 and -1.*signs=true"):
        fit(name, stream(random_weights(0, 10)))


def flipped_cliques(seed, nodes, t):
    generator = np.random.default_rng(seed)
    labels = generator.integers(nodes // 4, size=nodes)
    weights = np.triu(np.where(labels[:, None] == labels, 1.0, -1.0), 1)
    pairs = generator.permutation(np.transpose(np.triu_indices(nodes, 1)))
    weights[tuple(pairs[:t].T)] *= -1
    return weights + weights.T


@pytest.mark.parametrize("t", range(4))
def test_repair_costs_at_most_the_flips(t):
    for seed in range(8):
        weights = flipped_cliques(seed, 24, t)
        found = fit("cc_repair", stream(weights, complete=True), seed=seed, t=t)
        assert cost(weights, found.row_labels) <= t
        assert found.details["repaired"]
        assert found.cost["passes"] == 1


def test_repair_takes_a_second_pass_for_deletions():
    weights = flipped_cliques(0, 24, 2)
    found = fit("cc_repair", oracles.churned(weights, 0, complete=True), block_edges=50)
    assert cost(weights, found.row_labels) <= 2
    assert (found.details["repaired"], found.cost["passes"]) == (True, 2)


@pytest.mark.parametrize("settings", [{"t": 1}, {"t": 12}, {"t": 3, "candidates": 10}])
def test_repair_falls_back_on_pivots(settings):
    weights = flipped_cliques(1, 40, 12)
    found = fit("cc_repair", stream(weights, complete=True), **settings)
    assert not found.details["repaired"]
    assert cost(weights, found.row_labels) <= 2 * 12


@pytest.mark.parametrize("seed", range(4))
def test_repair_finds_the_least_estimate_of_all_candidates(seed):
    weights = random_weights(seed, 9, "complete", flip=0.12)
    edges, sketch = oracles.insertions(weights, complete=True), BilinearSketch(9, 8, seed)
    sketch.update(edges)
    forest = spanning_forest(9, np.stack([edges["u"], edges["v"]]))
    components = oracles.network_of(weights).components()
    estimates = []
    for kept in itertools.combinations(forest.T, forest.shape[1] - 2):
        matrix = np.zeros((9, 9))
        matrix[tuple(np.transpose(kept))] = 1
        pieces = oracles.network_of(matrix).components()
        for groups in regroupings(pieces.max()):
            estimates.append(sketch.disagreements(np.append(0, groups)[pieces] * 9 + components))
    assert sketch.disagreements(repair(sketch, forest, 2, np.inf)) == min(estimates)
