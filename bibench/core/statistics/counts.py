"""Count the edges between each row cluster and each column."""

from collections.abc import Iterable
from functools import partial

import numpy as np
from scipy import sparse

from bibench.core.graph import RowBlock, RowRange, RowStream, pattern


def column_counts(
    blocks: Iterable[RowBlock], rows: sparse.csr_array, columns: int
) -> sparse.csr_array:
    """Return, as clusters × columns, how many of a cluster's rows have an edge to a column.

    `rows` is the rows × clusters membership matrix, and `columns` is the number of columns.
    """
    counts = RunningSum((rows.shape[1], columns), np.int32)
    for block in blocks:
        members = sparse.csr_array(rows[block.start : block.stop].T, dtype=np.int32)
        counts.add(members @ pattern(block.matrix(), np.int32))
    total = counts.total()
    total.sort_indices()
    return total


class RunningSum:
    """The sum of many sparse arrays of one shape, which arrive one at a time."""

    def __init__(self, shape: tuple[int, int], dtype: type) -> None:
        self._parts = [sparse.csr_array(shape, dtype=dtype)]

    def add(self, part: sparse.csr_array) -> None:
        """Add an array to the sum."""
        self._parts.append(part)
        # An addition takes time in proportion to the total, so wait until as much is pending.
        if sum(each.nnz for each in self._parts[1:]) >= self._parts[0].nnz:
            self.total()

    def total(self) -> sparse.csr_array:
        """Return the sum so far. Its indices may be unsorted."""
        self._parts = [_add_up(self._parts)]
        return self._parts[0]


def _add_up(parts: list[sparse.csr_array]) -> sparse.csr_array:
    """Return the sum of sparse arrays, added in a balanced tree to limit copying."""
    if len(parts) == 1:
        return parts[0]
    half = len(parts) // 2
    return _add_up(parts[:half]) + _add_up(parts[half:])


def stream_counts(stream: RowStream, rows: sparse.csr_array) -> tuple[sparse.csr_array, np.ndarray]:
    """Return the table of `column_counts` and each column's degree, from one parallel pass."""
    clusters = rows.shape[1]
    if stream.edges < clusters * stream.columns:  # A dense table would be larger than the graph.
        counts, degrees = zip(*stream.map(partial(_count_sparsely, rows), few=True), strict=True)
        return _add_up(list(counts)), np.sum(degrees, axis=0)
    table = stream.total(partial(_count_densely, rows))
    indptr = np.cumsum([0, *map(np.count_nonzero, table.T[:-1])])
    indices, data = np.empty(indptr[-1], np.int32), np.empty(indptr[-1], np.int32)
    for cluster_counts, span in zip(table.T, map(slice, indptr, indptr[1:]), strict=False):
        indices[span] = np.flatnonzero(cluster_counts)
        data[span] = cluster_counts[indices[span]]
    cells = RowBlock(0, indptr, indices, data, stream.columns)
    return cells.matrix(), table[:, -1].astype(np.int64)


def _count_sparsely(
    rows: sparse.csr_array, row_range: RowRange
) -> tuple[sparse.csr_array, np.ndarray]:
    """Return the sparse clusters × columns counts and the column degrees of a range of rows."""
    degrees = np.zeros(row_range.graph.shape[1], np.int64)

    def counted(block: RowBlock) -> RowBlock:
        np.add.at(degrees, block.indices, 1)
        return block

    return column_counts(map(counted, row_range), rows, len(degrees)), degrees


def _count_densely(rows: sparse.csr_array, row_range: RowRange) -> np.ndarray:
    """Return the counts of a range of rows as a dense array of columns × (clusters + 1).

    The last entry for each column is its degree. This uses NumPy, because loading numba for a
    kernel would add 100 MB.
    """
    width, one = rows.shape[1] + 1, np.int32(1)
    table = np.zeros(row_range.graph.shape[1] * width, np.int32)
    for block in row_range:
        members, clusters = rows[block.start : block.stop].nonzero()
        edges = block.matrix()[members]
        cells = edges.indices * np.int64(width) + np.repeat(clusters, np.diff(edges.indptr))
        np.add.at(table, cells, one)
        np.add.at(table, block.indices * np.int64(width) + (width - 1), one)
    return table.reshape(-1, width)
