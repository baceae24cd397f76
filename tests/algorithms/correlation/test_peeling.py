"""The peeling sparsifier, alone and as `cc_mwu` uses it."""

import numpy as np
import pytest

import bibench
from bibench.core.signed import SignedGraph
from bibench.core.sketches import CutSparsifier, PeelingSparsifier, make_updates, peeling
from tests.algorithms.correlation.oracles import churned, insertions, random_weights
from tests.algorithms.correlation.test_sketches import updated


def recovered(sketch):
    """Return the recovered graph as a dense matrix, and whether no edge is missing."""
    edges, is_exact = sketch.recovered()
    return SignedGraph.of(sketch.nodes, [edges]).adjacency.toarray(), is_exact


def sparse_weights(seed, nodes, share):
    """Return a symmetric matrix in which about `share` of the pairs have a random weight."""
    generator = np.random.default_rng(seed)
    upper = np.triu(generator.random((nodes, nodes)) < share, 1) * generator.random((nodes, nodes))
    return upper + upper.T


def test_the_tables_equal_sums_in_plain_integers():
    updates = make_updates([0, 3, 2, 0], [1, 1, 4, 1], [2, 7, 1, 5], [1, 1, -1, -1])
    sketch, prime = updated(PeelingSparsifier(5, 4, seed=3), updates), 2**31 - 1
    expected, key = np.zeros(sketch.sums.shape, object), sketch._hash_seed
    levels, _, cells, _ = expected.shape
    for u, v, weight, change in updates[["u", "v", "weight", "change"]].tolist():
        for node, other in ((u, v), (v, u)):
            terms = int(weight * change) * np.array([1, other, peeling._checksum(key, node, other)])
            for hash_number in range(4):
                cell = peeling._cell(key, node, other, hash_number, cells // 4)
                expected[peeling._level(key, u, v, levels), node, cell] += terms
    assert np.array_equal(sketch.sums, expected % prime)


@pytest.mark.parametrize("seed", range(5))
def test_a_sparse_graph_is_recovered_exactly_after_many_other_edges_are_deleted(seed):
    weights, temporary = sparse_weights(seed, 200, 0.04), insertions(sparse_weights(99, 200, 0.9))
    deletions = make_updates(temporary["v"], temporary["u"], temporary["weight"], -1)
    found, is_exact = recovered(
        updated(PeelingSparsifier(200, 1600, seed), temporary, insertions(weights), deletions)
    )
    assert is_exact
    np.testing.assert_allclose(found, weights, atol=1e-9)


def test_parts_add_up_even_if_one_deletes_what_the_other_inserts():
    weights = np.abs(random_weights(0, 60))
    parts = np.array_split(np.random.default_rng(0).permutation(churned(weights, 0).updates), 3)
    merged, *others = (updated(PeelingSparsifier(60, 200), part) for part in parts)
    for other in others:
        merged.merge(other)
    plain = updated(PeelingSparsifier(60, 200), insertions(weights))
    assert np.array_equal(merged.sums, plain.sums)
    assert np.array_equal(recovered(merged)[0], recovered(plain)[0])
    with pytest.raises(bibench.BibenchError, match="same nodes, budget, seed"):
        merged.merge(PeelingSparsifier(60, 200, seed=1))


def test_beyond_the_budget_cuts_are_right_on_average():
    weights = sparse_weights(1, 80, 0.9)
    samples = [
        recovered(updated(PeelingSparsifier(80, 500, s), insertions(weights))) for s in range(40)
    ]
    assert not any(is_exact for _, is_exact in samples)
    graphs = np.array([graph for graph, _ in samples])
    assert 250 < np.count_nonzero(graphs) / 80 < 800
    assert not graphs[:, weights == 0].any()
    for side in (np.arange(80) < 40, np.arange(80) < 5):
        mean = graphs.mean(axis=0)[side][:, ~side].sum()
        assert mean == pytest.approx(weights[side][:, ~side].sum(), rel=0.05)


def test_sparsifiers_with_and_without_tables_merge():
    weights = sparse_weights(2, 100, 0.03)
    temporary = insertions(sparse_weights(3, 100, 0.5))
    deletions = make_updates(temporary["u"], temporary["v"], temporary["weight"], -1)
    parts = [
        updated(CutSparsifier(100, 400, deletions=True), e)
        for e in (insertions(weights), deletions, temporary)
    ]
    assert [len(part.table_bytes()) for part in parts] == [0, 1, 1]
    for other in parts[1:]:
        parts[0].merge(other)
    np.testing.assert_allclose(parts[0].graph().adjacency.toarray(), weights, atol=1e-9)


def disagreements(data, **options):
    """Return the disagreements of a short run of `cc_mwu`, and the figures that it reports."""
    found = bibench.fit("cc_mwu", data, work=5, restarts=1, **options)
    return bibench.score(found, data, metrics="disagreements")["disagreements"], found.figures


def test_45_deleted_edges_for_each_remaining_one_barely_change_the_disagreements():
    plain, _ = disagreements(bibench.load("signed_sbm"))
    churn, figures = disagreements(bibench.load("signed_sbm", churn=45), edge_budget=64_000)
    assert churn <= 1.02 * plain
    assert figures["sketch_mb"] > 0


def test_a_sample_of_a_dense_graph_clusters_it_as_well():
    data = bibench.load("signed_sbm", k=10, cluster_nodes=300, complete=True)
    sampled, figures = disagreements(data, edge_budget=96_000)
    whole = bibench.score(bibench.fit("cc_local", data), data, metrics="disagreements")
    assert sampled <= 1.01 * whole["disagreements"]
    assert 96_000 <= figures["stored_edges"] < 807_583 / 3
