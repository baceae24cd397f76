"""Decides how to read new rows, which may be too few for their format to be detected.

Detection needs evidence that one customer's lines do not give. But here more is known: how the
fit's own file was laid out, and which column ids to expect.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from bibench.core.errors import BibenchError
from bibench.datasets.adapters import is_path
from bibench.datasets.info.ids import plain_name
from bibench.datasets.reading import detection
from bibench.datasets.reading.options import FileOptions
from bibench.datasets.reading.tables.numbers import is_number
from bibench.prediction.new_rows.columns import KnownIds
from bibench.prediction.new_rows.inherited import FIELDS

_LINES_OF_IDS = ("transactions", "adjacency", "svmlight", "ldac")
"""The formats that have a row on each line, and no header."""
_TABULAR = ("edges", "updates", "table", "lists", "categories", "transactions", "adjacency")
"""The formats that are told apart by statistics of the lines, and not by a syntax of their own."""
_WIDEST_EDGE = 8
"""Lines without a header that have more fields than this are not taken for edges."""
_ENOUGH_LINES = 100
"""With this many lines, an edge list that was detected is believed."""


class Attempt(NamedTuple):
    """One way to read the new rows."""

    options: dict[str, Any]
    is_final: bool = False
    """True if no other way may be tried, whether this one fails or finds no known column."""
    is_last_resort: bool = False
    """True if it may be tried only if all others could not read the rows at all."""


@dataclass(frozen=True)
class Glance:
    """The first lines of a file or a data frame, if it is a table of some kind."""

    header: list[str] | None = None
    lines: list[list[str]] = field(default_factory=list)
    """The fields of the first lines below the header. Empty for a data frame."""
    formats: tuple[str, ...] = ()
    """The formats that detection likes best."""

    @classmethod
    def at(cls, source: Any, options: Mapping[str, Any]) -> "Glance":
        """Look at a path or an object. The result is empty unless it is a table."""
        if not is_path(source):
            names = getattr(source, "column_names", getattr(source, "columns", ()))
            index = [each for each in getattr(getattr(source, "index", 0), "names", ()) if each]
            is_numbering = len(names) <= _WIDEST_EDGE and list(names) == list(range(len(names)))
            return cls(None if is_numbering else list(map(str, [*index, *names])))
        wanted = ("delimiter", "decimal", "encoding", "member", "header")
        try:
            spelling = FileOptions(**{name: options[name] for name in wanted if name in options})
            document = detection.open_document(Path(source).expanduser(), spelling)
            formats = tuple(each.name for each in detection.best_formats(document)[0])
            if any(name not in _TABULAR for name in formats):
                return cls()
            table = document.table
            return cls(table.header, [list(row.fields) for row in table.sample], formats)
        except (BibenchError, OSError):  # Reading it will say what is wrong.
            return cls()

    def field_like(self, name: Any) -> str | None:
        """Return how the first line spells this name, or None. It need not look like a header.

        Case and punctuation do not count, unless that leaves several fields.
        """
        first = self.header or next(iter(self.lines), [])
        if not isinstance(name, str):
            return None
        alike = [each for each in first if plain_name(each) == plain_name(name) != ""]
        return name if name in first else alike[0] if len(alike) == 1 else None

    @property
    def could_be_edges(self) -> bool:
        """Whether all lines have the same few fields."""
        widths = set(map(len, filter(None, [self.header, *self.lines])))
        return len(widths) == 1 and 2 <= max(widths) <= _WIDEST_EDGE


def attempts(
    glance: Glance, layout: dict[str, Any], known: KnownIds, is_transposed: bool
) -> Iterator[Attempt]:
    """Yield the ways to read new rows, best first. `layout` is that of the fit's own data."""
    kind, header = layout.get("format"), glance.header or []
    with_header = {"header": True} if glance.lines else {}
    named = {name: found for name in FIELDS if (found := glance.field_like(layout.get(name)))}
    if layout.get("weight_field") == "none":
        named["weight_field"] = "none"
    if kind in ("edges", "lists") and {"row_field", "column_field"} <= named.keys():
        yield Attempt({"format": kind, **named, **with_header}, is_final=True)
    if kind == "categories" and (header or glance.lines):
        yield Attempt({"format": kind, **with_header})
    if _is_wide_table(glance, kind, known, is_transposed):
        yield Attempt({"format": "table", **with_header})
    # A first line of ids is no header, even if it looked like one.
    if (glance.lines and not header) or (known.count(header) and "table" not in glance.formats):
        yield from _headerless_attempts(glance, layout, known)
    yield Attempt({})
    if kind in ("table", "lists") and header:
        yield Attempt({"format": kind, **(named if kind == "lists" else {})})
    if glance.could_be_edges:
        yield Attempt({"format": "edges"}, is_last_resort=True)


def _is_wide_table(glance: Glance, kind: str | None, known: KnownIds, is_transposed: bool) -> bool:
    """Return whether the known ids stand along one edge of a table of numbers.

    With one row or one column, such a table looks like an edge list. `kind` is the fit's format.
    """
    if not glance.lines:  # A data frame.
        return not is_transposed and known.count(glance.header or ()) > 1
    if not glance.header and (kind != "table" or is_number(glance.lines[0][0])):
        return False
    header, *lines = [glance.header, *glance.lines] if glance.header else glance.lines
    names = [line[0] for line in lines if line]
    are_cells = all(is_number(each or "0") for line in lines for each in line[1:])
    if not (names and are_cells and len({header[0], *names}) > len(names)):
        return False
    if is_transposed:
        return kind != "edges" and bool(glance.header) and known.count(names) > 0
    return known.count(header) > (0 if kind == "table" else 1)


def _headerless_attempts(
    glance: Glance, layout: dict[str, Any], known: KnownIds
) -> Iterator[Attempt]:
    """Yield the way to read lines without a header as the fit's own were read, if they allow it."""
    kind = layout.get("format")
    is_long_edge_list = glance.formats == ("edges",) and len(glance.lines) >= _ENOUGH_LINES
    if not glance.formats and not glance.lines:  # A data frame.
        return
    if kind == "edges" and glance.could_be_edges:
        width = len(glance.header or glance.lines[0])
        places = {name: layout[name] for name in FIELDS if layout.get(name) in range(1, width + 1)}
        if layout.get("weight_field") == "none":
            places["weight_field"] = "none"
        yield Attempt({"format": kind, "header": False, **places}, is_final=known.are_numbers)
    elif kind in (*_LINES_OF_IDS, "table", "categories") and not is_long_edge_list:
        yield Attempt({"format": kind, "header": False, "row_names": layout.get("row_names")})
