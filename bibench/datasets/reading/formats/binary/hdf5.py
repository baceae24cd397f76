"""Opens HDF5 files, and reads their texts and sparse matrices. The .h5ad and 10x formats use it."""

from collections.abc import Iterator
from contextlib import contextmanager
from itertools import pairwise
from typing import Any

import numpy as np

from bibench.core.data import RawGraph
from bibench.core.errors import BibenchError
from bibench.core.graph import BLOCK_EDGES
from bibench.core.vertices import Vertices
from bibench.datasets.reading.document import Document
from bibench.datasets.reading.edges import matrices
from bibench.datasets.reading.edges.edge_list import Entries
from bibench.datasets.reading.notes import counted, reading_as


def is_hdf5(document: Document) -> bool:
    """Return whether the data file starts like an HDF5 file."""
    return document.head.startswith(b"\x89HDF")


@contextmanager
def opened(document: Document, kind: str) -> Iterator[Any]:
    """Open the data file, and yield its root group. `kind` names the format in errors."""
    source = document.source
    try:
        import h5py
    except ImportError:
        raise BibenchError(
            f"Reading {source.name} needs h5py. Install it with `pip install 'bibench[h5ad]'`."
        ) from None
    with reading_as(kind, source.name), source.seekable().open() as file, h5py.File(file) as root:
        yield root


def is_array(node: Any) -> bool:
    """Return whether a node of the file is an array rather than a group."""
    return hasattr(node, "dtype")


def decoded(values: np.ndarray) -> np.ndarray:
    """Return an array of stored text as an object array of str, and any other array as it is."""
    if values.dtype.kind not in "SOU":
        return values
    texts = (
        e.decode(errors="replace") if isinstance(e, bytes) else str(e) for e in values.tolist()
    )
    return np.fromiter(texts, object, len(values))


def read_sparse(group: Any, shape: tuple[int, int], by_row: bool, name: str) -> RawGraph:
    """Read a group with the arrays data, indices and indptr, a block of entries at a time.

    The matrix is in the CSR layout if `by_row`, and otherwise in the CSC layout.
    """
    data, indices = group["data"], group["indices"]
    matrices.check_declared_shape(name, data.size, *shape)
    matrices.check_fits_in_memory(name, data.size)
    major, minor = shape if by_row else shape[::-1]
    if group["indptr"].shape != (major + 1,) or data.dtype.kind not in "biuf":
        raise ValueError("its matrix does not have its shape, or holds no real numbers")
    starts = group["indptr"][:].astype(np.int64)
    if starts[0] or (np.diff(starts) < 0).any() or starts[-1] > min(data.size, indices.size):
        raise ValueError("the index of its matrix does not fit the entries")
    cuts = np.searchsorted(starts, np.arange(0, starts[-1], BLOCK_EDGES), "right") - 1
    entries, zeros = Entries(), 0
    for first, stop in pairwise([*np.unique(cuts), major]):
        block = slice(starts[first], starts[stop])
        outer = np.repeat(np.arange(first, stop, dtype=np.int32), np.diff(starts[first : stop + 1]))
        inner, weights = indices[block], data[block]
        if len(inner) and not 0 <= inner.min() <= inner.max() < minor:
            raise ValueError("an entry lies outside its matrix")
        rows, columns = (outer, inner) if by_row else (inner, outer)
        entries.add(rows, columns, weights)
        zeros += int(np.count_nonzero(weights == 0))
    raw = RawGraph(
        Vertices.numbered(shape[0]), Vertices.numbered(shape[1]), entries, is_sorted=by_row
    )
    if zeros:
        raw.notices.append(
            f"{name} stores {counted(zeros, 'zero', 'zeros')} explicitly, and each counts as an "
            "edge of weight 0. To drop such edges, set dataset.min_weight above 0."
        )
    return raw
