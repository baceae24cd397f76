"""Operations on a sparse table of clusters × columns edge counts, in chunks to save memory."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from bibench.core import memberships

_PIECE_CELLS = 1 << 18
"""The number of stored cells that are processed at a time, which bounds temporary memory."""


def iter_cells(counts: sparse.csr_array) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """Yield the stored cells in chunks, each as arrays of clusters, columns and counts.

    An empty table yields one empty chunk.
    """
    for start in range(0, max(counts.nnz, 1), _PIECE_CELLS):
        stop = min(start + _PIECE_CELLS, counts.nnz)
        lengths = np.diff(counts.indptr.clip(start, stop))
        clusters = np.repeat(np.arange(len(lengths), dtype=np.int32), lengths)
        yield clusters, counts.indices[start:stop], counts.data[start:stop]


def margins(counts: sparse.csr_array) -> tuple[np.ndarray, np.ndarray]:
    """Return the table's total for each cluster and its total for each column, as floats."""
    totals, degrees = np.zeros(counts.shape[0]), np.zeros(counts.shape[1])
    for clusters, columns, values in iter_cells(counts):
        np.add.at(totals, clusters, values.astype(float))
        np.add.at(degrees, columns, values.astype(float))
    return totals, degrees


def edges_inside(counts: sparse.csr_array, columns: sparse.csr_array) -> float:
    """Return the number of edges from each cluster's rows to its own columns, in total.

    `columns` is the columns × clusters membership matrix. If its entries are fractions, each count
    is weighted by its entry.
    """
    return sum(
        float(counts[clusters, members] @ shares.astype(float))
        for members, clusters, shares in iter_cells(columns)
        if len(members)
    )


def frequent_columns(counts: sparse.csr_array, min_counts: np.ndarray) -> sparse.csr_array:
    """Return the columns × clusters memberships of the columns that are frequent in a cluster.

    A column joins cluster c if its count there is stored and is at least `min_counts[c]`.
    """
    pieces = []
    for clusters, columns, values in iter_cells(counts):
        keep = values >= min_counts[clusters]
        pieces.append((columns[keep], clusters[keep]))
    columns, clusters = map(np.concatenate, zip(*pieces, strict=True))
    return memberships.from_pairs(columns, clusters, counts.shape[::-1])
