"""pcv's second step: a cluster's columns are those that enough of its rows touch."""

import numpy as np

from bibench.algorithms.toolkit.thresholds import minimum_count, threshold

# The authors' ranges, with q extended both ways for sparser and denser data.
_P_GRID = np.linspace(0.3, 0.95, 14)
_Q_GRID = np.concatenate(
    [np.geomspace(1e-6, 0.01, 24, endpoint=False), np.linspace(0.01, 0.1, 10), [0.15, 0.2, 0.3]]
)


_P, _Q, _THRESHOLDS = np.array(
    [(p, q, threshold(p, q)) for p in _P_GRID for q in _Q_GRID if 2 * q <= p]
).T


def estimate_threshold(counts: np.ndarray, rows: int, columns: int) -> float:
    """The threshold of the (p, q) that is closest to the two densities that it produces.

    `counts` says how many of a cluster's `rows` touch each column; zeros may be left out.
    """
    ordered = np.sort(counts)
    outside = np.searchsorted(ordered, minimum_count(_THRESHOLDS, rows))
    chosen = len(ordered) - outside
    edges_outside = np.concatenate([[0], ordered.cumsum()])[outside]
    p = (ordered.sum() - edges_outside) / np.maximum(rows * chosen, 1)
    q = edges_outside / np.maximum(rows * (columns - chosen), 1)
    # Ratios, not differences: q spans orders of magnitude.
    p, q = np.maximum(p, _Q_GRID[0]), np.maximum(q, _Q_GRID[0])
    mismatch = np.log(p / _P) ** 2 + np.log(q / _Q) ** 2
    return float(_THRESHOLDS[np.where(chosen > 0, mismatch, np.inf).argmin()])
