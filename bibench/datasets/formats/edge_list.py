"""Edge lists, read in bounded memory: only the ids stay, the edges wait on disk."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from bibench.core.data import Edges, RawGraph
from bibench.core.vertices import Vertices
from bibench.datasets.formats.dialect import Row
from bibench.datasets.formats.fields import EdgeFields
from bibench.datasets.formats.ids import IdTable
from bibench.datasets.formats.numbers import is_whole
from bibench.datasets.formats.table import NumericEdges, Table
from bibench.datasets.formats.text_table import TextTable
from bibench.datasets.store.sorting import is_ascending
from bibench.datasets.store.spill import Kept, Spill

_WEIGHT_REMEDY = "Mend or remove the line, or ignore the weights with dataset.weight_field=none."


@dataclass
class EdgeList:
    """Edges between ids whose final order is not yet known, as labels can still add some."""

    reading: str = ""
    notices: list[str] = field(default_factory=list)
    rows: IdTable = field(default_factory=IdTable)
    columns: IdTable = field(default_factory=IdTable)
    _last_row: int = 0
    _is_grouped: bool = True
    """Whether each row's edges stand together."""
    _spill: Spill = field(default_factory=Spill)
    _chunks: list[list[Kept]] = field(default_factory=list)

    def add(self, rows: np.ndarray, columns: np.ndarray, weights: np.ndarray | None = None) -> None:
        parts = [rows, columns] + (
            [] if weights is None else [weights.astype(np.float32, copy=False)]
        )
        if len(rows):
            self._is_grouped = self._is_grouped and rows[0] >= self._last_row and is_ascending(rows)
            self._last_row = int(rows[-1])
        self._chunks.append([self._spill.keep(part) for part in parts])

    def __len__(self) -> int:
        return sum(len(chunk[0]) for chunk in self._chunks)

    def uses_of_first_ids(self) -> tuple[int, ...]:
        """How many edges have the first edge's row, and how many its column."""
        return tuple(
            sum(int(np.count_nonzero(chunk[side][:] == 0)) for chunk in self._chunks)
            for side in (0, 1)
        )

    def graph(self) -> RawGraph:
        (row_ids, row_at), (column_ids, column_at) = self.rows.ordered(), self.columns.ordered()

        def edges() -> Iterator[Edges]:
            for rows, columns, *weights in self._chunks:
                yield Edges(
                    row_at.take(rows[:]),
                    column_at.take(columns[:]),
                    weights[0][:] if weights else None,
                )

        raw = RawGraph(Vertices(row_ids), Vertices(column_ids), edges(), self.reading, self.notices)
        raw.is_sorted = self._is_grouped and is_ascending(row_at[: self._last_row + 1])
        return raw


def read_edge_list(table: Table, fields: EdgeFields, may_start_with_shape: bool = True) -> EdgeList:
    edges = _read(table, fields)
    if isinstance(table, TextTable) and (may_start_with_shape or table.preamble.shape):
        edges = _without_shape_line(table, fields, edges)
    edges.rows.undo_float_export()
    edges.columns.undo_float_export()
    edges.reading = f"edge list ({table.description()}): {fields.describe(table)}"
    edges.notices += table.notices() + fields.notices
    edges.notices += edges.rows.notices("row") + edges.columns.notices("column")
    return edges


def _read(table: Table, fields: EdgeFields) -> EdgeList:
    edges = EdgeList()
    weighted = fields.weight is not None
    positions = [fields.row, fields.column] + ([] if fields.weight is None else [fields.weight])
    for batch in table.edge_batches(positions):
        if isinstance(batch, NumericEdges):
            ends = edges.rows.integer_codes(batch.rows), edges.columns.integer_codes(batch.columns)
            edges.add(*ends, batch.weights if weighted else None)
        else:
            ends = batch.codes(0, edges.rows), batch.codes(1, edges.columns)
            edges.add(*ends, batch.numbers(2, _WEIGHT_REMEDY) if weighted else None)
    return edges


def _without_shape_line(table: TextTable, fields: EdgeFields, edges: EdgeList) -> EdgeList:
    """Only the whole file can tell a first line `rows columns [edges]` from an edge."""
    line = table.preamble.shape
    if line is not None:
        if not _fits_shape(line, edges.rows, edges.columns, len(edges)):
            raise table.error(
                line.line,
                f"it has {line.width} fields where the others have {table.width}, and it is not "
                f"their shape ({len(edges.rows)} rows, {len(edges.columns)} columns, {len(edges)} "
                "edges). Mend or remove the line.",
            )
    elif _starts_with_shape(table, edges):
        line = table.sample.pop(0)
        edges = _read(table, fields)
    else:
        return edges
    edges.notices.append(f"Line {line.line} of {table.name} was read as the shape, not as an edge.")
    return edges


def _largest(ids: IdTable, but: str = "") -> int:
    return max((int(text) for text in ids.texts() if is_whole(text) and text != but), default=-1)


def _fits_shape(line: Row, rows: IdTable, columns: IdTable, count: int) -> bool:
    counts = [int(each) for each in line.fields if each]
    if counts[2:] not in ([], [count]):
        return False
    is_shape = len(rows) <= counts[0] and len(columns) <= counts[1]
    return is_shape or (len(counts) == 2 and counts[1] == count)


def _starts_with_shape(table: TextTable, edges: EdgeList) -> bool:
    first, others = table.sample[0], table.sample[1:]
    counts = [each for each in first.fields if each]
    if table.header or len(others) < 2 or len(counts) > 3 or not all(map(is_whole, counts)):
        return False
    sides = list(zip(counts, (edges.rows, edges.columns), strict=False))
    if any(_largest(ids) > int(size) or len(ids) > int(size) + 1 for size, ids in sides):
        return False
    # Ids from 0 stop just short of the shape, which then stands out as an id of its own.
    is_exact = all(_largest(ids, but=size) == int(size) - 1 for size, ids in sides)
    if len(counts) == 3:
        is_heavy = all(row.fields[2:3] != counts[2:] for row in others)
        return int(counts[2]) == len(edges) - 1 and (is_heavy or is_exact)
    if not is_exact:
        return False
    is_alone = edges.uses_of_first_ids() == (1, 1)
    ids = [int(row.fields[0]) for row in others if is_whole(row.fields[0])]
    is_out_of_order = ids == sorted(ids) and len(set(ids)) > 2
    if (is_alone and "0" in edges.rows and "0" in edges.columns) or is_out_of_order:
        return True
    edges.notices.append(
        f"Line {first.line} of {table.name} was read as an edge, but could be the shape. "
        "If it is, set dataset.header=true."
    )
    return False
