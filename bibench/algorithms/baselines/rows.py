"""scikit-learn's general methods, with each row taken as a point."""

import numpy as np
from scipy import sparse

from bibench.algorithms.baselines.machinery.guards import (
    Baseline,
    Trimmed,
    quiet_library,
    repeatable_k_means,
)
from bibench.algorithms.toolkit.k_means import k_means, k_means_bytes
from bibench.core.clustering import Clustering
from bibench.core.contracts import Size, Task
from bibench.core.plugin import parameter


class KMeans(Baseline):
    """Baseline: k-means on the rows as they are."""

    starts: int = parameter(10, "Starts of k-means. The best is kept.", at_least=1)

    def dense_bytes(self, size: Size, task: Task) -> int:
        return k_means_bytes(0, size.columns, task.k, task.threads, self.starts)

    def fit(self, matrix: sparse.csr_array, task: Task) -> Clustering:
        trimmed = Trimmed(matrix)
        return trimmed.clustering(
            k_means(trimmed.matrix, task.k, task.seed, task.threads, self.starts)
        )


class Nmf(Baseline):
    """Baseline: non-negative matrix factorization; a row joins its strongest factor.

    Xu, Liu and Gong, "Document clustering based on non-negative matrix factorization", SIGIR 2003.
    """

    max_iterations: int = parameter(200, "Most rounds of coordinate descent.", at_least=1)

    def dense_bytes(self, size: Size, task: Task) -> int:
        return 32 * min(task.k, size.rows, size.columns) * (size.rows + size.columns)

    def fit(self, matrix: sparse.csr_array, task: Task) -> Clustering:
        from sklearn.decomposition import NMF

        trimmed = Trimmed(matrix)
        k = min(task.k, *trimmed.matrix.shape)
        model = NMF(k, max_iter=self.max_iterations, random_state=task.seed)
        with quiet_library():
            strengths = model.fit_transform(trimmed.matrix)
        # A factor's scale is arbitrary, so strengths compare only once the factors have length 1.
        strengths *= np.linalg.norm(model.components_, axis=1)
        return trimmed.clustering(strengths.argmax(axis=1))


class Birch(Baseline):
    """Baseline for small data: BIRCH's tree of row summaries, merged into k by Ward's rule.

    Zhang, Ramakrishnan and Livny, "BIRCH: an efficient data clustering method for very large
    databases", SIGMOD 1996.
    """

    radius: float = parameter(0.5, "Largest radius of a summary of rows.", above=0)

    def dense_bytes(self, size: Size, task: Task) -> int:
        # Sparse rows are far apart, so at worst each is a summary: held about six times over.
        return 8 * size.rows * (6 * size.columns + size.rows) * (task.k > 1)

    def fit(self, matrix: sparse.csr_array, task: Task) -> Clustering:
        from sklearn import cluster

        trimmed = Trimmed(matrix)
        rows = trimmed.matrix.shape[0]
        if min(task.k, rows) == 1:
            return trimmed.clustering(np.zeros(rows, int))
        with quiet_library():
            model = cluster.Birch(threshold=self.radius, n_clusters=task.k).fit(trimmed.matrix)
        return trimmed.clustering(model.labels_)


class Spectral(Baseline):
    """Baseline for small data: spectral clustering of the rows by cosine similarity.

    Von Luxburg, "A tutorial on spectral clustering", Statistics and Computing 2007.
    """

    starts: int = parameter(10, "Starts of k-means. The best is kept.", at_least=1)

    def dense_bytes(self, size: Size, task: Task) -> int:
        return 32 * size.rows**2 * (1 < task.k < size.rows)

    def fit(self, matrix: sparse.csr_array, task: Task) -> Clustering:
        from sklearn import cluster, metrics

        trimmed = Trimmed(matrix)
        rows = trimmed.matrix.shape[0]
        if task.k == 1 or task.k >= rows:  # The eigensolver needs more rows than clusters.
            return trimmed.clustering(np.arange(rows) % task.k)
        with quiet_library(), repeatable_k_means():
            labels = cluster.spectral_clustering(
                metrics.pairwise.cosine_similarity(trimmed.matrix),
                n_clusters=task.k,
                n_init=self.starts,
                random_state=task.seed,
            )
        return trimmed.clustering(labels)
