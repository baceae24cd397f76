"""A Boolean factorization as a list of rectangles."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from bibench.core import memberships
from bibench.core.clustering import Clustering


class Factor(NamedTuple):
    rows: np.ndarray
    columns: np.ndarray

    def transposed(self) -> "Factor":
        return Factor(self.columns, self.rows)


def heaviest(degrees: np.ndarray, count: int) -> np.ndarray:
    """The vertices of highest degree, the first among equals, and none without an edge."""
    return np.argsort(-degrees, kind="stable")[: min(count, np.count_nonzero(degrees))]


def as_clustering(factors: Sequence[Factor], shape: tuple[int, int], **details: Any) -> Clustering:
    nothing = np.empty(0, np.int32)
    rows, columns = zip(*factors or [Factor(nothing, nothing)], strict=True)
    return Clustering(
        memberships.from_sets(rows, shape[0]),
        memberships.from_sets(columns, shape[1]),
        details=details,
    )
