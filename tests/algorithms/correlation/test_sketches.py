"""The bilinear sketch, the node sketch and the cut sparsifier, against exact counts."""

import numpy as np
import pytest

import bibench
from bibench.core.signed import SignedGraph, net_updates
from bibench.core.sketches import BilinearSketch, CutSparsifier, NodeSketch, make_updates
from tests.algorithms.correlation.oracles import churned, cost, insertions, random_weights


def updated(sketch, *blocks):
    """Add the blocks of updates to the sketch, and return it."""
    for block in blocks:
        sketch.update(block)
    return sketch


def test_bilinear_signs_are_the_low_bits_of_cubics():
    sketch, nodes = BilinearSketch(2**31 - 2, 5), [0, 1, 77, 2**31 - 3]
    for signs, cubics in zip(sketch.signs(np.array(nodes)), sketch._coefficients, strict=True):
        values = [
            [a * x**3 + b * x**2 + c * x + d for a, b, c, d in cubics.T.tolist()] for x in nodes
        ]
        assert np.array_equal(signs, 1 - 2 * (np.array(values, object) % (2**31 - 1) % 2))


def test_bilinear_gives_exactly_zero_for_disjoint_cliques():
    edges = insertions(random_weights(0, 30, "complete", flip=0), complete=True)
    assert updated(BilinearSketch(30, 100), edges).disagreements(np.arange(30) % 3) == 0


@pytest.mark.parametrize("clusters", [1, 3, 7, 40])
def test_bilinear_mean_matches_a_direct_count(clusters):
    weights, labels = random_weights(1, 40, "complete"), np.arange(40) % clusters
    sketch = updated(BilinearSketch(40, 20_000), insertions(weights, complete=True))
    assert sketch.disagreements(labels) == pytest.approx(cost(weights, labels), rel=0.05)


@pytest.mark.parametrize(
    ("make", "state", "kind"),
    [
        (lambda: BilinearSketch(30, 64), "counters", "complete"),
        (lambda: NodeSketch(30, 64), "table", "whole"),
        (lambda: NodeSketch(30, 64, form="buckets"), "table", "whole"),
    ],
)
def test_linear_sketches_cancel_deletions_and_merge_exactly(make, state, kind):
    weights, complete = random_weights(2, 30, kind), kind == "complete"
    expected = getattr(updated(make(), insertions(weights, complete)), state)
    first, second = np.array_split(churned(weights, 0, complete).updates, 2)
    assert expected.any()
    assert np.array_equal(getattr(updated(make(), first, second), state), expected)
    merged = updated(make(), second)
    merged.merge(updated(make(), first))
    assert np.array_equal(getattr(merged, state), expected)


@pytest.mark.parametrize("form", ["cauchy", "buckets"])
def test_node_sketch_is_within_a_tenth_nearly_always(form):
    weights = random_weights(3, 24, "real")
    sides = np.random.default_rng(0).integers(2, size=(10, 24))
    exact = np.array([cost(weights, each) for each in sides])
    sketches = [
        updated(NodeSketch(24, seed=seed, form=form), insertions(weights)) for seed in range(10)
    ]
    ratios = np.array([sketch.estimates(sides) / exact for sketch in sketches])
    assert np.mean(abs(ratios - 1) < 0.1) >= 0.9


@pytest.mark.parametrize("form", ["cauchy", "buckets"])
def test_node_sketch_with_a_coordinate_for_each_edge_is_exact(form):
    weights, sides = random_weights(4, 8), np.arange(8) % 2
    total = 0.0
    for edge in np.split(edges := insertions(weights), len(edges)):
        # The same pair at weight 1, cut, shows the factor that hashing gave this coordinate.
        unit = updated(NodeSketch(8, 1, form=form), make_updates(edge["u"], edge["v"]))
        factor = unit.disagreements(np.arange(8) == edge["u"])
        total += updated(NodeSketch(8, 1, form=form), edge).disagreements(sides) / factor
    assert total == pytest.approx(cost(weights, sides))


def test_wrong_arguments_raise_errors_that_name_the_cause():
    with pytest.raises(bibench.BibenchError, match="same nodes, repetitions, seed"):
        BilinearSketch(5, seed=0).merge(BilinearSketch(5, seed=1))
    with pytest.raises(bibench.BibenchError, match="weight 1, not 3"):
        BilinearSketch(5).update(make_updates([0], [1], 3))
    with pytest.raises(bibench.BibenchError, match="from 0 to 4"):
        NodeSketch(5).update(make_updates([0], [5]))
    with pytest.raises(bibench.BibenchError, match="two clusters, not 3"):
        NodeSketch(3).disagreements([0, 1, 2])


def dense(sparsifier):
    """Return the sparsifier's graph as a dense matrix."""
    return sparsifier.graph().adjacency.toarray()


def test_sparsifier_is_the_graph_below_its_budget():
    weights = random_weights(5, 30, "real")
    first, second = np.array_split(churned(weights, 0).updates, 2)
    whole, merged = updated(CutSparsifier(30), first, second), updated(CutSparsifier(30), second)
    merged.merge(updated(CutSparsifier(30), first))
    for sparsifier in (whole, merged):
        assert sparsifier.is_exact
        assert np.array_equal(dense(sparsifier), weights)
    assert whole.disagreements(np.arange(30) % 3) == pytest.approx(cost(weights, np.arange(30) % 3))


@pytest.mark.parametrize("how", ["inserted", "churned", "merged"])
def test_sparsified_cuts_are_right_on_average(how):
    weights = np.abs(random_weights(6, 40))
    updates = churned(weights, 0).updates if how == "churned" else insertions(weights)
    samples = []
    for seed in range(60):
        parts = np.array_split(updates, 2 if how == "merged" else 1)
        sparsifier, *others = (
            updated(CutSparsifier(40, 200, 2 * seed + at), part) for at, part in enumerate(parts)
        )
        for other in others:
            sparsifier.merge(other)
        samples.append(dense(sparsifier))
    assert not np.any(samples, axis=0)[weights == 0].any()  # No deleted edge ever appears.
    assert np.count_nonzero(samples) / 120 <= 205 < len(insertions(weights)) / 2
    for side in (np.arange(40) < 20, np.arange(40) % 2 == 0, np.arange(40) < 4):
        mean = np.mean(samples, axis=0)[side][:, ~side].sum()
        assert mean == pytest.approx(weights[side][:, ~side].sum(), rel=0.05)


@pytest.mark.parametrize("seed", range(5))
def test_a_barbell_keeps_its_bridge(seed):
    weights = np.kron(np.eye(2), 1 - np.eye(50))
    weights[7, 80] = weights[80, 7] = 1
    edges = np.random.default_rng(seed).permutation(insertions(weights))
    sparsifier = updated(CutSparsifier(100, 600, seed), edges)
    assert not sparsifier.is_exact
    assert dense(sparsifier)[7, 80] == 1


@pytest.mark.parametrize("seed", range(5))
def test_every_bridge_of_a_chain_survives_at_its_own_weight(seed):
    weights = np.kron(np.eye(8), 1 - np.eye(30))
    ends = np.arange(7) * 30 + 3, np.arange(1, 8) * 30 + 11
    weights[ends] = weights[ends[::-1]] = 0.01
    edges = np.random.default_rng(seed).permutation(insertions(weights))
    sparsifier = updated(CutSparsifier(240, 700, seed), edges)
    assert not sparsifier.is_exact
    assert dense(sparsifier)[ends].tolist() == [0.01] * 7


def test_negative_edges_are_kept_whole_and_blocks_do_not_matter():
    weights = random_weights(7, 40)
    edges = insertions(weights)
    kept = dense(updated(CutSparsifier(40, 80), edges))
    assert np.array_equal(kept.clip(max=0), weights.clip(max=0))
    assert np.array_equal(kept, dense(updated(CutSparsifier(40, 80), *np.array_split(edges, 23))))
    assert (dense(updated(CutSparsifier(40, 80, sample_negatives=True), edges)) < 0).sum() < 220


def test_weights_that_cancel_leave_no_edge():
    updates = make_updates([0] * 4, [1] * 4, [0.1, 0.2, 0.1, 0.2], [1, 1, -1, -1])
    assert len(net_updates([updates])) == SignedGraph.of(2, [updates]).adjacency.nnz == 0
