"""What formats that hold a whole matrix share."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import psutil
from scipy import sparse

from bibench.core.data import RawGraph
from bibench.core.errors import BibenchError, unknown_name
from bibench.core.vertices import check_shape
from bibench.datasets.reading.notes import counted

_MATRIX_NAMES = ("fea", "attributes", "features", "x", "a", "data", "matrix", "b")
_LABEL_NAMES = ("gnd", "labels", "label", "y", "truth")
_FREE_VERTICES, _VERTICES_PER_ENTRY = 17_000_000, 20

Shapes = Mapping[str, tuple[int, ...]]


def check_declared(name: str, entries: int, *sides: int) -> None:
    """A few bytes can declare vertices that take gigabytes."""
    check_shape(*sides)
    if sum(sides) > _FREE_VERTICES + _VERTICES_PER_ENTRY * entries:
        raise BibenchError(
            f"{name} declares the shape {' × '.join(f'{side:,}' for side in sides)} for only "
            f"{entries:,} entries, so nearly all its vertices are unused. Mend the shape, or give "
            "the entries as an edge list."
        )


def check_fits(name: str, size: int) -> None:
    if size > psutil.virtual_memory().total:
        raise BibenchError(
            f"{name} declares {size / 1e9:,.0f} GB, more than this machine's memory, and its "
            "format is read whole. Save the data as an edge list, which is read piece by piece."
        )


def matrix_name(shapes: Shapes, member: str | None, file: str) -> str:
    matrices = [name for name, shape in shapes.items() if len(shape) == 2]
    if member is not None:
        if member not in matrices:
            raise unknown_name("matrix variable", member, matrices)
        return member
    wide = [name for name in matrices if min(shapes[name]) > 1]
    known = [name for name in wide if _last_word(name) in _MATRIX_NAMES]
    oblong = [name for name in known or wide if shapes[name][0] != shapes[name][1]]
    for candidates in (matrices, wide, known, oblong):
        if len(candidates) == 1:
            return candidates[0]
    if not matrices:
        raise BibenchError(f"{file} holds no matrix. Save one as a variable of its own.")
    raise BibenchError(
        f"{file} holds several matrices: {', '.join(matrices)}. Pick one with dataset.member."
    )


def label_name(shapes: Shapes, rows: int) -> str | None:
    fitting = [name for name, shape in shapes.items() if shape in ((rows,), (rows, 1), (1, rows))]
    return next((name for name in fitting if _last_word(name) in _LABEL_NAMES), None)


def _last_word(name: str) -> str:
    return name.rpartition(".")[2].lower()


def of_variables(values: Mapping[str, Any], name: str, labels: str | None, kind: str) -> RawGraph:
    matrix, truth = values[name], values[labels] if labels else None
    if hasattr(matrix, "check_format"):
        matrix.check_format(full_check=True)
    if sparse.issparse(truth):
        truth = truth.toarray()  # type: ignore[union-attr]
    reading = f"{kind}: the matrix {name!r}" + (f", labels from {labels!r}" if labels else "")
    return of_matrix(matrix, f"The matrix {name!r}", f"{reading}; ids count from 0", truth)


def of_matrix(matrix: Any, name: str, reading: str = "", labels: Any = None) -> RawGraph:
    notices = []
    if np.ma.isMaskedArray(matrix):
        if masked := np.ma.count_masked(matrix):
            cells_were = counted(
                masked, "cell was ignored, because it is", "cells were ignored, because they are"
            )
            notices.append(f"{cells_were} masked.")
        matrix = matrix.filled(0)
    elif sparse.issparse(matrix) and matrix.ndim == 2:
        check_declared(name, matrix.nnz, *matrix.shape)
        # Block and diagonal formats store zeros as padding, not as edges.
        stored = np.ones(0) if matrix.format in ("bsr", "dia") else matrix.tocoo(copy=False).data
        if zeros := np.count_nonzero(stored == 0):
            notices.append(
                f"{name} stores {counted(zeros, 'zero', 'zeros')} explicitly, and each counts as "
                "an edge of weight 0. To drop such edges, call the matrix's eliminate_zeros(), or "
                "set dataset.min_weight above 0."
            )
    raw = RawGraph.from_matrix(matrix, labels, reading=reading)
    raw.notices += notices
    return raw
