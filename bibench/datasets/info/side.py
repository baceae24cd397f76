"""Joins one side's table to loaded data, from opening it to the notes on what was done."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bibench.core.data import Data
from bibench.core.errors import BibenchError, unknown_name
from bibench.core.vertices import Vertices, as_text, truth_from_labels
from bibench.datasets.info import sources
from bibench.datasets.info.ids import IdIndex
from bibench.datasets.info.joining import Join
from bibench.datasets.info.matching import Matcher
from bibench.datasets.info.options import InfoOptions, is_off
from bibench.datasets.info.table import InfoTable
from bibench.datasets.reading.options import FileOptions
from bibench.datasets.reading.tables import vocabulary
from bibench.datasets.reading.tables.numbers import is_number

Choice = int | str | None
"""A field's name or its position from 1, or None if the user chose none."""


@dataclass
class SideInfo:
    """The table, if any, that the options give for the `side` "row" or "column"."""

    options: InfoOptions
    side: str

    @cached_property
    def table(self) -> InfoTable:
        """The table, with its header as it was detected."""
        return self._read(None)

    def joined(self, data: Data, is_on_rows: bool, names: Choice, labels: Choice) -> Data:
        """Return the data with the table joined to its rows, or else to its columns.

        `names` and `labels` choose fields of the table, or attributes that the vertices have.
        """
        vertices = data.rows if is_on_rows else data.columns
        reading, notices = data.reading, list(data.notices)
        if getattr(self.options, f"{self.side}_info") is not None:
            matcher = self._matcher(data, is_on_rows)
            table, noun = matcher.table, "node" if data.is_signed else self.side
            join = Join(table, matcher.match(getattr(self.options, f"{self.side}_info_id_field")))
            notices += table.notices + matcher.notices + join.notices(matcher.index.positions, noun)
            name_at = join.name_field(names)
            label_at = None if labels is None else table.find(labels)
            if names is None and name_at == label_at:  # Classes are no names.
                name_at = None
            vertices = join.described(vertices, name_at)
            if label_at is not None:
                vertices, on_labels = join.labelled(vertices, label_at)
                notices, labels = notices + on_labels, None
            names = names if name_at is None else None
            id_at = join.match.id_field
            how = "in order" if id_at is None else f"by {table.title(id_at)}"
            how += "" if name_at is None else f", names from {table.title(name_at)}"
            reading = f"{reading}; {noun}s joined to {table.name} {how}".removeprefix("; ")
        if names is not None:
            vertices = replace(vertices, names=None if is_off(names) else _texts(vertices, names))
        if labels is not None:
            truth = truth_from_labels(_texts(vertices, labels), len(vertices))
            vertices = replace(vertices, truth=truth)
        rows = vertices if is_on_rows or data.is_signed else data.rows
        columns = vertices if not is_on_rows or data.is_signed else data.columns
        return replace(data, rows=rows, columns=columns, reading=reading, notices=tuple(notices))

    def _read(self, header: bool | None) -> InfoTable:
        """Read the table. `header` says whether a file has one, if that is known."""
        if (path := self.options.info_path(self.side)) is None:
            name = f"{self.side}_info"
            return sources.read_frame(getattr(self.options, name), name)
        member = getattr(self.options, f"{self.side}_info_member")
        encoding = getattr(self.options, "encoding", None)
        options = FileOptions(header=header, member=member, encoding=encoding)
        return sources.read_file(path, options, self.side)

    def _matcher(self, data: Data, is_on_rows: bool) -> Matcher:
        """Return the matcher of the table to the data's rows, columns or nodes."""
        if data.is_signed:
            matcher = self._node_matcher(data.rows)
        else:
            headings = {each.role: each.names for each in data.fields}
            rows = IdIndex(data.rows, heading=headings.get("row id", ""))
            columns = IdIndex(data.columns, heading=headings.get("column id", ""))
            index, other = (rows, columns) if is_on_rows else (columns, rows)
            matcher = Matcher(self.table, index, self.side, other)
        if self.table.has_guessed_header and (header := _corrected_header(matcher)) is not None:
            matcher.table = self._read(header)
        return matcher

    def _node_matcher(self, nodes: Vertices) -> Matcher:
        """Return the matcher of the table to the nodes of a signed graph."""
        matcher = Matcher(self.table, IdIndex(nodes), self.side)
        # If it is bipartite, its nodes are called row:ID and column:ID.
        if all(each.startswith(("row:", "column:")) for each in matcher.index.positions):
            if not matcher.best(matcher.index):
                matcher.index = IdIndex(nodes, f"{self.side}:")
        elif self.side == "column":
            raise BibenchError(
                "A signed graph has nodes, and no columns. Pass the table as dataset.row_info."
            )
        return matcher


def _corrected_header(matcher: Matcher) -> bool | None:
    """Return whether the table has a header, if the ids show that it was detected wrongly."""
    table, index = matcher.table, matcher.index
    has_header, best = table.has_header, matcher.best(index, matcher.other)
    if best is None or best.id_field is None:  # It can only be matched in order.
        surplus = len(table) - len(index)
        return not has_header if index.is_numbered and surplus == 1 - 2 * has_header else None
    ids = table.fields[best.id_field]
    if has_header:
        at = index.find([ids.name])[0]
        return False if at >= 0 and at not in best.vertices else None
    first = [cells.texts[cells.codes[0]] for cells in table.fields]
    recurs = any((cells.codes[1:] == cells.codes[0]).any() for cells in table.fields)
    if best.vertices[0] >= 0 or recurs or any(map(is_number, first)):
        return None
    is_header = any(map(vocabulary.is_column_name, first)) or (best.vertices[1:] >= 0).all()
    return True if is_header else None


def _texts(vertices: Vertices, field: int | str) -> np.ndarray:
    """Return one of the vertices' attributes as text."""
    if str(field) not in vertices.attributes:
        raise unknown_name("field", str(field), vertices.attributes)
    return np.array(list(map(as_text, vertices.attributes[str(field)])), object)
