"""Gives the vertices of one side the names, attributes and labels in a table that is matched."""

from dataclasses import dataclass, replace

import numpy as np

from bibench.core import memberships
from bibench.core.errors import BibenchError
from bibench.core.vertices import Vertices, factorize
from bibench.datasets.info import naming
from bibench.datasets.info.matching import Match
from bibench.datasets.info.options import is_off
from bibench.datasets.info.table import Cells, InfoTable
from bibench.datasets.reading.notes import counted


@dataclass
class Join:
    """A table whose lines are matched to vertices."""

    table: InfoTable
    match: Match

    def name_field(self, chosen: int | str | None) -> int | None:
        """Return the position of the `chosen` field of names, or else of the detected one."""
        if chosen is not None:
            return None if is_off(chosen) else self.table.find(chosen)
        table, candidates = self.table, self._other_fields()
        if self.match.found < (self.match.vertices >= 0).sum():
            # Judge each vertex by one line. A field that differs between its lines is no name.
            candidates = [
                at
                for at in candidates
                if naming.is_called_a_name(table.fields[at])
                or len(self._pairs(table.fields[at])[0]) <= self.match.found
            ]
            lines = np.unique(self.match.vertices, return_index=True)[1]
            table = replace(table, fields=[_of_lines(each, lines) for each in table.fields])
        return naming.name_field(table, candidates, is_alone=len(self._other_fields()) == 1)

    def described(self, vertices: Vertices, name_field: int | None) -> Vertices:
        """Return the vertices with the table's names, and its other fields as attributes.

        Where the table says nothing, a vertex keeps the name and the attributes that it had.
        """
        count, names, attributes = len(vertices), vertices.names, dict(vertices.attributes)
        if name_field is not None:
            cells = self.table.fields[name_field]
            names = _filled(self._first(replace(cells, numbers=None), count), names)
        titles: list[str] = []
        for at in self._other_fields():
            if at != name_field:
                cells, title = self.table.fields[at], self.table.title(at)
                titles.append(title := f"{title} ({at + 1})" if title in titles else title)
                values = (self._all if cells.numbers is None else self._first)(cells, count)
                attributes[title] = _filled(values, attributes.get(title))
        return replace(vertices, names=names, attributes=attributes)

    def labelled(self, vertices: Vertices, position: int) -> tuple[Vertices, list[str]]:
        """Return the vertices with the field at `position` as their true classes, and notes."""
        title = f"the field {self.table.title(position)!r} of {self.table.name}"
        at, codes = self._pairs(self.table.fields[position])
        if not len(at):
            raise BibenchError(f"No row has a value in {title}. Check dataset.label_field.")
        # Classes are numbered by their first row, so that the order of the lines does not matter.
        classes, numbers = factorize(codes.astype(object))
        truth = memberships.from_pairs(at, numbers.astype(int), (len(vertices), len(classes)))
        labelled, notices = len(np.unique(at)), []
        if labelled < len(at):
            notices.append(
                f"Some rows have several labels in {title}, so the metrics that need one label a "
                "row are left out."
            )
        if unlabelled := len(vertices) - labelled:
            notices.append(f"{unlabelled:,} of {len(vertices):,} rows have no label in {title}.")
        return replace(vertices, truth=truth), notices

    def notices(self, positions: dict[str, int], noun: str) -> list[str]:
        """Return notes on the ids that only one of the two has, and on those that repeat.

        `positions` has the position of each id of the data, and `noun` is "row", "column" or
        "node".
        """
        (id_field, vertices, found, _), name, notices = self.match, self.table.name, []
        if id_field is None:
            return []
        ids = self.table.fields[id_field]
        lines = np.bincount(vertices + 1, minlength=max(positions.values()) + 2)[1:]
        if missing := len(positions) - found:
            first = next(text for text, at in positions.items() if not lines[at])
            notices.append(
                f"{missing:,} of {len(positions):,} {noun}s {'has' if missing == 1 else 'have'} no "
                f"line in {name}, such as {first!r}."
            )
        if len(unused := ids.codes[vertices < 0]):
            notices.append(
                f"{counted(len(unused), 'line', 'lines')} of {name} could not be used, because the "
                f"data has no {noun} with that id, such as {ids.texts[unused[0]]!r}."
            )
        if repeated := int((lines > 1).sum()):
            first = next(text for text, at in positions.items() if lines[at] > 1)
            notices.append(
                f"{counted(repeated, 'id has', 'ids have')} several lines in {name}, such as "
                f"{first!r}. Each keeps its first name and numbers, and all of its categories."
            )
        return notices

    def _other_fields(self) -> list[int]:
        """Return the positions of the fields with content: all but the ids and a saved index."""
        return [
            at
            for at, cells in enumerate(self.table.fields)
            if at != self.match.id_field
            and cells.is_known.any()
            and not (at == 0 and self.table.may_be_numbering(at))
        ]

    def _pairs(self, cells: Cells) -> tuple[np.ndarray, np.ndarray]:
        """Return the distinct pairs of a vertex and a value's code, by vertex and then by line."""
        lines = np.flatnonzero((self.match.vertices >= 0) & cells.is_known[cells.codes])
        vertices, codes = self.match.vertices[lines], cells.codes[lines].astype(np.int64)
        firsts = np.sort(np.unique(vertices * len(cells.values) + codes, return_index=True)[1])
        order = firsts[np.argsort(vertices[firsts], kind="stable")]
        return vertices[order], codes[order]

    def _first(self, cells: Cells, count: int) -> np.ndarray:
        """Return for each of `count` vertices the first value that its lines give."""
        vertices, codes = self._pairs(cells)
        is_first = np.diff(vertices, prepend=-1) > 0
        is_text = cells.numbers is None
        values = np.full(count, "", object) if is_text else np.full(count, np.nan)
        distinct = cells.texts if cells.numbers is None else cells.numbers
        values[vertices[is_first]] = distinct[codes[is_first]]
        return values

    def _all(self, cells: Cells, count: int) -> np.ndarray:
        """Return for each of `count` vertices all texts that its lines give, joined by "|"."""
        vertices, codes = self._pairs(cells)
        values, texts = np.full(count, "", object), cells.texts[codes]
        values[vertices] = texts
        starts = np.flatnonzero(np.diff(vertices, prepend=-1, append=count))
        for group in np.flatnonzero(np.diff(starts) > 1):
            values[vertices[starts[group]]] = "|".join(texts[starts[group] : starts[group + 1]])
        return values


def _of_lines(cells: Cells, lines: np.ndarray) -> Cells:
    """Return a field with only these lines."""
    kept, codes = np.unique(cells.codes[lines], return_inverse=True)
    numbers = None if cells.numbers is None else cells.numbers[kept]
    return Cells(cells.name, cells.values[kept], codes, numbers)


def _filled(values: np.ndarray, earlier: np.ndarray | None) -> np.ndarray:
    """Return the values, with the `earlier` ones of the same kind in place of the unknown."""
    if earlier is None or earlier.dtype != values.dtype:
        return values
    return np.where(values == "" if values.dtype == object else np.isnan(values), earlier, values)
