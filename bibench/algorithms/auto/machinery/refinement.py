"""Correct a partition with a mixture of multinomials, and estimate how sure each label is."""

from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.special import softmax

from bibench.algorithms.auto.machinery.neighbour_graph import row_normalized
from bibench.algorithms.auto.machinery.rows import Rows
from bibench.algorithms.toolkit.mixture import Mixture, one_hot
from bibench.algorithms.toolkit.multilevel.objective import renumbered

MAX_CLUSTERS_AT_ONCE = 48
"""The most clusters in one mixture, whose arrays are dense. The tree reaches more by recursion."""
_POWERS = 2 ** np.arange(0, -9, -0.5)
"""The exponents of the likelihood that are tried, from 1 down."""
_CALIBRATION_ROWS = 1000
"""The exponent is fitted to about this many evenly spaced rows."""
_MIN_PROBABILITY = 1e-4
"""Added to each probability when fitting the exponent, so that a few outliers cannot decide it."""
_CONFIDENCE_STEPS = 1
"""The EM steps from the hard labels to the confidence. More would drift away from the labels."""


def mixture_of(rows: Rows, links: sparse.csr_array | None, threads: int) -> Mixture:
    """Return the mixture model of these rows. With `links`, a row's neighbours inform its prior."""
    mixture = Mixture.of(rows.matrix, None if links is None else row_normalized(links), threads)
    return replace(mixture, row_weights=rows.copies.astype(np.float32)[:, None])


def refined(
    rows: Rows, links: sparse.csr_array, labels: np.ndarray, steps: int, threads: int
) -> np.ndarray:
    """Return the labels after at most `steps` EM steps. A cluster may lose all its rows.

    The model treats a row's edges as independent, so it is overconfident on long rows and would
    overrule the neighbours. Its likelihood is therefore tempered (raised to a power of at most 1).
    """
    if labels.max() == 0 or rows.are_long or rows.are_dense:
        return labels
    mixture, start = mixture_of(rows, links, threads), one_hot(labels, labels.max() + 1)
    tempered = replace(mixture, likelihood_power=_calibrated_power(mixture, start, labels))
    return renumbered(tempered.improve(start, steps).argmax(axis=1))


def _calibrated_power(mixture: Mixture, responsibilities: np.ndarray, labels: np.ndarray) -> float:
    """Return the exponent of the likelihood at which the posterior best predicts `labels`."""
    sample = slice(None, None, 1 + len(labels) // _CALIBRATION_ROWS)
    log_prior = mixture.log_prior(responsibilities)
    log_likelihoods = mixture.scores(responsibilities)[sample] - log_prior
    posteriors = softmax(_POWERS[:, None, None] * log_likelihoods + log_prior, axis=2)
    of_own_label = posteriors[:, np.arange(len(log_likelihoods)), labels[sample]]
    return float(_POWERS[np.log(of_own_label + _MIN_PROBABILITY).sum(axis=1).argmax()])


def label_confidence(rows: Rows, labels: np.ndarray, threads: int) -> np.ndarray:
    """Return the posterior probability of each row's cluster, with the row left out of the model.

    Many clusters are handled in groups: the probability of the group times that of the cluster
    within the group.
    """
    groups, within = grouped(labels)
    if groups.max() == 0:
        return np.ones(len(labels), np.float32)
    mixture = mixture_of(rows, None, threads)
    posterior = mixture.improve(one_hot(groups, groups.max() + 1), _CONFIDENCE_STEPS)
    confidence = posterior[np.arange(len(groups)), groups]
    for group in np.unique(groups[within > 0]):
        members = np.flatnonzero(groups == group)
        confidence[members] *= label_confidence(rows.subset(members), within[members], threads)
    return confidence


def grouped(labels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Divide the clusters into at most `MAX_CLUSTERS_AT_ONCE` groups of consecutive labels.

    Return each row's group, and its cluster's number within that group. If there are few clusters,
    each is a group of its own.
    """
    return np.divmod(labels, 1 + labels.max() // MAX_CLUSTERS_AT_ONCE)
