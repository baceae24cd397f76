"""Dense tables of 0/1 or counts, with or without names. Only the non-zero cells are kept."""

from collections.abc import Iterator
from itertools import islice

import numpy as np
import pyarrow as pa

from bibench.core.data import Edges, RawGraph
from bibench.core.errors import BibenchError
from bibench.core.vertices import Vertices
from bibench.datasets.formats import vocabulary
from bibench.datasets.formats.dialect import Row
from bibench.datasets.formats.ids import as_integers, id_array
from bibench.datasets.formats.numbers import TICKS, is_cell, is_whole
from bibench.datasets.formats.table import Batch, Field, Table
from bibench.datasets.formats.text_table import is_total
from bibench.datasets.store.spill import Kept, Spill

_BATCH_CELLS = 1 << 20
_NO_EDGE = frozenset({"", "0", "0.0", "0,0"})


def has_row_names(table: Table, first: int) -> bool:
    values = table.column(first)
    if table.header and (
        not table.header[first] or vocabulary.role_of(table.header[first]) == "id"
    ):
        name = table.header[first]
        if not name or (vocabulary.is_column_name(name) and len(set(values)) == len(values)):
            return True
    if sum(map(is_cell, values)) * 2 <= len(values):
        return True
    # Numbers that never repeat are names when the other cells do little but repeat.
    others = {cell for row in table.sample for cell in row.fields[first + 1 :]}
    are_distinct = len(set(values)) == len(values) > 2 and all(map(is_whole, values))
    return are_distinct and (others <= {"", "0", "1"} or len(values) >= max(10, 2 * len(others)))


def text_fields(table: Table) -> list[int]:
    columns = ([cell for cell in table.column(at) if cell] for at in range(table.width))
    return [
        at
        for at, cells in enumerate(columns)
        if sum(map(is_cell, cells[:50])) * 2 < len(cells[:50])
    ]


def _name_field(table: Table, first: int, texts: list[int], row_names: bool | None) -> int | None:
    if row_names is not None:
        return first if row_names else None
    return first if has_row_names(table, first) else next(iter(texts), None)


def read_dense_table(table: Table, row_names: bool | None) -> RawGraph:
    header, texts = table.header or [], text_fields(table)
    used = [at for at in range(table.width) if any(header[at : at + 1]) or any(table.column(at))]
    name_at = _name_field(table, used[0], texts, row_names)
    named = name_at is not None
    candidates = used if header else range(used[0], table.width)
    places = [at for at in candidates if at != name_at and at not in texts]
    notices = [
        f"The column {table.title(at)} holds text and was left out."
        for at in texts
        if at != name_at
    ]
    if header and places and is_total(header[places[-1]]):
        notices.append(f"The column {header[places.pop()]!r} was left out as a total.")
    if not places:
        raise BibenchError(
            f"{table.name} has no columns beside its row names. Check dataset.delimiter."
        )

    lines_of: dict[str, int] = {}
    spill, chunks, count = Spill(), list[list[Kept]](), 0
    rows = _data_rows(table, name_at, lines_of, notices)
    skipped = sorted(set(range(table.width)) - set(places) - set(used))
    while batch := list(islice(rows, max(1, _BATCH_CELLS // table.width))):
        if stray := next((row for row in batch for at in skipped if row.fields[at]), None):
            raise table.error(
                stray.line, "it has a value in a column without a name. Name the column."
            )
        edges = _edges(table, batch, places)
        chunks.append([spill.keep(part) for part in (edges[0] + count, *edges[1:])])
        count += len(batch)

    row_side = (
        Vertices(id_array(as_integers(list(lines_of)))) if named else Vertices.numbered(count)
    )
    names = (
        "row and column names"
        if named and header
        else "row names"
        if named
        else "column names"
        if header
        else "no names"
    )
    return RawGraph(
        row_side,
        _column_side(table, places),
        (Edges(rows[:], columns[:], weights[:]) for rows, columns, weights in chunks),
        f"dense table ({table.description()}) with {names}",
        table.notices() + notices,
    )


def _data_rows(
    table: Table, name_at: int | None, lines_of: dict[str, int], notices: list[str]
) -> Iterator[Row]:
    """Without a last row of totals. Notes each name's line in `lines_of`."""
    rows = table.rows()
    row = next(rows, None)
    while row is not None:
        following = next(rows, None)
        if name_at is not None:
            name = row.fields[name_at]
            if following is None and is_total(name):
                notices.append(f"The row {name!r} was left out as a total.")
                return
            if not name or name in lines_of:
                problem = (
                    f"its name was used on line {lines_of[name]}" if name else "it has no name"
                )
                raise table.error(
                    row.line,
                    f"{problem}. Give each row of a table its own name, or for an edge list set "
                    "dataset.format=edges.",
                )
            lines_of[name] = row.line
        yield row
        row = following


def _edges(
    table: Table, batch: list[Row], places: list[int]
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    found = [
        (row, column, cell)
        for row, (_, fields) in enumerate(batch)
        for column, at in enumerate(places)
        if (cell := fields[at]) not in _NO_EDGE
    ]
    rows, columns = (np.array([each[side] for each in found], np.int32) for side in (0, 1))
    cells = Field.of(pa.array([TICKS.get(cell, cell) for _, _, cell in found], pa.string()))
    lines = [batch[row].line for row in rows]
    weights = Batch(table, [cells], lines).numbers(0, "Write 0 or nothing where there is no edge.")
    return rows[weights != 0], columns[weights != 0], weights[weights != 0]


def _column_side(table: Table, places: list[int]) -> Vertices:
    if not table.header:
        return Vertices.numbered(len(places))
    names = [table.header[at] for at in places]
    if "" in names or len(set(names)) < len(names):
        name = next(name for at, name in enumerate(names) if not name or name in names[:at])
        problem = f"two columns named {name!r}" if name else "a column without a name"
        raise BibenchError(f"{table.name} has {problem}. Give each column its own name.")
    return Vertices(id_array(as_integers(names)))
