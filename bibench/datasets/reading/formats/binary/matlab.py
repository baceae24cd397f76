"""MATLAB files up to version 7. The field `A` of the struct `Problem` is named `Problem.A`."""

from typing import IO, Any

import numpy as np
from scipy import io

from bibench.core.data import RawGraph
from bibench.core.errors import BibenchError
from bibench.core.vertices import check_shape
from bibench.datasets.reading.document import Document
from bibench.datasets.reading.edges import matrices
from bibench.datasets.reading.format_match import Format, FormatMatch
from bibench.datasets.reading.notes import reading_as

_NOT_NUMBERS = ("cell", "struct", "char", "object")
"""The MATLAB classes that cannot be the data matrix."""


def match(document: Document) -> FormatMatch | None:
    """Match a binary file that starts with "MATLAB" or whose name ends in .mat."""
    is_own = document.head.startswith(b"MATLAB") or document.suffix == ".mat"
    is_hdf5 = document.head.startswith(b"\x89HDF")
    is_text = (
        document.suffix == ".mat" and b"MATLAB" not in document.head and not document.is_binary
    )
    return (
        FormatMatch.CERTAIN
        if is_own and b"\0" in document.head and not (is_hdf5 or is_text)
        else None
    )


def read(document: Document) -> RawGraph:
    """Read the file's data matrix, and its labels if a variable is named like them."""
    source, member = document.source, document.member
    if document.head.startswith(b"MATLAB 7.3"):
        raise BibenchError(f"{source.name} is a MATLAB 7.3 (HDF5) file. Save it again with -v7.")
    with reading_as("a MATLAB file", source.name), source.seekable().open() as file:
        variables = io.whosmat(file)
        kinds = {name: kind for name, _, kind in variables}
        shapes = {name: shape for name, shape, kind in variables if kind not in _NOT_NUMBERS}
        values: dict[str, Any] = {}
        if "." in (member or "") or not any(min(shape) > 1 for shape in shapes.values()):
            values = _struct_fields(file, [name for name in kinds if kinds[name] == "struct"])
            shapes |= {name: value.shape for name, value in values.items()}
        name = matrices.matrix_name(shapes, member, source.name)
        rows, columns = shapes[name]
        check_shape(rows, columns)
        if kinds.get(name, "sparse") not in ("sparse", "logical"):
            matrices.check_fits_in_memory(source.name, 8 * rows * columns)
        texts = {name: shape for name, shape, kind in variables if kind in ("cell", "char")}
        labels = matrices.label_name(shapes | texts, rows)
        wanted = [each for each in (name, labels) if each in kinds]
        values |= io.loadmat(file, variable_names=wanted, spmatrix=False)
        if labels and labels in texts:
            cells = values[labels].ravel()
            values[labels] = [" ".join(map(str, np.ravel(cell))).strip() for cell in cells]
        return matrices.graph_from_variables(values, name, labels, "MATLAB file")


def _struct_fields(file: IO[bytes], names: list[str]) -> dict[str, Any]:
    """Return the numeric fields of the structs with these names, keyed as `struct.field`."""
    structs = io.loadmat(file, variable_names=names, spmatrix=False)
    fields = {
        f"{name}.{field}": structs[name][field].item()
        for name in names
        if structs[name].size == 1
        for field in structs[name].dtype.names or ()
    }
    return {name: value for name, value in fields.items() if value.dtype.kind in "biufc"}


FORMAT = Format("mat", "a MATLAB file", match, read, signed=True)
