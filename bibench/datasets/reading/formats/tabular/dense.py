"""Recognises dense tables of counts, 0/1 or ticks, and tells them from edge lists."""

import numpy as np

from bibench.core.data import RawGraph
from bibench.core.errors import BibenchError
from bibench.datasets.reading.document import Document
from bibench.datasets.reading.edges import evidence
from bibench.datasets.reading.edges.baskets import WIDEST_PLAIN_EDGE, is_ragged
from bibench.datasets.reading.edges.from_wide import NO_EDGE, read_wide
from bibench.datasets.reading.format_match import Format, FormatMatch
from bibench.datasets.reading.options import FileOptions
from bibench.datasets.reading.roles.contents import Content, content_fields, is_named_id, role_of
from bibench.datasets.reading.roles.edge_ids import has_edge_header
from bibench.datasets.reading.roles.layout import Layout
from bibench.datasets.reading.roles.odd_fields import JUDGED_AT_EACH_END, names_out_of_pattern
from bibench.datasets.reading.roles.row_ids import starts_with_ids
from bibench.datasets.reading.roles.wide import describe_wide
from bibench.datasets.reading.tables import vocabulary
from bibench.datasets.reading.tables.numbers import cell_value
from bibench.datasets.reading.tables.table import Table

_SAMPLE_CELLS = 1 << 16
"""About how many cells at the start of a table are inspected to recognise it."""
_MANY_FIELDS = 8
"""So many fields of counts are more than an edge list has beside its ids. A heuristic."""


def match(document: Document) -> FormatMatch | None:
    """Match a table whose cells are numbers or ticks, and that does not look like an edge list."""
    table, options = document.table, document.options
    if options.column_field or options.weight_field:
        return None
    if options.keep_fields:
        return FormatMatch.COMPLETE
    if is_ragged(table):
        return None
    found = _match_cells(document)
    # An edge list has a field of row ids too, so naming it does not make a doubtful table one.
    if found != FormatMatch.EVIDENT and options.names_fields():
        found = None
    return _match_roles(table, options, found) if not document.is_signed else found


def _match_roles(
    table: Table, options: FileOptions, found: FormatMatch | None
) -> FormatMatch | None:
    """Return `found`, or a better match if the roles of the fields show a wide table among text.

    No id may have a second line, and the data must be ticks or a convincing block of numbers.
    """
    outer = table.filled[1:JUDGED_AT_EACH_END]
    if not table.header or table.width < 3:
        return found
    # Below the header of an edge list, some field must show that no row has a second line.
    starts = (Content(table, at) for at in table.filled[:JUDGED_AT_EACH_END])
    if not any(e.is_key for e in starts if role_of(table, e.at) != "time") and has_edge_header(
        table
    ):
        return found
    if found == FormatMatch.EVIDENT and all(Content(table, at).kind == "numbers" for at in outer):
        return found
    try:
        layout = describe_wide(table, options)
    except BibenchError:  # The options may still fit an edge list.
        return found
    places, id_at = layout.having("data"), layout.one("id")
    data = [Content(table, at) for at in places[: 2 * JUDGED_AT_EACH_END]]
    has_ids = id_at is not None and Content(table, id_at).is_key
    if len(data) < 2 or (
        has_edge_header(table) and (not has_ids or _are_records(table, layout, data))
    ):
        return found
    if sum(layout.roles[each.at].cells != "numbers" for each in data) > 1:
        is_wide = has_ids or (id_at is None and 2 * len(places) > table.width)
        return FormatMatch.COMPLETE if is_wide else found
    if _is_plain_block(table, layout, data, has_ids):
        return FormatMatch.COMPLETE
    if not (has_ids and layout.descriptions() and len(table.sample) > 2):
        return found
    return (
        FormatMatch.COMPLETE if _are_cells(table, layout, data) else found or FormatMatch.POSSIBLE
    )


def _is_plain_block(table: Table, layout: Layout, data: list[Content], has_ids: bool) -> bool:
    """Return whether adjacent numbers, of which none is named like part of an edge, are cells.

    Below ids of things such as genes, they must be of one magnitude. Without ids, as when a site
    and a season tell the rows apart, they must be sparse counts, and many or named in one pattern.
    """
    places, names = layout.having("data"), [each.name for each in data]
    known = sum(map(vocabulary.is_column_name, names))
    is_block = len(places) > 2 and places[-1] - places[0] < len(places)
    if not is_block or 10 * known > len(names) or len(table.sample) < 5 or has_edge_header(table):
        return False
    if (id_at := layout.one("id")) is None:
        is_sparse = np.median([each.zeros for each in data]) >= 0.25
        is_many = len(data) >= _MANY_FIELDS or names_out_of_pattern(data) is not None
        return bool(is_sparse and is_many and not all(each.is_binary for each in data))
    is_thing = any(is_named_id(table, at) for at in (id_at, *layout.descriptions()))
    is_thing &= not vocabulary.is_record_name(layout.headings[id_at])
    means = [np.mean(each.numbers) for each in data]
    is_text = has_ids and Content(table, id_at).kind == "text"
    return bool(is_thing and is_text and 0 < max(means) <= 10 * min(means))


def _are_records(table: Table, layout: Layout, data: list[Content]) -> bool:
    """Return whether each line is a record with its own key, as a review of an item is."""
    ids = [at for at in layout.descriptions() if is_named_id(table, at)]
    is_record = vocabulary.is_record_name(layout.headings[layout.having("id")[0]])
    is_few = len(data) < 2 * len(ids) + 2 and names_out_of_pattern(data) is None
    return is_record and len(ids) > 1 and is_few


def _are_cells(table: Table, layout: Layout, data: list[Content]) -> bool:
    """Return whether numbers beside descriptions are the cells of a table.

    They are if they are sparse, are named in one pattern, or fill the line after an id's name.
    """
    places = layout.having("data")
    is_patterned = names_out_of_pattern(data) is not None
    known = [role_of(table, e.at) for e in data if vocabulary.is_column_name(e.name)]
    if "weight" in known or "time" in known:  # As in `stars, useful, funny`, unless all are so.
        is_uniform = len(data) > 3 and known.count("weight") * 2 >= len(data)
        return (is_uniform and bool(layout.question)) or (is_patterned and len(data) > 3)
    is_sparse = np.median([each.zeros for each in data]) >= 0.25
    second = layout.headings[layout.descriptions()[0]]
    is_name = vocabulary.is_display_name(second) or second.lower() == "description"
    is_block = places[-1] - places[0] < len(places)
    follows = is_block and places[-1] == table.width - 1 and not known
    follows &= is_name or vocabulary.is_annotation_name(second)
    if len(data) == 2:  # `user_id, item_id, a, b` looks the same if no user recurs in the sample.
        has_name = is_name or vocabulary.is_display_name(layout.headings[0])
        return follows and (has_name or len(layout.descriptions()) > 2)
    is_most = len(places) >= 0.75 * table.width
    return is_patterned or follows or bool(is_sparse and (is_block or is_most))


def _match_cells(document: Document) -> FormatMatch | None:
    """Match a table by its cells and its corner.

    The evidence is many zeros, only 0 and 1, an empty corner in the header, row names that do not
    repeat, or the same names on both axes.
    """
    table = document.table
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
    fields = [Content(table, at) for at in table.filled]
    texts = [each for each in fields if each.kind in ("text", "word")]
    counts = [each.values for each in fields if each.kind not in ("text", "word")]
    if texts in ([], fields[:1]) or len(counts) < 3:
        return None
    zeros = sum(cell in NO_EDGE or cell.lower() == "no" for column in counts for cell in column)
    is_sparse = zeros >= 0.25 * sum(map(len, counts))
    is_mostly_counts = len(counts) > len(texts) + 2
    if not (fields[0] if starts_with_ids(table) else texts[0]).are_names:
        return FormatMatch.PLAUSIBLE if is_sparse and is_mostly_counts else None
    if not is_sparse and any(evidence.are_times(each.values) for each in fields[:9]):
        return None
    return FormatMatch.EVIDENT if is_sparse else FormatMatch.POSSIBLE if is_mostly_counts else None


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
    named = starts_with_ids(table)
    are_distinct = evidence.are_distinct(firsts) or (
        width > WIDEST_PLAIN_EDGE and Content(table, first).are_names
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
        with_zeros = sum(not NO_EDGE.isdisjoint(table.column(at)) for at in table.filled[1:])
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


def read(document: Document) -> RawGraph:
    """Read the table with an edge for each cell of its data that is not 0, no or missing."""
    return read_wide(document.table, describe_wide(document.table, document.options))


FORMAT = Format("table", "a dense table", match, read, signed=True)
