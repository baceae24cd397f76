"""Size checks and the choice of variables, for the formats that hold a whole matrix."""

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
"""The usual names of the variable that holds the data matrix."""
_LABEL_NAMES = ("gnd", "labels", "label", "y", "truth")
"""The usual names of the variable that holds the rows' labels."""
_FREE_VERTICES = 17_000_000
"""How many vertices a file may declare, however few entries it has. A safety limit."""
_VERTICES_PER_ENTRY = 20
"""How many further vertices a file may declare for each of its entries. A safety limit."""

Shapes = Mapping[str, tuple[int, ...]]
"""The shape of each variable in a file, by name."""


def check_declared_shape(name: str, entries: int, *sides: int) -> None:
    """Raise a `BibenchError` if a file declares far more vertices than its entries can use.

    A few bytes can declare vertices that would take gigabytes. `sides` are the numbers of rows and
    columns, or the number of nodes.
    """
    check_shape(*sides)
    if sum(sides) > _FREE_VERTICES + _VERTICES_PER_ENTRY * entries:
        raise BibenchError(
            f"{name} declares the shape {' × '.join(f'{side:,}' for side in sides)} for only "
            f"{entries:,} entries, so nearly all its vertices are unused. Correct the shape, or "
            "give the entries as an edge list."
        )


def check_fits_in_memory(name: str, size: int) -> None:
    """Raise a `BibenchError` if `size` bytes are more than this machine's memory."""
    if size > psutil.virtual_memory().total:
        raise BibenchError(
            f"{name} declares {size / 1e9:,.0f} GB, more than this machine's memory, and its "
            "format is read whole. Save the data as an edge list, which is read piece by piece."
        )


def matrix_name(shapes: Shapes, member: str | None, file: str) -> str:
    """Return the name of the variable to read: `member`, or else the only likely matrix.

    Among several, matrices are preferred to vectors, usual names to others, and non-square matrices
    to square ones. If that leaves a choice, a `BibenchError` asks for dataset.member.
    """
    matrices = [name for name, shape in shapes.items() if len(shape) == 2]
    if member is not None:
        if member not in matrices:
            raise unknown_name("matrix variable", member, matrices)
        return member
    non_vectors = [name for name in matrices if min(shapes[name]) > 1]
    known = [name for name in non_vectors if _last_word(name) in _MATRIX_NAMES]
    non_square = [name for name in known or non_vectors if shapes[name][0] != shapes[name][1]]
    for candidates in (matrices, non_vectors, known, non_square):
        if len(candidates) == 1:
            return candidates[0]
    if not matrices:
        raise BibenchError(f"{file} holds no matrix. Save one as a variable of its own.")
    raise BibenchError(
        f"{file} holds several matrices: {', '.join(matrices)}. Pick one with dataset.member."
    )


def label_name(shapes: Shapes, rows: int) -> str | None:
    """Return the name of a variable that is named like labels and has one for each row, or None."""
    fitting = [name for name, shape in shapes.items() if shape in ((rows,), (rows, 1), (1, rows))]
    return next((name for name in fitting if _last_word(name) in _LABEL_NAMES), None)


def _last_word(name: str) -> str:
    """Return a variable's name in lower case, without its struct: `a` for `Problem.A`."""
    return name.rpartition(".")[2].lower()


def graph_from_variables(
    values: Mapping[str, Any], name: str, labels: str | None, kind: str
) -> RawGraph:
    """Return the graph of the matrix `values[name]`, with `values[labels]` as the rows' labels.

    `kind` names the type of file in the description of how it was read.
    """
    matrix, truth = values[name], values[labels] if labels else None
    if hasattr(matrix, "check_format"):
        matrix.check_format(full_check=True)
    if sparse.issparse(truth):
        truth = truth.toarray()  # type: ignore[union-attr]
    reading = f"{kind}: the matrix {name!r}" + (f", labels from {labels!r}" if labels else "")
    return graph_from_matrix(matrix, f"The matrix {name!r}", f"{reading}; ids count from 0", truth)


def graph_from_matrix(matrix: Any, name: str, reading: str = "", labels: Any = None) -> RawGraph:
    """Return the graph of a NumPy or SciPy matrix, with notes on masked cells and stored zeros.

    `name` stands for the matrix in messages, and `reading` describes how it was read.
    """
    notices = []
    if np.ma.isMaskedArray(matrix):
        if masked := np.ma.count_masked(matrix):
            cells_were = counted(
                masked, "cell was ignored, because it is", "cells were ignored, because they are"
            )
            notices.append(f"{cells_were} masked.")
        matrix = matrix.filled(0)
    elif sparse.issparse(matrix) and matrix.ndim == 2:
        check_declared_shape(name, matrix.nnz, *matrix.shape)
        # Block and diagonal formats store zeros as padding, not as edges.
        stored = np.ones(0) if matrix.format in ("bsr", "dia") else matrix.tocoo(copy=False).data
        if zeros := int(np.count_nonzero(stored == 0)):
            notices.append(
                f"{name} stores {counted(zeros, 'zero', 'zeros')} explicitly, and each counts as "
                "an edge of weight 0. To drop such edges, call the matrix's eliminate_zeros(), or "
                "set dataset.min_weight above 0."
            )
    raw = RawGraph.from_matrix(matrix, labels, reading=reading)
    raw.notices += notices
    return raw
