"""The dhillon and kluger plugins: scikit-learn's two spectral biclustering methods."""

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
    """Baseline: spectral co-clustering, a joint partition of rows and columns.

    It embeds rows and columns together with the singular vectors of the degree-normalized matrix,
    and runs k-means on both. This is scikit-learn's `SpectralCoclustering`.

    Dhillon, "Co-clustering documents and words using bipartite spectral graph partitioning", KDD
    2001.
    """

    starts: int = parameter(10, "The number of k-means runs. The best is kept.", at_least=1)

    def dense_bytes(self, size: Size, task: Task) -> int:
        """Estimate the memory of embedding and clustering the rows and columns."""
        return 2 * task.k * (size.rows + size.columns)

    def fit(self, matrix: sparse.csr_array, task: Task) -> Clustering:
        """Partition the non-empty rows and columns into at most k co-clusters."""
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
    """Baseline: spectral biclustering, which assumes a checkerboard pattern.

    It clusters each side on the singular vectors that a piecewise constant vector fits best, and
    returns the row clusters. This is scikit-learn's `SpectralBiclustering`.

    Kluger, Basri, Chang and Gerstein, "Spectral biclustering of microarray data: coclustering genes
    and conditions", Genome Research 2003.
    """

    rank: int = parameter(
        6, "The number of singular vectors to examine, after the first.", at_least=1
    )
    best: int = parameter(
        3, "How many of those vectors are kept: the closest to piecewise constant.", at_least=1
    )
    starts: int = parameter(10, "The number of k-means runs. The best is kept.", at_least=1)

    def check(self) -> None:
        """Raise `BibenchError` if more singular vectors are to be kept than are examined."""
        if self.best > self.rank:
            raise BibenchError(
                f"algo.best = {self.best} is more than algo.rank = {self.rank}. "
                "Lower algo.best or raise algo.rank."
            )

    def dense_bytes(self, size: Size, task: Task) -> int:
        """Estimate the memory of scikit-learn's indicator arrays for all k × k biclusters."""
        return 2 * task.k * min(task.k, size.columns) * (size.rows + size.columns)

    def fit(self, matrix: sparse.csr_array, task: Task) -> Clustering:
        """Fit a checkerboard of at most k × k blocks, and return its partition of the rows."""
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
