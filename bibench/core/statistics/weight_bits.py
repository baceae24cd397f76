"""The description length that row clusters save on the weights, under a Gaussian model."""

import numpy as np

from bibench.core.statistics.weights import Moments, WeightSums

_PRIOR_VARIANCES = np.exp(np.arange(-10.0, 6.0))
"""The values that are tried for g, the variance between clusters relative to that within them."""
_VARIANCE_FLOOR = 0.05
"""This share of the typical variance is added to each column's, so that weights which happen to be
equal within each cluster do not save without limit."""
_MIN_VARIANCE = 1e-12
"""A smaller variance of log weights is only rounding."""


def weight_nats_saved(sums: WeightSums) -> float:
    """Return the nats that disjoint row clusters save in encoding the log weights, at least 0.

    The rows in no cluster form one more cluster. A row's general level, its mean log weight, is
    encoded once for the row. What a cluster adds to all its columns is therefore not counted again
    for each edge.
    """
    table, totals = sums.first, sums.totals()
    clusters, width = table.shape
    cells = sums.cells()
    rest_edges, rest_logs = (
        total - np.bincount(table.indices, part, width)
        for total, part in ((totals.edges, cells.edges), (totals.logs, cells.logs))
    )
    rest = np.flatnonzero(rest_edges > 0)
    columns = np.append(table.indices, rest)
    owners = np.repeat(np.arange(clusters + 1), np.append(np.diff(table.indptr), len(rest)))
    edges = np.append(cells.edges, rest_edges[rest])
    shifts = np.append(cells.logs, rest_logs[rest]) / edges - totals.means()[columns]
    within = np.maximum(totals.scatter() - np.bincount(columns, edges * shifts**2, width), 0)
    general = np.bincount(owners, edges * shifts) / np.maximum(np.bincount(owners, edges), 1)
    shifts -= general[owners]
    del owners, cells
    by_column = _nats_saved(columns, edges, edges * shifts**2, within)

    *assigned, overall = sums.row_levels
    levels = np.array([*assigned, overall - np.sum(assigned, axis=0)])
    sizes, sums_of_levels, squares = levels[levels[:, 0] > 0].T
    rows = Moments(sizes, sums_of_levels, squares, np.empty(0))
    between = rows.edges * (rows.means() - overall[1] / overall[0]) ** 2
    in_one = np.zeros(len(between), int)
    by_row = _nats_saved(in_one, rows.edges, between, rows.scatter().sum(keepdims=True))
    # Each row's level has used up one of its edges.
    return by_row + by_column * max(0.0, 1 - overall[0] / edges.sum())


def _nats_saved(
    columns: np.ndarray, sizes: np.ndarray, between: np.ndarray, within: np.ndarray
) -> float:
    """Return the log Bayes factor of a mean for each cell against a mean for each column.

    Each cell has a column, a size, and a sum of squares `between` its mean and its column's.
    `within` is each column's sum of squares within the cells. The cells' means have a normal prior
    with g times the column's variance, which is unknown. One g serves all columns, and the best is
    taken.
    """
    counts = np.bincount(columns, sizes, len(within))
    scatter = within + np.bincount(columns, between, len(within))
    scatter += counts * max(_VARIANCE_FLOOR * scatter.sum() / counts.sum(), _MIN_VARIANCE)
    # A column that lies within one cluster is encoded as it is without the clusters.
    is_shared = sizes < counts[columns]
    columns, sizes = columns[is_shared], sizes[is_shared]
    shares = between[is_shared] / scatter[columns]
    distinct_sizes, repeats = np.unique(sizes, return_counts=True)

    def saved(g: float) -> float:
        explained = np.bincount(columns, shares * sizes / (sizes + 1 / g), len(within))
        gain = -np.maximum(counts - 1, 0) @ np.log1p(-explained)
        return float(gain - repeats @ np.log1p(g * distinct_sizes)) / 2

    return max(0.0, *map(saved, _PRIOR_VARIANCES))
