"""The figures that are shown for a marker: what was tested, the effect size and the p-value."""

from typing import NamedTuple

import numpy as np

from bibench.core.statistics.cells import margins
from bibench.core.statistics.column_table import ColumnTable
from bibench.core.statistics.markers import Enrichment


class MarkerFigures(NamedTuple):
    """The figures of some cells of an `Enrichment`. Each array has one entry for each cell."""

    clusters: np.ndarray
    columns: np.ndarray
    share_inside: np.ndarray
    """The share of the cluster's rows that have the column."""
    share_outside: np.ndarray
    """The same for the rows with which the cluster is compared."""
    mean_inside: np.ndarray
    """The mean weight of the column per row, where no edge counts as 0. NaN without weights."""
    mean_outside: np.ndarray
    by_weight: np.ndarray
    """True if the weight test gave the p-value, and False if the test of the edge share did."""
    tested_inside: np.ndarray
    """The column's share of the cluster's edges, or the geometric mean of its edges' weights."""
    tested_outside: np.ndarray
    effect_size: np.ndarray
    """log2 of the ratio of the two tested values, smoothed so that it is finite."""
    score: np.ndarray
    """−log10 of the p-value."""
    p_adjusted: np.ndarray
    """The p-value after the Benjamini-Hochberg correction. NaN for a cell that is no marker."""


def row_shares(
    table: ColumnTable, cells: Enrichment, at: np.ndarray | slice
) -> tuple[np.ndarray, np.ndarray]:
    """Return the share of the rows inside and outside the cluster that have each cell's column."""
    sizes, counts = table.sizes[cells.clusters[at]], cells.counts[at]
    others = np.maximum(table.rows - sizes, 1)
    return counts / sizes, (table.degrees[cells.columns[at]] - counts) / others


def marker_figures(
    table: ColumnTable, cells: Enrichment, at: np.ndarray, cluster_edges: np.ndarray | None = None
) -> MarkerFigures:
    """Return the figures of the cells at the positions `at`, which were found in `table`.

    `cluster_edges` is the number of edges of each cluster. Giving it saves adding them up.
    """
    cluster_edges = margins(table.counts)[0] if cluster_edges is None else cluster_edges
    clusters, columns, hits = cells.clusters[at], cells.columns[at], cells.counts[at]
    misses, edges = table.degrees[columns] - hits, cluster_edges[clusters]
    other_edges = np.maximum(table.degrees.sum() - edges, 1)
    tested = np.array([hits / edges, misses / other_edges])
    # One more edge, shared out as the null model expects, keeps the ratio finite.
    effects = np.log2(np.divide(*(tested + 1 / (edges + other_edges))))
    means, by_weight = np.full((2, len(at)), np.nan), np.zeros(len(at), bool)
    if table.weights is not None and cells.weight_cells is not None and cells.by_weight is not None:
        sums, by_weight, is_summed = table.weights, cells.by_weight[at], cells.weight_cells[at] >= 0
        places, sizes = cells.weight_cells[at][is_summed], table.sizes[clusters[is_summed]]
        inside = sums.cells(places)
        outside = sums.totals(sums.first.indices[places]).without(inside)
        others = np.maximum(table.rows - sizes, 1)
        outside_weights = np.where(outside.edges > 0, outside.weights, 0)  # Not a rounding error.
        means[:, is_summed] = inside.weights / sizes, outside_weights / others
        logs = np.array([inside.means(), outside.means()])[:, by_weight[is_summed]]
        tested[:, by_weight] = sums.weight_of(logs)
        effects[by_weight] = (logs[0] - logs[1]) / np.log(2)
    adjusted = np.full(len(at), np.nan)
    adjusted[at < cells.markers] = cells.adjusted[at[at < cells.markers]]
    shares = row_shares(table, cells, at)
    return MarkerFigures(
        clusters,
        columns,
        *shares,
        means[0],
        means[1],
        by_weight,
        tested[0],
        tested[1],
        effects,
        cells.scores[at],
        adjusted,
    )
