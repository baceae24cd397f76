"""What the libraries need before they can take any graph."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from scipy import sparse
from threadpoolctl import threadpool_limits

from bibench.algorithms.toolkit.products import degrees
from bibench.core.clustering import Clustering
from bibench.core.contracts import Algorithm
from bibench.core.memberships import UNASSIGNED


class Baseline(Algorithm):
    """A library's partition of the rows, to compare with."""

    jobs = ("partition",)
    is_baseline = True
    warm_up = True


class Trimmed:
    """A matrix without its weightless rows, columns and edges, in float64."""

    def __init__(self, matrix: sparse.csr_array) -> None:
        self._rows, self._columns = (totals > 0 for totals in degrees(matrix))
        self.matrix = matrix[self._rows][:, self._columns].astype(np.float64)
        self.matrix.eliminate_zeros()

    def clustering(self, rows: np.ndarray, columns: np.ndarray | None = None) -> Clustering:
        """Labels of the trimmed matrix as clusters of the whole. What was trimmed is in none."""
        return Clustering.from_labels(
            _spread(rows, self._rows), None if columns is None else _spread(columns, self._columns)
        )


def _spread(labels: np.ndarray, kept: np.ndarray) -> np.ndarray:
    everywhere = np.full(len(kept), UNASSIGNED)
    everywhere[kept] = labels
    return everywhere


@contextmanager
def quiet_library() -> Iterator[None]:
    """Silence remarks on duplicate rows, disconnected parts and iteration limits."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        warnings.simplefilter("ignore", RuntimeWarning)
        yield


@contextmanager
def repeatable_k_means() -> Iterator[None]:
    """One OpenMP thread: k-means adds its threads' sums in no fixed order, which can flip a tie."""

    with threadpool_limits(1, "openmp"):
        yield
