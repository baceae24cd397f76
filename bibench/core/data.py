"""A graph with what is known of its vertices, before and after it is stored."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from bibench.core.errors import BibenchError
from bibench.core.graph import BLOCK_EDGES, BipartiteGraph
from bibench.core.signed import SignedUpdates
from bibench.core.vertices import Vertices, check_shape


class Edges(NamedTuple):
    """Edges in any order, as positions among the vertices. Repeats are added up later."""

    rows: np.ndarray
    columns: np.ndarray
    weights: np.ndarray | None = None
    """None if they are all 1."""


@dataclass
class RawGraph:
    """What a bipartite data set's `load` returns."""

    rows: Vertices
    columns: Vertices
    edges: Iterable[Edges]
    """Read once, so it may be a generator of more edges than fit in memory."""
    reading: str = ""
    """One line on how the data was read or made."""
    notices: list[str] = field(default_factory=list)
    """What the user should know, shown on every run."""
    credit: str = ""
    """Whose data it is, and on what terms."""
    is_sorted: bool = False
    """True promises that the edges come row by row, which spares a sort."""

    @classmethod
    def from_matrix(cls, matrix: Any, labels: Any = None, *, reading: str = "") -> RawGraph:
        """From a SciPy or NumPy matrix and, optionally, a label for each row."""
        if matrix.ndim != 2 or matrix.dtype.kind not in "biuf":
            raise BibenchError(
                "A matrix must have two dimensions and hold real numbers; "
                f"this one has shape {matrix.shape} and type {matrix.dtype}."
            )
        rows, columns = matrix.shape
        check_shape(rows, columns)
        sides = Vertices.numbered(rows, labels), Vertices.numbered(columns)
        is_sorted = not sparse.issparse(matrix) or matrix.format == "csr"
        return cls(*sides, _entries(matrix), reading, is_sorted=is_sorted)


def _entries(matrix: Any) -> Iterator[Edges]:
    if sparse.issparse(matrix):
        # Block and diagonal formats store zeros as padding, not as edges.
        padded = matrix.format in ("bsr", "dia")
        entries = sparse.coo_array(matrix)
        for start in range(0, entries.nnz, BLOCK_EDGES):
            span = slice(start, start + BLOCK_EDGES)
            edges = Edges(entries.row[span], entries.col[span], entries.data[span])
            yield Edges(*(part[entries.data[span] != 0] for part in edges)) if padded else edges  # type: ignore[index]
    else:
        step = max(1, BLOCK_EDGES // max(1, matrix.shape[1]))
        for start in range(0, matrix.shape[0], step):
            block = np.asarray(matrix[start : start + step])
            rows, columns = np.nonzero(block)
            yield Edges(rows + start, columns, block[rows, columns])


@dataclass(frozen=True)
class Data:
    """A data set ready for use. A signed graph has its nodes on both sides."""

    graph: BipartiteGraph | SignedUpdates
    rows: Vertices
    columns: Vertices
    reading: str = ""
    notices: tuple[str, ...] = ()
    credit: str = ""

    @property
    def is_signed(self) -> bool:
        return isinstance(self.graph, SignedUpdates)

    def __repr__(self) -> str:
        rows, columns = self.graph.shape
        return f"<Data of {rows:,} × {columns:,} with {self.graph.edges:,} edges>"
