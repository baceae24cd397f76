import math

import numpy as np
import pytest
from scipy.stats import binom

import bibench
from bibench.algorithms.spectral.machinery.vote import estimate_threshold
from bibench.algorithms.toolkit.thresholds import minimum_count, threshold
from bibench.core.errors import BibenchError


def paper_graph(p, seed=0):
    shape = {"k": 8, "cluster_rows": 70, "columns": 1000, "cluster_columns": 8}
    return bibench.load("sbm", **shape, p=p, q=0.03, seed=seed)


@pytest.mark.parametrize(("p", "q"), [(0.5, 0.03), (0.2, 0.1), (0.95, 1e-5)])
def test_threshold_is_equation_3_and_the_likelihood_rule(p, q):
    theta = math.log2((1 - q) / (1 - p)) / math.log2(p * (1 - q) / (q * (1 - p)))
    assert threshold(p, q) == pytest.approx(theta)
    counts = np.arange(71)
    likelier = binom.logpmf(counts, 70, p) >= binom.logpmf(counts, 70, q)
    np.testing.assert_array_equal(counts >= minimum_count(threshold(p, q), 70), likelier)


def test_thresholds_at_the_limits():
    assert [minimum_count(threshold(*pair), 10) for pair in [(1, 0.1), (0.5, 0), (1, 0)]] == [
        10,
        1,
        5,
    ]
    assert minimum_count(0.28, 25) == 7


@pytest.mark.parametrize(("p", "q"), [(0.4, 0.03), (0.5, 0.0005), (0.9, 0.2), (0.6, 0)])
def test_the_estimate_separates_planted_columns_at_any_density(p, q):
    planted = np.arange(5000) < 20
    counts = np.random.default_rng(0).binomial(150, np.where(planted, p, q))
    theta = estimate_threshold(counts[counts > 0], 150, 5000)
    np.testing.assert_array_equal(counts >= minimum_count(theta, 150), planted)


@pytest.mark.parametrize("parameters", [{"p": 0.5, "q": 0.03}, {"theta": 0.2}, {}])
def test_tiny_clusters_are_recovered(parameters):
    data = paper_graph(0.5)
    scores = bibench.score(bibench.fit("pcv", data, threads=1, **parameters), data)
    assert scores["column_q"] >= 0.95
    assert scores["row_q"] >= 0.87


def test_columns_are_the_vote_of_the_rows_whatever_the_weights():
    matrix = paper_graph(0.5).graph.matrix()
    edges = matrix.toarray()
    matrix.data[:] = np.arange(matrix.nnz) % 3
    found = bibench.fit("pcv", matrix, k=8, theta=0.125, rank=11, threads=1)
    assert found.details["rank"] == 11
    for rows, columns in zip(found.row_clusters, found.column_clusters, strict=True):
        assert columns.tolist() == np.flatnonzero(8 * edges[rows].sum(0) >= len(rows)).tolist()


@pytest.mark.parametrize(("min_size", "sizes"), [(4, [4, 20]), (5, [20]), (21, [])])
def test_small_clusters_are_dropped(min_size, sizes):
    found = bibench.fit("pcv", np.repeat(np.eye(2), [20, 4], axis=0), k=2, min_size=min_size)
    assert sorted(len(rows) for rows in found.row_clusters if len(rows)) == sizes
    assert found.columns.nnz == len(sizes)


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"p": 0.5}, "both"),
        ({"p": 0.1, "q": 0.2}, "above"),
        ({"p": 1, "q": 0, "theta": 1}, "replaces"),
    ],
)
def test_parameters_that_do_not_go_together(parameters, message):
    with pytest.raises(BibenchError, match=message):
        bibench.fit("pcv", np.eye(3), k=2, **parameters)
