"""AnnData's .h5ad: observations × variables. Only the one matrix and its names are read."""

from typing import Any

import numpy as np
from scipy import sparse

from bibench.core.data import RawGraph
from bibench.core.errors import BibenchError, unknown_name
from bibench.core.vertices import Vertices
from bibench.datasets.reading.document import Document
from bibench.datasets.reading.edges import matrices
from bibench.datasets.reading.edges.edge_list import Entries
from bibench.datasets.reading.edges.ids import made_distinct
from bibench.datasets.reading.format_match import Format, FormatMatch
from bibench.datasets.reading.notes import reading_as


def match(document: Document) -> FormatMatch | None:
    """Match an HDF5 file whose name ends in .h5ad."""
    is_own = document.head.startswith(b"\x89HDF") and document.suffix == ".h5ad"
    return FormatMatch.CERTAIN if is_own else None


def read(document: Document) -> RawGraph:
    """Read X, or the matrix that dataset.member names, with the observations as rows."""
    source = document.source
    try:
        import h5py
    except ImportError:
        raise BibenchError(
            f"Reading {source.name} needs h5py. Install it with `pip install 'bibench[h5ad]'`."
        ) from None
    with (
        reading_as("AnnData", source.name),
        source.seekable().open() as file,
        h5py.File(file) as root,
    ):
        layers = {name: f"layers/{name}" for name in root.get("layers", ())}
        paths = {
            name: at for name, at in {"X": "X", "raw": "raw/X", **layers}.items() if at in root
        }
        if (name := document.member or "X") not in paths:
            raise unknown_name("dataset.member", name, paths)
        raw = _matrix(root[paths[name]], source.name)
        rows, columns = _names(root["obs"]), _names(root["raw/var" if name == "raw" else "var"])
        if (len(rows), len(columns)) != (len(raw.rows), len(raw.columns)):
            raise ValueError("its names do not fit its matrix")
    raw.rows = Vertices(np.array(made_distinct(rows, "row", raw.notices), object))
    raw.columns = Vertices(np.array(made_distinct(columns, "column", raw.notices), object))
    raw.reading = f"AnnData: {name}, observations x variables"
    if others := [each for each in paths if each != name]:
        raw.notices.append(
            f"Only the matrix {name} of {source.name} was read. It also has {', '.join(others)}. "
            "To read another matrix, set dataset.member."
        )
    return raw


def _matrix(node: Any, name: str) -> RawGraph:
    """Read an HDF5 data set (dense) or group (CSR or CSC) as a graph."""
    if hasattr(node, "dtype"):
        matrices.check_fits_in_memory(name, node.size)
        raw, entries = RawGraph.from_matrix(node), Entries()
        for rows, columns, weights in raw.edges:  # A block at a time, while the file is open.
            entries.add(rows, columns, weights)
        raw.edges = entries
        return raw
    shape = tuple(node.attrs.get("shape", node.attrs.get("h5sparse_shape")).tolist())
    layout = str(node.attrs.get("encoding-type", node.attrs.get("h5sparse_format")))
    matrices.check_declared_shape(name, node["data"].size, *shape)
    matrices.check_fits_in_memory(name, 12 * node["data"].size)
    kind = sparse.csc_array if "csc" in layout else sparse.csr_array
    matrix = kind((node["data"][:], node["indices"][:], node["indptr"][:]), shape)
    matrix.check_format(full_check=True)
    return matrices.graph_from_matrix(matrix, name)


def _names(frame: Any) -> list[str]:
    """Return the index of the stored data frame `obs` or `var`.

    Early versions of AnnData store a frame as records, and later ones may store its index as a
    group.
    """
    index = frame["index"] if hasattr(frame, "dtype") else frame[frame.attrs["_index"]]
    if not hasattr(index, "dtype"):
        is_coded = "codes" in index
        index = index["categories"][:][index["codes"][:]] if is_coded else index["values"]
    return [each.decode() if isinstance(each, bytes) else str(each) for each in index[:]]


FORMAT = Format("h5ad", "an AnnData file", match, read)
