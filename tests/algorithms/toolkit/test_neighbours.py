import numpy as np
import pytest
from scipy import sparse
from sklearn.feature_extraction.text import TfidfTransformer

from bibench.algorithms.toolkit.embedding import unit_rows
from bibench.algorithms.toolkit.neighbours import nearest_rows, neighbour_graph, tfidf_rows


@pytest.mark.parametrize(("rows", "least_recall"), [(300, 0.999), (3000, 0.9)])
def test_neighbours_are_mostly_the_true_ones(rows, least_recall):
    points = unit_rows(np.random.default_rng(0).normal(size=(rows, 6)).astype(np.float32))
    graph = neighbour_graph(points, 10, seed=0, threads=2)
    np.testing.assert_allclose(graph.sum(axis=1), 1, rtol=1e-5)
    nearest = np.argpartition(points @ points.T, -10)[:, -10:]
    assert np.mean(np.take_along_axis(graph.toarray(), nearest, 1) > 0) >= least_recall


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("density", [0.004, 0.3])
def test_sparse_rows_get_the_highest_discounted_cosines_of_tf_idf(density, threads):
    generator = np.random.default_rng(0)
    matrix = sparse.random_array((600, 400), density=density, format="csr", rng=generator)
    vectors, discounts = (
        TfidfTransformer().fit_transform(matrix).toarray(),
        generator.random(600) / 9,
    )
    scores = (vectors @ vectors.T - discounts - discounts[:, None]).clip(0) * (1 - np.eye(600))
    expected = scores * (scores >= np.sort(scores, axis=1)[:, [-4]])
    found = nearest_rows(tfidf_rows(matrix), 4, threads, discounts).toarray()
    np.testing.assert_allclose(found, expected, atol=1e-12)
