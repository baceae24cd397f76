"""Formats that hold a whole matrix: Matrix Market, MATLAB and NumPy."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np
import psutil
from scipy import io, sparse

from bibench.core.data import RawGraph
from bibench.core.errors import BibenchError, describe_error, unknown_name
from bibench.core.vertices import Vertices, check_shape
from bibench.datasets.formats.source import Source, zip_entries
from bibench.datasets.formats.text import TextFile
from bibench.datasets.store.spill import scratch_file

_MATRIX_NAMES = ("fea", "attributes", "features", "x", "a", "data", "matrix", "b")
_LABEL_NAMES = ("gnd", "labels", "label", "y", "truth")

Shape = tuple[int, ...]


@contextmanager
def reading_as(kind: str, name: str) -> Iterator[None]:
    """Libraries report a damaged file with any kind of exception."""
    try:
        yield
    except (BibenchError, MemoryError):
        raise
    except Exception as error:
        raise BibenchError(
            f"{name} cannot be read as {kind} ({describe_error(error)}). It may be cut short or "
            "damaged: save it again, or check dataset.format."
        ) from None


def _check_fits(name: str, size: int) -> None:
    if size > psutil.virtual_memory().total:
        raise BibenchError(
            f"{name} declares {size / 1e9:,.0f} GB, more than this machine's memory, and its "
            "format is read whole. Save the data as an edge list, which is read piece by piece."
        )


def read_matrix_market(text: TextFile) -> RawGraph:
    with scratch_file() as plain:
        plain.writelines(chunk.data for chunk in text.chunks())
        size = plain.tell()
        try:
            plain.seek(0)
            rows, columns, entries, *kind = io.mminfo(_Unseekable(plain))
            check_shape(rows, columns)
            if entries > 2 * size:
                raise ValueError(f"it declares {entries:,} entries but is far too short for them")
            plain.seek(0)
            matrix = io.mmread(_Unseekable(plain), spmatrix=False)
        except BibenchError:
            raise
        except (ValueError, OverflowError) as error:
            if match := re.match(r"Line (\d+): (.*)", str(error)):
                raise text.error(int(match[1]), f"{match[2]} Mend the line.") from None
            raise BibenchError(
                f"{text.name} is not valid Matrix Market: {error}. Fetch or save it again."
            ) from None
    raw = RawGraph.from_matrix(
        matrix, reading=f"Matrix Market ({', '.join(kind)}); ids count from 1"
    )
    raw.rows, raw.columns = Vertices.numbered(rows, first=1), Vertices.numbered(columns, first=1)
    return raw


class _Unseekable:
    """SciPy's reader seeks backwards when it is collected, which aborts on a closed file."""

    def __init__(self, file: Any) -> None:
        self.read = file.read


def read_mat(source: Source, member: str | None) -> RawGraph:
    if source.head().startswith(b"MATLAB 7.3"):
        raise BibenchError(f"{source.name} is a MATLAB 7.3 (HDF5) file. Save it again with -v7.")
    with reading_as("a MATLAB file", source.name), source.seekable().open() as file:
        variables = [
            v for v in io.whosmat(file) if v[2] not in ("cell", "struct", "char", "object")
        ]
        shapes = {name: shape for name, shape, _ in variables}
        name = _matrix_name(shapes, member, source.name)
        check_shape(*shapes[name])
        if next(kind for each, _, kind in variables if each == name) not in ("sparse", "logical"):
            _check_fits(source.name, 8 * shapes[name][0] * shapes[name][1])
        labels = _label_name(shapes, shapes[name][0])
        values = io.loadmat(file, variable_names=[name, *filter(None, [labels])], spmatrix=False)
        return _graph(values, name, labels, "MATLAB file")


def read_npz(source: Source, member: str | None) -> RawGraph:
    source = source.seekable()
    with reading_as("a NumPy file", source.name):
        is_archive = source.head().startswith(b"PK")
        if is_archive:
            _check_fits(source.name, sum(entry.file_size for entry in zip_entries(source)))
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
                check_shape(*arrays["shape"].tolist())
                file.seek(0)
                arrays["sparse"] = sparse.load_npz(file) if "format" in arrays else _csr(arrays)
                member = "sparse"
        shapes = {name: array.shape for name, array in arrays.items()}
        name = _matrix_name(shapes, member, source.name)
        return _graph(arrays, name, _label_name(shapes, shapes[name][0]), "NumPy file")


def _csr(arrays: Mapping[str, np.ndarray]) -> sparse.csr_array:
    parts = arrays["data"], arrays["indices"], arrays["indptr"]
    return sparse.csr_array(parts, tuple(arrays["shape"]))


def _matrix_name(shapes: Mapping[str, Shape], member: str | None, file: str) -> str:
    matrices = [name for name, shape in shapes.items() if len(shape) == 2]
    if member is not None:
        if member not in matrices:
            raise unknown_name("matrix variable", member, matrices)
        return member
    wide = [name for name in matrices if min(shapes[name]) > 1]
    known = [name for name in wide if name.lower() in _MATRIX_NAMES]
    oblong = [name for name in known or wide if shapes[name][0] != shapes[name][1]]
    for candidates in (matrices, wide, known, oblong):
        if len(candidates) == 1:
            return candidates[0]
    if not matrices:
        raise BibenchError(f"{file} holds no matrix. Save one as a variable of its own.")
    raise BibenchError(
        f"{file} holds several matrices: {', '.join(matrices)}. Pick one with dataset.member."
    )


def _label_name(shapes: Mapping[str, Shape], rows: int) -> str | None:
    fitting = [name for name, shape in shapes.items() if shape in ((rows,), (rows, 1), (1, rows))]
    return next((name for name in fitting if name.lower() in _LABEL_NAMES), None)


def _graph(values: Mapping[str, Any], name: str, labels: str | None, kind: str) -> RawGraph:
    matrix, truth = values[name], values[labels] if labels else None
    if hasattr(matrix, "check_format"):
        matrix.check_format(full_check=True)
    if sparse.issparse(truth):
        truth = truth.toarray()  # type: ignore[union-attr]
    reading = f"{kind}: the matrix {name!r}" + (f", labels from {labels!r}" if labels else "")
    return RawGraph.from_matrix(matrix, truth, reading=f"{reading}; ids count from 0")
