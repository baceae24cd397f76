"""Dense tables of 0/1 or counts, with or without names. Only the non-zero cells are kept."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from bibench.core.data import RawGraph
from bibench.core.errors import BibenchError
from bibench.core.vertices import Vertices
from bibench.datasets.reading.document import Document
from bibench.datasets.reading.edges import evidence, shape
from bibench.datasets.reading.edges.baskets import WIDEST_PLAIN_EDGE, is_ragged
from bibench.datasets.reading.edges.edge_list import Entries
from bibench.datasets.reading.edges.fields import content_fields, has_edge_header, role_of
from bibench.datasets.reading.edges.ids import (
    as_integers,
    id_array,
    made_distinct,
    with_original_types,
)
from bibench.datasets.reading.format_match import Format, FormatMatch
from bibench.datasets.reading.notes import Doubt, LeftOut, ignored_fields
from bibench.datasets.reading.tables import vocabulary
from bibench.datasets.reading.tables.dialect import Row
from bibench.datasets.reading.tables.numbers import MISSING, TICKS, cell_value, is_cell, is_whole
from bibench.datasets.reading.tables.table import Batch, Field, Table

_BATCH_CELLS = 1 << 20
"""How many cells are parsed at a time, which bounds the memory."""
_SAMPLE_CELLS = 1 << 16
"""About how many cells at the start of a table are inspected to recognise it."""
_NO_EDGE = frozenset({"", "0", "0.0", "0,0"})
"""The usual spellings of an empty cell, which are skipped without parsing."""


def match(document: Document) -> FormatMatch | None:
    """Match a table whose cells are numbers or ticks, and that does not look like an edge list.

    The evidence is many zeros, only 0 and 1, an empty corner in the header, row names that do not
    repeat, or the same names on both axes.
    """
    table = document.table
    if document.options.names_fields() or is_ragged(table):
        return None
    first, header = table.filled[0], table.header or []
    firsts, width = table.column(first), table.width - first
    if width > 2 and firsts == header[first + 1 :][: len(firsts)] and len(firsts) > 1:
        return FormatMatch.EVIDENT
    if has_edge_header(table):
        return None
    if (
        header
        and vocabulary.FEATURE_TABLE.fullmatch(header[first])
        and evidence.are_distinct(firsts)
    ):
        return FormatMatch.EVIDENT
    if annotated := _match_with_text(table):
        return annotated
    rows = [row.fields[first : table.width] for row in table.sample[: 5 + _SAMPLE_CELLS // width]]
    cells = [cell for row in rows[:300] for cell in row[1:]]
    values = {cell: cell_value(cell) for cell in set(cells)}
    if width < 2 or sum(values[cell] is not None for cell in cells) < 0.9 * len(cells):
        return None
    if document.is_signed:
        square = _match_square(table, rows)
        if square or (width <= WIDEST_PLAIN_EDGE and header[first : first + 1] != [""]):
            return square
    if width == 2:
        is_repeated = 10 <= len(rows) > 1.5 * len(set(map(tuple, rows)))
        is_sparse = all(5 * column.count("0") > len(rows) for column in zip(*rows, strict=False))
        is_unnamed = header and not any(map(vocabulary.is_column_name, header))
        return FormatMatch.PLAUSIBLE if is_unnamed and is_repeated and is_sparse else None
    return _match_numbers(table, [values[cell] or 0 for cell in cells])


def _match_with_text(table: Table) -> FormatMatch | None:
    """Match a table of counts that also has text beyond its first field, such as notes or names."""
    texts, first = _text_fields(table), table.filled[0]
    counts = [table.column(at) for at in table.filled if at not in texts]
    if not set(texts) - {first} or len(counts) < 3:
        return None
    zeros = sum(cell in _NO_EDGE or cell.lower() == "no" for column in counts for cell in column)
    is_sparse = zeros >= 0.25 * sum(map(len, counts))
    is_mostly_counts = len(counts) > len(texts) + 2
    if not _are_names(table.column(first if _has_row_names(table, first) else texts[0])):
        return FormatMatch.PLAUSIBLE if is_sparse and is_mostly_counts else None
    if not is_sparse and any(evidence.are_times(table.column(at)) for at in table.filled[:9]):
        return None
    return FormatMatch.EVIDENT if is_sparse else FormatMatch.POSSIBLE if is_mostly_counts else None


def _are_names(values: list[str]) -> bool:
    """Return whether at least nine in ten values are distinct.

    Names may repeat here and there, as those of genes do, but classes repeat all the time.
    """
    return len(set(values)) >= 0.9 * len(values)


def _match_square(table: Table, rows: list[list[str]]) -> FormatMatch | None:
    """Match a square matrix of a signed graph: it is symmetric, or its diagonal is zero."""
    if {len(table.sample), *map(len, rows)} != {len(rows)} or len(rows) < 3:
        return None
    matrix = np.array([[cell_value(cell) or 0 for cell in row] for row in rows])
    if np.allclose(matrix, matrix.T):
        return FormatMatch.EVIDENT if table.header or len(rows) > 3 else FormatMatch.PLAUSIBLE
    return None if matrix.diagonal().any() else FormatMatch.PLAUSIBLE


def _match_numbers(table: Table, cells: list[float]) -> FormatMatch | None:
    """Match a table of numbers with three or more fields, by how unlike an edge list it is.

    `cells` are the values of the first rows, without their first field.
    """
    first = table.filled[0]
    firsts, width = table.column(first), table.width - first
    named = _has_row_names(table, first)
    are_distinct = evidence.are_distinct(firsts) or (
        width > WIDEST_PLAIN_EDGE and _are_names(firsts)
    )
    is_binary, is_wide = set(cells) <= {0, 1}, width > WIDEST_PLAIN_EDGE
    is_all_binary = is_binary and all(cell_value(cell) in (0, 1) for cell in firsts)
    is_sparse = cells.count(0) >= 0.25 * len(cells)
    if named and not are_distinct and not (is_binary or (is_sparse and is_wide)):
        return None
    if not is_sparse and any(evidence.are_times(table.column(at)) for at in table.filled[1:9]):
        return None
    if evidence.are_fractions(table.column(first + 1)) and (are_distinct or not named):
        return (
            FormatMatch.EVIDENT
            if are_distinct or evidence.are_fractions(firsts)
            else FormatMatch.PLAUSIBLE
        )
    # If no first value comes again, reading edges ends in a question that offers the table.
    edges_would_fail = are_distinct and len(firsts) > 4 and content_fields(table)[0] == first
    is_counter = not is_sparse and content_fields(table)[0] != first
    doubtful = FormatMatch.POSSIBLE if edges_would_fail or is_counter else FormatMatch.PLAUSIBLE
    if table.header:
        if not table.header[first]:
            is_export = evidence.are_consecutive(firsts) and len(firsts) >= 10 and width < 6
            return FormatMatch.PLAUSIBLE if is_export and not is_sparse else FormatMatch.EVIDENT
        with_zeros = sum(not _NO_EDGE.isdisjoint(table.column(at)) for at in table.filled[1:])
        if is_sparse and are_distinct and with_zeros > 1 and not evidence.are_numbers(firsts):
            return FormatMatch.EVIDENT
        if (is_binary and named) or is_all_binary or (is_wide and (is_sparse or named)):
            return FormatMatch.EVIDENT
        return _match_few_counts(table, is_sparse) if not (are_distinct or is_wide) else doubtful
    if is_wide:
        if is_sparse or is_binary:
            return FormatMatch.EVIDENT
        return (
            None
            if all(evidence.ascend(row.fields[: row.width]) for row in table.sample)
            else doubtful
        )
    if is_all_binary:
        return FormatMatch.EVIDENT if len(firsts) > 4 or width == 4 else FormatMatch.PLAUSIBLE
    if is_sparse and are_distinct and len(firsts) > 1:
        return doubtful
    if are_distinct:
        return None if evidence.are_numbers(firsts) else FormatMatch.POSSIBLE
    return _match_few_counts(table, is_sparse)


def _match_few_counts(table: Table, is_sparse: bool) -> FormatMatch | None:
    """Match a table of three or four fields of counts, which looks much like an edge list.

    Unlike ids, such fields have similar ranges and many zeros, and their first two values repeat.
    """
    columns = [[cell_value(cell) or 0 for cell in table.column(at)] for at in table.filled]
    zeros = [column.count(0) / len(column) for column in columns]
    pairs, tops = list(zip(*columns[:2], strict=False)), list(map(max, columns))
    is_repeated = len(set(pairs)) < 0.9 * len(pairs)
    are_alike = max(tops) <= min(30, 3 * min(tops))
    if not table.header:
        is_possible = min(zeros) >= 0.15 or (are_alike and min(zeros) > 0 and len(pairs) >= 10)
        return FormatMatch.PLAUSIBLE if is_repeated and is_possible else None
    is_edge_named = any(map(vocabulary.is_column_name, table.header))
    if is_sparse and min(zeros) >= 0.15:
        return FormatMatch.PLAUSIBLE if is_edge_named and not is_repeated else FormatMatch.EVIDENT
    if are_alike and not is_edge_named and columns[0] != sorted(columns[0]):
        return (
            FormatMatch.EVIDENT
            if is_repeated and sum(map(bool, zeros)) > 1
            else FormatMatch.PLAUSIBLE
        )
    return FormatMatch.PLAUSIBLE if zeros[1] >= 0.5 else None


def _has_row_names(table: Table, first: int) -> bool:
    """Return whether the field at position `first` holds the rows' names rather than cells."""
    values = table.column(first)
    if table.header:
        name = table.header[first]
        is_id = role_of(table, first) == "id" and vocabulary.is_column_name(name)
        if not name or (
            evidence.are_distinct(values) and (is_id or values == table.header[first + 1 :])
        ):
            return True
    if sum(map(is_cell, values)) * 2 <= len(values):
        return True
    # Numbers that never repeat are names when the other cells do little but repeat.
    others = {cell for row in table.sample for cell in row.fields[first + 1 :]}
    if others.isdisjoint(values) and all(map(str.isalpha, values)):  # x and y are no ticks here.
        return True
    # A first heading that is a word, among headings that are not, stands above names.
    names = (table.header or [""])[first:] or [""]
    if names[0].isalpha() and not any(map(str.isalpha, names[1:])) and _are_keys(values):
        return True
    are_repeats = others <= {"", "0", "1"} or len(values) >= max(10, 2 * len(others))
    return are_repeats and _are_keys(values)


def _are_keys(values: list[str]) -> bool:
    """Return whether the values are three or more distinct whole numbers."""
    return len(set(values)) == len(values) > 2 and all(map(is_whole, values))


def _text_fields(table: Table) -> list[int]:
    """Return the positions of the fields in which most values are not numbers or ticks."""
    columns = (list(filter(None, table.column(at)))[:50] for at in range(table.width))
    return [at for at, cells in enumerate(columns) if sum(map(is_cell, cells)) * 2 < len(cells)]


def read(document: Document) -> RawGraph:
    """Read the table with an edge for each non-zero cell. Text fields and totals are ignored."""
    table, row_names = document.table, document.options.row_names
    header, texts, filled = table.header or [], _text_fields(table), set(table.filled)
    used = [at for at in range(table.width) if any(header[at : at + 1]) or at in filled]
    name_at = used[0] if row_names else None
    if row_names is None:
        name_at = _find_name_field(table, used[0], texts)
    texts += [at for at in used[:8] if at not in texts and _describes_rows(table, at, name_at)]
    candidates = used if header else range(used[0], table.width)
    places = sorted(set(candidates) - {name_at, *texts})
    notices = ignored_fields(
        [table.title(at) for at in texts if at != name_at],
        table.name,
        "it holds text or keys, not weights",
        "they hold text or keys, not weights",
    )
    margin = None
    if header and len(places) > 1 and _is_total_column(table, places, name_at):
        margin = header[places.pop()]
        notices.append(
            f"The column {margin!r} of {table.name} was ignored, because it holds totals."
        )
    if not places:
        raise BibenchError(
            f"{table.name} has no columns beside its row names. Check dataset.delimiter."
        )

    names: list[str] = []
    entries, left_out, count = Entries(), LeftOut(table.name, table.unit), 0
    rows = _data_rows(table, name_at, margin, names, left_out)
    unnamed = sorted(set(range(table.width)) - set(places) - set(used))
    while batch := list(islice(rows, max(1, _BATCH_CELLS // table.width))):
        if stray := next((row for row in batch for at in unnamed if row.fields[at]), None):
            raise table.error(
                stray.line, "it has a value in a column without a name. Name the column."
            )
        starts, ends, weights = _edges(table, batch, places, left_out)
        entries.add(starts + count, ends, weights)
        count += len(batch)
    if table.shape:
        if shape.counts_in(table.shape)[0] != count:
            raise table.error(
                table.shape.line,
                f"it is not the shape of the {count:,} rows below. Correct or remove the line.",
            )
        left_out.add("the shape", table.shape.line)

    row_side = Vertices.numbered(count)
    if name_at is not None:
        ids = id_array(made_distinct(as_integers(names), "row", notices))
        row_side = Vertices(with_original_types(ids, table.originals(name_at)))
    column_side = _column_side(table, places, notices)
    named = ["row"] * (name_at is not None) + ["column"] * bool(header)
    reading = f"dense table ({table.description()}) with {' and '.join(named) or 'no'} names"
    notices = table.notices() + left_out.notices() + notices
    return RawGraph(row_side, column_side, entries, reading, notices)


def _find_name_field(table: Table, first: int, texts: list[int]) -> int | None:
    """Return the position of the field that names the rows, or None if they have no names.

    It is the field at `first`, or else the first of the text fields `texts`. In a wide table, a
    field whose values often repeat holds classes rather than names.
    """
    name_at = first if _has_row_names(table, first) else next(iter(texts), None)
    if name_at is None or _are_names(table.column(name_at)):
        return name_at
    is_class = table.width > WIDEST_PLAIN_EDGE and (not table.header or bool(table.header[name_at]))
    return None if is_class and role_of(table, name_at) != "id" else name_at


def _describes_rows(table: Table, at: int, name_at: int | None) -> bool:
    """Return whether a field of numbers describes the rows, as a second key or a position does."""
    values = table.column(at)
    if at == table.filled[0] and name_at == at + 1:
        return _are_keys(values)
    is_named = bool(table.header) and vocabulary.is_annotation_name((table.header or [])[at])
    return is_named and name_at is not None and 2 * len(set(values)) > max(4, len(values))


def _is_total_column(table: Table, places: list[int], name_at: int | None) -> bool:
    """Return whether the last of the fields at `places` holds the totals of the others."""
    name = (table.header or [])[places[-1]]
    if name.lower() != "all":
        return vocabulary.is_total(name)
    # pandas calls its margins All, which is also a word.
    if name_at is not None and table.column(name_at)[-1] == name:
        return True
    rows = [row.fields for row in table.sample[:20] if len(row.fields) > places[-1]]
    cells = np.array([[cell_value(row[at]) or 0 for at in places] for row in rows])
    return np.allclose(cells[:, :-1].sum(axis=1), cells[:, -1])


def _data_rows(
    table: Table,
    name_at: int | None,
    margin: str | None,
    names: list[str],
    left_out: LeftOut,
) -> Iterator[Row]:
    """Yield the table's rows without a last row of totals, and append their names to `names`.

    `margin` is the name of the column of totals, which a row of totals may share. Raises a `Doubt`
    if a row has no name, or if more than a tenth of the names are repeats.
    """
    rows, lines_of = table.rows(), dict[str, int]()
    row = next(rows, None)
    while row is not None:
        following = next(rows, None)
        if name_at is not None:
            name = row.fields[name_at]
            if following is None and (name == margin or vocabulary.is_total(name)):
                left_out.add("totals", row.line)
                return
            repeats = len(names) - len(lines_of) + (name in lines_of)
            if not name or 10 * repeats > max(len(names), len(table.sample)):
                problem = (
                    f"its name was used on line {lines_of[name]}" if name else "it has no name"
                )
                remedy = "Give each row of a table its own name."
                raise Doubt(table.error(row.line, f"{problem}. {remedy}"))
            lines_of.setdefault(name, row.line)
            names.append(name)
        yield row
        row = following


def _edges(
    table: Table, batch: list[Row], places: list[int], left_out: LeftOut
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the row, column and weight of each non-zero cell in the fields at `places`.

    Rows count from the start of the batch, and columns are positions in `places`.
    """
    found = [
        (row, column, cell)
        for row, (_, fields) in enumerate(batch)
        for column, at in enumerate(places)
        if (cell := fields[at]) not in _NO_EDGE
    ]
    rows, columns = (np.array([each[side] for each in found], np.int32) for side in (0, 1))
    cells = Field([TICKS.get(cell.lower(), cell) for _, _, cell in found])
    lines = np.array([row.line for row in batch])[rows]
    remedy = "Write 0 or nothing where there is no edge."
    weights = Batch(table, [cells], lines).numbers(0, remedy, MISSING)
    left_out.add_lines("cells without a value", lines[np.isnan(weights)])
    is_edge = np.abs(weights) > 0
    return rows[is_edge], columns[is_edge], weights[is_edge]


def _column_side(table: Table, places: list[int], notices: list[str]) -> Vertices:
    """Return the columns for the fields at `places`: named by the header, or numbered from 0."""
    if not table.header:
        return Vertices.numbered(len(places))
    names = [table.header[at] for at in places]
    if "" in names:
        raise BibenchError(f"{table.name} has a column without a name. Give each column a name.")
    return Vertices(id_array(made_distinct(as_integers(names), "column", notices)))


FORMAT = Format("table", "a dense table", match, read, signed=True)
