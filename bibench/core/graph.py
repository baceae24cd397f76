"""Bipartite graphs in CSR form, in memory or on disk, and the stream of their rows."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from scipy import sparse

from bibench.core.progress import progress
from bibench.core.threads import Engine, Threads, trim_heap

T = TypeVar("T")

BLOCK_EDGES = 1 << 20
"""The default limit on the edges in a block of rows. It bounds memory and changes no result."""
BLOCK_ROWS = 1 << 16
"""The limit on the rows in a block. It bounds memory and changes no result."""
_BLOCKS_PER_RANGE = 8
"""On a large graph, `RowStream.map` gives each call of its work about this many blocks."""


@dataclass(frozen=True)
class DiskArray:
    """A flat array in a binary file, which is read by slicing.

    A slice is read into memory, not memory-mapped, so its memory is freed when it is dropped.
    """

    path: Path
    dtype: np.dtype

    def __len__(self) -> int:
        return self.path.stat().st_size // self.dtype.itemsize

    def __getitem__(self, span: slice) -> np.ndarray:
        start, stop, _ = span.indices(len(self))
        return np.fromfile(self.path, self.dtype, stop - start, offset=start * self.dtype.itemsize)

    def read_ahead(self, start: int, stop: int) -> None:
        """Ask the operating system to prefetch a slice. Do nothing without `posix_fadvise`."""
        if hasattr(os, "posix_fadvise") and stop > start:
            with self.path.open("rb", buffering=0) as file:
                span = start * self.dtype.itemsize, (stop - start) * self.dtype.itemsize
                os.posix_fadvise(file.fileno(), *span, os.POSIX_FADV_WILLNEED)


def read_span(array: np.ndarray | DiskArray, start: int, stop: int) -> np.ndarray:
    """Return a copy of `array[start:stop]`, which the caller may overwrite."""
    values = array[start:stop]
    return values.copy() if isinstance(array, np.ndarray) else values


@dataclass(frozen=True)
class RowBlock:
    """Consecutive rows of a graph in CSR form. Each row's columns are distinct and ascending."""

    start: int
    """The position of the block's first row in the whole graph."""
    indptr: np.ndarray
    """int64 offsets from 0: the block's row i has the edges `indptr[i]` to `indptr[i + 1]`."""
    indices: np.ndarray
    """The column of each edge, as int32."""
    weights: np.ndarray
    """The non-negative float32 weight of each edge. An edge of weight 0 is still an edge."""
    columns: int
    """The number of columns of the whole graph."""

    @classmethod
    def of(cls, matrix: sparse.csr_array, start: int = 0) -> RowBlock:
        """Wrap a CSR matrix as a block that begins at row `start`.

        The arrays are converted to the types that kernels take, and copied only if their type
        differs.
        """
        return cls(
            start,
            matrix.indptr.astype(np.int64, copy=False),
            matrix.indices.astype(np.int32, copy=False),
            matrix.data.astype(np.float32, copy=False),
            matrix.shape[1],
        )

    def __len__(self) -> int:
        return len(self.indptr) - 1

    @property
    def stop(self) -> int:
        """The position in the whole graph of the row after the block's last."""
        return self.start + len(self)

    def edge_rows(self) -> np.ndarray:
        """Return the row of each edge, as a position in the whole graph."""
        return np.repeat(np.arange(self.start, self.stop, dtype=np.int32), np.diff(self.indptr))

    def matrix(self) -> sparse.csr_array:
        """Return the block as a CSR array of its rows × all columns, without copying the edges."""
        # SciPy widens the indices to the type of the offsets, and scikit-learn refuses int64.
        indptr = self.indptr.astype(np.int32) if self.indptr[-1] < 2**31 else self.indptr
        return sparse.csr_array((self.weights, self.indices, indptr), (len(self), self.columns))


def pattern(matrix: sparse.csr_array, dtype: Any = np.float32) -> sparse.csr_array:
    """Return the matrix with a 1 for every stored entry, including stored zeros.

    The result shares its index arrays with `matrix`.
    """
    ones = np.ones(len(matrix.indices), dtype)
    return sparse.csr_array((ones, matrix.indices, matrix.indptr), matrix.shape)


def block_bounds(indptr: np.ndarray, edges: int, rows: int) -> Iterator[tuple[int, int]]:
    """Yield `(start, stop)` of consecutive row ranges with at most `edges` edges and `rows` rows.

    A single row that has more edges than that forms a range of its own.
    """
    start = 0
    while start < len(indptr) - 1:
        fitting = int(np.searchsorted(indptr, indptr[start] + edges, side="right")) - 1
        stop = max(start + 1, min(fitting, start + rows))
        yield start, stop
        start = stop


@dataclass(frozen=True)
class BipartiteGraph:
    """A graph of rows × columns in CSR form, whose edges may stay on disk.

    `indptr` is always in memory. `weights` is None if all weights are 1.
    """

    shape: tuple[int, int]
    indptr: np.ndarray
    indices: np.ndarray | DiskArray
    weights: np.ndarray | DiskArray | None

    @classmethod
    def of(cls, matrix: sparse.csr_array) -> BipartiteGraph:
        """Wrap a CSR matrix whose rows hold distinct, ascending columns."""
        block = RowBlock.of(matrix)
        return cls(matrix.shape, block.indptr, block.indices, block.weights)

    @property
    def edges(self) -> int:
        """The number of edges."""
        return int(self.indptr[-1])

    def row_degrees(self, dtype: Any = np.int64) -> np.ndarray:
        """Return the number of edges of each row."""
        degrees = np.empty(self.shape[0], dtype)
        return np.subtract(self.indptr[1:], self.indptr[:-1], out=degrees, casting="unsafe")

    def column_degrees(self) -> np.ndarray:
        """Return the number of edges of each column, which takes a pass over the edges."""
        degrees = np.zeros(self.shape[1], np.int64)
        for block in self.blocks():
            np.add.at(degrees, block.indices, 1)
        return degrees

    def block(self, start: int, stop: int) -> RowBlock:
        """Return a copy of the rows from `start` up to, but not including, `stop`."""
        first, last = int(self.indptr[start]), int(self.indptr[stop])
        if self.weights is None:
            weights = np.ones(last - first, np.float32)
        else:
            weights = read_span(self.weights, first, last)
        indices = read_span(self.indices, first, last)
        return RowBlock(
            start, self.indptr[start : stop + 1] - first, indices, weights, self.shape[1]
        )

    def blocks(
        self, edges: int = BLOCK_EDGES, start: int = 0, stop: int | None = None
    ) -> Iterator[RowBlock]:
        """Yield the rows from `start` to `stop` in blocks of at most `edges` edges.

        A row is never split, so one with more edges is a larger block. Edges on disk are prefetched
        while the caller works on a block.
        """
        indptr = self.indptr[start : None if stop is None else stop + 1]
        for first, last in block_bounds(indptr, edges, BLOCK_ROWS):
            block = self.block(start + first, start + last)
            for array in (self.indices, self.weights):
                if isinstance(array, DiskArray):
                    array.read_ahead(indptr[last], min(indptr[last] + 2 * edges, indptr[-1]))
            yield block

    def matrix(self) -> sparse.csr_array:
        """Return a copy of the whole graph in memory, as a float32 CSR array."""
        return self.block(0, self.shape[0]).matrix()


@dataclass
class RowRange:
    """The rows of a graph from `start` to `stop`. A loop over it yields them as `RowBlock`s."""

    graph: BipartiteGraph
    start: int
    stop: int
    block_edges: int = BLOCK_EDGES
    advance: Callable[[float], None] = lambda rows: None
    """Called with the number of rows after each block, to report progress."""
    done: int = 0
    """The number of rows that have been read in this process."""

    def __iter__(self) -> Iterator[RowBlock]:
        for block in self.graph.blocks(self.block_edges, self.start, self.stop):
            yield block
            self.done += len(block)
            self.advance(len(block))


class RowStream:
    """The rows of a bipartite graph, read in order and a block at a time.

    An algorithm that takes `Input.ROW_STREAM` receives one, and so can cluster a graph that does
    not fit in memory. Each loop over the stream, and each use of `map` or `total`, counts as one
    pass.

    A loop yields `RowBlock`s. A block holds the rows from `block.start` up to `block.stop` as the
    CSR arrays `indptr`, `indices` and `weights`, and `block.matrix()` returns them as a `csr_array`
    of shape (len(block), n_columns).

    Parameters
    ----------
    graph : BipartiteGraph
        The graph, such as the `graph` of what `bibench.load` returns.
    block_edges : int, default=1048576
        The most edges in a block. A row is never split, so a longer row is a block of its own.
    engine : bibench.core.threads.Engine, optional
        Where `map` runs its work. By default it runs in the calling thread.
    label : str, default="pass {}"
        The text of the progress bar, in which `{}` stands for the number of the pass.

    Attributes
    ----------
    rows : int
        The number of rows.
    columns : int
        The number of columns.
    edges : int
        The number of edges.
    passes : int
        The number of passes that have been started.
    degree_p99 : int
        The 99th percentile of the number of edges in a row, rounded up. It costs no pass.

    Examples
    --------
    >>> import numpy as np
    >>> import bibench
    >>> data = bibench.load(np.array([[1, 1, 0], [0, 1, 1], [0, 0, 1]]))
    >>> stream = bibench.RowStream(data.graph, block_edges=4)
    >>> [(block.start, block.stop) for block in stream]
    [(0, 2), (2, 3)]
    >>> def column_sums(row_range):
    ...     return sum(block.matrix().sum(axis=0) for block in row_range)
    >>> stream.total(column_sums).tolist()
    [1.0, 2.0, 2.0]
    >>> stream.passes
    2
    """

    def __init__(
        self,
        graph: BipartiteGraph,
        block_edges: int = BLOCK_EDGES,
        engine: Engine | None = None,
        label: str = "pass {}",
    ) -> None:
        self._graph = graph
        self._block_edges = block_edges
        self._engine, self._label = engine or Threads(), label
        self.rows, self.columns = graph.shape
        self.edges = graph.edges
        self.passes = 0

    @cached_property
    def degree_p99(self) -> int:
        """The 99th percentile of the row degrees, rounded up. It costs no pass."""
        return int(np.ceil(np.percentile(self._graph.row_degrees(), 99)))

    def __iter__(self) -> Iterator[RowBlock]:
        """Make one pass, yielding the blocks of rows in order."""
        self.passes += 1
        with progress(self._label.format(self.passes), self.rows) as advance:
            yield from RowRange(self._graph, 0, self.rows, self._block_edges, advance)

    def map(self, work: Callable[[RowRange], T], few: bool = False) -> Iterator[T]:
        """Make one pass in parallel, applying a function to consecutive ranges of rows.

        Parameters
        ----------
        work : callable
            A function of a `RowRange`, which has `start` and `stop` and yields its blocks in a
            loop. It may run in another thread or on another machine, so it must have no side
            effects and must be picklable.
        few : bool, default=False
            True makes at most one range for each thread or worker. Use it if a result is large
            however few rows it covers.

        Yields
        ------
        object
            The result of `work` for each range, in the order of the rows.
        """
        self.passes += 1
        count = self._engine.slots
        count *= 1 if few else max(1, self.edges // (count * _BLOCKS_PER_RANGE * self._block_edges))
        cuts = np.searchsorted(self._graph.indptr, np.arange(count) * self.edges // count)
        with progress(self._label.format(self.passes), self.rows) as advance:
            ranges = [
                RowRange(self._graph, start, stop, self._block_edges, advance)
                for start, stop in pairwise(sorted({*cuts.tolist(), self.rows}))
            ]
            results = self._engine.map(work, ranges)
            for each in ranges:
                yield next(results)
                advance(each.stop - each.start - each.done)  # Rows read by other processes.
        trim_heap()

    def total(self, work: Callable[[RowRange], np.ndarray]) -> np.ndarray:
        """Make one pass in parallel, and add up the arrays computed from the ranges of rows.

        Parameters
        ----------
        work : callable
            A function as for `map`, which returns a new array of the same shape for each range.

        Returns
        -------
        ndarray
            The sum. It is accumulated in the first range's array.
        """
        parts = self.map(work, few=True)
        total = next(parts)
        for part in parts:
            total += part
        return total
