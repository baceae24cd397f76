"""A data set's graph with its ids and labels: `RawGraph` as it is read, `Data` once stored."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import numpy as np
from scipy import sparse

from bibench.core.errors import BibenchError
from bibench.core.graph import BLOCK_EDGES, BipartiteGraph
from bibench.core.signed import SignedUpdates
from bibench.core.vertices import FieldGroup, Vertices, check_shape

Repeats = Literal["sum", "mean", "max", "last"]
"""How the weights of a repeated edge become one."""


class Edges(NamedTuple):
    """A chunk of edges in any order, as parallel arrays of row and column positions.

    Repeated edges become one when the graph is stored: see `RawGraph.repeats`.
    """

    rows: np.ndarray
    columns: np.ndarray
    weights: np.ndarray | None = None
    """The weight of each edge, or None if all weights are 1."""


@dataclass
class RawGraph:
    """A bipartite graph as `Dataset.load` returns it, before it is sorted and cached.

    The simplest way to build one is `from_matrix`. Each parameter is also an attribute.

    Parameters
    ----------
    rows : bibench.core.vertices.Vertices
        The ids of the rows, with their names, attributes and true clusters if these are known.
    columns : bibench.core.vertices.Vertices
        The same for the columns.
    edges : iterable of bibench.core.data.Edges
        Chunks of edges, each with arrays of `rows` and `columns` (positions, not ids) and optional
        `weights`. It is read once, so it may be a generator of more edges than fit in memory.
    reading : str, default=""
        One line for the user on how the data was read or generated.
    notices : list of str, optional
        Sentences that are shown on every run, such as a count of skipped lines.
    credit : str, default=""
        Whose data it is, and on what terms it may be used.
    is_sorted : bool, default=False
        True promises that the edges come in the order of their rows, which saves a sort.
    repeats : {"sum", "mean", "max", "last"}, optional
        The user's choice of how the weights of a repeated edge become one. A note then counts such
        edges. By default their weights are added up, without a note.
    fields : list of bibench.core.vertices.FieldGroup, optional
        What became of each field, if the data was read from a table: named tuples of `positions`,
        `names`, `role` and `reason`.

    Examples
    --------
    >>> import numpy as np
    >>> import bibench
    >>> from bibench.core.data import Edges
    >>> from bibench.core.vertices import Vertices
    >>> users = Vertices(np.array([101, 102]))
    >>> films = Vertices(np.array(["Alien", "Heat", "Up"], dtype=object))
    >>> chunk = Edges(rows=np.array([0, 0, 1]), columns=np.array([0, 1, 2]))
    >>> graph = bibench.RawGraph(users, films, [chunk], reading="Who watched what.")
    >>> len(graph.rows), len(graph.columns)
    (2, 3)
    """

    rows: Vertices
    columns: Vertices
    edges: Iterable[Edges]
    reading: str = ""
    notices: list[str] = field(default_factory=list)
    credit: str = ""
    is_sorted: bool = False
    repeats: Repeats | None = None
    fields: list[FieldGroup] = field(default_factory=list)

    @classmethod
    def from_matrix(cls, matrix: Any, labels: Any = None, *, reading: str = "") -> RawGraph:
        """Build a graph from a matrix. The ids are the row and column positions.

        Parameters
        ----------
        matrix : sparse matrix or ndarray of shape (n_rows, n_columns)
            The edge weights. Each non-zero entry is an edge, and so is a 0 that a sparse matrix
            stores explicitly (except in the BSR and DIA formats).
        labels : array-like of shape (n_rows,), optional
            The true class of each row, of any type. None, NaN and "" mark an unlabelled row.
        reading : str, default=""
            One line for the user on how the data was read or generated.

        Returns
        -------
        RawGraph
            The graph. Its edges can be read once.

        Examples
        --------
        >>> import numpy as np
        >>> import bibench
        >>> graph = bibench.RawGraph.from_matrix(np.eye(3), labels=["cat", "cat", "dog"])
        >>> graph.rows.true_clusters()
        2
        """
        if matrix.ndim != 2 or matrix.dtype.kind not in "biuf":
            raise BibenchError(
                "A matrix must have two dimensions and hold real numbers; "
                f"this one has shape {matrix.shape} and type {matrix.dtype}."
            )
        rows, columns = matrix.shape
        check_shape(rows, columns)
        sides = Vertices.numbered(rows, labels), Vertices.numbered(columns)
        is_sorted = not sparse.issparse(matrix) or matrix.format == "csr"
        return cls(*sides, _edge_chunks(matrix), reading, is_sorted=is_sorted)


def _edge_chunks(matrix: Any) -> Iterator[Edges]:
    """Yield the edges of a sparse or dense matrix, in chunks of about `BLOCK_EDGES` at most."""
    if sparse.issparse(matrix):
        # Block and diagonal formats store zeros as padding, not as edges.
        padded = matrix.format in ("bsr", "dia")
        entries = sparse.coo_array(matrix)
        for start in range(0, entries.nnz, BLOCK_EDGES):
            chunk = slice(start, start + BLOCK_EDGES)
            edges = Edges(entries.row[chunk], entries.col[chunk], entries.data[chunk])
            yield Edges(*(part[entries.data[chunk] != 0] for part in edges)) if padded else edges  # type: ignore[index]
    else:
        step = max(1, BLOCK_EDGES // max(1, matrix.shape[1]))
        for start in range(0, matrix.shape[0], step):
            block = np.asarray(matrix[start : start + step])
            rows, columns = np.nonzero(block)
            yield Edges(rows + start, columns, block[rows, columns])


@dataclass(frozen=True)
class Data:
    """A data set that is ready to be clustered, as `bibench.load` returns it.

    Pass it to `bibench.fit` and `bibench.score`. Each parameter is also a read-only attribute.

    Parameters
    ----------
    graph : BipartiteGraph or SignedUpdates
        The edges, in memory or on disk. `graph.shape` is (n_rows, n_columns) and `graph.edges` is
        their number. For bipartite data, `graph.matrix()` returns a `csr_array` of that shape.
    rows : bibench.core.vertices.Vertices
        What is known of the rows: `ids` of shape (n_rows,), `names` of the same shape or None,
        `truth`, a boolean `csr_array` of shape (n_rows, n_classes) or None, and `attributes`, a
        dict with an array of shape (n_rows,) for each further field, such as an age or a genre.
    columns : bibench.core.vertices.Vertices
        The same for the columns. A signed graph has its nodes on both sides.
    reading : str, default=""
        One line on how the data was read or generated.
    notices : tuple of str, default=()
        What the user should know about the data, such as a count of skipped lines.
    credit : str, default=""
        Whose data it is, and on what terms it may be used.
    fields : tuple of bibench.core.vertices.FieldGroup, default=()
        What became of each field, if the data was read from a table: named tuples of `positions`,
        `names`, `role` and `reason`.
    options : mapping, optional
        The keywords of `bibench.load` with which it was read and prepared, without the defaults and
        without tables. `predict` applies those that concern a row, such as `repeats`, to new rows.

    Attributes
    ----------
    is_signed : bool
        True for a signed graph, and False for bipartite data.

    Examples
    --------
    >>> import numpy as np
    >>> import bibench
    >>> data = bibench.load(np.array([[1, 2, 0], [0, 0, 3]]))
    >>> data
    <Data of 2 × 3 with 3 edges>
    >>> data.rows.ids.tolist()
    [0, 1]
    >>> data.graph.matrix().toarray().tolist()
    [[1.0, 2.0, 0.0], [0.0, 0.0, 3.0]]
    """

    graph: BipartiteGraph | SignedUpdates
    rows: Vertices
    columns: Vertices
    reading: str = ""
    notices: tuple[str, ...] = ()
    credit: str = ""
    fields: tuple[FieldGroup, ...] = ()
    options: Mapping[str, Any] = field(default_factory=dict)

    @property
    def is_signed(self) -> bool:
        """True for a signed graph, and False for bipartite data."""
        return isinstance(self.graph, SignedUpdates)

    def __repr__(self) -> str:
        rows, columns = self.graph.shape
        return f"<Data of {rows:,} × {columns:,} with {self.graph.edges:,} edges>"
