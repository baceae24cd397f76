"""How sofa_plus finds disjoint clusters: a mixture of multinomials, fitted to a sample of rows."""

from operator import itemgetter

import numpy as np
from scipy import linalg, sparse
from scipy.special import logsumexp
from threadpoolctl import threadpool_limits

from bibench.algorithms.sofa.machinery.partition import bernoulli_log_likelihood
from bibench.algorithms.toolkit.k_means import rough_k_means
from bibench.algorithms.toolkit.mixture import Mixture, Profiles, mixture_bytes
from bibench.algorithms.toolkit.products import Operator, degrees, inverse_root, scaled
from bibench.algorithms.toolkit.svd import truncated_svd
from bibench.algorithms.toolkit.tiles.factors import heaviest
from bibench.core import memberships
from bibench.core.contracts import Task
from bibench.core.graph import RowBlock
from bibench.core.statistics.counts import column_counts
from bibench.core.threads import map_in_threads

_POWER_ITERATIONS = 7
"""The power iterations of the sample's SVD. It trades time against accuracy."""
_K_MEANS_STARTS = 2
"""The number of k-means starts with k clusters, and again with 2 × k clusters."""
_STARTS = 1 + 2 * _K_MEANS_STARTS
"""The number of all starts: one by pivoted QR, and those by k-means."""
_MAX_EM_STEPS = 12
"""The most EM steps of each start, and again after merging. It trades time against quality."""
_LENGTH_CAP_IN_MEDIANS = 4
"""Rows are scaled down to this many median lengths, a heuristic choice.

Ratings come mostly from a few long rows, which would count too little at the median length.
"""
_PARALLEL_BYTES = 200 << 20
"""The memory that the starts which run at the same time may take together."""
_MIN_COLUMN_SHARE = 0.1
"""The least share of a cluster's rows that a column needs to join it.

It is about the lowest threshold that sofa_auto can choose.
"""


def refit_threads(rows: int, columns: int, task: Task) -> int:
    """Return how many starts may run EM at the same time, given the threads and the memory."""
    fitting = _PARALLEL_BYTES // max(1, mixture_bytes(rows, columns, 2 * task.k))
    return max(1, min(task.threads, _STARTS, fitting))


def fit_profiles(sample: sparse.csr_array, task: Task) -> tuple[Profiles, np.ndarray]:
    """Fit a mixture of k clusters to the sample, and return its profiles and the sample's labels.

    EM runs from several spectral starts, and the result with the highest leave-one-out likelihood
    is kept. The sample must have no empty row or column.
    """
    mixture = Mixture.of(sample, None, 1, cap_in_medians=_LENGTH_CAP_IN_MEDIANS)

    def fit_from(start: np.ndarray) -> tuple[float, np.ndarray]:
        responsibilities = mixture.refine(start, task.k, _MAX_EM_STEPS)
        return logsumexp(mixture.scores(responsibilities), axis=1).sum(
            dtype=float
        ), responsibilities

    threads = refit_threads(sample.shape[0], sample.shape[1], task)
    # One BLAS thread, as the order of its sums could otherwise flip a tie.
    with threadpool_limits(1):
        fits = map_in_threads(fit_from, _spectral_starts(sample, task), threads)
        responsibilities = max(fits, key=itemgetter(0))[1]
        return mixture.profiles(responsibilities), responsibilities.argmax(axis=1)


def likeliest_columns(sample: sparse.csr_array, rows: sparse.csr_array) -> sparse.csr_array:
    """Return the column clusters that go with the row clusters `rows`, as columns × clusters.

    Each cluster gets its most frequent columns, as many as maximise the planted model's
    log-likelihood minus the description length of the chosen columns.
    """
    columns, sets = sample.shape[1], []
    table = column_counts([RowBlock.of(sample)], rows, columns)
    parts = np.split(table.indices, table.indptr[1:-1]), np.split(table.data, table.indptr[1:-1])
    for held, counts, size in zip(*parts, memberships.sizes(rows).tolist(), strict=True):
        order = heaviest(counts, int((counts >= _MIN_COLUMN_SHARE * size).sum()))
        ones, widths = np.append(0, counts[order].cumsum()), np.arange(len(order) + 1)
        fit = bernoulli_log_likelihood(ones, size * widths)
        fit += bernoulli_log_likelihood(counts.sum() - ones, size * (columns - widths))
        # Without this description length, a small cluster would take every column of its rows.
        fit += bernoulli_log_likelihood(widths, columns)
        sets.append(held[order[: fit.argmax()]])
    return memberships.from_sets(sets, columns)


def _spectral_starts(sample: sparse.csr_array, task: Task) -> list[np.ndarray]:
    """Return `_STARTS` labellings of the sample's rows, found on a truncated SVD."""
    row_degrees, column_degrees = degrees(sample)
    # The added mean keeps rare columns from making singular vectors of their own.
    column_factors = inverse_root(column_degrees + column_degrees.mean())
    normalized = Operator(scaled(sample, inverse_root(row_degrees), column_factors), task.threads)
    values, vectors = truncated_svd(normalized, task.k, _POWER_ITERATIONS, task.seed)
    points = normalized.times(vectors / values.astype(np.float32))

    # Pivoted QR picks the most linearly independent rows, which lie in different clusters
    # (Damle, Minden and Ying).
    pivots = linalg.qr(points.T, mode="r", pivoting=True)[1][: len(values)]
    starts = [np.abs(points @ linalg.polar(points[pivots].T)[0]).argmax(axis=1)]

    points *= inverse_root(np.einsum("ij,ij->i", points, points))[:, None]
    for clusters in (task.k, 2 * task.k):
        starts += rough_k_means(points, clusters, task.seed, task.threads, _K_MEANS_STARTS)
    return starts
