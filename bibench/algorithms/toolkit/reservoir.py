"""Reservoir sampling of the rows of a stream, in bounded memory."""

import math
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import sparse

from bibench.core.errors import BibenchError
from bibench.core.graph import RowBlock, RowRange, RowStream


class KeptRows(NamedTuple):
    """The rows that a `Reservoir` kept, in the order of the stream."""

    numbers: np.ndarray
    """Each row's position in the stream."""
    priorities: np.ndarray
    """Each row's priority."""
    matrix: sparse.csr_array
    """The rows themselves, with all the stream's columns."""
    cutoff: float
    """The highest priority of a row that was dropped from the reservoir; -inf if none was."""


class Reservoir:
    """Keeps the rows of highest priority: `rows` of them, and more while all fit in `edges` edges.

    Random priorities make a uniform sample. What is kept does not depend on where blocks end.
    """

    def __init__(self, rows: int, edges: int = 0) -> None:
        self._rows, self._edges = rows, edges
        self._parts: list[tuple[np.ndarray, np.ndarray, sparse.csr_array]] = []
        self._cutoff = -math.inf
        self._held = self._trim_beyond = 0

    def add(self, block: RowBlock, priorities: np.ndarray) -> None:
        """Offer the next block of rows, with a priority for each row."""
        self._add(np.arange(block.start, block.stop), priorities, block.matrix())

    def absorb(self, part: KeptRows) -> None:
        """Merge in what another reservoir of the same size kept of the rows that come next."""
        self._add(part.numbers, part.priorities, part.matrix)
        self._cutoff = max(self._cutoff, part.cutoff)

    def _add(self, numbers: np.ndarray, priorities: np.ndarray, matrix: sparse.csr_array) -> None:
        """Hold the rows whose priority is above the cutoff, and trim when too many are held."""
        wanted = np.flatnonzero(priorities > self._cutoff)
        if len(wanted) == 0:
            return
        part = matrix[wanted]
        self._parts.append((numbers[wanted], priorities[wanted], part))
        self._held += part.nnz + len(wanted)
        # Trimming copies all the rows, so wait until the reservoir has grown by half.
        if self._held > self._trim_beyond:
            kept = self.kept()
            self._held = kept.matrix.nnz + len(kept.numbers)
            self._trim_beyond = self._held + self._held // 2

    def kept(self) -> KeptRows:
        """Trim the reservoir to its size, and return the rows that remain.

        At least one row must have been added with a priority above -inf.
        """
        part_numbers, part_priorities, parts = zip(*self._parts, strict=True)
        numbers, priorities = np.concatenate(part_numbers), np.concatenate(part_priorities)
        matrix = sparse.vstack(parts, format="csr")
        del parts
        self._parts.clear()
        order = np.argsort(-priorities, kind="stable")
        # An empty row takes room too.
        room = np.maximum(np.diff(matrix.indptr), 1)[order].cumsum()
        count = max(self._rows, int(np.searchsorted(room, self._edges, side="right")))
        # If another reservoir dropped a row, all rows of lower priority must be dropped too.
        count = min(count, int(np.count_nonzero(priorities >= self._cutoff)))
        if count < len(order):
            self._cutoff = max(self._cutoff, float(priorities[order[count]]))
            best = np.sort(order[:count])
            numbers, priorities, matrix = numbers[best], priorities[best], matrix[best]
        self._parts.append((numbers, priorities, matrix))
        return KeptRows(numbers, priorities, matrix, self._cutoff)


def row_draws(seed: list[int], row: int) -> np.random.Generator:
    """Return a generator whose `random` gives one number for each row, starting at `row`.

    A row gets the same number however the stream is split into ranges.
    """
    return np.random.Generator(np.random.PCG64(seed).advance(row))


def _uniform_part(seed: int, rows: int, edges: int, span: RowRange) -> KeptRows:
    """Return a uniform sample of one range of rows, to be merged with those of the others."""
    reservoir, draws = Reservoir(rows, edges), row_draws([seed, 3], span.start)
    for block in span:
        reservoir.add(block, draws.random(len(block)))
    return reservoir.kept()


def uniform_sample(stream: RowStream, seed: int, rows: int, edges: int = 0) -> sparse.csr_array:
    """Return a uniform random sample of a stream's rows, drawn in one pass.

    It has `rows` rows if the stream has so many, and more while all fit in `edges` edges. Raise
    `BibenchError` if no sampled row has an edge.
    """
    reservoir = Reservoir(rows, edges)
    for part in stream.map(partial(_uniform_part, seed, rows, edges), few=True):
        reservoir.absorb(part)
    sample = reservoir.kept().matrix
    if sample.nnz == 0:
        raise BibenchError(
            "No sampled row has an edge. Take a larger sample, or set dataset.min_row_degree=1."
        )
    return sample
