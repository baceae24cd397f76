"""The steps of auto, against slow and obvious versions of them."""

from itertools import combinations, product

import numpy as np
import pytest
from scipy import sparse, special, stats
from scipy.sparse import linalg

import bibench
from bibench.algorithms.auto.machinery import spectrum
from bibench.algorithms.auto.machinery.belief_propagation import block_posterior
from bibench.algorithms.auto.machinery.merging import ClusterPairs, merged_by_likelihood
from bibench.algorithms.auto.machinery.null_model import shuffled, trade_columns
from bibench.algorithms.auto.machinery.refinement import mixture_of
from bibench.algorithms.auto.machinery.rows import Rows, cluster_sums
from bibench.algorithms.toolkit.embedding import unit_rows
from bibench.algorithms.toolkit.mixture import one_hot
from bibench.algorithms.toolkit.nearest_points import nearest_points
from bibench.algorithms.toolkit.weighting import Weighting
from bibench.core.graph import RowBlock
from tests.algorithms.auto import planted

TASK = bibench.Task(2)


def random_counts(shape, density, seed=0):
    generator = np.random.default_rng(seed)
    return (generator.random(shape) < density) * generator.integers(1, 4, shape)


def rows_of(dense):
    return Rows.of(sparse.csr_array(dense, dtype=np.float32))


@pytest.mark.parametrize("kept_share", [1, 0.5, 0.1])
def test_a_weight_is_close_to_the_expected_root_of_the_rarefied_count(kept_share):
    counts = np.array([1, 2, 5, 30, 400])
    weighting = Weighting(unit=1, depth=kept_share * counts.sum())
    weights = weighting.transform(sparse.csr_array([counts], dtype=np.float32)).data
    expected = [stats.binom(each, kept_share).expect(np.sqrt) for each in counts]
    assert kept_share * weights == pytest.approx(expected, rel=0.08)


@pytest.mark.parametrize("sigma", [0, 1.5, 3])
def test_only_weights_that_scatter_more_than_counts_get_a_lower_power(sigma):
    generator = np.random.default_rng(0)
    means = np.outer(generator.lognormal(0, 1, 300), generator.lognormal(2, 1, 200))
    counts = generator.poisson(means * generator.lognormal(0, sigma, means.shape))
    matrix = sparse.csr_array(counts, dtype=np.float32)
    weighting = Weighting.fitted(matrix)
    assert (weighting.power < 1) == (sigma > 0)

    logs = weighting.transform(matrix).tocoo()
    design = sparse.hstack(
        [sparse.eye(n, format="csr")[at] for n, at in zip(logs.shape, logs.coords, strict=True)]
    )
    residual_norm = linalg.lsqr(design, np.log(logs.data))[3]
    assert residual_norm / np.sqrt(logs.nnz - sum(logs.shape) + 1) < 0.401


def test_the_unit_is_not_fooled_by_weights_that_repeat_with_a_period():
    matrix = sparse.csr_array(np.tile(np.float32([100, 1]), (50_001, 1)))
    assert Weighting.fitted(matrix).unit == 1


def test_distinct_rows_are_those_that_numpy_finds():
    dense = random_counts((400, 4), 0.7)
    dense = dense[dense.any(axis=1)]
    rows, positions = rows_of(dense)
    assert np.array_equal(rows.matrix.toarray()[positions], dense)
    assert sorted(rows.copies) == sorted(np.unique(dense, axis=0, return_counts=True)[1])


@pytest.mark.parametrize("clusters", [3, 50])
def test_cluster_sums_equal_a_dense_product(clusters):
    dense, labels = random_counts((60, 30), 0.3), np.arange(60) % clusters
    weights = np.arange(60.0)
    found = cluster_sums(sparse.csr_array(dense, dtype=np.float32), labels, weights)
    assert np.array_equal(found.toarray(), (one_hot(labels, clusters).T * weights) @ dense)


@pytest.mark.parametrize(("count", "least_recall"), [(700, 0.9999), (5000, 0.9)])
def test_nearest_points_are_mostly_the_true_ones_with_their_exact_scores(count, least_recall):
    points = unit_rows(np.random.default_rng(0).normal(size=(count, 8)).astype(np.float32))
    products = points @ points.T - 2 * np.eye(count, dtype=np.float32)
    found = nearest_points(points, 5, seed=0, threads=2).toarray()
    assert np.count_nonzero(found, axis=1).tolist() == [5] * count
    assert found[found > 0] == pytest.approx(products[found > 0], abs=1e-5)
    true_ones = np.argpartition(products, -5)[:, -5:]
    assert np.mean(np.take_along_axis(found, true_ones, axis=1) > 0) >= least_recall


def edges_of(dense):
    block = RowBlock.of(sparse.csr_array(dense))
    return block.indptr, block.indices, block.weights


def test_the_noise_radius_counts_the_non_backtracking_walks_of_three_edges():
    dense, shares = random_counts((6, 5), 0.6), np.linspace(0.5, 1, 5)
    copies = np.array([1, 2, 1, 3, 1, 1])
    variances = np.repeat(dense**2 * shares, copies, axis=0)
    walks = sum(
        variances[row, column] * variances[row, other_column] * variances[other_row, column]
        for row, other_row, column, other_column in product(*[range(9)] * 2, *[range(5)] * 2)
        if row != other_row and column != other_column
    )
    found = spectrum.squared_noise_radius(*edges_of(dense), copies.astype(float), shares)
    assert found == pytest.approx(np.sqrt(walks / variances.sum()))


def test_the_bethe_hessian_is_singular_at_an_eigenvalue_of_the_non_backtracking_matrix():
    dense = random_counts((9, 8), 0.7)
    adjacency = np.block([[np.zeros((9, 9)), dense], [dense.T, np.zeros((8, 8))]])
    tails, heads = np.nonzero(adjacency)
    may_follow = (heads[:, None] == tails) & (tails[:, None] != heads)
    radius = np.linalg.eigvals(may_follow * adjacency[tails, heads]).real.max()
    entries, row_diagonal, column_diagonal = spectrum.bethe_hessian(
        *edges_of(dense), np.ones(9), np.ones(8), radius**2
    )
    rescaled = np.zeros(dense.shape)
    rescaled[dense > 0] = entries
    rescaled /= np.sqrt(np.outer(row_diagonal, column_diagonal))
    assert np.linalg.norm(rescaled, 2) == pytest.approx(1, abs=1e-5)


def test_copies_count_like_repeated_rows_in_the_spectrum_and_the_models():
    distinct, _ = planted.flat(3, 90, 60, 0.4, 0.1)
    repeated = distinct[np.repeat(np.arange(90), 1 + np.arange(90) % 4)]
    (merged, positions), apart = Rows.of(repeated), Rows(repeated, np.ones(repeated.shape[0]))
    first, second = (
        np.linalg.svd(spectrum.bethe_scaled(rows)[0].toarray(), compute_uv=False)
        for rows in (merged, apart)
    )
    assert first == pytest.approx(second, abs=1e-4)
    labels = np.arange(90) % 3
    assert merged.bits_saved(labels) == pytest.approx(apart.bits_saved(labels[positions]))
    gaps = block_posterior(merged, labels)[positions] - block_posterior(apart, labels[positions])
    assert np.abs(gaps).mean() < 0.02
    assert mixture_of(merged, None, 1).log_prior(one_hot(labels, 3)) == pytest.approx(
        np.log(np.bincount(labels[positions]) / len(positions)), abs=1e-5
    )


@pytest.mark.parametrize("groups", [1, 2, 7])
@pytest.mark.parametrize("is_precise", [False, True])
def test_the_spectrum_counts_the_planted_groups(groups, is_precise):
    rows, _ = Rows.of(planted.flat(groups, 700, 700, 0.15, 0.02)[0])
    assert spectrum.Spectrum.of(rows, TASK, is_precise).groups == groups


def test_the_spectrum_of_noise_seldom_shows_a_direction():
    generator, shown = np.random.default_rng(0), []
    for seed in range(100):
        rows, columns = np.exp(generator.uniform(3, 6.5, 2)).astype(int)
        matrix, _ = planted.flat(1, rows, columns, generator.uniform(3, 15) / columns, 0, seed)
        rows, _ = Rows.of(matrix[np.diff(matrix.indptr) > 0])
        shown.append(spectrum.Spectrum.of(rows, TASK, is_precise=True).groups > 1)
    assert np.mean(shown) <= 0.03


def test_belief_propagation_corrects_wrong_labels():
    matrix, labels = planted.flat(3, 600, 600, 0.1, 0.02)
    start = np.where(np.arange(600) < 240, np.random.default_rng(0).integers(3, size=600), labels)
    posterior = block_posterior(Rows.of(matrix)[0], start)
    assert posterior.sum(axis=1) == pytest.approx(1, abs=1e-5)
    assert np.mean(posterior.argmax(axis=1) == labels) > 0.98


def test_merged_tables_equal_those_of_the_merged_labels():
    rows, _ = rows_of(random_counts((50, 40), 0.3))
    links = sparse.random_array((50, 50), density=0.2, rng=0, format="csr")
    links, labels, tfidf = sparse.csr_array(links + links.T), np.arange(50) % 6, rows.tfidf()
    pairs, owners = ClusterPairs.of(tfidf, rows.copies, links, labels), np.arange(6)
    for _, _, first, second in pairs.merges(ClusterPairs.ward_costs):
        _, current = np.unique(owners[labels], return_inverse=True)
        fresh = ClusterPairs.of(tfidf, rows.copies, links, current)
        assert pairs.ward_costs() == pytest.approx(fresh.ward_costs(), rel=1e-3)
        owners[second] = first[0]
    assert not owners.any()


def test_merging_by_likelihood_equals_trying_every_pair_anew():
    rows, _ = rows_of(random_counts((60, 25), 0.4))
    dense, links = rows.matrix.toarray(), random_counts((60, 60), 0.1, seed=1).astype(np.float32)
    links, start = links + links.T, np.arange(60) % 9

    def log_likelihood(members):
        sums = dense[members].sum(axis=0, dtype=float)
        return special.xlogy(sums, sums / sums.sum()).sum()

    def cost(first, second):
        loss = log_likelihood(first) + log_likelihood(second) - log_likelihood(first | second)
        expected = links[first].sum() * links[second].sum() / links.sum()
        return loss / (links[first][:, second].sum() / expected + 0.3)

    labels = start.copy()
    for count in range(8, 1, -1):
        pairs = combinations(np.unique(labels), 2)
        kept, removed = min(pairs, key=lambda pair: cost(*(labels == each for each in pair)))
        labels[labels == removed] = kept
        found = merged_by_likelihood(rows, sparse.csr_array(links), start, count)
        assert np.array_equal(found[:, None] == found, labels[:, None] == labels)


def test_the_cosine_of_two_clusters_pairs_no_row_with_itself():
    rows, _ = rows_of(random_counts((30, 40), 0.3) * np.kron(np.eye(2) + 0.2, np.ones((15, 20))))
    labels, tfidf = np.arange(30) // 15, rows.tfidf()
    cosines = (tfidf @ tfidf.T).toarray()
    np.fill_diagonal(cosines, np.nan)
    across = cosines[:15, 15:].mean()
    within = np.nanmean(cosines[:15, :15]) * np.nanmean(cosines[15:, 15:])
    pairs = ClusterPairs.of(tfidf, rows.copies, sparse.eye_array(30, format="csr"), labels)
    assert pairs.cosine_distances()[0, 1] == pytest.approx(1 - across / np.sqrt(within), rel=1e-4)


def test_a_cluster_of_one_row_has_that_row_as_its_centroid():
    tfidf = sparse.csr_array(np.float32([[1, 0], [1, 0], [0.6, 0.8]]))
    pairs = ClusterPairs.of(
        tfidf, np.ones(3), sparse.eye_array(3, format="csr"), np.array([0, 0, 1])
    )
    assert pairs.cosine_distances()[0, 1] == pytest.approx(0.4)


def trade_slowly(dense, order, draws):
    dense, draws = dense.copy(), iter(draws)
    for first, second in zip(order[::2], order[1::2], strict=False):
        has = dense[[first, second]] > 0
        places, unshared = np.sum(has[0] & ~has[1]), np.sum(has[0] ^ has[1])
        for column in np.flatnonzero(has.any(axis=0)):
            draw, pair = float(next(draws)), dense[[first, second], column]
            if has[:, column].all():
                dense[[first, second], column] = pair[::-1] if draw < 0.5 else pair
            else:
                to_first = draw * unshared < places
                dense[[first, second], column] = (pair.sum(), 0) if to_first else (0, pair.sum())
                places, unshared = places - to_first, unshared - 1
    return dense


def test_a_round_of_trades_equals_its_slow_version():
    generator, dense = np.random.default_rng(1), random_counts((21, 15), 0.5)
    block = RowBlock.of(sparse.csr_array(dense))
    order, draws = generator.permutation(21), generator.random(len(block.indices), np.float32)
    trade_columns(block.indptr, block.indices, block.weights, order, draws)
    assert np.array_equal(block.matrix().toarray(), trade_slowly(dense, order, draws))


def test_a_shuffle_keeps_the_degrees_and_weights_and_is_uniform():
    generator = np.random.default_rng(0)
    dense = (generator.random((31, 20)) < 0.6) * generator.integers(1, 9, (31, 20))
    matrix = sparse.csr_array(dense, dtype=np.float32)
    copy = shuffled(matrix, generator)
    assert copy.has_canonical_format
    assert np.array_equal(matrix.toarray(), dense)
    assert np.array_equal(np.sort(copy.toarray(), axis=0), np.sort(dense, axis=0))
    assert np.array_equal(copy.indptr, matrix.indptr)
    # Four matrices have these degrees; the first column's rows tell them apart.
    small = sparse.csr_array(np.array([[1, 0], [0, 1], [0, 1], [0, 1]], np.float32))
    draws = np.sum([shuffled(small, generator).toarray()[:, 0] for _ in range(800)], axis=0)
    assert draws == pytest.approx([200] * 4, abs=45)
