"""Products with a degree-normalised matrix that is read anew for each, and never held."""

import threading
from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np

from bibench.algorithms.toolkit.product_kernels import LANES, add_weights
from bibench.algorithms.toolkit.products import check_weights, zero_panel
from bibench.core.graph import RowRange, RowStream

_LAYING_OUT = threading.Lock()


def stream_degrees(stream: RowStream) -> tuple[np.ndarray, np.ndarray]:
    """As `degrees`, in one pass."""
    rows, columns = [], np.zeros(stream.columns)
    for own_rows, own_columns in stream.map(_degrees, few=True):
        rows.append(own_rows)
        columns += own_columns
    check_weights(columns)
    return np.concatenate(rows), columns


def _degrees(span: RowRange) -> tuple[np.ndarray, np.ndarray]:
    rows, columns = np.zeros(span.stop - span.start), np.zeros(span.graph.shape[1])
    for block in span:
        own = rows[block.start - span.start : block.stop - span.start]
        add_weights(block.indptr, block.indices, block.weights, own, columns)
    return rows, columns


@dataclass(frozen=True)
class StreamedOperator:
    """The weights, over the roots of their rows' sums and times `column_factors`.

    Each range of rows adds up its own part, so the last digits depend on the number of threads.
    """

    stream: RowStream
    column_factors: np.ndarray
    is_transposed: bool = False

    @property
    def shape(self) -> tuple[int, int]:
        rows, columns = self.stream.rows, self.stream.columns
        return (columns, rows) if self.is_transposed else (rows, columns)

    def transposed(self) -> Self:
        return replace(self, is_transposed=not self.is_transposed)

    def times(self, dense: np.ndarray) -> np.ndarray:
        """M @ dense."""
        if self.is_transposed:
            return self._summed(_Panels(dense), gathers=False)
        work = partial(_product, _Panels(dense, self._factors), True, False)
        result, start = np.empty((self.stream.rows, dense.shape[1]), np.float32), 0
        for part in self.stream.map(work):
            result[start : start + len(part)] = part
            start += len(part)
        return result

    def gram_times(self, dense: np.ndarray) -> np.ndarray:
        """M.T @ M @ dense."""
        if self.is_transposed:
            return self.transposed().times(self.times(dense))
        return self._summed(_Panels(dense, self._factors), gathers=True)

    @property
    def _factors(self) -> np.ndarray:
        return self.column_factors.astype(np.float32)[:, None]

    def _summed(self, source: "_Panels", gathers: bool) -> np.ndarray:
        total = self.stream.total(partial(_product, source, gathers, True))
        return total * self._factors


def _zeros(rows: int, width: int) -> np.ndarray:
    """Aligned, and as wide as whole panels."""
    return zero_panel(rows * -(-width // LANES)).reshape(rows, -1)


class _Panels:
    """A dense matrix times `factors`, laid out for the kernel where and when it is first used."""

    def __init__(self, dense: np.ndarray, factors: np.ndarray | float = 1.0) -> None:
        self.width, self._parts = dense.shape[1], (dense, factors)
        self._padded: np.ndarray | None = None

    def padded(self) -> np.ndarray:
        with _LAYING_OUT:
            if self._padded is None:
                self._padded = _zeros(*self._parts[0].shape)
                np.multiply(*self._parts, out=self._padded[:, : self.width])
            return self._padded

    def __reduce__(self) -> tuple[type, tuple[np.ndarray, np.ndarray | float]]:
        # The layout stays behind: a buffer from the network is not aligned, which slows the kernel.
        return _Panels, self._parts


def _product(source: _Panels, gathers: bool, scatters: bool, span: RowRange) -> np.ndarray:
    from bibench.algorithms.toolkit.panel_kernels import normalized_products

    out = _zeros(span.graph.shape[1] if scatters else span.stop - span.start, source.width)
    padded = source.padded()
    for block in span:
        read = padded if gathers else padded[block.start : block.stop]
        written = out if scatters else out[block.start - span.start : block.stop - span.start]
        edges = block.indptr, block.indices, block.weights
        arrays = read.reshape(-1, LANES), written.reshape(-1, LANES)
        normalized_products(*edges, out.shape[1] // LANES, *arrays, gathers, scatters)
    return out[:, : source.width]


def streamed_bytes(rows: int, columns: int, width: int, threads: int) -> int:
    """The peak of an SVD of that width on a `StreamedOperator`."""
    padded = -(-width // LANES) * LANES
    return 4 * padded * (columns * (3 + threads) + 3 * rows * (rows < columns)) + 16 * rows
