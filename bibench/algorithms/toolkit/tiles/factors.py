"""A Boolean factorization as a list of rectangles."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from bibench.core import memberships
from bibench.core.clustering import Clustering


class Factor(NamedTuple):
    """One rectangle of a Boolean factorization: the indices of its rows and of its columns."""

    rows: np.ndarray
    columns: np.ndarray

    def transposed(self) -> "Factor":
        """Return the factor with its rows and columns swapped."""
        return Factor(self.columns, self.rows)


def heaviest(degrees: np.ndarray, count: int) -> np.ndarray:
    """Return the indices of the `count` highest degrees, in decreasing order.

    Ties go to the lower index. Vertices of degree 0 are left out, so the result may be shorter.
    """
    return np.argsort(-degrees, kind="stable")[: min(count, np.count_nonzero(degrees))]


def as_clustering(factors: Sequence[Factor], shape: tuple[int, int], **details: Any) -> Clustering:
    """Return a clustering with one cluster for each factor, or one empty cluster if none."""
    nothing = np.empty(0, np.int32)
    rows, columns = zip(*factors or [Factor(nothing, nothing)], strict=True)
    return Clustering(
        memberships.from_sets(rows, shape[0]),
        memberships.from_sets(columns, shape[1]),
        details=details,
    )
