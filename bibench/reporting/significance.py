"""Significance tests between methods, and the correction for testing many pairs."""

import math
from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

LEVEL = 0.05
"""The significance level of every test, at its conventional value."""


def seeds_differ(
    first: Mapping[int, float], second: Mapping[int, float], is_paired: bool
) -> bool | None:
    """Return whether two methods' values, given by seed, differ in a two-sided t-test.

    The result is None if each has only one value. The test is paired if `is_paired` says that the
    seed also draws the data, and at least two seeds are shared. Otherwise it is Welch's test,
    except that a method with a single run is assumed to have the other's variance.
    """
    from scipy import stats

    shared = sorted(first.keys() & second.keys())
    if is_paired and len(shared) > 1:
        gaps = np.array([first[seed] - second[seed] for seed in shared])
        if np.allclose(gaps, gaps[0], rtol=1e-9, atol=1e-12):
            return not math.isclose(gaps[0], 0, abs_tol=1e-12)
        return bool(stats.ttest_1samp(gaps, 0).pvalue < LEVEL)
    if len(first) == len(second) == 1:
        return None
    a, b = (np.array(list(each.values()), dtype=float) for each in (first, second))
    if math.isclose(a.mean(), b.mean(), rel_tol=1e-9):
        return False
    if np.ptp(a) == np.ptp(b) == 0:
        return True
    moments = [(each.mean(), each.std(ddof=len(each) > 1), len(each)) for each in (a, b)]
    test = stats.ttest_ind_from_stats(*moments[0], *moments[1], equal_var=min(len(a), len(b)) == 1)
    return bool(test.pvalue < LEVEL)


def holm(p_values: NDArray[np.float64]) -> NDArray[np.float64]:
    """Return p-values adjusted by Holm's step-down method, which SciPy lacks."""
    order = np.argsort(p_values)
    corrected = np.empty(len(order))
    corrected[order] = np.maximum.accumulate(p_values[order] * np.arange(len(order), 0, -1))
    return np.minimum(corrected, 1)
