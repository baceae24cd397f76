"""Threaded float32 products of a sparse matrix with a dense one, and its scaling by degree."""

import copy
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import pairwise

import numpy as np
from scipy import sparse

from bibench.algorithms.toolkit import product_kernels as kernels
from bibench.algorithms.toolkit.product_kernels import LANES
from bibench.core.errors import NotApplicable
from bibench.core.graph import RowBlock
from bibench.core.threads import map_in_threads

_CACHE_LINE = 64
_BAND_BITS = 13  # 8,192 rows of a panel: a megabyte, the size of a core's own cache.
_LEAST_EDGES_A_SEGMENT = 12
_LEAST_EDGES_A_THREAD = 100_000


class _Banded:
    """One direction of a matrix, cut into bands of columns whose part of a panel stays in cache."""

    def __init__(self, block: RowBlock, transpose: bool) -> None:
        shape, edges = (len(block), block.columns), len(block.indices)
        self.rows, self.columns = shape[::-1] if transpose else shape
        # Each band costs a visit to every row, so a very sparse matrix gets fewer, wider bands.
        most_bands, bits = max(1, edges // (_LEAST_EDGES_A_SEGMENT * self.rows)), _BAND_BITS
        while (bands := -(-self.columns >> bits)) > most_bands:
            bits += 1
        self.arrays = block.indptr, block.indices, block.weights
        if transpose or bands > 1:
            self.arrays = kernels.sort_into_bands(*self.arrays, transpose, self.rows, bands, bits)
        self._edges_so_far = np.diff(self.arrays[0]).reshape(bands, self.rows).sum(axis=0).cumsum()

    def shares(self, threads: int) -> list[tuple[int, int]]:
        """Ranges of rows with equally many edges."""
        marks = np.arange(threads) * self._edges_so_far[-1] // threads
        return list(pairwise([*np.searchsorted(self._edges_so_far, marks).tolist(), self.rows]))


class Operator:
    """A sparse matrix M, ready for many products. They are the same at any thread count."""

    def __init__(self, matrix: sparse.csr_array, threads: int) -> None:
        self.shape = matrix.shape
        self._threads = max(1, min(threads, matrix.nnz // _LEAST_EDGES_A_THREAD))
        # It lasts as long as the operator: starting threads for each panel costs all they gain.
        self._pool = ThreadPoolExecutor(max(1, self._threads - 1))
        lay_out = partial(_Banded, RowBlock.of(matrix))
        self._forward, self._backward = map_in_threads(lay_out, (False, True), self._threads)

    def limited_to(self, threads: int) -> "Operator":
        other = copy.copy(self)
        other._threads = min(self._threads, threads)
        return other

    def transposed(self) -> "Operator":
        other = copy.copy(self)
        other.shape = self.shape[::-1]
        other._forward, other._backward = self._backward, self._forward
        return other

    def times(self, dense: np.ndarray) -> np.ndarray:
        """M @ dense."""
        return self._through([self._forward], dense)

    def gram_times(self, dense: np.ndarray) -> np.ndarray:
        """M.T @ M @ dense, with only a panel of the inner product held at a time."""
        return self._through([self._forward, self._backward], dense)

    def left_out_logs(self, counts: np.ndarray, own: np.ndarray) -> np.ndarray:
        """Entry (i, c) is the sum over j of M[i, j] log(counts[j, c] - M[i, j] own[i, c])."""
        from bibench.algorithms.toolkit.panel_kernels import left_out_log_panel

        result = np.empty(own.shape, np.float32)
        panel, own_panel, out = (zero_panel(len(each)) for each in (counts, own, own))
        for columns, lanes in panel_slices(own.shape[1]):
            panel[:, lanes], own_panel[:, lanes] = counts[:, columns], own[:, columns]
            self._run(left_out_log_panel, self._forward, panel, own_panel, out)
            result[:, columns] = out[:, lanes]
        return result

    def _through(self, steps: list[_Banded], dense: np.ndarray) -> np.ndarray:
        from bibench.algorithms.toolkit.panel_kernels import multiply_panel

        panels = [zero_panel(rows) for rows in (steps[0].columns, *(step.rows for step in steps))]
        result = np.empty((steps[-1].rows, dense.shape[1]), np.float32)
        for columns, lanes in panel_slices(dense.shape[1]):
            panels[0][:, lanes] = dense[:, columns]
            for step, (source, out) in zip(steps, pairwise(panels), strict=True):
                self._run(multiply_panel, step, source, out)
            result[:, columns] = panels[-1][:, lanes]
        return result

    def _run(self, kernel: Callable[..., None], matrix: _Banded, *panels: np.ndarray) -> None:
        fill = partial(kernel, *matrix.arrays, *panels)
        own, *others = matrix.shares(self._threads)
        running = [self._pool.submit(fill, *share) for share in others]
        fill(*own)
        for each in running:
            each.result()


def panel_slices(width: int) -> list[tuple[slice, slice]]:
    """Each panel's columns of a dense matrix, and the lanes that they fill."""
    firsts = range(0, width, LANES)
    return [(slice(first, first + LANES), slice(min(LANES, width - first))) for first in firsts]


def zero_panel(rows: int) -> np.ndarray:
    """Aligned, so that no vector straddles two cache lines."""
    spare = np.zeros(rows * LANES + _CACHE_LINE // 4, np.float32)
    skip = -spare.ctypes.data % _CACHE_LINE // 4
    return spare[skip : skip + rows * LANES].reshape(rows, LANES)


def degrees(matrix: sparse.csr_array) -> tuple[np.ndarray, np.ndarray]:
    """The total weight of each row and of each column. Declines a graph with no weight at all."""
    block = RowBlock.of(matrix)
    rows, columns = np.zeros(matrix.shape[0]), np.zeros(matrix.shape[1])
    kernels.add_weights(block.indptr, block.indices, block.weights, rows, columns)
    check_weights(rows)
    return rows, columns


def check_weights(degrees: np.ndarray) -> None:
    if not degrees.any():
        raise NotApplicable(
            "The method uses weights, and no edge weighs more than 0. "
            "dataset.binarize=true gives every edge weight 1."
        )


def inverse_root(values: np.ndarray) -> np.ndarray:
    """1 / sqrt, with 0 for 0."""
    return np.divide(1, np.sqrt(values), out=np.zeros_like(values), where=values > 0)


def scaled(
    matrix: sparse.csr_array, row_factors: np.ndarray, column_factors: np.ndarray
) -> sparse.csr_array:
    """diag(row_factors) @ matrix @ diag(column_factors). It shares the matrix's indices."""
    block = RowBlock.of(matrix)
    weights = np.empty_like(block.weights)
    kernels.scaled_weights(
        block.indptr, block.indices, block.weights, row_factors, column_factors, weights
    )
    return sparse.csr_array((weights, matrix.indices, matrix.indptr), matrix.shape)
