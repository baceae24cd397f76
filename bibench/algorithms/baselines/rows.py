"""The kmeans, nmf, birch and spectral plugins: scikit-learn methods with each row as a point."""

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
    """Baseline: k-means on the raw rows.

    Each row is a point whose coordinates are its edge weights, without any scaling.
    """

    starts: int = parameter(10, "The number of k-means runs. The best is kept.", at_least=1)

    def dense_bytes(self, size: Size, task: Task) -> int:
        """Estimate the memory of the centres of all starts."""
        return k_means_bytes(0, size.columns, task.k, task.threads, self.starts)

    def fit(self, matrix: sparse.csr_array, task: Task) -> Clustering:
        """Partition the non-empty rows by the best of several k-means runs."""
        trimmed = Trimmed(matrix)
        return trimmed.clustering(
            k_means(trimmed.matrix, task.k, task.seed, task.threads, self.starts)
        )


class Nmf(Baseline):
    """Baseline: non-negative matrix factorization (NMF) with k factors.

    Each row joins the factor on which it has the highest loading.

    Xu, Liu and Gong, "Document clustering based on non-negative matrix factorization", SIGIR 2003.
    """

    max_iterations: int = parameter(
        200, "The maximum number of iterations of coordinate descent.", at_least=1
    )

    def dense_bytes(self, size: Size, task: Task) -> int:
        """Estimate the memory of the two factor matrices and their working copies."""
        return 32 * min(task.k, size.rows, size.columns) * (size.rows + size.columns)

    def fit(self, matrix: sparse.csr_array, task: Task) -> Clustering:
        """Factorize the matrix, and label each non-empty row with its strongest factor."""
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
    """Baseline for small data: BIRCH, a hierarchical clustering of the rows.

    It gathers the rows into a tree of small subclusters, and merges those into k clusters by Ward's
    rule.

    Zhang, Ramakrishnan and Livny, "BIRCH: an efficient data clustering method for very large
    databases", SIGMOD 1996.
    """

    radius: float = parameter(0.5, "The largest radius of a subcluster of rows.", above=0)

    def dense_bytes(self, size: Size, task: Task) -> int:
        """Estimate the worst-case memory of the dense subclusters and their pairwise distances."""
        # Sparse rows are far apart, so at worst each is a subcluster, stored about six times.
        return 8 * size.rows * (6 * size.columns + size.rows) * (task.k > 1)

    def fit(self, matrix: sparse.csr_array, task: Task) -> Clustering:
        """Partition the non-empty rows into at most k clusters."""
        from sklearn import cluster

        trimmed = Trimmed(matrix)
        rows = trimmed.matrix.shape[0]
        if min(task.k, rows) == 1:
            return trimmed.clustering(np.zeros(rows, int))
        with quiet_library():
            model = cluster.Birch(threshold=self.radius, n_clusters=task.k).fit(trimmed.matrix)
        return trimmed.clustering(model.labels_)


class Spectral(Baseline):
    """Baseline for small data: spectral clustering of rows by cosine similarity.

    It runs k-means on eigenvectors of the Laplacian of the rows' similarities. These form a dense
    rows × rows array, so the memory grows with the square of the number of rows.

    Von Luxburg, "A tutorial on spectral clustering", Statistics and Computing 2007.
    """

    starts: int = parameter(10, "The number of k-means runs. The best is kept.", at_least=1)

    def dense_bytes(self, size: Size, task: Task) -> int:
        """Estimate the memory of the rows × rows similarities and their working copies."""
        return 32 * size.rows**2 * (1 < task.k < size.rows)

    def fit(self, matrix: sparse.csr_array, task: Task) -> Clustering:
        """Partition the non-empty rows into at most k clusters."""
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
