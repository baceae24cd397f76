import itertools

import numpy as np
import pytest
from scipy import sparse

import bibench
from bibench.algorithms.minmax.machinery import sweeps
from bibench.core.graph import RowBlock


def max_load(clustering, data):
    return bibench.score(clustering, data, metrics="max_load")["max_load"]


def plain_sweep(dense, parts, k, order, unrest, softness, steepness, price_step):
    """Every cost from its definition."""

    def counts(parts):
        return np.array([dense[parts == part].sum(axis=0) for part in range(k)])

    def soft_loads(counts):
        return (counts * (1 + softness) / (counts + softness)).sum(axis=1)

    parts, log_prices = parts.copy(), np.zeros(k)
    for row, restless in zip(order, unrest, strict=True):
        loads, own = np.count_nonzero(counts(parts), axis=1), parts[row]
        parts[row] = -1
        without = counts(parts)
        with_row = without + dense[row]
        halfway = (np.count_nonzero(without, axis=1) + np.count_nonzero(with_row, axis=1)) / 2
        costs = soft_loads(with_row) - soft_loads(without)
        costs *= np.exp(log_prices + steepness * halfway / loads.mean())
        costs[own] *= 1 + restless
        parts[row] = costs.argmin()
        log_prices += price_step * (loads / loads.mean() - 1)
    return parts, counts(parts), log_prices


@pytest.mark.parametrize("k", [2, 5, 17])
def test_a_sweep_equals_the_plain_version(k):
    generator = np.random.default_rng(k)
    dense = generator.random((90, 120)) < 0.1
    start = generator.integers(k, size=90, dtype=np.int32)
    settings = generator.permutation(90), generator.random(90), 0.7, 4.0, 0.05
    rows = RowBlock.of(sparse.csr_array(dense))
    counts = np.zeros((120, 2 * sweeps.LANES), np.int32)
    found = sweeps.Partition(start.copy(), counts, np.zeros(k, np.int64), np.zeros(k))
    sweeps.count_topics(found, rows.indptr, rows.indices)
    sweeps.sweep(found, rows.indptr, rows.indices, *settings)

    parts, plain_counts, log_prices = plain_sweep(dense, start, k, *settings)
    assert found.parts.tolist() == parts.tolist() != start.tolist()
    assert np.array_equal(counts[:, :k].T, plain_counts)
    assert np.array_equal(found.loads, np.count_nonzero(plain_counts, axis=1))
    assert found.log_prices == pytest.approx(log_prices)


@pytest.mark.parametrize("count", [0, 1, 60])
def test_it_is_never_worse_than_greedy_in_stored_or_decreasing_order(count):
    for seed in range(5):
        generator = np.random.default_rng(seed)
        dense = generator.random((60, 400)) < generator.random((60, 1)) ** 3 / 3
        orders = dense, dense[np.argsort(-dense.sum(axis=1), kind="stable")]
        greedy = min(max_load(bibench.fit("greedy", rows, k=4), rows) for rows in orders)
        found = bibench.fit("greedy_refined", dense, k=4, seed=seed, sweeps=count)
        assert max_load(found, dense) <= found.details["greedy_load"] <= greedy
        assert np.array_equal(found.columns.toarray(), dense.T @ found.rows.toarray())


def test_it_comes_close_to_the_optimum_of_small_cases():
    choices = (
        np.array(list(itertools.product(range(3), repeat=8)))[:, None] == np.arange(3)[:, None]
    )
    for seed in range(8):
        dense = np.random.default_rng(seed).random((8, 30)) < 0.2
        optimum = (choices @ dense).sum(axis=2).max(axis=1).min()
        assert max_load(bibench.fit("greedy_refined", dense, k=3), dense) <= optimum + 1


def test_it_splits_hidden_clusters_perfectly():
    data = bibench.load("hidden_coclusters", rows=3000, k=5, q=0)
    assert max_load(bibench.fit("greedy_refined", data, k=5), data) == 64


def test_it_lowers_the_load_on_real_data(real_data):
    data = bibench.load("marvel")
    found = bibench.fit("greedy_refined", data, k=10)
    assert max_load(found, data) < 0.75 * found.details["greedy_load"]


def test_mtkahypar_splits_separate_blocks_perfectly():
    pytest.importorskip("mtkahypar")
    blocks = np.random.default_rng(0).permutation(np.kron(np.eye(4), np.ones((10, 6))))
    assert bibench.score(bibench.fit("mtkahypar", blocks, k=4), blocks)["normalized_max_load"] == 1
