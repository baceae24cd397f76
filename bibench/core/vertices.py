"""The vertices on one side of a graph: their ids, names, attributes, truth and source fields."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from bibench.core import memberships
from bibench.core.errors import BibenchError

MAX_VERTICES = 200_000_000
"""The limit on the rows, and on the columns. It keeps a wrong shape from exhausting memory."""

_MIN_VERTICES_TO_COMPACT = 1 << 21
"""Below this many vertices, 32-bit ids would save too little memory (8 MiB) to matter."""


def check_shape(*sides: int) -> None:
    """Raise `BibenchError` if a side has more than `MAX_VERTICES` vertices.

    Call it before allocating anything of that size.
    """
    if max(sides) > MAX_VERTICES:
        raise BibenchError(
            f"The shape {' × '.join(f'{side:,}' for side in sides)} is past the limit of "
            f"{MAX_VERTICES:,} vertices a side. If most are unused, give the data as an edge list."
        )


@dataclass(frozen=True)
class Vertices:
    """The rows or the columns of a bipartite graph, or the nodes of a signed graph."""

    ids: np.ndarray
    """The id of each vertex: integers, or an object array of str."""
    names: np.ndarray | None = None
    """The name of each vertex, as an object array of str. An unknown name is empty."""
    truth: sparse.csr_array | None = None
    """The true clusters, as memberships of vertices × clusters. A vertex in none is unlabelled."""
    attributes: Mapping[str, np.ndarray] = field(default_factory=dict)
    """Other facts about each vertex, by the name of their field. No algorithm sees them.

    Numbers are a float64 array with NaN for an unknown value. Anything else is an object array of
    str, in which an unknown value is empty.
    """
    is_numbered: bool = False
    """True if the data gave no ids, so that `ids` only counts the vertices."""

    @classmethod
    def numbered(cls, count: int, labels: Any = None, *, first: int = 0) -> Vertices:
        """Return `count` vertices with consecutive ids from `first`, and optionally true labels."""
        check_shape(count)
        truth = None if labels is None else truth_from_labels(labels, count)
        return cls(np.arange(first, first + count, dtype=np.int64), truth=truth, is_numbered=True)

    def __len__(self) -> int:
        return len(self.ids)

    def take(self, positions: np.ndarray) -> Vertices:
        """Return the vertices at the given positions, in that order."""
        return Vertices(
            self.ids[positions],
            None if self.names is None else self.names[positions],
            None if self.truth is None else self.truth[positions],
            {name: values[positions] for name, values in self.attributes.items()},
            self.is_numbered and np.array_equal(positions, np.arange(len(self))),
        )

    def compact(self) -> Vertices:
        """Return the vertices with int32 ids, if there are millions and all ids fit that type."""
        if len(self) < _MIN_VERTICES_TO_COMPACT or self.ids.dtype != np.int64:
            return self
        narrow = self.ids.astype(np.int32)
        return replace(self, ids=narrow) if np.array_equal(narrow, self.ids) else self

    def true_clusters(self) -> int:
        """Return the number of non-empty true clusters, or 0 if there are no labels."""
        return 0 if self.truth is None else int(np.count_nonzero(memberships.sizes(self.truth)))


class FieldGroup(NamedTuple):
    """One or more fields of a table that have the same role for the same reason. All is text."""

    positions: str
    """Their positions, counted from 1, such as "2" or "3-2002"."""
    names: str
    """Their names, shortened if there are many. It is empty if the table has no header."""
    role: str
    """What they became, such as "row id", "row attribute", "weight", "data" or "ignored"."""
    reason: str
    """Why they have that role."""


def as_attribute(values: Any) -> np.ndarray:
    """Return an array, a list or a pandas Series in the form that `Vertices.attributes` holds.

    Only a numeric type gives numbers, so Booleans and pandas' categories become text. The items of
    a list are joined by "|".
    """
    if isinstance(values, np.ndarray):
        if values.dtype.kind in "iuf":
            return values.astype(np.float64, copy=False)
        if set(map(type, values)) <= {str}:
            return values.astype(object, copy=False)
    import pandas as pd

    series = pd.Series(values)
    if not isinstance(series.dtype, pd.CategoricalDtype):
        series = series.infer_objects()
    if series.dtype.kind in "iuf":
        return series.to_numpy(np.float64, na_value=np.nan)
    try:
        codes, distinct = pd.factorize(series)
    except TypeError:  # Lists cannot be hashed.
        codes, distinct = np.where(series.isna(), -1, np.arange(len(series))), series
    return np.array([*map(as_text, distinct), ""], object)[codes]


def as_text(value: Any) -> str:
    """Return one value of an attribute as text: 7.0 as "7", and None or NaN as ""."""
    if isinstance(value, list | tuple | set | np.ndarray):
        items = list(filter(None, map(as_text, value)))
        return "|".join(sorted(items) if isinstance(value, set) else items)
    if isinstance(value, float | np.floating):
        return "" if np.isnan(value) else str(value).removesuffix(".0")
    return "" if value is None else str(value)


def factorize(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return an attribute's distinct values, and the position of each vertex's value among them.

    The positions have the smallest unsigned type that holds them.
    """
    if values.dtype != object:
        distinct, codes = np.unique(values, return_inverse=True)
        return distinct, codes.astype(np.min_scalar_type(len(distinct)))
    code_of = {text: code for code, text in enumerate(dict.fromkeys(values))}
    codes = np.fromiter(map(code_of.get, values), np.min_scalar_type(len(code_of)), len(values))
    return np.array(list(code_of), object), codes


def truth_from_labels(labels: Any, count: int) -> sparse.csr_array:
    """Return the membership matrix of `count` labels of any type, one for each vertex.

    None, NaN and "" mark an unlabelled vertex.
    """
    values = np.asarray(labels, None if isinstance(labels, np.ndarray) else object).ravel()
    if len(values) != count:
        raise BibenchError(
            f"There are {len(values):,} labels for {count:,} vertices. Give one for each, in order."
        )
    if values.dtype.kind in "biu":
        return memberships.from_labels(np.unique(values, return_inverse=True)[1])
    import pandas as pd

    known = pd.Series(values, dtype=object)
    return memberships.from_labels(pd.factorize(known.mask(known == ""))[0])
