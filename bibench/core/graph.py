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
BLOCK_ROWS = 1 << 16
_BLOCKS_A_RANGE = 8


@dataclass(frozen=True)
class DiskArray:
    """A flat array in a file. Slices are read, not mapped, so they leave memory with their user."""

    path: Path
    dtype: np.dtype

    def __len__(self) -> int:
        return self.path.stat().st_size // self.dtype.itemsize

    def __getitem__(self, span: slice) -> np.ndarray:
        start, stop, _ = span.indices(len(self))
        return np.fromfile(self.path, self.dtype, stop - start, offset=start * self.dtype.itemsize)

    def read_ahead(self, start: int, stop: int) -> None:
        """Have the system fetch a slice while we compute. Elsewhere it guesses that by itself."""
        if hasattr(os, "posix_fadvise") and stop > start:
            with self.path.open("rb", buffering=0) as file:
                span = start * self.dtype.itemsize, (stop - start) * self.dtype.itemsize
                os.posix_fadvise(file.fileno(), *span, os.POSIX_FADV_WILLNEED)


def read_span(array: np.ndarray | DiskArray, start: int, stop: int) -> np.ndarray:
    """A slice that the caller may overwrite without harm to the graph."""
    values = array[start:stop]
    return values.copy() if isinstance(array, np.ndarray) else values


@dataclass(frozen=True)
class RowBlock:
    """Consecutive rows in CSR form. A row's columns are distinct and ascending."""

    start: int
    """The number of the first row."""
    indptr: np.ndarray
    """int64, from 0, one longer than the block."""
    indices: np.ndarray
    """int32."""
    weights: np.ndarray
    """float32, never negative. An edge of weight 0 is still an edge."""
    columns: int

    @classmethod
    def of(cls, matrix: sparse.csr_array, start: int = 0) -> RowBlock:
        """A CSR matrix with the fixed types that kernels take, copied only where they differ."""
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
        return self.start + len(self)

    def edge_rows(self) -> np.ndarray:
        """The row of each edge, numbered as in the whole graph."""
        return np.repeat(np.arange(self.start, self.stop, dtype=np.int32), np.diff(self.indptr))

    def matrix(self) -> sparse.csr_array:
        """The weights as a SciPy array."""
        # SciPy widens the indices to the type of the offsets, and scikit-learn refuses int64.
        indptr = self.indptr.astype(np.int32) if self.indptr[-1] < 2**31 else self.indptr
        return sparse.csr_array((self.weights, self.indices, indptr), (len(self), self.columns))


def pattern(matrix: sparse.csr_array, dtype: Any = np.float32) -> sparse.csr_array:
    """The matrix with a 1 for every edge, those of weight 0 included. It shares the indices."""
    ones = np.ones(len(matrix.indices), dtype)
    return sparse.csr_array((ones, matrix.indices, matrix.indptr), matrix.shape)


def block_bounds(indptr: np.ndarray, edges: int, rows: int) -> Iterator[tuple[int, int]]:
    """Row ranges within both sizes. A row with more edges than that makes a range of its own."""
    start = 0
    while start < len(indptr) - 1:
        fitting = int(np.searchsorted(indptr, indptr[start] + edges, side="right")) - 1
        stop = max(start + 1, min(fitting, start + rows))
        yield start, stop
        start = stop


@dataclass(frozen=True)
class BipartiteGraph:
    """A whole graph. `weights` is None if they are all 1."""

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
        return int(self.indptr[-1])

    def row_degrees(self, dtype: Any = np.int64) -> np.ndarray:
        degrees = np.empty(self.shape[0], dtype)
        return np.subtract(self.indptr[1:], self.indptr[:-1], out=degrees, casting="unsafe")

    def column_degrees(self) -> np.ndarray:
        degrees = np.zeros(self.shape[1], np.int64)
        for block in self.blocks():
            np.add.at(degrees, block.indices, 1)
        return degrees

    def block(self, start: int, stop: int) -> RowBlock:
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
        indptr = self.indptr[start : None if stop is None else stop + 1]
        for first, last in block_bounds(indptr, edges, BLOCK_ROWS):
            block = self.block(start + first, start + last)
            for array in (self.indices, self.weights):
                if isinstance(array, DiskArray):
                    array.read_ahead(indptr[last], min(indptr[last] + 2 * edges, indptr[-1]))
            yield block

    def matrix(self) -> sparse.csr_array:
        """A copy of the whole graph in memory."""
        return self.block(0, self.shape[0]).matrix()


@dataclass
class RowRange:
    """Consecutive rows, which a loop reads as `RowBlock`s."""

    graph: BipartiteGraph
    start: int
    stop: int
    block_edges: int = BLOCK_EDGES
    advance: Callable[[float], None] = lambda rows: None
    done: int = 0

    def __iter__(self) -> Iterator[RowBlock]:
        for block in self.graph.blocks(self.block_edges, self.start, self.stop):
            yield block
            self.done += len(block)
            self.advance(len(block))


class RowStream:
    """The rows of a graph, in order, as `RowBlock`s. Each loop or `map` counts as a pass."""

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
        """The 99th percentile of the row degrees, which is stored knowledge and costs no pass."""
        return int(np.ceil(np.percentile(self._graph.row_degrees(), 99)))

    def __iter__(self) -> Iterator[RowBlock]:
        self.passes += 1
        with progress(self._label.format(self.passes), self.rows) as advance:
            yield from RowRange(self._graph, 0, self.rows, self._block_edges, advance)

    def map(self, work: Callable[[RowRange], T], few: bool = False) -> Iterator[T]:
        """One pass: `work` of each range of rows, in order, from threads or from other machines.

        `work` must change nothing but its result, and pickle. Ask for `few` ranges, one for each
        thread, if a result is large whatever its range.
        """
        self.passes += 1
        count = self._engine.slots
        count *= 1 if few else max(1, self.edges // (count * _BLOCKS_A_RANGE * self._block_edges))
        cuts = np.searchsorted(self._graph.indptr, np.arange(count) * self.edges // count)
        with progress(self._label.format(self.passes), self.rows) as advance:
            ranges = [
                RowRange(self._graph, start, stop, self._block_edges, advance)
                for start, stop in pairwise(sorted({*cuts.tolist(), self.rows}))
            ]
            results = self._engine.map(work, ranges)
            for each in ranges:
                yield next(results)
                advance(each.stop - each.start - each.done)  # What was read elsewhere.
        trim_heap()

    def total(self, work: Callable[[RowRange], np.ndarray]) -> np.ndarray:
        """One pass: the sum of the ranges' arrays."""
        parts = self.map(work, few=True)
        total = next(parts)
        for part in parts:
            total += part
        return total
