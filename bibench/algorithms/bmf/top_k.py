"""The top_k plugin: the trivial baseline for Boolean matrix factorization."""

import numpy as np
from scipy import sparse

from bibench.algorithms.toolkit.tiles.factors import Factor, as_clustering, heaviest
from bibench.core import memberships
from bibench.core.clustering import Clustering
from bibench.core.contracts import Algorithm, Task


def top_factors(matrix: sparse.csr_array, k: int) -> tuple[list[Factor], str]:
    """Return a factor for each of the k columns or rows of highest degree, and the side used.

    A factor is one column with all its rows, or the reverse. The side that covers more edges is
    used.
    """
    row_degrees = np.diff(matrix.indptr)
    column_degrees = np.bincount(matrix.indices, minlength=matrix.shape[1])
    rows, columns = heaviest(row_degrees, k), heaviest(column_degrees, k)
    if row_degrees[rows].sum() > column_degrees[columns].sum():
        return list(map(Factor, rows[:, None], memberships.to_sets(matrix[rows].T))), "rows"
    return list(map(Factor, memberships.to_sets(matrix[:, columns]), columns[:, None])), "columns"


class TopK(Algorithm):
    """Boolean factorization baseline: the k columns or rows of highest degree.

    Each cluster is one column with all its rows, or one row with all its columns, whichever side
    covers more edges. It finds no structure, yet on sparse data it is hard to beat.
    """

    jobs = ("cover",)
    is_baseline = True

    def fit(self, matrix: sparse.csr_array, task: Task) -> Clustering:
        """Return one cluster for each of the k columns or rows of highest degree."""
        factors, side = top_factors(matrix, task.k)
        return as_clustering(factors, matrix.shape, side=side)
