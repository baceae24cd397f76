"""A table in which one field lists a row's columns, as `tea;rye` or `["tea", "rye"]`."""

import ast
import json
from collections import Counter
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pyarrow as pa
from pyarrow import compute

from bibench.core.data import RawGraph
from bibench.core.errors import BibenchError
from bibench.datasets.reading.document import Document
from bibench.datasets.reading.edges import evidence
from bibench.datasets.reading.edges.descriptions import described
from bibench.datasets.reading.edges.edge_list import EdgeList, Part
from bibench.datasets.reading.edges.fields import EdgeFields
from bibench.datasets.reading.edges.from_table import finish_edges
from bibench.datasets.reading.format_match import Format, FormatMatch, Reading
from bibench.datasets.reading.notes import Doubt, LeftOut
from bibench.datasets.reading.options import FileOptions, is_none
from bibench.datasets.reading.roles.choices import chosen_layout, position_of
from bibench.datasets.reading.roles.contents import content_fields, is_named_id, values_of
from bibench.datasets.reading.roles.edge_ids import ask_for_id_fields
from bibench.datasets.reading.roles.edge_list import choose_fields
from bibench.datasets.reading.roles.layout import FieldRole, Reason
from bibench.datasets.reading.tables.numbers import BLANK
from bibench.datasets.reading.tables.table import Field, Table
from bibench.datasets.reading.tables.vocabulary import describes_rows

_SEPARATORS = ";|, "
"""The characters that may separate the items of a list, in the order in which they are tried."""
_BRACKETS = "[]"
"""Stands in for the separator if the lists are written in brackets, as in JSON or Python."""


def _items(text: str, separator: str) -> list[str]:
    """Return the items of one list that is written as text."""
    if separator != _BRACKETS:
        return [item.strip() for item in text.split(separator) if item.strip()]
    for parse in (json.loads, ast.literal_eval):
        # NumPy writes no commas, and Python would join its strings.
        with suppress(ValueError, SyntaxError, TypeError, MemoryError, RecursionError):
            items = parse(text.replace("' '", "', '"))
            if isinstance(items, list | set | tuple):
                return [str(item) for item in items if item is not None]
    return _items(text.strip("[]{} "), "," if "," in text else " ")


def _separator(table: Table, at: int, is_sure: bool = False) -> str | None:
    """Return the separator of the lists in the field at `at`, or None if it holds no lists.

    With `is_sure`, the field is known to hold lists, and the first separator that occurs is taken.
    """
    cells = set(values_of(table, at)[:500])
    if at in table.lists:
        return _BRACKETS
    if cells and all(cell[0] + cell[-1] in ("[]", "{}") for cell in cells):
        is_varied = len({len(_items(cell, _BRACKETS)) for cell in cells}) > 1
        is_quoted = any(cell[1] in "'\"" and cell[0] == "[" for cell in cells)
        return _BRACKETS if is_sure or is_varied or is_quoted else None
    for separator in _SEPARATORS:
        lists = [_items(cell, separator) for cell in cells if separator in cell]
        if not lists or (len(lists) < 0.3 * len(cells) and not is_sure):
            continue
        # Names such as `Lee, Ann` have equally many parts, and titles share few of theirs.
        counts = Counter(item for cell in cells for item in set(_items(cell, separator)))
        shared = np.mean([counts[item] > 1 for items in lists for item in items] or [False])
        lengths = {len(_items(cell, separator)) for cell in cells}
        is_alike = shared >= 0.5 or (separator in ";|" and len(table.sample) < 5)
        if is_sure or (is_alike and (len(lengths) > 1 or min(lengths) > 2)):
            return separator
    return None


def _described_by(document: Document) -> list[int]:
    """Return the positions of the fields that the user chose for the labels or the names."""
    options = document.options
    chosen = options.label_field, options.row_name_field, options.column_name_field
    return [position_of(document.table, each) for each in chosen if each and not is_none(each)]


def _fields(document: Document) -> EdgeFields:
    """Return the field of the row ids and the field of the lists, in either order.

    If the table has a single field beside labels and names, it is returned for both, and the rows
    will be numbered.
    """
    table, chosen = document.table, _described_by(document)
    only = [at for at in content_fields(table) if at not in chosen]
    is_alone = len(only) == 1 and sum(map(bool, table.header or [])) < 2 + len(chosen)
    if is_alone and (document.options.format or _separator(table, only[0])):
        return EdgeFields(only[0], only[0], None)
    # A label or a name can be checked only once the rows are known.
    options = replace(
        document.options, label_field=None, row_name_field=None, column_name_field=None
    )
    fields = choose_fields(table, options, chosen if len(only) > 1 else (), finds_weight=False)
    row, listed = sorted((fields.row, fields.column), key=table.lists.__contains__)
    is_settled = options.row_field or (options.column_field and row != fields.row)
    if is_settled or (is_named_id(table, row) and row not in chosen):
        return fields
    key = _line_key(table, row, listed, chosen)
    return fields if key is None else EdgeFields(key, listed, fields.weight)


def _line_key(table: Table, row: int, listed: int, chosen: list[int]) -> int | None:
    """Return the position of a key of the lines that makes better row ids than `row`, or None.

    In `id, kind, tags` or `time, age, tags` a line is a row, unlike in an edge list.
    Beside typed lists, the key may stand anywhere, as the keys of JSON records have no order.
    """
    names, first = table.header or [], table.filled[0]
    is_answer = bool(names) and (describes_rows(names[row]) or names[row].endswith("?"))
    is_index = bool(names) and not names[first] and not evidence.are_numbers(table.column(first))
    keys = [first] if first < row and (is_named_id(table, first) or is_answer or is_index) else []
    if listed in table.lists and not evidence.are_distinct(values_of(table, row)):
        keys += [at for at in table.filled if names and names[at].lower() == "id"]
    keys = [at for at in keys if at not in (row, listed, *chosen)]
    return next((at for at in keys if evidence.are_distinct(values_of(table, at))), None)


def fields_with_ids(
    table: Table, options: FileOptions, row: int, column: int, reason: str
) -> EdgeFields:
    """Return the roles of the fields, given those of the ids. No weight is detected.

    `reason` says why they are the ids, unless the user named them.
    """
    given = replace(options, row_field=row + 1, column_field=column + 1)
    fields = choose_fields(table, given, finds_weight=False)
    assert fields.layout is not None
    for at, chosen in ((row, options.row_field), (column, options.column_field)):
        if chosen is None:
            fields.layout.roles[at] = FieldRole("id", Reason(reason), fields.layout.roles[at].side)
    return fields


def match(document: Document) -> FormatMatch | None:
    """Match a table in which one of the two id fields holds lists."""
    table = document.table
    if document.is_signed or table.width > 100:
        return None
    try:
        fields = _fields(document)
    except Doubt:
        return None
    for at, other in ((fields.column, fields.row), (fields.row, fields.column)):
        if separator := _separator(table, at):
            depths = [[cell.count(separator) for cell in table.column(e)] for e in (at, other)]
            if at != other and any(depths[1]) and depths[0] == depths[1]:
                return None  # Both fields spell one path, as a clade's names and numbers do.
            are_distinct = at == other or evidence.are_distinct(table.column(other))
            are_numbers = evidence.non_id_kind(table.column(at)) is not None
            if separator == _BRACKETS or (are_distinct and (separator != " " or are_numbers)):
                return FormatMatch.EVIDENT
            if at == fields.column and (are_distinct or separator != " "):
                return FormatMatch.PLAUSIBLE if separator in ";|" else FormatMatch.POSSIBLE
    return None


def _split(field: Field, separator: str | None, gaps: set[str]) -> tuple[Field, np.ndarray]:
    """Return the items of a field's lists, without blanks and `gaps`, and the row of each."""
    if separator is None:
        items, rows = field.column, np.arange(len(field.column))
    else:
        lists = field.column
        if lists.type == pa.string() and separator != _BRACKETS:
            lists = compute.split_pattern(lists, separator)
        elif lists.type == pa.string():
            texts, index = field.texts()
            parsed = [[] if text.lower() in BLANK else _items(text, separator) for text in texts]
            lists = pa.array(parsed, pa.list_(pa.string())).take(index)
        items, rows = lists.flatten(), compute.list_parent_indices(lists).to_numpy()
    kept = np.flatnonzero(~Field(items).blanks(gaps))
    return Field(items.take(kept)), rows[kept]


def read(document: Document) -> Reading:
    """Read an edge for each item of each list."""
    table, fields = document.table, _fields(document)
    is_transposed = not _separator(table, fields.column) and bool(_separator(table, fields.row))
    key, listed = (fields.column, fields.row) if is_transposed else (fields.row, fields.column)
    if key != listed:
        reason = "one field lists the columns of the row that the other names"
        fields = fields_with_ids(table, document.options, key, listed, reason)
    if key != listed and key in table.lists:
        raise ask_for_id_fields(table, f"{table.title(key)} holds lists, not the ids of the rows")
    separator = _separator(table, listed) or _separator(table, listed, is_sure=True)
    if any('"{' in cell for cell in table.column(listed)) and listed in table.lists:
        raise BibenchError(
            f"The lists in {table.title(listed)} of {table.name} hold records, not ids. "
            "Write a row for each record, or save the table as JSON Lines."
        )
    # `NA` is a missing list, unless it also stands among other items, as it does for Namibia.
    lists = [_items(cell.lower(), separator or ";") for cell in values_of(table, listed)]
    gaps = {each[0] for each in lists if each in (["na"], ["n/a"])}
    gaps -= {item for each in lists if len(each) > 1 for item in each}
    edges, left_out, count = EdgeList(), LeftOut(table.name, table.unit), 0
    for batch in table.batches([key] * (key != listed) + [listed, *fields.positions()[2:]]):
        if key == listed:
            rows = edges.rows.integer_codes(np.arange(count, count := count + len(batch.lines)))
        else:
            is_blank = batch.fields[0].blanks()
            left_out.add_lines("lines with a blank id", batch.lines[is_blank])
            batch = batch.take(np.flatnonzero(~is_blank))
            rows = edges.rows.field_codes(batch.fields[0])
        items, owners = _split(batch.fields[key != listed], separator, gaps)
        weights = None if fields.weight is None else batch.numbers(2)[owners]
        edges.add(Part(rows[owners], edges.columns.field_codes(items), weights))
    edges.notices += left_out.notices()
    finish_edges(edges, table, fields)
    if key == listed:
        edges.rows.originals = {}
    edges.reading = f"lists ({table.description()}): columns from {table.title(listed)}, rows " + (
        "numbered from 0" if key == listed else f"from {table.title(key)}"
    )
    if key != listed or not _described_by(document):
        return edges
    return _with_descriptions(edges, document)


def _with_descriptions(edges: EdgeList, document: Document) -> RawGraph:
    """Return the graph of a table that has a row on each line, with its labels and names."""
    table, raw = document.table, edges.graph()
    layout = chosen_layout(table, document.options)
    values = {at: list[str]() for at in layout.descriptions("row")}
    for row in table.rows():
        for at, texts in values.items():
            texts.append(row.fields[at])
    raw.rows = described(raw.rows, layout, values)
    return raw


FORMAT = Format("lists", "one field lists a row's columns", match, read)
