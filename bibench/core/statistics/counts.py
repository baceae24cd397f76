"""How often each cluster's rows touch each column."""

from collections.abc import Iterable
from functools import partial

import numpy as np
from scipy import sparse

from bibench.core.graph import RowBlock, RowRange, RowStream, pattern


def column_counts(
    blocks: Iterable[RowBlock], rows: sparse.csr_array, columns: int
) -> sparse.csr_array:
    """Clusters × columns: the number of a cluster's rows that have an edge to a column."""
    total = sparse.csr_array((rows.shape[1], columns), dtype=np.int32)
    waiting: list[sparse.csr_array] = []
    for block in blocks:
        members = sparse.csr_array(rows[block.start : block.stop].T, dtype=np.int32)
        waiting.append(members @ pattern(block.matrix(), np.int32))
        # Adding costs the size of the total, so wait until that much has gathered.
        if sum(part.nnz for part in waiting) >= total.nnz:
            total, waiting = _add_up([total, *waiting]), []
    total = _add_up([total, *waiting])
    total.sort_indices()
    return total


def _add_up(parts: list[sparse.csr_array]) -> sparse.csr_array:
    if len(parts) == 1:
        return parts[0]
    half = len(parts) // 2
    return _add_up(parts[:half]) + _add_up(parts[half:])


def stream_counts(stream: RowStream, rows: sparse.csr_array) -> tuple[sparse.csr_array, np.ndarray]:
    """`column_counts` and the columns' degrees, in one pass."""
    clusters = rows.shape[1]
    if stream.edges < clusters * stream.columns:  # A full table would outgrow the edges.
        counts, degrees = zip(*stream.map(partial(_count_sparsely, rows), few=True), strict=True)
        return _add_up(list(counts)), np.sum(degrees, axis=0)
    table = stream.total(partial(_count_in_a_table, rows))
    indptr = np.cumsum([0, *map(np.count_nonzero, table.T[:-1])])
    indices, data = np.empty(indptr[-1], np.int32), np.empty(indptr[-1], np.int32)
    for own, span in zip(table.T, map(slice, indptr, indptr[1:]), strict=False):
        indices[span] = np.flatnonzero(own)
        data[span] = own[indices[span]]
    cells = RowBlock(0, indptr, indices, data, stream.columns)
    return cells.matrix(), table[:, -1].astype(np.int64)


def _count_sparsely(rows: sparse.csr_array, span: RowRange) -> tuple[sparse.csr_array, np.ndarray]:
    degrees = np.zeros(span.graph.shape[1], np.int64)

    def counted(block: RowBlock) -> RowBlock:
        np.add.at(degrees, block.indices, 1)
        return block

    return column_counts(map(counted, span), rows, len(degrees)), degrees


def _count_in_a_table(rows: sparse.csr_array, span: RowRange) -> np.ndarray:
    """Columns × clusters, with the degree in a last place. A kernel would add numba's 100 MB."""
    width, one = rows.shape[1] + 1, np.int32(1)
    table = np.zeros(span.graph.shape[1] * width, np.int32)
    for block in span:
        own, clusters = rows[block.start : block.stop].nonzero()
        edges = block.matrix()[own]
        cells = edges.indices * np.int64(width) + np.repeat(clusters, np.diff(edges.indptr))
        np.add.at(table, cells, one)
        np.add.at(table, block.indices * np.int64(width) + (width - 1), one)
    return table.reshape(-1, width)
