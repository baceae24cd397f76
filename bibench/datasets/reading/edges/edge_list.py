"""Collects edges while a file is read. The ids stay in memory, and the edges wait on disk."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from bibench.core.data import Edges, RawGraph
from bibench.core.vertices import FieldGroup, Vertices
from bibench.datasets.reading.edges.descriptions import FirstValues, described
from bibench.datasets.reading.edges.ids import IdTable
from bibench.datasets.reading.roles.layout import Layout, Side
from bibench.datasets.store.sorting import is_ascending
from bibench.datasets.store.spill import Kept, Spill


class Part(NamedTuple):
    """A batch of edges, as arrays with one element for each edge."""

    rows: np.ndarray
    """The code of each edge's row id. `columns` is the same for the column ids."""
    columns: np.ndarray
    weights: np.ndarray | None = None
    changes: np.ndarray | None = None
    """In an update stream, +1 for an insertion and -1 for a deletion."""
    lines: np.ndarray | None = None
    """In an update stream, the line on which each update stands."""
    times: np.ndarray | None = None
    """The time of each update, if the times rather than the lines give the order."""

    def take(self, chosen: np.ndarray) -> "Part":
        """Return the edges that `chosen` selects, which is a mask or an array of positions."""
        return Part(*(None if each is None else each[chosen] for each in self))  # type: ignore[arg-type]


@dataclass
class EdgeList:
    """Edges between ids whose final order is not yet known, as labels can still add some."""

    reading: str = ""
    """A description of how the data was read, for the user."""
    notices: list[str] = field(default_factory=list)
    rows: IdTable = field(default_factory=IdTable)
    columns: IdTable = field(default_factory=IdTable)
    is_two_mode: bool = False
    """Whether the file says that a row and a column with the same id are different things."""
    left_out: int = 0
    """The number of lines that had a blank id or weight."""
    layout: Layout | None = None
    """The role of each field, if the edges come from a table whose fields were chosen."""
    descriptions: dict[int, FirstValues] = field(default_factory=dict)
    """The values of the layout's names, labels and attributes, by the position of their field."""
    _last_row: int = 0
    _is_grouped: bool = True
    """Whether each row's edges stand together."""
    _spill: Spill = field(default_factory=Spill)
    _parts: list[list[Kept | None]] = field(default_factory=list)
    _count: int = 0

    def add(self, part: Part) -> None:
        """Append a batch of edges."""
        if len(rows := part.rows):
            self._is_grouped = self._is_grouped and rows[0] >= self._last_row and is_ascending(rows)
            self._last_row, self._count = int(rows[-1]), self._count + len(rows)
            self._parts.append([None if each is None else self._spill.keep(each) for each in part])

    def __len__(self) -> int:
        return self._count

    def parts(self) -> Iterator[Part]:
        """Yield the edges a batch at a time, in the order in which they were added."""
        for kept in self._parts:
            yield Part(*(None if each is None else each[:] for each in kept))  # type: ignore[arg-type]

    def whole(self) -> Part:
        """Return all edges as one batch in memory."""
        columns = zip(*self.parts(), strict=True)
        return Part(*(None if each[0] is None else np.concatenate(each) for each in columns))  # type: ignore[arg-type]

    def with_only(self, part: Part) -> "EdgeList":
        """Return an edge list with the same ids and notes, but only the edges in `part`."""
        edges = replace(self, _parts=[], _count=0, _last_row=0, _is_grouped=True)
        edges.add(part)
        return edges

    def graph(self) -> RawGraph:
        """Put the ids in their final order, and return the graph."""
        (rows, row_at), (columns, column_at) = self.rows.vertices(), self.columns.vertices()
        edges = (
            Edges(row_at.take(part.rows), column_at.take(part.columns), part.weights)
            for part in self.parts()
        )
        is_sorted = self._is_grouped and is_ascending(row_at[: self._last_row + 1])
        raw = RawGraph(rows, columns, edges, self.reading, self.notices, is_sorted=is_sorted)
        if self.layout:
            raw.rows = self._described(rows, row_at, "row")
            raw.columns = self._described(columns, column_at, "column")
        raw.fields = self.fields
        return raw

    @property
    def fields(self) -> list[FieldGroup]:
        """What became of each field of the table, as `RawGraph.fields` has it."""
        return self.layout.summary() if self.layout else []

    def _described(self, vertices: Vertices, places: np.ndarray, side: Side) -> Vertices:
        """Return one side's vertices with their fields. `places` has each code's position."""
        assert self.layout is not None
        values = {at: self.descriptions[at].texts(places) for at in self.layout.descriptions(side)}
        return described(vertices, self.layout, values)


class Entries:
    """Collects the entries of a matrix whose vertices are already known. They wait on disk."""

    def __init__(self) -> None:
        self._edges = EdgeList()

    def add(self, rows: np.ndarray, columns: np.ndarray, weights: np.ndarray | None = None) -> None:
        """Append a batch of entries, whose rows and columns are positions from 0."""
        self._edges.add(Part(rows.astype(np.int32), columns.astype(np.int32), weights))

    def __len__(self) -> int:
        return len(self._edges)

    def __iter__(self) -> Iterator[Edges]:
        return (Edges(*part[:3]) for part in self._edges.parts())
