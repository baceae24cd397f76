"""Reads graphs from Python objects: matrices, data frames, AnnData and networkx graphs.

Objects are recognised by their attributes, so that none of their libraries has to be imported.
"""

from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np
import pyarrow as pa
from scipy import sparse

from bibench.core.data import Edges, RawGraph
from bibench.core.errors import BibenchError, unknown_name
from bibench.core.vertices import Vertices
from bibench.datasets.reading import detection
from bibench.datasets.reading.document import Document
from bibench.datasets.reading.edges.ids import made_distinct, typed_ids
from bibench.datasets.reading.edges.matrices import graph_from_matrix
from bibench.datasets.reading.format_match import Reading
from bibench.datasets.reading.notes import counted
from bibench.datasets.reading.options import FileOptions, SignedOptions
from bibench.datasets.reading.tables import vocabulary
from bibench.datasets.reading.tables.arrow import MemoryTable


def read_object(data: Any, options: FileOptions) -> tuple[Document, Reading]:
    """Read a Python object, and return the document that stands for it and what was read."""
    document = Document(f"the {type(data).__name__}", options)
    if sparse.issparse(data) or isinstance(data, np.ndarray):
        return document, graph_from_matrix(data, "The matrix")
    if hasattr(data, "obs_names"):
        return document, _read_anndata(data, options.member)
    if _is_networkx(data):
        if isinstance(options, SignedOptions) and _bipartite_sides(data):
            document.options = replace(options, bipartite=True)
        return document, _read_networkx(data, document)
    if hasattr(data, "iloc"):
        frame = data if data.ndim == 2 else data.to_frame(data.name or "value")
        if not _is_matrix(frame, options):
            document.given = _frame_as_table(frame, document.name)
            is_table = [each.name for each in detection.best_formats(document)[0]] == ["table"]
            has_names = (
                _starts_with_names(frame) if options.row_names is None else options.row_names
            )
            if has_names or not (is_table and _are_numbers(frame)):
                return document, detection.read(document)
        return document, _read_matrix_frame(frame)
    data = data.collect() if hasattr(data, "collect_schema") and hasattr(data, "collect") else data
    data = data.to_frame() if hasattr(data, "to_frame") else data
    if not hasattr(data, "__arrow_c_stream__") or isinstance(data, pa.ChunkedArray):
        raise BibenchError(
            "The data must be a path, a SciPy or NumPy matrix, a pandas, polars or Arrow table, "
            f"AnnData or a networkx graph, not {type(data).__name__}."
        )
    table = pa.table(data)
    document.given = MemoryTable(document.name, table.column_names, table.columns)
    return document, detection.read(document)


def _with_ids(raw: RawGraph, rows: Any, columns: Any, reading: str) -> RawGraph:
    """Set the row ids, column ids and description of `raw` in place, and return it."""
    raw.rows = Vertices(typed_ids(made_distinct(list(rows), "row", raw.notices)))
    raw.columns = Vertices(typed_ids(made_distinct(list(columns), "column", raw.notices)))
    raw.reading = reading
    return raw


def _read_anndata(data: Any, layer: str | None) -> RawGraph:
    """Read an AnnData's X, its raw matrix or a named layer as observations × variables."""
    if layer not in (None, "X", *data.layers, *["raw"] * (data.raw is not None)):
        raise unknown_name("dataset.member", str(layer), ["X", *data.layers])
    holder = data.raw if layer == "raw" else data
    matrix = holder.X if layer in (None, "X", "raw") else data.layers[layer]
    if matrix is None:
        raise BibenchError("The AnnData has no X. Name one of its layers with dataset.member.")
    matrix = matrix.to_memory() if hasattr(matrix, "to_memory") else matrix
    return _with_ids(
        graph_from_matrix(matrix, "The matrix"), data.obs_names, holder.var_names, "AnnData"
    )


def _are_numbers(frame: Any) -> bool:
    """Return whether every column of a DataFrame has a numeric or Boolean type."""
    return all(getattr(dtype, "kind", "O") in "biuf" for dtype in frame.dtypes)


def _index_levels(frame: Any) -> list[Any]:
    """Return the levels of a DataFrame's index, or none if it is one level of unnamed integers.

    Such an index is pandas' own numbering, or what is left of it after filtering.
    """
    levels = map(frame.index.get_level_values, range(frame.index.nlevels))
    is_one = frame.index.nlevels == 1
    return [
        each for each in levels if not (is_one and each.name is None and each.dtype.kind == "i")
    ]


def _starts_with_names(frame: Any) -> bool:
    """Return whether a DataFrame's first column, rather than its index, holds the row ids."""
    name = str(frame.columns[0])
    is_id = vocabulary.is_column_name(name) and vocabulary.role_of(name) == "id"
    return (
        is_id and not _index_levels(frame) and frame.iloc[:, 0].is_unique and frame.iloc[:, 0].all()
    )


def _is_matrix(frame: Any, options: FileOptions) -> bool:
    """Return whether a DataFrame is a rows × columns matrix, judging by its types and labels.

    It must hold only numbers, and be Boolean, sparse, a pivot table, or labelled on both axes with
    column names that are unlike those of an edge list.
    """
    if not _are_numbers(frame) or options.names_fields() or options.format not in (None, "table"):
        return False
    are_flags = all(dtype.kind == "b" for dtype in frame.dtypes)
    if (
        are_flags
        or frame.columns.name is not None
        or any(hasattr(d, "fill_value") for d in frame.dtypes)
    ):
        return True
    roles = [vocabulary.role_of(str(name)) for name in frame.columns]
    is_edge = "id" in roles and (len(roles) <= 3 or roles.count("unknown") * 2 < len(roles))
    is_labelled = len(_index_levels(frame)) == 1 and frame.index.is_unique
    return is_labelled and len(roles) > 1 and not is_edge


def _frame_as_table(frame: Any, name: str) -> MemoryTable:
    """Return a DataFrame as a table whose first fields are the levels of its index."""
    levels = _index_levels(frame)
    if not levels and frame.shape[1] == 1:  # The index is all that can name the rows.
        levels = [frame.index]
    names = ["" if each.name is None else str(each.name) for each in levels]
    columns = [*levels, *(frame.iloc[:, at] for at in range(frame.shape[1]))]
    table = MemoryTable(name, names + list(map(str, frame.columns)), columns)
    if not any(isinstance(each, str) for each in frame.columns) and not any(names):
        table.header = None
    return table


def _read_matrix_frame(frame: Any) -> RawGraph:
    """Read a DataFrame as a matrix of index × columns, without a last row or column of totals."""
    notices = []
    last_row, last_column = map(str, (*frame.index[-1:], *frame.columns[-1:], "", "")[:2])
    is_margin = last_row == last_column == "All"
    if is_margin or vocabulary.is_total(last_row):
        frame = frame.iloc[:-1]
        notices.append(f"The row {last_row!r} was ignored, because it holds totals.")
    if is_margin or vocabulary.is_total(last_column):
        frame = frame.iloc[:, :-1]
        notices.append(f"The column {last_column!r} was ignored, because it holds totals.")
    places, values, gaps = [np.empty(0, int)], [np.empty(0)], 0
    for _, column in frame.items():
        array = column.array
        if hasattr(array, "sp_index") and not np.nan_to_num(array.fill_value):
            rows, cells = array.sp_index.indices, array.sp_values.astype(float)
        else:
            rows, cells = np.arange(len(array)), column.to_numpy(float, na_value=np.nan)
        gaps += np.isnan(cells).sum()
        places.append(rows[np.abs(cells) > 0])
        values.append(cells[np.abs(cells) > 0])
    starts = np.cumsum(list(map(len, places)))
    matrix = sparse.csc_array((np.concatenate(values), np.concatenate(places), starts), frame.shape)
    raw = graph_from_matrix(matrix, "The DataFrame")
    raw.notices += notices
    if gaps:
        cells_were = counted(
            gaps, "cell was ignored, because it has", "cells were ignored, because they have"
        )
        raw.notices.append(f"{cells_were} no value.")
    return _with_ids(
        raw, frame.index, frame.columns, "DataFrame: a table of its index x its columns"
    )


def _is_networkx(data: Any) -> bool:
    return hasattr(data, "adj") and hasattr(data, "is_directed")


def _bipartite_sides(graph: Any) -> tuple[list[Any], list[Any]] | None:
    """Return the nodes of each side by their attribute `bipartite`, or None if no node has it."""
    marks = dict(graph.nodes(data="bipartite"))
    kinds = list(dict.fromkeys(marks.values()))
    if kinds in ([], [None]):
        return None
    if len(kinds) != 2 or None in kinds:
        raise BibenchError(
            "The nodes' attribute `bipartite` does not split them into two sides. Set it to 0 or "
            "1 on every node."
        )
    first = 0 if 0 in kinds else kinds[0]
    return [n for n in marks if marks[n] == first], [n for n in marks if marks[n] != first]


def _read_networkx(graph: Any, document: Document) -> RawGraph:
    """Read a networkx graph as rows × columns, or as nodes × nodes if it has no two sides."""
    sides, options = _bipartite_sides(graph), document.options
    rows, columns = sides or (list(graph), list(graph))
    row_at, column_at = ({node: at for at, node in enumerate(side)} for side in (rows, columns))
    names = {name for *_, attributes in graph.edges(data=True) for name in attributes}
    key = options.weight_field or (
        "sign" if "sign" in names and "weight" not in names else "weight"
    )
    if options.weight_field and not options.has_no_weights() and key not in names:
        raise unknown_name("edge attribute", str(key), map(str, names))
    is_mirrored = not (sides or graph.is_directed() or document.is_signed)
    entries = []
    for u, v, weight in graph.edges(data=key, default=1):
        u, v = (u, v) if u in row_at else (v, u)
        if u not in row_at or v not in column_at or not isinstance(weight, Real | np.bool_):
            raise BibenchError(
                f"The edge of {u!r} and {v!r} must join the two sides, and its {key} be a number."
            )
        entries.append((row_at[u], column_at[v], weight))
        if is_mirrored and u != v:
            entries.append((row_at[v], column_at[u], weight))
    starts, ends, weights = np.array(entries, float).reshape(-1, 3).T
    edges = [Edges(starts.astype(int), ends.astype(int), weights if key in names else None)]
    raw = RawGraph(Vertices(typed_ids(rows)), Vertices(typed_ids(columns)), edges, "networkx graph")
    if not (sides or document.is_signed):
        raw.notices.append(
            "The nodes have no attribute `bipartite`, so the graph is read as nodes x nodes."
        )
    return raw
