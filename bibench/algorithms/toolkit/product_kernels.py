"""Kernels that rearrange and scale a CSR matrix before it is multiplied."""

import numpy as np

from bibench.core.jit import kernel

LANES = 32
"""The width of a panel, which is the group of a dense matrix's columns that is multiplied at once.

Clear numba's cache of panel_kernels.py after changing it.
"""


@kernel
def sort_into_bands(
    indptr: np.ndarray,
    indices: np.ndarray,
    weights: np.ndarray,
    transpose: bool,
    rows: int,
    bands: int,
    band_bits: int,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Cut a CSR matrix into vertical bands, and return the CSR arrays of the bands stacked.

    With `transpose`, the transposed matrix is cut. `rows` is the number of rows of the matrix that
    is cut. A band has 2**band_bits columns, and row i of band b becomes row b * rows + i of the
    result. Column numbers do not change.
    """
    offsets = np.zeros(bands * rows + 2, np.int64)
    for row in range(len(indptr) - 1):
        for edge in range(np.uint64(indptr[row]), np.uint64(indptr[row + 1])):
            target, source = (
                (np.int64(indices[edge]), row) if transpose else (row, np.int64(indices[edge]))
            )
            offsets[np.uint64((source >> band_bits) * rows + target + 2)] += 1
    for slot in range(1, len(offsets)):
        offsets[slot] += offsets[slot - 1]
    sources, sorted_weights = np.empty_like(indices), np.empty_like(weights)
    for row in range(len(indptr) - 1):
        for edge in range(np.uint64(indptr[row]), np.uint64(indptr[row + 1])):
            target, source = (
                (np.int64(indices[edge]), row) if transpose else (row, np.int64(indices[edge]))
            )
            cursor = np.uint64((source >> band_bits) * rows + target + 1)
            place = np.uint64(offsets[cursor])
            sources[place], sorted_weights[place] = source, weights[edge]
            offsets[cursor] += 1
    return offsets[:-1], sources, sorted_weights


@kernel
def scaled_weights(
    indptr: np.ndarray,
    indices: np.ndarray,
    weights: np.ndarray,
    row_factors: np.ndarray,
    column_factors: np.ndarray,
    out: np.ndarray,
) -> None:
    """Write into `out` each edge's weight times the factors of its row and its column."""
    for row in range(len(indptr) - 1):
        for edge in range(np.uint64(indptr[row]), np.uint64(indptr[row + 1])):
            out[edge] = weights[edge] * row_factors[row] * column_factors[np.uint32(indices[edge])]


@kernel
def divide_by_root_degrees(indptr: np.ndarray, weights: np.ndarray) -> None:
    """Divide each row's weights by the square root of their sum, in place."""
    for row in range(len(indptr) - 1):
        own, degree = weights[indptr[row] : indptr[row + 1]], 0.0
        for edge in range(len(own)):
            degree += own[edge]
        factor = np.float32(1 / np.sqrt(degree) if degree else 0)
        for edge in range(len(own)):
            own[edge] *= factor


@kernel
def add_weights(
    indptr: np.ndarray,
    indices: np.ndarray,
    weights: np.ndarray,
    row_totals: np.ndarray,
    column_totals: np.ndarray,
) -> None:
    """Write each row's total weight into `row_totals`, and add each column's to `column_totals`."""
    for row in range(len(indptr) - 1):
        total = 0.0
        for edge in range(np.uint64(indptr[row]), np.uint64(indptr[row + 1])):
            total += weights[edge]
            column_totals[np.uint32(indices[edge])] += weights[edge]
        row_totals[row] = total
