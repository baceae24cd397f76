"""Test whether a cluster's edges to a column have higher weights than the other rows' edges to it.

Each row gives one observation, its log weight, so the test does not depend on the weights' scale
and does not take a weight for a number of independent events.
"""

from collections.abc import Iterator

import numpy as np
from scipy.special import betaln, stdtr

from bibench.core.statistics.cells import iter_cells
from bibench.core.statistics.weights import Moments, WeightSums

_MIN_T = 2.0
"""Below this t statistic the p-value is above 0.02, so it is not computed and counts as 1."""
_MIN_STANDARD_ERROR = 1e-7
"""The precision of a float32 weight. A smaller standard error is only rounding."""
_MIN_P_VALUE = 1e-280
"""A p-value below this is close to underflow in float64, so its logarithm is approximated."""


def weight_scores(sums: WeightSums, allowances: np.ndarray) -> np.ndarray:
    """Return −log10 of the one-sided p-value of each stored cell, before any correction.

    The null hypothesis is that the mean log weight inside the cluster exceeds that outside by no
    more than the cluster's entry in `allowances`.
    """
    pieces = []
    for clusters, inside, outside in _inside_and_outside(sums):
        t = (inside.means() - outside.means() - allowances[clusters]) / _errors(inside, outside)
        smaller, edges = np.minimum(inside.edges, outside.edges), inside.edges + outside.edges
        tested, scores = (smaller > 1) & (t > _MIN_T), np.zeros(len(t))
        t, smaller, edges = t[tested], smaller[tested], edges[tested]
        # No result is rarer than one in the number of ways to divide the edges into two such sets.
        log_ways = -betaln(smaller + 1, edges - smaller + 1) - np.log(edges + 1)
        scores[tested] = np.minimum(-_log_t_tail(t, smaller - 1), log_ways) / np.log(10)
        pieces.append(scores)
    return np.concatenate(pieces)


def general_excess(sums: WeightSums) -> np.ndarray:
    """Return by how much each cluster's log weights exceed the other rows' in all columns, or 0.

    This is what deeper sequencing, larger orders or more generous ratings add to every column. It
    is the mean of the columns' differences, each weighted by its precision.
    """
    totals, precisions = np.zeros((2, sums.first.shape[0]))
    for clusters, inside, outside in _inside_and_outside(sums):
        precision = inside.edges * outside.edges / (inside.edges + outside.edges)
        np.add.at(totals, clusters, precision * (inside.means() - outside.means()))
        np.add.at(precisions, clusters, precision)
    return np.maximum(totals, 0) / np.where(precisions > 0, precisions, 1)


def _inside_and_outside(sums: WeightSums) -> Iterator[tuple[np.ndarray, Moments, Moments]]:
    """Yield the cells in chunks: their clusters, their sums and those of their columns' rest."""
    start = 0
    for clusters, columns, _ in iter_cells(sums.first):
        inside = sums.cells(slice(start, start + len(columns)))
        yield clusters, inside, sums.totals(columns).without(inside)
        start += len(columns)


def _errors(inside: Moments, outside: Moments) -> np.ndarray:
    """Return the standard error of the difference in means: Welch's or Student's, if larger.

    On skewed or tied weights, either one alone is far too small when the sets differ in size.
    """
    a, b = np.maximum(inside.edges, 2), np.maximum(outside.edges, 2)
    scatter_a, scatter_b = inside.scatter(), outside.scatter()
    welch = scatter_a / (a * (a - 1)) + scatter_b / (b * (b - 1))
    student = (scatter_a + scatter_b) / (a + b - 2) * (1 / a + 1 / b)
    return np.maximum(np.sqrt(np.maximum(welch, student)), _MIN_STANDARD_ERROR)


def _log_t_tail(t: np.ndarray, degrees_of_freedom: np.ndarray) -> np.ndarray:
    """Return ln P(T >= t) for Student's t distribution, element by element."""
    p_values = stdtr(degrees_of_freedom, -t)
    logs = np.log(np.maximum(p_values, _MIN_P_VALUE))
    # Where the p-value underflows, the tail is close to the density times (n + t²) / (n t).
    underflows = p_values < _MIN_P_VALUE
    t, n = t[underflows], degrees_of_freedom[underflows]
    log_density = -(n + 1) / 2 * np.log1p(t * t / n) - np.log(n) / 2 - betaln(n / 2, 0.5)
    logs[underflows] = log_density + np.log((n + t * t) / (n * t))
    return logs
