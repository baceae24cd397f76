import numpy as np
import pytest
from scipy import linalg, sparse

from bibench.algorithms.toolkit.k_means import k_means
from bibench.algorithms.toolkit.products import Operator, degrees, scaled
from bibench.algorithms.toolkit.svd import left_singular_vectors, orthonormalized, truncated_svd


def random_matrix(rows, columns, density):
    return sparse.random_array((rows, columns), density=density, rng=0, dtype=np.float32).tocsr()


def uniform(*shape):
    return np.random.default_rng(1).random(shape, np.float32)


# The last two are cut into bands, one in each direction, and are large enough for threads.
SHAPES = [(1, 1, 1), (40, 70, 0.02), (300, 20_000, 0.05), (20_000, 300, 0.05)]


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("width", [1, 32, 45])
def test_products_agree_with_scipy_and_across_thread_counts(shape, width):
    matrix = random_matrix(*shape)
    right, left = uniform(shape[1], width), uniform(shape[0], width)
    exact = matrix.astype(float)
    one, three = (
        [each.times(right), each.transposed().times(left), each.gram_times(right)]
        for each in (Operator(matrix, 1), Operator(matrix, 3))
    )
    expected = [exact @ right, exact.T @ left, exact.T @ (exact @ right)]
    for alone, threaded, truth in zip(one, three, expected, strict=True):
        np.testing.assert_allclose(alone, truth, rtol=1e-4)
        np.testing.assert_array_equal(alone, threaded)


@pytest.mark.parametrize("shape", SHAPES[:3])
def test_left_out_logs_agree_with_the_formula(shape):
    matrix = random_matrix(*shape)
    counts, own = 1 + 1e4 * uniform(shape[1], 35) ** 8, uniform(shape[0], 35)
    edges, expected = matrix.tocoo(), np.zeros(own.shape)
    weights = edges.data[:, None]
    np.add.at(expected, edges.row, weights * np.log(counts[edges.col] - weights * own[edges.row]))
    error = abs(Operator(matrix, 2).left_out_logs(counts, own) - expected)
    assert (error <= 6e-4 * matrix.sum(axis=1)[:, None]).all()


def test_degrees_and_scaling_agree_with_numpy():
    matrix = random_matrix(40, 70, 0.1)
    rows, columns = degrees(matrix)
    np.testing.assert_allclose(rows, matrix.sum(axis=1), rtol=1e-5)
    np.testing.assert_allclose(columns, matrix.sum(axis=0), rtol=1e-5)
    expected = rows[:, None] * matrix.toarray() * columns
    np.testing.assert_allclose(scaled(matrix, rows, columns).toarray(), expected, rtol=1e-5)


@pytest.mark.parametrize("shape", [(300, 120), (120, 300), (50, 9)])
def test_singular_pairs_agree_with_scipy(shape):
    matrix = random_matrix(*shape, 0.2)
    values, vectors = truncated_svd(Operator(matrix, 1), 5, 60, seed=0)
    _, expected, right = linalg.svd(matrix.toarray().astype(float))
    np.testing.assert_allclose(values, expected[:5], rtol=1e-4)
    np.testing.assert_allclose(abs(right[:5] @ vectors), np.eye(5), atol=1e-2)
    assert (vectors[abs(vectors).argmax(axis=0), range(5)] > 0).all()


@pytest.mark.parametrize("transpose", [False, True])
@pytest.mark.parametrize("spectrum", [[5, 2, 1], [500, 30, 4, 2], [1, 1, 1, 1]])
def test_deficient_and_ill_conditioned_input_gives_its_true_rank(spectrum, transpose):
    left, right = (linalg.orth(uniform(size, len(spectrum))) for size in (90, 60))
    dense = (left * spectrum @ right.T).astype(np.float32)
    matrix = sparse.csr_array(dense.T if transpose else dense)
    values, vectors = truncated_svd(Operator(matrix, 1), 12, 5, seed=0)
    np.testing.assert_allclose(values, spectrum, rtol=1e-2)
    np.testing.assert_allclose(vectors.T @ vectors, np.eye(len(spectrum)), atol=1e-2)


@pytest.mark.parametrize("gap", [1, 1e-3, 0])
def test_orthonormalizing_survives_nearly_equal_columns(gap):
    vectors = uniform(200, 6)
    vectors[:, 5] = vectors[:, 4] + gap * vectors[:, 5]
    basis = orthonormalized(vectors)
    np.testing.assert_allclose(basis.T @ basis, np.eye(6), atol=1e-4)
    np.testing.assert_allclose(basis @ (basis.T @ vectors), vectors, atol=1e-3)


def test_a_dominant_value_does_not_distort_the_others_of_a_narrow_matrix():
    dense = np.random.default_rng(0).normal(30, 1, (200, 30)).astype(np.float32)
    found = truncated_svd(Operator(sparse.csr_array(dense), 1), 25, 3, 0)
    assert found.values == pytest.approx(linalg.svdvals(dense.astype(float))[:25], rel=0.01)


def test_left_singular_vectors_agree_with_scipy():
    dense = uniform(100, 12)
    overlap = linalg.svd(dense)[0][:, :4].T @ left_singular_vectors(dense, 4)
    np.testing.assert_allclose(abs(overlap), np.eye(4), atol=1e-3)


def test_k_means_is_the_same_at_any_thread_count():
    points = uniform(2000, 5)
    np.testing.assert_array_equal(k_means(points, 7, 3, 1), k_means(points, 7, 3, 4))
