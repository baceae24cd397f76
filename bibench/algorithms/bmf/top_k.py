"""The top_k plugin."""

import numpy as np
from scipy import sparse

from bibench.algorithms.toolkit.tiles.factors import Factor, as_clustering, heaviest
from bibench.core import memberships
from bibench.core.clustering import Clustering
from bibench.core.contracts import Algorithm, Task


def top_factors(matrix: sparse.csr_array, k: int) -> tuple[list[Factor], str]:
    """A factor for each of the k heaviest columns or rows, and which side that was."""
    row_degrees = np.diff(matrix.indptr)
    column_degrees = np.bincount(matrix.indices, minlength=matrix.shape[1])
    rows, columns = heaviest(row_degrees, k), heaviest(column_degrees, k)
    if row_degrees[rows].sum() > column_degrees[columns].sum():
        return list(map(Factor, rows[:, None], memberships.to_sets(matrix[rows].T))), "rows"
    return list(map(Factor, memberships.to_sets(matrix[:, columns]), columns[:, None])), "columns"


class TopK(Algorithm):
    """The trivial Boolean factorization, to compare with: the k heaviest columns or rows."""

    jobs = ("cover",)
    is_baseline = True

    def fit(self, matrix: sparse.csr_array, task: Task) -> Clustering:
        factors, side = top_factors(matrix, task.k)
        return as_clustering(factors, matrix.shape, side=side)
