"""scikit-learn's two spectral methods for rows and columns together."""

import numpy as np
from scipy import sparse

from bibench.algorithms.baselines.machinery.guards import (
    Baseline,
    Trimmed,
    quiet_library,
    repeatable_k_means,
)
from bibench.core.clustering import Clustering
from bibench.core.contracts import Size, Task
from bibench.core.errors import BibenchError
from bibench.core.plugin import parameter


class Dhillon(Baseline):
    """Baseline: spectral co-clustering, a joint partition of the rows and the columns.

    Dhillon, "Co-clustering documents and words using bipartite spectral graph partitioning",
    KDD 2001.
    """

    starts: int = parameter(10, "Starts of k-means. The best is kept.", at_least=1)

    def dense_bytes(self, size: Size, task: Task) -> int:
        return 2 * task.k * (size.rows + size.columns)

    def fit(self, matrix: sparse.csr_array, task: Task) -> Clustering:
        from sklearn.cluster import SpectralCoclustering

        trimmed = Trimmed(matrix)
        rows, columns = trimmed.matrix.shape
        k = min(task.k, rows)
        if min(k, columns) == 1:  # There is no second singular vector to cut along.
            return trimmed.clustering(np.zeros(rows, int), np.zeros(columns, int))
        model = SpectralCoclustering(k, n_init=self.starts, random_state=task.seed)
        with quiet_library(), repeatable_k_means():
            model.fit(trimmed.matrix)
        return trimmed.clustering(model.row_labels_, model.column_labels_)


class Kluger(Baseline):
    """Baseline: spectral biclustering, the row partition of a checkerboard.

    Kluger, Basri, Chang and Gerstein, "Spectral biclustering of microarray data: coclustering
    genes and conditions", Genome Research 2003.
    """

    rank: int = parameter(6, "Singular vectors to examine, after the first.", at_least=1)
    best: int = parameter(3, "How many of them to keep: the most step-like.", at_least=1)
    starts: int = parameter(10, "Starts of k-means. The best is kept.", at_least=1)

    def check(self) -> None:
        if self.best > self.rank:
            raise BibenchError(
                f"algo.best = {self.best} is more than algo.rank = {self.rank}. "
                "Lower the first or raise the second."
            )

    def dense_bytes(self, size: Size, task: Task) -> int:
        return 2 * task.k * min(task.k, size.columns) * (size.rows + size.columns)

    def fit(self, matrix: sparse.csr_array, task: Task) -> Clustering:
        from sklearn.cluster import SpectralBiclustering

        trimmed = Trimmed(matrix)
        rows, columns = trimmed.matrix.shape
        grid = min(task.k, rows), min(task.k, columns)
        if 1 in grid:
            return trimmed.clustering(np.zeros(rows, int))
        rank = min(self.rank, rows - 1, columns - 1)
        model = SpectralBiclustering(
            grid,
            method="scale",
            n_components=rank,
            n_best=min(self.best, rank),
            n_init=self.starts,
            random_state=task.seed,
        )
        with quiet_library(), repeatable_k_means():
            model.fit(trimmed.matrix)
        # A checkerboard's column clusters belong to no one row cluster, so they are left out.
        return trimmed.clustering(model.row_labels_)
