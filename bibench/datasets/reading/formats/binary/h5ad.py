"""AnnData's .h5ad: observations × variables, with the tables `obs` and `var`.

Before version 0.7, AnnData stored a table as an array of records, its categories in `uns`, and
`.raw` as `raw.X` and `raw.var`. Both layouts are read.
"""

from typing import Any

import numpy as np

from bibench.core.data import RawGraph
from bibench.core.vertices import as_text
from bibench.datasets.reading.document import Document
from bibench.datasets.reading.edges import matrices
from bibench.datasets.reading.edges.edge_list import Entries
from bibench.datasets.reading.format_match import Format, FormatMatch
from bibench.datasets.reading.formats.binary import hdf5
from bibench.datasets.reading.formats.binary.annotated import (
    RAW,
    Frame,
    annotated_graph,
    choose_matrix,
)


def match(document: Document) -> FormatMatch | None:
    """Match an HDF5 file whose name ends in .h5ad."""
    return FormatMatch.CERTAIN if hdf5.is_hdf5(document) and document.suffix == ".h5ad" else None


def read(document: Document) -> RawGraph:
    """Read X, or the matrix that dataset.member names, with the observations as rows."""
    name = document.source.name
    with hdf5.opened(document, "AnnData") as root:
        prefix = "raw." if "raw.X" in root else "raw/"
        has_x, has_raw = (_is_stored(root, each) for each in ("X", f"{prefix}X"))
        choice = choose_matrix(document.member, has_x, has_raw, root.get("layers", ()))
        is_raw = choice.place == RAW
        raw = _matrix(root[f"{prefix}X" if is_raw else choice.place], name)
        obs = _frame(root, "obs", len(raw.rows))
        var = _frame(root, f"{prefix}var" if is_raw else "var", len(raw.columns))
    return annotated_graph(raw, choice, obs, var, name, document.options)


def _is_stored(root: Any, path: str) -> bool:
    """Return whether the file has a matrix at `path`. AnnData may store a mark for "none"."""
    return path in root and root[path].attrs.get("encoding-type") != "null"


def _matrix(node: Any, name: str) -> RawGraph:
    """Read an HDF5 data set (dense) or group (CSR or CSC) as a graph."""
    if hdf5.is_array(node):
        matrices.check_fits_in_memory(name, node.size)
        raw, entries = RawGraph.from_matrix(node), Entries()
        for rows, columns, weights in raw.edges:  # A block at a time, while the file is open.
            entries.add(rows, columns, weights)
        raw.edges = entries
        return raw
    shape = tuple(node.attrs.get("shape", node.attrs.get("h5sparse_shape")).tolist())
    layout = str(node.attrs.get("encoding-type", node.attrs.get("h5sparse_format")))
    return hdf5.read_sparse(node, shape, "csc" not in layout, name)


def _frame(root: Any, path: str, count: int) -> Frame:
    """Return the index and the fields of the table at `path`, which must have `count` rows."""
    frame = root[path]
    index: np.ndarray | None
    if hdf5.is_array(frame):
        index, fields = _early_frame(root, path)
    else:
        key = frame.attrs["_index"]
        order = hdf5.decoded(np.atleast_1d(frame.attrs.get("column-order", list(frame))))
        index = _column(frame[key])
        fields = {each: _column(frame[each]) for each in order if each != key and each in frame}
    if index is None or len(index) != count:
        raise ValueError("its names do not fit its matrix")
    kept = {key: each for key, each in fields.items() if np.shape(each) == (count,)}
    return list(map(str, index)), kept


def _early_frame(root: Any, path: str) -> tuple[np.ndarray, dict[str, Any]]:
    """Return the index and the fields of a table that is stored as an array of records."""
    records, fields = root[path][:], {}
    for key in records.dtype.names:
        places = [f"raw.cat/{key}_categories"] * path.startswith("raw") + [f"uns/{key}_categories"]
        categories = next((root[each] for each in places if each in root), None)
        is_coded = categories is not None and records[key].dtype.kind == "i"
        fields[key] = _named(records[key], categories) if is_coded else hdf5.decoded(records[key])
    return fields.pop("index" if "index" in fields else records.dtype.names[0]), fields


def _column(node: Any) -> np.ndarray | None:
    """Return one field of a table, with None for a missing value; or None for an unknown layout."""
    if hdf5.is_array(node):
        if "categories" in node.attrs:  # A reference, in version 0.7.
            return _named(node[:], node.file[node.attrs["categories"]])
        return hdf5.decoded(np.atleast_1d(node[()]))
    if "codes" in node:
        return _named(node["codes"][:], node["categories"])
    if "values" not in node:
        return None
    values = hdf5.decoded(node["values"][:])
    if "mask" in node and (mask := node["mask"][:]).any():
        values = values.astype(object)
        values[mask] = None
    return values


def _named(codes: np.ndarray, categories: Any) -> np.ndarray:
    """Return the categories that the codes stand for, as text. The code -1 gives ""."""
    names = _column(categories)
    return np.array([*map(as_text, () if names is None else names), ""], object)[codes]


FORMAT = Format("h5ad", "an AnnData file", match, read)
