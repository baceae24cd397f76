"""One side of a graph: ids, names and the truth."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from bibench.core import memberships
from bibench.core.errors import BibenchError

MAX_VERTICES = 200_000_000

_MANY_VERTICES = 1 << 21


def check_shape(*sides: int) -> None:
    """Refuse a shape before anything of its size is allocated."""
    if max(sides) > MAX_VERTICES:
        raise BibenchError(
            f"The shape {' × '.join(f'{side:,}' for side in sides)} is past the limit of "
            f"{MAX_VERTICES:,} vertices a side. If most are unused, give the data as an edge list."
        )


@dataclass(frozen=True)
class Vertices:
    """One side of a graph."""

    ids: np.ndarray
    """int64, or an object array of str."""
    names: np.ndarray | None = None
    """An object array of str; empty text where a name is unknown."""
    truth: sparse.csr_array | None = None
    """Memberships of the true clusters. A vertex without any is unlabelled."""

    @classmethod
    def numbered(cls, count: int, labels: Any = None, *, first: int = 0) -> Vertices:
        check_shape(count)
        truth = None if labels is None else truth_from_labels(labels, count)
        return cls(np.arange(first, first + count, dtype=np.int64), truth=truth)

    def __len__(self) -> int:
        return len(self.ids)

    def take(self, positions: np.ndarray) -> Vertices:
        return Vertices(
            self.ids[positions],
            None if self.names is None else self.names[positions],
            None if self.truth is None else self.truth[positions],
        )

    def compact(self) -> Vertices:
        """With whole ids at half their size, if there are millions and they fit."""
        if len(self) < _MANY_VERTICES or self.ids.dtype != np.int64:
            return self
        narrow = self.ids.astype(np.int32)
        return replace(self, ids=narrow) if np.array_equal(narrow, self.ids) else self

    def true_clusters(self) -> int:
        """The number of true clusters that have a member; 0 if there is no truth."""
        return 0 if self.truth is None else int(np.count_nonzero(memberships.sizes(self.truth)))


def truth_from_labels(labels: Any, count: int) -> sparse.csr_array:
    """Memberships from a label of any kind for each vertex. None, NaN and '' stand for none."""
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
