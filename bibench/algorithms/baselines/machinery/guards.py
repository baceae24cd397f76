"""The baselines' base class, and the guards that let library methods run on any graph."""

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
    """The base class of standard methods that partition the rows and serve for comparison."""

    jobs = ("partition",)
    is_baseline = True
    warm_up = True


class Trimmed:
    """A float64 copy of a matrix without empty rows, empty columns and edges of weight 0.

    Many library methods fail on a row or column of degree 0. They are given `matrix`, and
    `clustering` maps their labels back.
    """

    def __init__(self, matrix: sparse.csr_array) -> None:
        self._rows, self._columns = (totals > 0 for totals in degrees(matrix))
        self.matrix = matrix[self._rows][:, self._columns].astype(np.float64)
        self.matrix.eliminate_zeros()

    def clustering(self, rows: np.ndarray, columns: np.ndarray | None = None) -> Clustering:
        """Turn labels of the trimmed rows and columns into a clustering of the whole matrix.

        The rows and columns that were trimmed are in no cluster.
        """
        return Clustering.from_labels(
            _expand_labels(rows, self._rows),
            None if columns is None else _expand_labels(columns, self._columns),
        )


def _expand_labels(labels: np.ndarray, kept: np.ndarray) -> np.ndarray:
    """Return an array with `labels` where the mask `kept` is true, and -1 elsewhere."""
    expanded = np.full(len(kept), UNASSIGNED)
    expanded[kept] = labels
    return expanded


@contextmanager
def quiet_library() -> Iterator[None]:
    """Silence library warnings, such as those on duplicate rows and iteration limits."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        warnings.simplefilter("ignore", RuntimeWarning)
        yield


@contextmanager
def repeatable_k_means() -> Iterator[None]:
    """Limit OpenMP to one thread, so that scikit-learn's k-means is reproducible.

    With more threads it adds their sums in no fixed order, which can flip a tie.
    """

    with threadpool_limits(1, "openmp"):
        yield
