"""Recognises a shape line: numbers above an edge list that count its rows, columns or edges.

A shape line can look like an edge, so it is judged after the whole file has been read.
"""

import numpy as np

from bibench.datasets.reading.edges.edge_list import EdgeList
from bibench.datasets.reading.edges.fields import EdgeFields
from bibench.datasets.reading.tables.delimited import TextTable
from bibench.datasets.reading.tables.dialect import Row
from bibench.datasets.reading.tables.numbers import is_whole, loose_value
from bibench.datasets.reading.tables.table import Table


def counts_in(row: Row | None) -> list[int]:
    """Return the row's non-empty fields as integers, or an empty list unless all are whole."""
    texts = list(filter(None, row.fields)) if row else []
    return list(map(int, texts)) if all(map(is_whole, texts)) else []


def check(table: Table, edges: EdgeList) -> None:
    """Raise a `BibenchError` unless the table's shape line fits the edges that were read."""
    assert table.shape is not None
    counts, lines = counts_in(table.shape), len(edges) + edges.left_out
    rows, columns = len(edges.rows), len(edges.columns)
    if len(counts) == 1:
        fits = counts[0] in (lines, rows, len({*edges.rows.texts(), *edges.columns.texts()}))
    else:
        is_shape = len(counts) > 1 and rows <= counts[0] and columns <= counts[1]
        fits = counts[1:] == [lines] or (is_shape and counts[2:] in ([], [lines]))
    if not fits:
        raise table.error(
            table.shape.line,
            f"it is neither an edge like the others nor their shape ({rows:,} rows, {columns:,} "
            f"columns, {lines:,} edges). Correct or remove the line.",
        )


def note(table: Table, edges: EdgeList) -> None:
    """Add a note on the shape line to `edges`, and mark it two-mode if the two sides differ."""
    assert table.shape is not None
    counts, lines = counts_in(table.shape), len(edges) + edges.left_out
    edges.is_two_mode = len(counts) > 1 and counts[1:] != [lines] and counts[0] != counts[1]
    fewer = f" It counts {counts[2]:,} edges, not {lines:,}." if counts[2:] > [lines] else ""
    edges.notices.append(
        f"Line {table.shape.line} of {table.name} was read as the shape, not as an edge.{fewer}"
    )


def is_first_row(table: Table, edges: EdgeList, fields: EdgeFields) -> bool:
    """Return whether the first row, which was read as an edge, is really a shape line.

    If it could be either, it stays an edge, and a note is added to `edges`.
    """
    first, others = table.sample[0], table.sample[1:]
    counts, lines = counts_in(first), len(edges) + edges.left_out - 1
    if not isinstance(table, TextTable) or table.header:
        return False
    if len(others) < 2 or len(counts) not in (2, 3):
        return False
    sides = list(zip(counts, (edges.rows, edges.columns), strict=False))
    if counts[1:] == [lines] and lines >= 10:  # `nodes edges`
        largest = max(ids.largest(but=str(size)) for size, ids in sides)
        if counts[0] - 1 <= largest <= counts[0]:
            return True
    if any(ids.largest() > size or len(ids) > size + 1 for size, ids in sides):
        return False
    # Ids from 0 stop just short of the shape, which then stands out as an id of its own.
    is_exact = all(ids.largest(but=str(size)) == size - 1 for size, ids in sides)
    if len(counts) == 3:
        weights = {loose_value(row.fields[2]) for row in others if len(row.fields) > 2}
        # A part of a data set may have kept the first line of the whole.
        is_of_larger_file = counts[2] > lines > 3 and weights <= {1, -1}
        return is_of_larger_file or (counts[2] == lines and (counts[2] not in weights or is_exact))
    if not is_exact or fields.are_signed:
        return False
    uses = sum(np.count_nonzero(ends == 0) for part in edges.parts() for ends in part[:2])
    ids = [int(row.fields[0]) for row in others if is_whole(row.fields[0])]
    is_out_of_order = ids == sorted(ids) and len(set(ids)) > 2
    if (uses == 2 and "0" in edges.rows and "0" in edges.columns) or is_out_of_order:
        return True
    edges.notices.append(
        f"Line {first.line} of {table.name} was read as an edge, but could be the shape. "
        "If it is, set dataset.header=true."
    )
    return False
