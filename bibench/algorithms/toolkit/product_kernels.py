"""Layout and scaling of a sparse matrix for products."""

import numpy as np

from bibench.core.jit import kernel

LANES = 32
"""The columns of a panel. Clear numba's cache of panel_kernels.py after changing it."""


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
    """The CSR arrays of a matrix with `rows` rows, cut into bands of columns that are stacked."""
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
    """out = each edge's weight times the factors of its two ends."""
    for row in range(len(indptr) - 1):
        for edge in range(np.uint64(indptr[row]), np.uint64(indptr[row + 1])):
            out[edge] = weights[edge] * row_factors[row] * column_factors[np.uint32(indices[edge])]


@kernel
def divide_by_root_degrees(indptr: np.ndarray, weights: np.ndarray) -> None:
    """Divide each row's weights by the root of their sum, in place."""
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
    """Add each edge's weight to the totals of its two ends."""
    for row in range(len(indptr) - 1):
        total = 0.0
        for edge in range(np.uint64(indptr[row]), np.uint64(indptr[row + 1])):
            total += weights[edge]
            column_totals[np.uint32(indices[edge])] += weights[edge]
        row_totals[row] = total
