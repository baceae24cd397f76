"""A bounded selection of the rows of a stream."""

import math
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import sparse

from bibench.core.errors import BibenchError
from bibench.core.graph import RowBlock, RowRange, RowStream


class KeptRows(NamedTuple):
    """Rows in the order of the stream."""

    numbers: np.ndarray
    priorities: np.ndarray
    matrix: sparse.csr_array
    cutoff: float
    """The highest priority of a row that was left out; -inf if none was."""


class Reservoir:
    """Keeps the rows of highest priority: `rows` of them, and more while they fit in `edges`.

    Random priorities make a uniform sample. What is kept does not depend on where blocks end.
    """

    def __init__(self, rows: int, edges: int = 0) -> None:
        self._rows, self._edges = rows, edges
        self._parts: list[tuple[np.ndarray, np.ndarray, sparse.csr_array]] = []
        self._cutoff = -math.inf
        self._held = self._trim_beyond = 0

    def add(self, block: RowBlock, priorities: np.ndarray) -> None:
        self._add(np.arange(block.start, block.stop), priorities, block.matrix())

    def absorb(self, part: KeptRows) -> None:
        """Go on with what another reservoir of this size kept of the next rows."""
        self._add(part.numbers, part.priorities, part.matrix)
        self._cutoff = max(self._cutoff, part.cutoff)

    def _add(self, numbers: np.ndarray, priorities: np.ndarray, matrix: sparse.csr_array) -> None:
        wanted = np.flatnonzero(priorities > self._cutoff)
        if len(wanted) == 0:
            return
        part = matrix[wanted]
        self._parts.append((numbers[wanted], priorities[wanted], part))
        self._held += part.nnz + len(wanted)
        # Trimming copies all that is held, so let a good part of it be surplus.
        if self._held > self._trim_beyond:
            kept = self.kept()
            self._held = kept.matrix.nnz + len(kept.numbers)
            self._trim_beyond = self._held + self._held // 2

    def kept(self) -> KeptRows:
        """At least one row must have been added with a priority above -inf."""
        part_numbers, part_priorities, parts = zip(*self._parts, strict=True)
        numbers, priorities = np.concatenate(part_numbers), np.concatenate(part_priorities)
        matrix = sparse.vstack(parts, format="csr")
        del parts
        self._parts.clear()
        order = np.argsort(-priorities, kind="stable")
        # An empty row takes room too.
        room = np.maximum(np.diff(matrix.indptr), 1)[order].cumsum()
        count = max(self._rows, int(np.searchsorted(room, self._edges, side="right")))
        # A row that another reservoir left out comes before those of lower priority here.
        count = min(count, int(np.count_nonzero(priorities >= self._cutoff)))
        if count < len(order):
            self._cutoff = max(self._cutoff, float(priorities[order[count]]))
            best = np.sort(order[:count])
            numbers, priorities, matrix = numbers[best], priorities[best], matrix[best]
        self._parts.append((numbers, priorities, matrix))
        return KeptRows(numbers, priorities, matrix, self._cutoff)


def row_draws(seed: list[int], row: int) -> np.random.Generator:
    """A generator whose `random` gives a number for each row, from this row on."""
    return np.random.Generator(np.random.PCG64(seed).advance(row))


def _uniform_part(seed: int, rows: int, edges: int, span: RowRange) -> KeptRows:
    reservoir, draws = Reservoir(rows, edges), row_draws([seed, 3], span.start)
    for block in span:
        reservoir.add(block, draws.random(len(block)))
    return reservoir.kept()


def uniform_sample(stream: RowStream, seed: int, rows: int, edges: int = 0) -> sparse.csr_array:
    """In one pass, random rows: that many, and more while they fit in `edges`."""
    reservoir = Reservoir(rows, edges)
    for part in stream.map(partial(_uniform_part, seed, rows, edges), few=True):
        reservoir.absorb(part)
    sample = reservoir.kept().matrix
    if sample.nnz == 0:
        raise BibenchError(
            "No sampled row has an edge. Take a larger sample, or set dataset.min_row_degree=1."
        )
    return sample
