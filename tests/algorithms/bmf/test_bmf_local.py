import numpy as np
import pytest
from scipy import sparse

import bibench
from bibench.algorithms.toolkit.tiles.cover import COLUMNS, ROWS, Cover
from bibench.algorithms.toolkit.tiles.factors import Factor
from bibench.algorithms.toolkit.tiles.search import Search
from bibench.core.graph import RowBlock


def gain(clustering, data):
    return bibench.score(clustering, data, metrics="hamming_gain")["hamming_gain"]


def noisy_blocks(seed, shape, blocks, noise):
    generator = np.random.default_rng(seed)
    rows, columns = (generator.random((side, blocks)) < 0.25 for side in shape)
    return (rows @ columns.T) ^ (generator.random(shape) < noise), bibench.Clustering(rows, columns)


def both_sides(dense):
    return RowBlock.of(sparse.csr_array(dense)), RowBlock.of(sparse.csr_array(dense.T))


def cell_gains(dense, factors):
    """What covering each cell would gain, and what the factors have gained."""
    gains = np.where(dense, 1, -1)
    total = gains.sum()
    for rows, columns in factors:
        gains[np.ix_(rows, columns)] = 0
    return gains, total - gains.sum()


@pytest.mark.parametrize("count", [0, 5, 70])
def test_partners_equal_those_of_a_dense_count(count):
    generator = np.random.default_rng(count)
    dense = generator.random((140, 150)) < 0.45

    def some(size, share):
        return np.flatnonzero(generator.random(size) < share).astype(np.int32)

    factors = [Factor(some(140, 0.1), some(150, 0.1)) for _ in range(count)]
    cover = Cover(*both_sides(dense), slots=count + 1)
    for factor in factors:
        cover.add(cover.valued(factor))
    gains, total = cell_gains(dense, factors)
    assert cover.gain == total

    for side, cells, ones in ((ROWS, gains, dense), (COLUMNS, gains.T, dense.T)):
        for density in (0.02, 0.2, 0.9):
            members, former = some(len(cells), density), some(cells.shape[1], 0.3)
            sums, has_all = (
                cells[members].sum(axis=0),
                ones[members].all(axis=0) & (len(members) > 0),
            )
            found, best, before = cover.partners(side, members, former=former)
            assert found.tolist() == np.flatnonzero((sums > 0) | has_all).tolist()
            assert (best, before) == (sums.clip(0).sum(), sums[former].sum())
            lenient = (cells[members] > 0).sum(axis=0) > 0.375 * (cells[members] != 0).sum(axis=0)
            assert np.array_equal(
                cover.partners(side, members, 0.375)[0], np.flatnonzero(lenient | has_all)
            )


@pytest.mark.parametrize("k", [1, 6, 64])
def test_the_search_keeps_its_gain_exact_and_ends_where_no_single_change_helps(k):
    dense, _ = noisy_blocks(k, (70, 80), 9, 0.1)
    search = Search(*both_sides(dense), k, [], np.random.default_rng(0))
    before = search.cover.gain
    search.anneal(exchanges=30, work=10**9)
    factors = search.factors()
    assert len(factors) == k
    assert before <= search.cover.gain == cell_gains(dense, factors)[1]
    for number, (rows, columns) in enumerate(factors):
        gains, _ = cell_gains(dense, factors[:number] + factors[number + 1 :])
        best_rows, best_columns = gains[:, columns].sum(axis=1), gains[rows].sum(axis=0)
        assert best_rows.clip(0).sum() == best_columns.clip(0).sum() == best_rows[rows].sum()


@pytest.mark.parametrize("seed", range(4))
def test_it_is_never_below_asso_or_top_k(seed):
    generator = np.random.default_rng(seed)
    dense = generator.random((50, 40)) < np.outer(generator.random(50), generator.random(40))
    rivals = [gain(bibench.fit(name, dense, k=6), dense) for name in ("top_k", "asso")]
    assert gain(bibench.fit("bmf_local", dense, k=6, effort=0), dense) >= max(rivals)
    alone = bibench.fit("bmf_local", dense, k=6, effort=0, asso_memory_mb=0)
    assert gain(alone, dense) >= rivals[0]
    assert alone.details["asso_orientations"] == []


@pytest.mark.parametrize("noise", [0, 0.1])
def test_it_does_as_well_as_the_planted_factors(noise):
    dense, planted = noisy_blocks(0, (120, 100), 8, noise)
    assert gain(bibench.fit("bmf_local", dense, k=8, effort=0.3), dense) >= gain(planted, dense)


def test_the_thread_count_does_not_change_the_result():
    dense, _ = noisy_blocks(1, (200, 150), 8, 0.2)
    one, three = (bibench.fit("bmf_local", dense, k=4, threads=n, effort=0.1) for n in (1, 3))
    assert (one.rows != three.rows).nnz == (one.columns != three.columns).nnz == 0


def test_it_takes_a_matrix_far_too_large_to_be_dense():
    matrix = sparse.block_diag([np.ones((30, 20)), sparse.eye_array(10**6)], format="csr")
    found = bibench.fit("bmf_local", matrix, k=2, effort=0.01)
    assert gain(found, matrix) == 601 / matrix.nnz


def test_it_is_a_tenth_above_asso_on_mushroom(real_data):
    data = bibench.load("mushroom")
    asso = gain(bibench.fit("asso", data, k=10), data)
    assert gain(bibench.fit("bmf_local", data, k=10, effort=0.1), data) >= 1.1 * asso
