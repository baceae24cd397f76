"""sofa_plus for disjoint clusters: a mixture, fitted to a sample, that places every row."""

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
_K_MEANS_STARTS = 2
_STARTS = 1 + 2 * _K_MEANS_STARTS
_MOST_REFITS = 12
# Ratings come mostly from a few long rows, which the median's length would silence.
_LONGEST_IN_MEDIANS = 4
_SIDE_BY_SIDE_BYTES = 200 << 20
# About the lowest threshold that sofa_auto can choose.
_LEAST_COLUMN_SHARE = 0.1


def refit_threads(rows: int, columns: int, task: Task) -> int:
    """Starts are refitted side by side only while that takes little memory."""
    fitting = _SIDE_BY_SIDE_BYTES // max(1, mixture_bytes(rows, columns, 2 * task.k))
    return max(1, min(task.threads, _STARTS, fitting))


def fit_profiles(sample: sparse.csr_array, task: Task) -> tuple[Profiles, np.ndarray]:
    """Refit each of several spectral starts, and keep the one that predicts left-out rows best.

    Also returns the labels of the sample, which has no empty row or column.
    """
    mixture = Mixture.of(sample, None, 1, medians=_LONGEST_IN_MEDIANS)

    def refitted(start: np.ndarray) -> tuple[float, np.ndarray]:
        chances = mixture.polish(start, task.k, _MOST_REFITS)
        return logsumexp(mixture.scores(chances), axis=1).sum(dtype=float), chances

    threads = refit_threads(sample.shape[0], sample.shape[1], task)
    # One BLAS thread, as the order of its sums could otherwise flip a tie.
    with threadpool_limits(1):
        fits = map_in_threads(refitted, _spectral_starts(sample, task), threads)
        chances = max(fits, key=itemgetter(0))[1]
        return mixture.profiles(chances), chances.argmax(axis=1)


def likeliest_columns(sample: sparse.csr_array, rows: sparse.csr_array) -> sparse.csr_array:
    """Each cluster's most frequent columns, as many as make the planted model likeliest."""
    columns, sets = sample.shape[1], []
    table = column_counts([RowBlock.of(sample)], rows, columns)
    parts = np.split(table.indices, table.indptr[1:-1]), np.split(table.data, table.indptr[1:-1])
    for held, counts, size in zip(*parts, memberships.sizes(rows).tolist(), strict=True):
        order = heaviest(counts, int((counts >= _LEAST_COLUMN_SHARE * size).sum()))
        ones, widths = np.append(0, counts[order].cumsum()), np.arange(len(order) + 1)
        fit = bernoulli_log_likelihood(ones, size * widths)
        fit += bernoulli_log_likelihood(counts.sum() - ones, size * (columns - widths))
        # Without the cost of naming them, a few rows' every column would be the likeliest.
        fit += bernoulli_log_likelihood(widths, columns)
        sets.append(held[order[: fit.argmax()]])
    return memberships.from_sets(sets, columns)


def _spectral_starts(sample: sparse.csr_array, task: Task) -> list[np.ndarray]:
    row_degrees, column_degrees = degrees(sample)
    # The added mean keeps rare columns from making singular vectors of their own.
    column_factors = inverse_root(column_degrees + column_degrees.mean())
    normalized = Operator(scaled(sample, inverse_root(row_degrees), column_factors), task.threads)
    values, vectors = truncated_svd(normalized, task.k, _POWER_ITERATIONS, task.seed)
    points = normalized.times(vectors / values.astype(np.float32))

    # Damle, Minden and Ying: the most independent rows lie in different clusters.
    pivots = linalg.qr(points.T, mode="r", pivoting=True)[1][: len(values)]
    starts = [np.abs(points @ linalg.polar(points[pivots].T)[0]).argmax(axis=1)]

    points *= inverse_root(np.einsum("ij,ij->i", points, points))[:, None]
    for clusters in (task.k, 2 * task.k):
        starts += rough_k_means(points, clusters, task.seed, task.threads, _K_MEANS_STARTS)
    return starts
