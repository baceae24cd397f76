"""A counting sort of edges, in time linear in the number of edges, rows and columns."""

import numpy as np

from bibench.core.jit import kernel


def by_row_and_column(
    rows: np.ndarray, columns: np.ndarray, weights: np.ndarray, shape: tuple[int, int]
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Sort edges by row and then by column, and return CSR data, indices and indptr.

    `rows` and `columns` must be int32, and `weights` float32. Repeated edges are not added up.
    """
    # Each weight is packed with an index into one 64-bit word, so that they move together.
    packed, out = np.empty(len(rows), np.uint64), np.empty(len(rows), np.uint64)
    indptr, column_ends = np.zeros(shape[0] + 2, np.uint32), np.zeros(shape[1] + 1, np.uint32)
    rows, columns, weights = (each.view(np.uint32) for each in (rows, columns, weights))
    _sort(rows, columns, weights, indptr, column_ends, packed, out)
    indices, bits = out.astype(np.uint32), (out >> 32).astype(np.uint32)
    return bits.view(np.float32), indices.view(np.int32), indptr[:-1].view(np.int32)


@kernel
def _sort(
    rows: np.ndarray,
    columns: np.ndarray,
    weights: np.ndarray,
    indptr: np.ndarray,
    column_ends: np.ndarray,
    packed: np.ndarray,
    out: np.ndarray,
) -> None:
    """Run two stable counting sorts: by column into `packed`, then by row into `out`.

    Each word of `out` gets an edge's weight in its high 32 bits and its column in the low 32.
    `indptr` (rows + 2) and `column_ends` (columns + 1) must be zero at the start. Afterwards
    `indptr[:-1]` holds the CSR row offsets.
    """
    one, two, half, low = np.uint64(1), np.uint64(2), np.uint64(32), np.uint64(2**32 - 1)
    for edge in range(len(rows)):
        indptr[rows[edge] + two] += 1
        column_ends[columns[edge] + one] += 1
    for counts in (indptr, column_ends):
        for at in range(1, len(counts)):
            counts[at] += counts[at - 1]
    for edge in range(len(rows)):
        packed[column_ends[columns[edge]]] = np.uint64(weights[edge]) << half | rows[edge]
        column_ends[columns[edge]] += 1
    start = 0
    for column in range(len(column_ends) - 1):
        for word in packed[start : column_ends[column]]:
            out[indptr[(word & low) + one]] = word & ~low | np.uint64(column)
            indptr[(word & low) + one] += 1
        start = column_ends[column]
