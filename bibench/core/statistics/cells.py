"""Work on a table of clusters × columns counts, in pieces that take little memory."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from bibench.core import memberships

_PIECE_CELLS = 1 << 18


def iter_cells(counts: sparse.csr_array) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """Clusters, columns and counts, a piece at a time."""
    for start in range(0, max(counts.nnz, 1), _PIECE_CELLS):
        stop = min(start + _PIECE_CELLS, counts.nnz)
        lengths = np.diff(counts.indptr.clip(start, stop))
        clusters = np.repeat(np.arange(len(lengths), dtype=np.int32), lengths)
        yield clusters, counts.indices[start:stop], counts.data[start:stop]


def margins(counts: sparse.csr_array) -> tuple[np.ndarray, np.ndarray]:
    """The sums of each cluster and of each column, as floats."""
    totals, degrees = np.zeros(counts.shape[0]), np.zeros(counts.shape[1])
    for clusters, columns, values in iter_cells(counts):
        np.add.at(totals, clusters, values.astype(float))
        np.add.at(degrees, columns, values.astype(float))
    return totals, degrees


def edges_inside(counts: sparse.csr_array, columns: sparse.csr_array) -> float:
    """The counts at the columns' memberships, each times the membership's value."""
    return sum(
        float(counts[clusters, own] @ shares.astype(float))
        for own, clusters, shares in iter_cells(columns)
        if len(own)
    )


def frequent_columns(counts: sparse.csr_array, least: np.ndarray) -> sparse.csr_array:
    """Memberships of the columns whose count in a cluster reaches that cluster's `least`."""
    pieces = []
    for clusters, columns, values in iter_cells(counts):
        keep = values >= least[clusters]
        pieces.append((columns[keep], clusters[keep]))
    columns, clusters = map(np.concatenate, zip(*pieces, strict=True))
    return memberships.from_pairs(columns, clusters, counts.shape[::-1])
