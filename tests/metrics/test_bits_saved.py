"""The metric `bits_saved`, against a code that is built edge by edge."""

from math import comb, factorial, log

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import minimize_scalar

import bibench


def bits_saved(matrix, labels):
    clustering = bibench.Clustering.from_labels(labels)
    return bibench.score(clustering, matrix, metrics="bits_saved")["bits_saved"]


def slow_bits_saved(dense, labels):
    """Compute the metric by encoding each cluster's edges in turn, given the counts so far."""
    dense, labels = dense[dense.any(axis=1)], labels[dense.any(axis=1)]
    groups = [dense[labels == label] for label in set(labels)]
    shares, rows = dense.sum(axis=0) / dense.sum(), len(dense)

    def saving(log_b):
        b, total = np.exp(log_b), 0.0
        for group in groups:
            seen = np.zeros(dense.shape[1])
            for step, column in enumerate(group.nonzero()[1]):
                total += log((seen[column] / shares[column] + b) / (step + b))
                seen[column] += 1
        return total

    near = max(np.arange(-25, 30, 0.5), key=saving)
    best = -minimize_scalar(lambda at: -saving(at), bounds=(near - 0.5, near + 0.5)).fun
    label_nats = log(factorial(rows) * comb(rows - 1, len(groups) - 1)) - log(
        factorial(len(groups))
    )
    label_nats -= sum(log(factorial(len(group))) for group in groups)
    return (best - label_nats) / (dense.sum() * log(2))


def random_case(seed):
    """Return a 24 × 15 boolean matrix, a label for each row, and the random generator."""
    generator = np.random.default_rng(seed)
    labels = generator.integers(-(seed % 2), 1 + seed % 5, 24)
    inside, noise = [(0.8, 0.1), (0.3, 0.3), (0.9, 0), (0.15, 0.02)][seed % 4]
    probabilities = np.where(labels[:, None] % 3 == np.arange(15) % 3, inside, noise)
    return generator.random((24, 15)) < probabilities, labels, generator


@pytest.mark.parametrize("seed", range(20))
def test_it_equals_a_slow_twin(seed):
    dense, labels, _ = random_case(seed)
    assert bits_saved(dense, labels) == pytest.approx(slow_bits_saved(dense, labels), abs=1e-6)


def test_clusters_of_one_column_each_reach_the_limit_of_small_b():
    labels = np.arange(30) % 3
    dense = np.eye(3, dtype=bool)[labels]
    assert bits_saved(dense, labels) == pytest.approx(slow_bits_saved(dense, labels), abs=1e-6)


@pytest.mark.parametrize("seed", range(10))
def test_names_order_and_weights_do_not_matter(seed):
    dense, labels, generator = random_case(seed)
    rows, columns, names = (generator.permutation(count) for count in (24, 15, 9))
    weighted = sparse.csr_array(dense * generator.integers(1, 9, dense.shape))
    assert bits_saved(weighted[rows][:, columns], names[labels][rows]) == pytest.approx(
        bits_saved(dense, labels), abs=1e-9
    )


def test_it_needs_disjoint_clusters():
    overlapping = bibench.Clustering(np.ones((3, 2)), np.ones((3, 2)))
    assert "bits_saved" not in bibench.score(overlapping, np.eye(3))
