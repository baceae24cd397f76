from collections import Counter

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse import csgraph

import bibench
from bibench.algorithms.correlation.machinery import network as networks
from bibench.algorithms.correlation.machinery.dual_primal import dual_primal
from bibench.algorithms.correlation.machinery.packing import pack_cycles
from bibench.algorithms.correlation.machinery.rounding import contract_greedily, grow_regions
from bibench.core.signed import SignedUpdates, make_updates
from tests.algorithms.correlation import oracles
from tests.algorithms.correlation.oracles import KINDS, cost, fit, random_weights, stream

SLACK = 1 + 1e-9


def packed(network, epsilon=0.1, congestion=100, work=10**9):
    return pack_cycles(network, epsilon, congestion, work, np.random.default_rng(0))


def assert_feasible(weights, network, packing):
    """Each cycle closes, has one negative edge, and no edge carries more than its weight."""
    loads = Counter()
    for edges, flow in zip(packing.cycles.tolil().rows, packing.flows, strict=True):
        pairs = [(int(network.u[edge]), int(network.v[edge])) for edge in edges]
        assert flow >= 0
        assert sorted(np.sign([weights[pair] for pair in pairs])) == [-1] + [1] * (len(pairs) - 1)
        assert set(Counter(node for pair in pairs for node in pair).values()) == {2}
        loads.update(dict.fromkeys(pairs, flow))
    assert all(load <= abs(weights[pair]) * SLACK for pair, load in loads.items())


def distances(network, lengths):
    ends = network.u[: network.positives], network.v[: network.positives]
    graph = sparse.csr_array((lengths[: network.positives], ends), (network.nodes,) * 2)
    return csgraph.dijkstra(graph, directed=False)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("nodes", [5, 9, 13, 16, 20])
def test_the_optimum_lies_between_bound_and_cost(kind, nodes):
    weights = random_weights(nodes, nodes, kind, flip=0.15)
    found = fit("cc_mwu", stream(weights, kind == "complete"))
    least, spent = oracles.optimum(weights), cost(weights, found.row_labels)
    assert found.figures["lower_bound"] <= least <= spent * SLACK
    assert found.figures["lower_bound"] >= 0.95 * oracles.optimum(weights, integral=False)
    assert spent <= 1.02 * least
    assert found.figures["cost_over_bound"] * found.figures["lower_bound"] == pytest.approx(spent)
    assert found.cost["passes"] == 1


@pytest.mark.parametrize("kind", KINDS)
def test_flows_and_lengths_enclose_the_triangle_lp(kind):
    weights = random_weights(1, 16, kind)
    network = oracles.network_of(weights)
    packing = packed(network)
    assert_feasible(weights, network, packing)
    relaxed = oracles.optimum(weights, integral=False)
    assert 0.97 * relaxed <= packing.flows.sum() <= relaxed * SLACK
    assert relaxed <= network.capacities @ packing.lengths * SLACK <= 1.2 * relaxed


@pytest.mark.parametrize("work", [1, 3_000, 30_000, 10**9])
@pytest.mark.parametrize("kind", ["whole", "heavy"])
def test_both_solutions_are_feasible_at_any_budget(kind, work):
    weights = random_weights(2, 40, kind) * (random_weights(3, 40, "real") > 0.4)
    network = oracles.network_of(weights)
    packing = packed(network, 0.5, 40, work)
    assert packing.is_finished == (work == 10**9)
    assert_feasible(weights, network, packing)
    negative = network.negative_edges
    apart = distances(network, packing.lengths)[network.u[negative], network.v[negative]]
    assert (apart + packing.lengths[negative] >= 1 / SLACK).all()


def test_no_cycle_fits_in_the_capacity_that_is_left():
    network = oracles.network_of(random_weights(4, 40))
    packing = packed(network, 1, 2)
    has_room = packing.cycles.T @ packing.flows < network.capacities * (1 - 1e-6)
    components = network.components(np.flatnonzero(has_room[: network.positives]))
    negative = network.negative_edges[has_room[network.positives :]]
    assert len(negative)
    assert (components[network.u[negative]] != components[network.v[negative]]).all()


@pytest.mark.parametrize("polish", [False, True])
@pytest.mark.parametrize("solver", ["packing", "dual_primal"])
@pytest.mark.parametrize("complete", [False, True])
def test_a_graph_without_conflict_costs_nothing(solver, complete, polish):
    weights = random_weights(0, 12, "complete", flip=0)
    found = fit("cc_mwu", stream(weights, complete), solver=solver, polish=polish)
    assert cost(weights, found.row_labels) == 0
    assert found.figures.pop("stored_edges") == len(oracles.insertions(weights, complete))
    assert found.figures == {"lower_bound": 0, "rounding_disagreements": 0, "cost_over_bound": 1}


@pytest.mark.parametrize("seed", range(4))
def test_region_growing_keeps_its_guarantee(seed):
    weights = random_weights(seed, 30, flip=0.03)
    network = oracles.network_of(weights)
    lengths = packed(network).lengths
    regions = grow_regions(network, lengths, 1 / 3)
    labels, pairs = regions.labels(network), len(network.negative_edges)
    assert cost(weights, labels) <= 6 * np.log(pairs + 1) * (network.capacities @ lengths)
    assert cost(weights, labels) < cost(weights, np.arange(30))
    inside = np.flatnonzero(regions.balls >= 0)
    assert (distances(network, lengths)[regions.balls[inside], inside] < 1 / 3).all()


def plain_regions(network, lengths, radius):
    split, balls = network.positives, np.full(network.nodes, -1)
    u, v, capacities = network.u[:split], network.v[:split], network.capacities[:split]
    pairs, x = len(network) - split, lengths[:split]
    for centre in np.stack([network.u[split:], network.v[split:]], axis=1).ravel():
        if balls[centre] >= 0:
            continue
        is_free = (balls[u] < 0) & (balls[v] < 0)
        reach = distances(network, np.where(is_free, x, np.inf))[centre]
        near = np.minimum(reach[u], reach[v])
        for edge in [*np.unique(reach[(reach > 0) & (reach < radius)]), radius]:
            is_whole = is_free & (np.maximum(reach[u], reach[v]) < edge)
            is_cut = is_free & (near < edge) & ~is_whole
            volume = capacities @ x / pairs + capacities[is_whole] @ x[is_whole]
            volume += capacities[is_cut] @ (edge - near[is_cut])
            if capacities[is_cut].sum() <= volume * np.log(pairs + 1) / radius:
                break
        balls[reach < edge] = centre
    return balls


@pytest.mark.parametrize("seed", range(4))
def test_region_growing_matches_its_definition(seed):
    network = oracles.network_of(random_weights(seed, 25))
    lengths = np.random.default_rng(seed).random(len(network)) ** 3 / 2
    balls = grow_regions(network, lengths, 1 / 3).balls
    assert 1 < len(set(balls)) < 25
    assert np.array_equal(balls, plain_regions(network, lengths, 1 / 3))


@pytest.mark.parametrize("seed", range(4))
def test_contraction_always_merges_the_heaviest_pair(seed):
    weights, labels = random_weights(seed, 25, "real", flip=0.3), np.arange(25)
    while True:
        members = np.eye(25)[labels]
        between = np.triu(members.T @ weights @ members, 1)
        if between.max() <= 0:
            break
        first, second = np.unravel_index(between.argmax(), between.shape)
        labels[labels == second] = first
    network = oracles.network_of(weights)
    assert oracles.same_partition(contract_greedily(network, network.weights), labels)


def test_the_literal_scheme_gives_a_valid_bound_and_rounding():
    weights = random_weights(5, 9, "complete", flip=0.1)
    network, least = oracles.network_of(weights), oracles.optimum(weights)
    labels, packing = dual_primal(network, 0.3, 3000)
    assert_feasible(weights, network, packing)
    assert 0.5 * least < packing.bound(network) <= least
    trivial = min(cost(weights, np.arange(9)), cost(weights, np.zeros(9, int)))
    assert cost(weights, labels) <= 1.5 * least < trivial
    capped = fit("cc_mwu", stream(weights), solver="dual_primal", iterations=40)
    assert capped.details["cycles"] <= 40
    assert not capped.details["finished"]


def test_the_cost_before_polish_is_that_of_the_unpolished_run():
    weights = random_weights(6, 30)
    rough, polished = (fit("cc_mwu", stream(weights), polish=each) for each in (False, True))
    assert polished.figures["rounding_disagreements"] == cost(weights, rough.row_labels)
    assert cost(weights, polished.row_labels) < cost(weights, rough.row_labels)


def test_edges_that_come_and_go_change_nothing():
    weights = random_weights(7, 30)
    plain = fit("cc_mwu", stream(weights))
    noisy = fit("cc_mwu", oracles.churned(weights, 0), block_edges=13, threads=2)
    assert np.array_equal(plain.row_labels, noisy.row_labels)
    assert plain.figures == noisy.figures


@pytest.mark.parametrize(("kind", "budget"), [("whole", 1500), ("complete", 3000)])
def test_a_sparsified_stream_claims_no_bound(kind, budget):
    weights = random_weights(8, 150, kind, flip=0.05)
    found = fit("cc_mwu", stream(weights, kind == "complete"), edge_budget=budget, work=5)
    assert found.details["sparsified"]
    assert "lower_bound" not in found.figures
    assert cost(weights, found.row_labels) <= 1.1 * cost(weights, np.arange(150) % 3)


def test_a_large_complete_graph_lists_only_a_sample_of_its_absent_pairs():
    nodes = 20_000  # A ring of cliques of 4, each tied to the next by one wrong edge.
    u = np.concatenate([np.arange(nodes)[np.arange(nodes) % 4 + gap < 4] for gap in (1, 2, 3)])
    v = u + np.repeat([1, 2, 3], np.array([3, 2, 1]) * nodes // 4)
    ties = make_updates(np.arange(3, nodes, 4), np.arange(4, nodes + 1, 4) % nodes)
    graph = SignedUpdates(nodes, np.concatenate([make_updates(u, v), ties]), complete=True)
    found = fit("cc_mwu", graph, restarts=1)
    assert oracles.same_partition(found.row_labels[:200], np.arange(200) // 4)
    assert 0.95 * len(ties) <= found.figures["lower_bound"] <= len(ties)


def test_sampled_absent_pairs_are_distinct_and_absent(monkeypatch):
    monkeypatch.setattr(networks, "_ALL_PAIRS", 0)
    weights = random_weights(9, 30, "complete")
    pairs = networks.absent_pairs(oracles.objective_of(weights.clip(0)), np.random.default_rng(0))
    assert len(np.unique(pairs)) == len(pairs) > 100
    assert (weights[pairs["u"], pairs["v"]] == -1).all()


def test_bad_streams_are_named():
    deletion = make_updates([0, 1], [1, 2], 1, [1, -1])
    with pytest.raises(bibench.BibenchError, match="1 and 2 that it never inserted"):
        fit("cc_mwu", SignedUpdates(3, deletion))
    with pytest.raises(bibench.NotApplicable, match="only edges of weight 1, not 2"):
        fit("cc_mwu", SignedUpdates(3, make_updates([0, 0], [1, 1]), complete=True))


PACE_OPTIMA = {1: 3, 5: 46, 9: 90, 15: 164, 35: 385, 63: 665, 97: 95, 137: 16}


@pytest.mark.parametrize(("number", "least"), PACE_OPTIMA.items())
def test_pace_instances_are_solved(real_data, number, least):
    data = bibench.load(f"pace{number:03}")
    scores = bibench.score(fit("cc_mwu", data.graph), data, metrics="disagreements")
    assert scores["lower_bound"] <= least == scores["disagreements"]


@pytest.mark.parametrize(
    ("name", "known"),
    [("tribes", 2), ("congress", 18), ("bitcoinalpha", 3780), ("wikielections", 14492)],
)
def test_public_graphs_are_nearly_solved(real_data, name, known):
    data = bibench.load(name)
    scores = bibench.score(fit("cc_mwu", data.graph), data, metrics="disagreements")
    assert scores["lower_bound"] <= scores["disagreements"] <= 1.005 * known
    assert scores["disagreements"] <= 1.03 * scores["lower_bound"]
    assert scores["rounding_disagreements"] <= 1.15 * scores["lower_bound"]
