"""Sum the edge weights, and their logarithms, between each row cluster and each column."""

from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import sparse

from bibench.core.graph import BLOCK_EDGES, BipartiteGraph, RowBlock, RowRange, RowStream
from bibench.core.statistics.counts import RunningSum

MOST_CELLS = 1 << 20
"""The most pairs of a cluster and a column whose weights are summed, which bounds memory. A larger
table keeps the weights of its most frequent columns, on which a comparison has the most power."""
_BLOCK_EDGES = 1 << 18
"""The number of edges that are summed at a time, which bounds temporary memory."""
_SAMPLE_PIECES = 64
"""The unit of the weights is read from this many evenly spaced runs of edges."""
_PIECE_EDGES = 1024
"""The number of edges in each of those runs."""
_UNIT_QUANTILE = 0.1
"""The unit is derived from this quantile of the non-zero absolute weights."""
_UNITS_IN_QUANTILE = 4
"""That quantile is this many units. From there on, asinh is within 0.02 of a logarithm."""


class Moments(NamedTuple):
    """Sums over some sets of edges, such as the cells of a table. Each array has an entry a set."""

    edges: np.ndarray
    logs: np.ndarray
    """The sum of the log weights."""
    squares: np.ndarray
    """The sum of the squared log weights."""
    weights: np.ndarray
    """The sum of the weights."""

    def without(self, part: "Moments") -> "Moments":
        """Return the sums over the edges that are not in `part`."""
        return Moments(*(whole - each for whole, each in zip(self, part, strict=True)))

    def means(self) -> np.ndarray:
        """Return the mean log weight of each set, or 0 if it is empty."""
        return self.logs / np.maximum(self.edges, 1)

    def scatter(self) -> np.ndarray:
        """Return each set's sum of the squared deviations of the log weights from their mean."""
        return np.maximum(self.squares - self.logs * self.means(), 0)


@dataclass(frozen=True)
class WeightSums:
    """The `Moments` of the edges between each cluster and each column.

    The log weight of an edge is asinh(weight / unit). That is a logarithm for all but the smallest
    weights, and is also defined for zero and negative ones.

    SciPy drops the entries of a sparse sum that come to 0. So that the four sums keep the same
    cells, they are stored as two complex tables, whose real parts include the number of edges.
    """

    unit: float
    columns: np.ndarray
    """The columns whose weights were summed, in ascending order. The tables have only these."""
    first: sparse.csr_array
    """edges + i logs, as clusters × `columns`."""
    second: sparse.csr_array
    """edges + squares + i weights, with the same cells."""
    column_totals: np.ndarray
    """The entries of both tables for all rows together, with shape (2, len(columns))."""
    row_levels: np.ndarray
    """For each cluster, three sums over its rows with an edge: of 1, of the row's mean log weight,
    and of the square of that mean. The last line is for all rows together."""

    def cells(self, at: np.ndarray | slice = slice(None)) -> Moments:
        """Return the sums of some of the stored cells, which are ordered by cluster and column."""
        return _unpacked(self.first.data[at], self.second.data[at])

    def totals(self, at: np.ndarray | slice = slice(None)) -> Moments:
        """Return the sums over all rows, for the given positions in `columns`."""
        return _unpacked(*self.column_totals[:, at])

    def weight_table(self, columns: int) -> sparse.csr_array:
        """Return the sums of the weights as a table of clusters × all `columns` columns."""
        table = self.second
        cells = table.data.imag.copy(), self.columns[table.indices], table.indptr.copy()
        return sparse.csr_array(cells, (table.shape[0], columns))

    def weight_of(self, logs: np.ndarray) -> np.ndarray:
        """Return the weights that have these log weights."""
        return self.unit * np.sinh(logs)

    def merged(self, groups: sparse.csr_array, among: np.ndarray | None) -> "WeightSums":
        """Return the sums for unions of the clusters. See `ColumnTable.merged`."""
        first, second = (groups @ table for table in (self.first, self.second))
        first.sort_indices()
        second.sort_indices()
        totals, overall = self.column_totals, self.row_levels[-1]
        if among is not None:
            totals = np.array([table[among].sum(axis=0) for table in (self.first, self.second)])
            overall = self.row_levels[among].sum(axis=0)
        levels = np.vstack([groups @ self.row_levels[:-1], overall])
        return replace(self, first=first, second=second, column_totals=totals, row_levels=levels)


def _unpacked(first: np.ndarray, second: np.ndarray) -> Moments:
    """Return the four sums that entries of the two complex tables hold."""
    return Moments(first.real, first.imag, second.real - first.real, second.imag)


def has_varying_weights(graph: BipartiteGraph) -> bool:
    """Return whether any two edges differ in weight. It stops reading at the first that do."""
    if graph.weights is None or not graph.edges:
        return False
    first = graph.weights[:1][0]
    spans = (slice(start, start + BLOCK_EDGES) for start in range(0, graph.edges, BLOCK_EDGES))
    return any((graph.weights[span] != first).any() for span in spans)


def weight_unit(graph: BipartiteGraph) -> float:
    """Return a weight well below most of the graph's, which makes log weights free of scale."""
    assert graph.weights is not None
    starts = range(0, graph.edges, max(_PIECE_EDGES, graph.edges // _SAMPLE_PIECES))
    sample = np.abs(np.concatenate([graph.weights[at : at + _PIECE_EDGES] for at in starts]))
    if not sample.any():
        return max(float(np.abs(block.weights).max(initial=0)) for block in graph.blocks()) or 1.0
    quantile = np.quantile(sample[sample > 0], _UNIT_QUANTILE, method="lower")
    return float(quantile) / _UNITS_IN_QUANTILE


def stream_weight_sums(
    stream: RowStream,
    rows: sparse.csr_array,
    counts: sparse.csr_array,
    degrees: np.ndarray,
    unit: float,
) -> WeightSums:
    """Sum the weights for the memberships `rows`, in one parallel pass.

    `counts` is their table of edge counts, and `degrees` the number of edges of each column.
    """
    columns = _most_frequent_columns(counts, degrees)
    places = np.full(len(degrees), -1, np.int32)
    places[columns] = np.arange(len(columns))
    parts = stream.map(partial(_sum_range, rows, places, len(columns), unit), few=True)
    sums = next(parts)
    for part in parts:
        sums = [total + each for total, each in zip(sums, part, strict=True)]
    sums[0].sort_indices()
    sums[1].sort_indices()
    return WeightSums(unit, columns, *sums)


def _most_frequent_columns(counts: sparse.csr_array, degrees: np.ndarray) -> np.ndarray:
    """Return, in ascending order, the most frequent columns whose cells fit into `MOST_CELLS`."""
    order = np.argsort(-degrees, kind="stable")[: min(np.count_nonzero(degrees), MOST_CELLS)]
    cells = np.ones(len(degrees), np.int32)  # A column's totals take as much room as a cell.
    np.add.at(cells, counts.indices, np.int32(1))
    cells = np.cumsum(cells[order])
    return np.sort(order[: max(1, int(np.searchsorted(cells, MOST_CELLS, "right")))])


def _sum_range(
    rows: sparse.csr_array, places: np.ndarray, width: int, unit: float, row_range: RowRange
) -> list[sparse.csr_array]:
    """Return the tables, the column totals and the row levels of `WeightSums` for a range of rows.

    `places` is the position of each column among the `width` that are summed, or -1.
    """
    tables = [RunningSum((rows.shape[1], width), complex) for _ in range(2)]
    totals, levels = np.zeros((2, width), complex), np.zeros((rows.shape[1] + 1, 3))
    row_range.block_edges = min(row_range.block_edges, _BLOCK_EDGES)
    for block in row_range:
        members = sparse.csr_array(rows[block.start : block.stop].T, dtype=float)
        logs = np.arcsinh(block.weights / np.float64(unit))
        powers = _row_level_powers(block, logs)
        levels += np.vstack([members @ powers, powers.sum(axis=0)])
        indices, indptr, weights = places[block.indices], block.matrix().indptr, block.weights
        if len(dropped := np.flatnonzero(indices < 0)):
            is_kept = indices >= 0
            indptr = indptr - np.searchsorted(dropped, indptr).astype(indptr.dtype)
            indices, logs, weights = indices[is_kept], logs[is_kept], weights[is_kept]
        values = np.empty(len(logs), complex)
        entries = (1, logs), (1 + logs * logs, weights)
        for table, total, (real, imaginary) in zip(tables, totals, entries, strict=True):
            values.real, values.imag = real, imaginary
            table.add(members @ sparse.csr_array((values, indices, indptr), (len(block), width)))
            np.add.at(total, indices, values)
    return [*(table.total() for table in tables), totals, levels]


def _row_level_powers(block: RowBlock, logs: np.ndarray) -> np.ndarray:
    """Return the powers 0, 1 and 2 of each row's mean log weight; zeros for a row without edges."""
    degrees, powers = np.diff(block.indptr), np.zeros((len(block), 3))
    if len(filled := np.flatnonzero(degrees)):
        means = np.add.reduceat(logs, block.indptr[filled]) / degrees[filled]
        powers[filled] = np.column_stack([np.ones(len(filled)), means, means * means])
    return powers
