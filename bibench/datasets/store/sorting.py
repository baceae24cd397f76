"""Turns edges in any order into CSR blocks of rows, by an external merge sort."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from bibench.core.data import Edges, RawGraph
from bibench.core.errors import BibenchError
from bibench.core.graph import RowBlock, block_bounds
from bibench.core.progress import progress
from bibench.core.threads import map_ahead
from bibench.datasets.store import repeats
from bibench.datasets.store.counting_sort import by_row_and_column
from bibench.datasets.store.spill import Kept, Spill

RUN_EDGES = 1 << 20
"""About how many edges are sorted in memory at a time. One such sorted batch is a run."""
_INDEX_STEP = 1 << 10
"""A run keeps the row of every n-th edge in memory, to find a row with one small read."""
_LEAST_RUNS_FOR_NUMBA = 8
"""With fewer runs than this, the numba sort does not repay the time to load numba."""

_Part = tuple[int, int, list[Edges]]
"""The start and stop of a range of rows, and all their edges, in pieces that a thread joins."""


@dataclass(frozen=True)
class _Run:
    """A batch of edges that is sorted by row, held in memory or on disk."""

    rows: Kept
    columns: Kept
    weights: Kept | None
    sparse_index: np.ndarray
    """The row of every `_INDEX_STEP`-th edge."""

    def position(self, row: int) -> int:
        """Return the position of the first edge whose row is at least `row`."""
        start = max(0, int(np.searchsorted(self.sparse_index, row)) - 1) * _INDEX_STEP
        return start + int(np.searchsorted(self.rows[start : start + _INDEX_STEP], row))

    def between(self, start: int, stop: int) -> Edges:
        """Return the edges of the rows from `start` up to, but not including, `stop`."""
        return _sliced(self, slice(self.position(start), self.position(stop)))


class SortedEdges:
    """The edges of a raw graph in row order, with each repeated edge made one.

    The raw edges are read once, so `blocks` can be called only once. Memory stays bounded, because
    runs of about `run_edges` edges are sorted separately and wait on disk to be merged.
    """

    def __init__(self, raw: RawGraph, run_edges: int = RUN_EDGES) -> None:
        self.shape = len(raw.rows), len(raw.columns)
        self.first_negative = ""
        """Once the blocks are read, describes the first edge of negative weight, if any."""
        self._raw = raw
        self._repeats, self._first_repeated = 0, ""
        self._run_edges, self._runs = run_edges, 0

    def blocks(self) -> Iterator[RowBlock]:
        """Yield CSR blocks of consecutive rows that together cover the whole graph."""
        chunks = map(self._validated, self._raw.edges)
        parts = self._split_sorted(chunks) if self._raw.is_sorted else self._merge_runs(chunks)
        with progress("storing", self.shape[0]) as advance:
            for block, given in map_ahead(self._block, parts):
                if self._raw.repeats and len(given.rows) > len(block.indices):
                    self._repeats += len(given.rows) - len(block.indices)
                    if not self._first_repeated:
                        self._first_repeated = self._name(*repeats.first_repeated(given, block))
                yield block
                advance(len(block))

    def notices(self) -> list[str]:
        """Return a note on the repeated edges, if there are any. Call it after `blocks`."""
        if not (self._raw.repeats and self._repeats):
            return []
        return [repeats.notice(self._repeats, self._first_repeated, self._raw.repeats)]

    def _validated(self, edges: Edges) -> Edges:
        """Return the edges as int32 and float32, after checking their positions and weights.

        The first negative weight is recorded in `first_negative`.
        """
        rows, columns = np.asarray(edges[0]), np.asarray(edges[1])
        for positions, count in zip((rows, columns), self.shape, strict=True):
            if len(positions) and not 0 <= positions.min() <= positions.max() < count:
                raise BibenchError(
                    f"An edge lies outside the data set's shape {self.shape}. Its load() must "
                    "give row and column positions that count from 0."
                )
        rows, columns = rows.astype(np.int32, copy=False), columns.astype(np.int32, copy=False)
        if (given := Edges(*edges).weights) is None:
            return Edges(rows, columns)
        with np.errstate(over="ignore"):
            weights = np.asarray(given).astype(np.float32, copy=False)
        if not (finite := np.isfinite(weights)).all():
            at = int(np.argmin(finite))
            raise BibenchError(
                f"The weight {given[at]} of {self._name(rows[at], columns[at])} is not a "
                "finite number below 3.4e38. Correct or remove that entry."
            )
        if not self.first_negative and weights.min(initial=0) < 0:
            at = int(np.argmax(weights < 0))
            self.first_negative = f"{weights[at]:g} for {self._name(rows[at], columns[at])}"
        return Edges(rows, columns, weights)

    def _name(self, row: int, column: int) -> str:
        """Describe an edge by the ids of its row and column, for a message."""
        return f"row {self._raw.rows.ids[row]}, column {self._raw.columns.ids[column]}"

    def _split_sorted(self, chunks: Iterable[Edges]) -> Iterator[_Part]:
        """Split edges that already come in row order into ranges of whole rows.

        The last row of a batch may continue in the next one, so it is held back.
        """
        start, unfinished = 0, _joined([])
        for batch in _batches(chunks, max(1, self._run_edges // 8)):
            edges = _joined([unfinished, *batch])
            if not is_ascending(edges.rows):
                raise BibenchError(
                    "The data set says that its edges are sorted, but they are not. Its load() "
                    "must give them in row order, or leave is_sorted false."
                )
            stop = int(edges.rows[-1])
            cut = int(np.searchsorted(edges.rows, edges.rows[-1]))
            if stop > start:
                yield start, stop, [_sliced(edges, slice(cut))]
            start, unfinished = stop, _sliced(edges, slice(cut, None))
        if self.shape[0] > start:
            yield start, self.shape[0], [unfinished]

    def _merge_runs(self, chunks: Iterable[Edges]) -> Iterator[_Part]:
        """Sort the edges in runs, then yield each range of rows with its edges from all runs."""
        keep, runs = Spill(16 * self._run_edges).keep, []
        indptr = np.zeros(self.shape[0] + 1, np.int64)
        for offsets, (rows, columns, weights) in map_ahead(
            self._sort_by_row, _batches(chunks, self._run_edges)
        ):
            indptr += offsets
            kept = None if weights is None else keep(weights)
            runs.append(_Run(keep(rows), keep(columns), kept, rows[::_INDEX_STEP].copy()))
        self._runs = len(runs)
        for start, stop in block_bounds(indptr, self._run_edges, self._run_edges):
            yield start, stop, [run.between(start, stop) for run in runs]

    def _sort_by_row(self, batch: list[Edges]) -> tuple[np.ndarray, Edges]:
        """Sort a batch by row, and return its CSR row offsets and the sorted edges.

        SciPy's conversion from CSC to CSR is a counting sort, several times faster than argsort.
        """
        edges = _joined(batch)
        count = len(edges.rows)
        one_edge_a_column = edges.columns, edges.rows, np.arange(count + 1, dtype=np.int32)
        by_row = sparse.csc_array(one_edge_a_column, (self.shape[0], count)).tocsr()
        rows = np.repeat(np.arange(self.shape[0], dtype=np.int32), np.diff(by_row.indptr))
        weights = None if edges.weights is None else edges.weights.take(by_row.indices)
        return by_row.indptr, Edges(rows, by_row.data, weights)

    def _block(self, part: _Part) -> tuple[RowBlock, Edges]:
        """Build the CSR block of a range of rows, and return it with the edges that it is made of.

        The block has sorted columns and no repeats. In the edges, those of one row are still in the
        order in which they were read, because each run is sorted stably and the runs are in order.
        """
        start, stop, pieces = part
        rows, columns, weights = given = _joined(pieces)
        shape = stop - start, self.shape[1]
        weights = np.ones(len(rows), np.float32) if weights is None else weights
        # Repeated edges are summed in float64, so counts stay exact and order hardly matters.
        if self._raw.is_sorted:
            indptr = np.searchsorted(rows, np.arange(start, stop + 1, dtype=np.int32))
            matrix = sparse.csr_array((weights, columns, indptr.astype(np.int32)), shape)
        elif self._runs >= _LEAST_RUNS_FOR_NUMBA and shape[1] <= len(rows):
            matrix = sparse.csr_array(
                by_row_and_column(rows - start, columns, weights, shape), shape
            )
        else:
            matrix = sparse.csr_array((weights.astype(float), (rows - start, columns)), shape)
        if not matrix.has_canonical_format:
            arrays = matrix.data.astype(float), matrix.indices.copy(), matrix.indptr
            (matrix := sparse.csr_array(arrays, shape)).sum_duplicates()
        if matrix.nnz < len(weights) and self._raw.repeats not in (None, "sum"):
            matrix.data = repeats.combined(rows, columns, weights, self._raw.repeats)
        elif matrix.nnz < len(weights) and abs(matrix.data).max() > np.finfo(np.float32).max:
            raise BibenchError(
                "The weights of a repeated edge add up to more than 3.4e38. Scale the weights down."
            )
        return RowBlock.of(matrix, start), given


def is_ascending(values: np.ndarray) -> bool:
    """Return whether the values never decrease."""
    return not (values[1:] < values[:-1]).any()


def _sliced(edges: Edges | _Run, span: slice) -> Edges:
    """Return the edges at the positions in `span`."""
    weights = None if edges.weights is None else edges.weights[span]
    return Edges(edges.rows[span], edges.columns[span], weights)


def _joined(parts: list[Edges]) -> Edges:
    """Concatenate chunks of edges. If only some have weights, the others get weight 1."""
    parts = [part for part in parts if len(part.rows)]
    if len(parts) < 2:
        return parts[0] if parts else Edges(np.empty(0, np.int32), np.empty(0, np.int32))
    weights = None
    if any(part.weights is not None for part in parts):
        weights = np.concatenate(
            [np.ones(len(p.rows), np.float32) if p.weights is None else p.weights for p in parts]
        )
    rows, columns, _ = zip(*parts, strict=True)
    return Edges(np.concatenate(rows), np.concatenate(columns), weights)


def _batches(chunks: Iterable[Edges], size: int) -> Iterator[list[Edges]]:
    """Group chunks into lists of at least `size` edges. The last list may have fewer."""
    waiting: list[Edges] = []
    count = 0
    for chunk in chunks:
        waiting.append(chunk)
        count += len(chunk.rows)
        if count >= size:
            yield waiting
            waiting, count = [], 0
    if count:
        yield waiting
