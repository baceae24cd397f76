"""The columns of a method that clusters only rows."""

from itertools import product

import numpy as np
import pytest
from scipy import sparse, stats
from scipy.special import logsumexp

import bibench
from bibench import Clustering
from bibench.core.statistics.markers import enrichment


@pytest.mark.parametrize("seed", range(6))
def test_markers_are_binomial_tails_at_a_false_discovery_rate_of_one_percent(seed):
    generator = np.random.default_rng(seed)
    counts = generator.poisson(generator.choice([1, 3, 12], (4, 60), p=[0.5, 0.4, 0.1]))
    degrees = counts.sum(axis=0) + generator.poisson(1, 60)
    tails = stats.binom.sf(counts - 1, degrees, counts.sum(axis=1)[:, None] / degrees.sum())
    expected = stats.false_discovery_control(tails, axis=None).reshape(4, 60) <= 0.01
    cells = enrichment(sparse.csr_array(counts), degrees)
    assert expected.any()
    assert np.array_equal(cells.marker_memberships((60, 4)).toarray().T, expected)
    assert cells.scores == pytest.approx(-np.log10(tails[cells.clusters, cells.columns]))
    assert (np.diff(cells.scores) <= 0).all()


def test_scores_keep_their_order_where_the_tail_underflows():
    counts = np.array([[9000, 6000, 1000], [1000, 1000, 40_000]])
    cells = enrichment(sparse.csr_array(counts), counts.sum(axis=0))
    for cluster, column, count, score in zip(*cells[:4], strict=True):
        degree, share = counts[:, column].sum(), counts[cluster].sum() / counts.sum()
        terms = stats.binom.logpmf(np.arange(count, degree + 1), degree, share)
        assert score == pytest.approx(-logsumexp(terms) / np.log(10), rel=1e-5)
        assert score > 1000


@pytest.mark.parametrize("seed", range(4))
def test_each_metric_gets_the_columns_that_are_best_for_it(seed):
    generator = np.random.default_rng(seed)
    dense, labels = generator.random((14, 4)) < 0.5, generator.integers(-1, 2, 14)
    rows = Clustering.from_labels(labels).rows
    every = (np.reshape(each, (4, 2)) for each in product([0, 1], repeat=8))
    names = ["modularity", "hamming_gain"]
    tried = [bibench.score(Clustering(rows, each), dense, metrics=names) for each in every]
    found = bibench.score(Clustering(rows), dense)
    for name in names:
        assert found[name] == pytest.approx(max(each[name] for each in tried))


def test_markers_recover_planted_columns_that_no_majority_has():
    data = bibench.load("sbm", k=10, p=0.35)
    found = bibench.fit("hope_refined", data)
    scores = bibench.score(found, data)
    assert (found.derived, scores["hamming_gain"]) == ("columns", 0)
    assert scores["column_q"] >= 0.9
