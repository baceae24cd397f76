"""Edge lists: each line has a row id, a column id and perhaps a weight, among any other fields."""

from bibench.datasets.reading.document import Document
from bibench.datasets.reading.edges import evidence
from bibench.datasets.reading.edges.baskets import WIDEST_PLAIN_EDGE, is_ragged
from bibench.datasets.reading.edges.edge_list import EdgeList
from bibench.datasets.reading.edges.fields import EdgeFields
from bibench.datasets.reading.edges.from_table import read_edges
from bibench.datasets.reading.edges.signed_fields import choose_signed_fields
from bibench.datasets.reading.format_match import Format, FormatMatch
from bibench.datasets.reading.notes import Doubt, field_subject
from bibench.datasets.reading.roles.contents import is_named_id, role_of
from bibench.datasets.reading.roles.edge_ids import ask_for_id_fields, has_edge_header
from bibench.datasets.reading.roles.edge_list import choose_fields
from bibench.datasets.reading.tables.numbers import cell_value
from bibench.datasets.reading.tables.table import Table

_LEAST_EDGES_TO_CHECK = 5
"""With fewer edges, it is not suspicious that every row or column has only one. A heuristic."""
_FEW_COLUMNS = 5
"""In a wide table, a field with no more values than this is a category. A heuristic."""
_MOST_REPEATS = 10
"""With this many edges for each possible pair, the ids may be mere categories. A heuristic."""


def match(document: Document) -> FormatMatch | None:
    """Match any table whose lines are equally long, or whose edge fields are named."""
    table = document.table
    is_named = document.options.names_fields() or has_edge_header(table)
    return FormatMatch.PLAUSIBLE if is_named or not is_ragged(table) else None


def read(document: Document) -> EdgeList:
    """Read each line as an edge. Id fields that were detected rather than set are checked."""
    table, options = document.table, document.options
    if document.is_signed:
        fields = choose_signed_fields(table, options, None)
    else:
        fields = choose_fields(table, options)
    is_explicit = options.format == "edges" or bool(options.row_field and options.column_field)
    for at, chosen in ((fields.row, options.row_field), (fields.column, options.column_field)):
        if at in table.lists:
            raise Doubt(
                f"{field_subject(table.title(at))} of {table.name} holds lists, not ids. Name "
                "another field, or read an edge for each item with dataset.format=lists."
            )
        if not (is_explicit or chosen):
            _check_values(table, at)
    edges = read_edges(table, fields)
    if not (is_explicit or options.row_field):
        _check_rows(table, fields, edges)
    if not (is_explicit or options.column_field or document.is_signed):
        _check_columns(table, fields, edges)
    if not is_explicit:
        _check_pairs(table, fields, edges)
    if not (is_explicit or options.column_field or document.is_signed):
        _check_series(table, fields)
    if fields.layout:
        fields.layout.refuse_if_unclear()
    return edges


def _check_values(table: Table, at: int) -> None:
    """Raise a `Doubt` if the values of the field at position `at` do not look like ids."""
    found = evidence.non_id_kind(table.column(at))
    if table.width > WIDEST_PLAIN_EDGE and {*map(cell_value, set(table.column(at)))} <= {0, 1}:
        found = None if is_named_id(table, at) or at == table.filled[0] else "the cells of a table"
    if table.header and table.header[at].endswith("?"):
        found = found or "answers to a question"
    if found and not (found in evidence.MAY_BE_CODES and is_named_id(table, at)):
        raise ask_for_id_fields(
            table, f"the values of {table.title(at)} look like {found}, not like ids"
        )


def _check_rows(table: Table, fields: EdgeFields, edges: EdgeList) -> None:
    """Raise a `Doubt` if no row id repeats, as the field is then probably a key of the lines."""
    is_counter = evidence.are_consecutive(table.column(fields.row))
    has_others = len(table.filled) > (2 if is_counter else WIDEST_PLAIN_EDGE)
    if len(edges.rows) < len(edges) or len(edges) < _LEAST_EDGES_TO_CHECK - has_others:
        return
    # In a path or a tree, each node is the first end of one edge.
    if fields.are_signed and not (is_counter and len(table.filled) > 3):
        return
    name = table.title(fields.row)
    cause = f"{name} only counts the lines" if is_counter else f"no value of {name} repeats"
    raise ask_for_id_fields(table, f"{cause}, so every row would have one edge")


def _check_columns(table: Table, fields: EdgeFields, edges: EdgeList) -> None:
    """Raise a `Doubt` if the column ids are prose, or one of a wide table's many categories.

    If no column id repeats, add a note to `edges`.
    """
    is_few = len(edges.columns) <= _FEW_COLUMNS and len(edges) > 5 * _FEW_COLUMNS
    is_wide = len(table.filled) > 2 * WIDEST_PLAIN_EDGE
    if is_few and is_wide and not any(is_named_id(table, at) for at in (fields.row, fields.column)):
        problem = f"{table.title(fields.column)} would give only {len(edges.columns)} columns"
        raise ask_for_id_fields(table, problem)
    if len(edges.columns) < len(edges) or len(edges) < _LEAST_EDGES_TO_CHECK:
        return
    cause = f"no value of {table.title(fields.column)} repeats, so every column has one edge"
    values = table.column(fields.column)
    if sum(each.count(" ") for each in values) >= 2 * len(values):
        raise ask_for_id_fields(table, f"{cause}, and they look like prose")
    edges.notices.append(f"In {table.name}, {cause}.")


def _check_series(table: Table, fields: EdgeFields) -> None:
    """Raise a `Doubt` if the column ids are rather the values of a series in time.

    In `country, year, population`, nearly each country has one line for each year.
    """
    if is_named_id(table, fields.column) or not evidence.are_numbers(table.column(fields.column)):
        return
    rows = table.column(fields.row)
    for at in (at for at in range(fields.column) if role_of(table, at) == "time"):
        times = table.column(at)
        is_key = len(set(zip(rows, times, strict=False))) == len(rows)
        is_grid = len(set(rows)) * len(set(times)) <= 2 * len(rows)
        if is_key and is_grid and min(len(set(rows)), len(set(times))) > 2:
            problem = f"{table.title(fields.column)} may be a value for each {table.title(at)}"
            raise ask_for_id_fields(table, problem)


def _check_pairs(table: Table, fields: EdgeFields, edges: EdgeList) -> None:
    """Raise a `Doubt` if the id fields have very few values, and two other fields have more.

    Fields of a few categories in front, such as a year and a chamber, are seldom the ids.
    """
    sides, pairs = (fields.row, fields.column), len(edges.rows) * len(edges.columns)
    if _MOST_REPEATS * pairs > len(edges) or all(is_named_id(table, at) for at in sides):
        return
    others = (at for at in table.filled if at not in sides and role_of(table, at) != "weight")
    if (
        sum(len(set(table.column(at))) > max(len(edges.rows), len(edges.columns)) for at in others)
        > 1
    ):
        first, second = map(table.title, sides)
        raise ask_for_id_fields(
            table, f"{first} and {second} would give a matrix of only {pairs:,} cells"
        )


FORMAT = Format("edges", "an edge a line", match, read, signed=True)
