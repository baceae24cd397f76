"""Reads the chosen fields of a table as edges. Lines with a blank id or weight are left out."""

from collections.abc import Callable
from functools import partial

import numpy as np

from bibench.core.errors import BibenchError
from bibench.core.threads import map_ahead
from bibench.datasets.reading.edges import shape
from bibench.datasets.reading.edges.edge_list import EdgeList, Part
from bibench.datasets.reading.edges.fields import EdgeFields
from bibench.datasets.reading.edges.signed_fields import changes_in, signed_weights_in
from bibench.datasets.reading.notes import LeftOut
from bibench.datasets.reading.tables.numbers import BLANK, is_number
from bibench.datasets.reading.tables.spellings import Texts
from bibench.datasets.reading.tables.table import Batch, Field, PlainEdges, Table

_WEIGHT_REMEDY = "Mend or remove the line, or ignore the weights with dataset.weight_field=none."

_Ids = Field | Texts | np.ndarray
_Unnumbered = tuple[_Ids, _Ids, Callable[..., Part]]
"""The row and column ids of some lines, and what makes their `Part` once those have numbers."""


def read_edges(table: Table, fields: EdgeFields, may_start_with_shape: bool = True) -> EdgeList:
    edges = _read(table, fields)
    if not table.shape and may_start_with_shape and shape.is_first_row(table, edges, fields):
        table.shape = table.sample.pop(0)
        edges = _read(table, fields)
    elif table.shape:
        shape.check(table, edges)
    if table.shape:
        shape.note(table, edges)
    return finished(edges, table, fields)


def finished(edges: EdgeList, table: Table, fields: EdgeFields) -> EdgeList:
    for ids, at in ((edges.rows, fields.row), (edges.columns, fields.column)):
        ids.undo_float_export()
        ids.originals = table.originals(at)
    edges.reading = f"edge list ({table.description()}): {fields.describe(table)}"
    edges.notices += table.notices() + fields.notices
    if not fields.are_signed:
        edges.notices += edges.rows.notices("row") + edges.columns.notices("column")
    return edges


def _read(table: Table, fields: EdgeFields) -> EdgeList:
    edges, left_out, positions = EdgeList(), LeftOut(table.name, table.unit), fields.positions()
    gaps = [_gap_words(table, at) for at in positions[:2]]
    is_plain = not fields.are_signed and fields.time is None

    def checked(batch: Batch | PlainEdges) -> _Unnumbered:
        if isinstance(batch, PlainEdges):
            weights = None if fields.weight is None else batch.weights
            return batch.rows, batch.columns, partial(Part, weights=weights)
        return _checked(_with_ids(batch, gaps, left_out), fields, left_out)

    def numbered(lines: _Unnumbered) -> Part:
        rows, columns, part = lines
        return part(edges.rows.of_field(rows), edges.columns.of_field(columns))

    batches = table.edge_batches(positions) if is_plain else table.batches(positions)
    # A single thread, as ids are numbered by first appearance. It works while we read on.
    for part in map_ahead(numbered, map(checked, batches), threads=1):
        edges.add(part)
    edges.notices += left_out.notices()
    edges.left_out = left_out.total()
    if left_out.total() > len(edges):
        remedy = "dataset.row_field and dataset.column_field"
        if fields.weight is not None:
            remedy += ", or ignore the weights with dataset.weight_field=none"
        raise BibenchError(
            f"Most of {table.name} is blank where it should have {fields.describe(table)}. "
            f"{' '.join(left_out.notices())} Name other fields with {remedy}."
        )
    return edges


def _gap_words(table: Table, position: int) -> list[str]:
    """Among numbers, NA is a gap. Among words it may be North America."""
    values = set(table.column(position))
    words = {text.lower() for text in values if not is_number(text)}
    return sorted(BLANK) if words <= BLANK and any(map(is_number, values)) else []


def _with_ids(batch: Batch, gaps: list[list[str]], left_out: LeftOut) -> Batch:
    first, second = (field.blanks(words) for field, words in zip(batch.fields, gaps, strict=False))
    if not (first.any() or second.any()):
        return batch
    # Spreadsheets write rows of nothing below the data.
    is_empty = np.logical_and.reduce([field.blanks() for field in batch.fields])
    left_out.add_lines("lines with a blank id", batch.lines[(first | second) & ~is_empty])
    return batch.take(np.flatnonzero(~(first | second)))


def _checked(batch: Batch, fields: EdgeFields, left_out: LeftOut) -> _Unnumbered:
    weights, positions = None, fields.positions()
    if fields.weight is not None:
        if fields.are_signed:
            weights = signed_weights_in(batch, 2)
        else:
            weights = batch.numbers(2, _WEIGHT_REMEDY, BLANK).astype(np.float32)
        if (is_blank := np.isnan(weights)).any():
            left_out.add_lines("lines with a blank weight", batch.lines[is_blank])
            batch, weights = batch.take(np.flatnonzero(~is_blank)), weights[~is_blank]
    times = None if fields.time is None else batch.numbers(len(positions) - 1)
    part = partial(Part, weights=weights, times=times)
    if fields.change is not None:
        changes = changes_in(batch, positions.index(fields.change))
        part = partial(part, changes=changes, lines=batch.lines)
    return batch.fields[0], batch.fields[1], part
