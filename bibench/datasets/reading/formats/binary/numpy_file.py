"""What scipy.sparse.save_npz, numpy.savez and numpy.save write. Pickles are never loaded."""

from collections.abc import Mapping

import numpy as np
from scipy import sparse

from bibench.core.data import RawGraph
from bibench.core.errors import BibenchError
from bibench.datasets.reading.document import Document
from bibench.datasets.reading.edges import matrices
from bibench.datasets.reading.format_match import Format, FormatMatch
from bibench.datasets.reading.notes import reading_as
from bibench.datasets.reading.source.files import zip_entries


def match(document: Document) -> FormatMatch | None:
    """Match a .npy file, or a zip archive that holds only .npy files, by its content."""
    is_own = document.head.startswith(b"\x93NUMPY")
    if document.head.startswith(b"PK\x03\x04"):
        is_own = all(entry.filename.endswith(".npy") for entry in zip_entries(document.source))
    return FormatMatch.CERTAIN if is_own else None


def read(document: Document) -> RawGraph:
    """Read the file's sparse or dense matrix, and its labels if an array is named like them."""
    source, member = document.source.seekable(), document.member
    with reading_as("a NumPy file", source.name):
        is_archive = document.head.startswith(b"PK")
        if is_archive:
            matrices.check_fits_in_memory(
                source.name, sum(entry.file_size for entry in zip_entries(source))
            )
        with source.open() as file:
            try:
                loaded = np.load(file, allow_pickle=False)
                arrays = dict(loaded) if is_archive else {"array": loaded}
            except ValueError as error:
                if "pickle" not in str(error):
                    raise
                raise BibenchError(
                    f"{source.name} holds pickled objects, which are never loaded. "
                    "Save the matrix with scipy.sparse.save_npz."
                ) from None
            if {"shape", "data"} <= arrays.keys():
                matrices.check_declared_shape(
                    source.name, arrays["data"].size, *arrays["shape"].tolist()
                )
                file.seek(0)
                arrays["sparse"] = sparse.load_npz(file) if "format" in arrays else _csr(arrays)
                member = "sparse"
        shapes = {name: array.shape for name, array in arrays.items()}
        name = matrices.matrix_name(shapes, member, source.name)
        labels = matrices.label_name(shapes, shapes[name][0])
        return matrices.graph_from_variables(arrays, name, labels, "NumPy file")


def _csr(arrays: Mapping[str, np.ndarray]) -> sparse.csr_array:
    """Return the CSR matrix whose data, indices, indptr and shape were saved as separate arrays."""
    parts = arrays["data"], arrays["indices"], arrays["indptr"]
    return sparse.csr_array(parts, tuple(arrays["shape"]))


FORMAT = Format("npz", "a NumPy or SciPy file", match, read, signed=True)
