import numpy as np
import pytest

from bibench.algorithms.toolkit.embedding import unit_rows
from bibench.algorithms.toolkit.neighbours import neighbour_graph


@pytest.mark.parametrize(("rows", "least_recall"), [(300, 0.999), (3000, 0.9)])
def test_neighbours_are_mostly_the_true_ones(rows, least_recall):
    points = unit_rows(np.random.default_rng(0).normal(size=(rows, 6)).astype(np.float32))
    graph = neighbour_graph(points, 10, seed=0, threads=2)
    np.testing.assert_allclose(graph.sum(axis=1), 1, rtol=1e-5)
    nearest = np.argpartition(points @ points.T, -10)[:, -10:]
    assert np.mean(np.take_along_axis(graph.toarray(), nearest, 1) > 0) >= least_recall
