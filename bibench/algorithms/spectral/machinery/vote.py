"""Estimate the threshold of pcv's vote: the share of a cluster's rows that a column needs."""

import numpy as np

from bibench.algorithms.toolkit.thresholds import minimum_count, threshold

_P_GRID = np.linspace(0.3, 0.95, 14)
"""The candidates for p, the edge probability inside a cluster. The range is that of pcv's author.
"""
_Q_GRID = np.concatenate(
    [np.geomspace(1e-6, 0.01, 24, endpoint=False), np.linspace(0.01, 0.1, 10), [0.15, 0.2, 0.3]]
)
"""The candidates for q, the edge probability elsewhere.

The author's range is extended both ways, for sparser and for denser data.
"""


# One entry for each pair of the two grids in which p is at least twice q.
_P, _Q, _THRESHOLDS = np.array(
    [(p, q, threshold(p, q)) for p in _P_GRID for q in _Q_GRID if 2 * q <= p]
).T


def estimate_threshold(counts: np.ndarray, rows: int, columns: int) -> float:
    """Return the share of a cluster's rows that a column must reach to belong to the cluster.

    Each candidate (p, q) gives a threshold, which splits the columns into those inside and those
    outside the cluster. The candidate that is closest to the densities of those two groups wins.

    `counts` says how many of the cluster's `rows` rows have an edge to each of the `columns`
    columns. Zeros may be left out.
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
