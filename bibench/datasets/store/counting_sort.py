"""Orders a block's edges in time that is linear in them and its shape."""

import numpy as np

from bibench.core.jit import kernel


def by_row_and_column(
    rows: np.ndarray, columns: np.ndarray, weights: np.ndarray, shape: tuple[int, int]
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The weights, indices and offsets of a CSR matrix in which repeats are not yet added up."""
    # A weight and an index move as one word.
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
