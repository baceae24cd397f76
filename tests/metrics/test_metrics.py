"""The bipartite metrics, against scikit-learn and their definitions."""

from itertools import permutations

import numpy as np
import pytest
from scipy import sparse
from sklearn import metrics as sklearn_metrics

import bibench
from bibench import Clustering
from bibench.core.registry import METRICS
from bibench.core.statistics.boolean_product import coverage
from bibench.datasets.adapters import as_data
from bibench.metrics.recovery import jaccard_q


def random_matrix(generator, shape=(40, 25)):
    """Return a boolean pattern and its sparse matrix, in which some edges have weight 0."""
    pattern = generator.random(shape) < 0.25
    matrix = sparse.csr_array(pattern.astype(float))
    matrix.data[::3] = 0
    return pattern, matrix


@pytest.mark.parametrize("seed", range(8))
def test_reconstruction_equals_the_dense_product(seed):
    generator = np.random.default_rng(seed)
    pattern, matrix = random_matrix(generator)
    rows, columns = generator.random((40, 6)) < 0.2, generator.random((25, 6)) < 0.4
    product = rows @ columns.T
    clustering = Clustering(rows, columns)
    scores = bibench.score(clustering, matrix)
    assert scores["hamming_gain"] == pytest.approx(1 - (product != pattern).sum() / pattern.sum())
    assert scores["recall"] == pytest.approx(
        sklearn_metrics.recall_score(pattern.ravel(), product.ravel())
    )
    assert scores["precision"] == pytest.approx(
        sklearn_metrics.precision_score(pattern.ravel(), product.ravel())
    )
    blocks = as_data(matrix).graph.blocks(11)
    assert coverage(blocks, clustering.rows, clustering.columns) == (
        product.sum(),
        (product & pattern).sum(),
    )


@pytest.mark.parametrize("seed", range(20))
def test_agreement_equals_scikit_learn_and_brute_force(seed):
    generator = np.random.default_rng(seed)
    truth = generator.integers(-1, 1 + seed % 4, 40)
    found = generator.integers(-(seed % 2), 1 + seed % 5, 40)
    labels = [None if label < 0 else f"class {label}" for label in truth]
    scores = bibench.score(Clustering.from_labels(found), random_matrix(generator)[1], labels)

    truth, found = truth[truth >= 0], found[truth >= 0]
    assert scores["nmi"] == pytest.approx(
        sklearn_metrics.normalized_mutual_info_score(truth, found), abs=1e-12
    )
    assert scores["ami"] == pytest.approx(
        sklearn_metrics.adjusted_mutual_info_score(truth, found), abs=1e-12
    )
    assert scores["ari"] == pytest.approx(sklearn_metrics.adjusted_rand_score(truth, found))
    classes, found = np.unique(truth), np.unique(found, return_inverse=True)[1]
    matchings = {
        each[: found.max() + 1]
        for each in permutations([*classes, *[-1] * (found.max() + 1 - len(classes))])
    }
    predictions = [np.array(matching)[found] for matching in matchings]
    most = max((each == truth).mean() for each in predictions)
    best = [each for each in predictions if (each == truth).mean() == most]
    f1 = max(
        sklearn_metrics.f1_score(truth, each, labels=classes, average="macro", zero_division=0)
        for each in best
    )
    assert (scores["accuracy"], scores["f1"]) == pytest.approx((most, f1))


@pytest.mark.parametrize("seed", range(5))
def test_jaccard_q_equals_its_definition(seed):
    generator = np.random.default_rng(seed)
    truth, found = generator.random((30, 4)) < 0.3, generator.random((30, 6)) < 0.3
    best = [max((t & f).sum() / (t | f).sum() for f in found.T) for t in truth.T]
    assert jaccard_q(sparse.csr_array(truth), sparse.csr_array(found)) == pytest.approx(
        np.mean(best)
    )


@pytest.mark.parametrize("seed", range(5))
def test_modularity_equals_barbers_formula(seed):
    generator = np.random.default_rng(seed)
    pattern, matrix = random_matrix(generator)
    rows, columns = generator.integers(-1, 4, 40), generator.integers(-1, 4, 25)
    surplus = pattern - np.outer(pattern.sum(axis=1), pattern.sum(axis=0)) / pattern.sum()
    together = (rows[:, None] == columns) & (columns >= 0)
    scores = bibench.score(Clustering.from_labels(rows, columns), matrix)
    assert scores["modularity"] == pytest.approx(surplus[together].sum() / pattern.sum())


def test_the_missing_side_is_derived_by_majority():
    matrix = np.array([[1, 1, 0], [1, 0, 0], [0, 1, 1], [0, 0, 1], [0, 0, 1]])
    # Columns {0, 1} and {2}: one cell is covered wrongly and one edge is missed.
    assert bibench.score(Clustering.from_labels([0, 0, 1, 1, 1]), matrix)["hamming_gain"] == 5 / 7
    turned = Clustering.from_labels(column_labels=[0, 0, 1, 1, 1])
    assert bibench.score(turned, matrix.T)["hamming_gain"] == 5 / 7


def test_a_metric_that_does_not_apply_is_left_out():
    overlapping = Clustering(np.ones((3, 2)), np.zeros((3, 2)))
    scores = bibench.score(overlapping, np.eye(3), [0, 0, 1])
    assert not scores.keys() & {"nmi", "modularity", "precision", "column_q", "passes"}
    assert (scores["row_q"], scores["recall"]) == (0.5, 0)


@pytest.mark.parametrize(
    "name", [n for n in METRICS.names() if METRICS.package(n).split()[0] == "bibench"]
)
def test_each_built_in_metric_has_a_short_meaning_and_summary(name):
    metric = METRICS.load(name)
    assert 0 < len(metric.meaning) <= 48
    assert 0 < len(metric.summary()) <= 76
