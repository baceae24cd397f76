"""Adjusted mutual information, on the sizes where its shortcuts matter."""

import numpy as np
import pytest
from scipy import sparse
from sklearn.metrics import adjusted_mutual_info_score

import bibench


def scores(truth, found):
    matrix = sparse.csr_array(np.ones((len(truth), 1)))
    clustering = bibench.Clustering.from_labels(found)
    return bibench.score(clustering, matrix, truth, metrics=["nmi", "ami"])


@pytest.mark.parametrize(
    ("rows", "labels", "clusters", "skew"),
    [(50_000, 2, 3, 1), (20_000, 30, 200, 3), (2000, 300, 900, 2), (5000, 2, 2, 100), (9, 3, 4, 1)],
)
def test_ami_equals_scikit_learn(rows, labels, clusters, skew):
    generator = np.random.default_rng(0)
    truth, noise = ((generator.random(rows) ** skew * k).astype(int) for k in (labels, clusters))
    found = np.where(generator.random(rows) < 0.4, truth, noise)
    expected = adjusted_mutual_info_score(truth, found)
    assert scores(truth, found)["ami"] == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize(
    ("truth", "found", "expected"),
    [
        ([0, 0, 0, 0], [0, 0, 0, 0], 1),
        ([0, 1, 2, 3], [3, 2, 1, 0], 1),
        ([0, 0, 1, 1], [0, 0, -1, -1], 1),
        ([0, 0, 1, 1], [0, 0, 0, 0], 0),
        ([0, 0, 1, 1], [0, 1, 2, 3], 0),
        ([0, 1, 2, 3], [0, 0, 1, 2], 0),
        ([0, 0, 1, 1], [0, 1, 0, 1], -0.5),
    ],
)
def test_ami_of_extreme_partitions(truth, found, expected):
    assert scores(np.array(truth), np.array(found))["ami"] == pytest.approx(expected)


def test_thousands_of_random_clusters_earn_nmi_but_no_ami():
    truth, found = (np.random.default_rng(0).random((2, 1_000_000)) ** 2 * 5000).astype(int)
    measured = scores(truth, found)
    assert measured["nmi"] > 0.3
    assert abs(measured["ami"]) < 1e-3
