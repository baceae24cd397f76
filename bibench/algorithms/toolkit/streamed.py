"""Products with a degree-normalised matrix that is read anew for each, and never held."""

import threading
from dataclasses import dataclass, replace
from functools import partial, reduce
from typing import Self

import numpy as np

from bibench.algorithms.toolkit.product_kernels import LANES, add_weights, divide_by_root_degrees
from bibench.algorithms.toolkit.products import check_weights, panel_slices, zero_panel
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
        for panels in self.stream.map(work):
            stop = start + len(panels[0])
            np.concatenate(panels, axis=1, out=result[start:stop])
            start = stop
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
        parts = self.stream.map(partial(_product, source, gathers, True), few=True)
        result = np.concatenate(reduce(_added, parts), axis=1)
        result *= self._factors
        return result


def _added(totals: list[np.ndarray], panels: list[np.ndarray]) -> list[np.ndarray]:
    return [np.add(total, panel, out=total) for total, panel in zip(totals, panels, strict=True)]


class _Panels:
    """A dense matrix times `factors`, laid out for the kernels where and when it is first used."""

    def __init__(self, dense: np.ndarray, factors: np.ndarray | float = 1.0) -> None:
        self._dense, self._factors = dense, factors
        self._panels: list[np.ndarray] = []
        self.slices = panel_slices(dense.shape[1])

    def laid_out(self) -> list[np.ndarray]:
        with _LAYING_OUT:
            for columns, lanes in self.slices[len(self._panels) :]:
                panel = zero_panel(len(self._dense))
                np.multiply(self._dense[:, columns], self._factors, out=panel[:, lanes])
                self._panels.append(panel)
        return self._panels

    def __reduce__(self) -> tuple[type, tuple[np.ndarray, np.ndarray | float]]:
        # The layout stays behind: a buffer from the network is not aligned, which slows a kernel.
        return _Panels, (self._dense, self._factors)


def _product(source: _Panels, gathers: bool, scatters: bool, span: RowRange) -> list[np.ndarray]:
    """The range's part of N @ source, N.T @ source or, with both flags, N.T @ N @ source."""
    from bibench.algorithms.toolkit.panel_kernels import multiply_panel, scatter_panel

    panels = source.laid_out()
    outs = [zero_panel(span.graph.shape[1] if scatters else span.stop - span.start) for _ in panels]
    for block in span:
        divide_by_root_degrees(block.indptr, block.weights)
        edges, inner = (block.indptr, block.indices, block.weights), zero_panel(len(block))
        # One array at a time, so that the rows of its frequent columns stay in the core's cache.
        for panel, out in zip(panels, outs, strict=True):
            if gathers:
                multiply_panel(*edges, panel, inner, 0, len(block))
            if scatters:
                scatter_panel(*edges, inner if gathers else panel[block.start : block.stop], out)
            else:
                out[block.start - span.start : block.stop - span.start] = inner
    # Dask sends a contiguous array as it is, and takes twice as long for any other.
    return [
        np.ascontiguousarray(out[:, lanes])
        for out, (_, lanes) in zip(outs, source.slices, strict=True)
    ]


def streamed_bytes(rows: int, columns: int, width: int, threads: int) -> int:
    """The peak of an SVD of that width on a `StreamedOperator`."""
    padded = -(-width // LANES) * LANES
    return 4 * padded * (columns * (3 + threads) + 3 * rows * (rows < columns)) + 16 * rows
