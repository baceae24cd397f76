"""Significance tests between methods, and the correction for testing many pairs."""

import math
import statistics
from collections.abc import Mapping, Sequence
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

LEVEL = 0.05
"""The family-wise significance level of every comparison, at its conventional value."""

BySeed = Mapping[int, float]
"""One method's value of a metric for each seed."""


def beaten(losses: Sequence[BySeed], is_paired: bool) -> list[bool]:
    """Return for each method whether another has a significantly lower mean loss.

    All pairs are tested, with Holm's correction, so the chance of calling any method worse than an
    equally good one is at most `LEVEL`. Correcting only for the leader's pairs would not do,
    because the leader is chosen on the same values. `is_paired` is as in `p_value`.
    """
    pairs = list(combinations(range(len(losses)), 2))
    raw = np.array([p_value(losses[a], losses[b], is_paired) for a, b in pairs])
    is_beaten = [False] * len(losses)
    for (a, b), corrected in zip(pairs, holm(raw), strict=True):
        if corrected < LEVEL:
            gap, _, _ = _difference(losses[a], losses[b], is_paired)
            is_beaten[a if gap > 0 else b] = True
    return is_beaten


def p_value(first: BySeed, second: BySeed, is_paired: bool) -> float:
    """Return the p-value of a two-sided t-test between two methods; 1 if each has only one value.

    The test is paired if `is_paired` says that the seed also draws the data, and at least two seeds
    are shared. Otherwise it is Welch's test, except that a method with a single run is assumed to
    have the other's variance.
    """
    from scipy.special import stdtr

    if len(first) == len(second) == 1:
        return 1.0
    gap, error, freedom = _difference(first, second, is_paired)
    rounding_error = 1e-9 * max(map(abs, (*first.values(), *second.values())))
    if abs(gap) <= rounding_error:
        return 1.0
    return float(2 * stdtr(freedom, -abs(gap) / error)) if error else 0.0


def _difference(first: BySeed, second: BySeed, is_paired: bool) -> tuple[float, float, float]:
    """Return the mean of first - second, its standard error, and the degrees of freedom.

    This is written out because SciPy's tests are slow to call for every pair of a large sweep.
    """
    shared = first.keys() & second.keys()
    if is_paired and len(shared) > 1:
        gaps = [first[seed] - second[seed] for seed in shared]
        return statistics.fmean(gaps), math.sqrt(_variance(gaps) / len(gaps)), len(gaps) - 1
    a, b = list(first.values()), list(second.values())
    gap = statistics.fmean(a) - statistics.fmean(b)
    if min(len(a), len(b)) == 1:
        several = max(a, b, key=len)
        return gap, math.sqrt(_variance(several) * (1 + 1 / len(several))), len(several) - 1
    share_a, share_b = _variance(a) / len(a), _variance(b) / len(b)
    spread = share_a**2 / (len(a) - 1) + share_b**2 / (len(b) - 1)
    return gap, math.sqrt(share_a + share_b), (share_a + share_b) ** 2 / spread if spread else 1


def _variance(values: Sequence[float]) -> float:
    """Return the sample variance of two or more values."""
    mean = statistics.fmean(values)
    return sum((value - mean) ** 2 for value in values) / (len(values) - 1)


def holm(p_values: NDArray[np.float64]) -> NDArray[np.float64]:
    """Return p-values adjusted by Holm's step-down method, which SciPy lacks."""
    order = np.argsort(p_values)
    corrected = np.empty(len(order))
    corrected[order] = np.maximum.accumulate(p_values[order] * np.arange(len(order), 0, -1))
    return np.minimum(corrected, 1)
