"""What practitioners run on documents and cells: three methods on tf-idf vectors."""

from typing import Literal

import numpy as np
from scipy import sparse

from bibench.algorithms.baselines.machinery.guards import Baseline, Trimmed, quiet_library
from bibench.algorithms.baselines.machinery.lloyd import best_lloyd
from bibench.algorithms.toolkit.embedding import unit_rows
from bibench.algorithms.toolkit.k_means import k_means, k_means_bytes
from bibench.algorithms.toolkit.neighbours import tfidf_rows
from bibench.algorithms.toolkit.products import Operator
from bibench.algorithms.toolkit.svd import svd_bytes, truncated_svd
from bibench.core.clustering import Clustering
from bibench.core.contracts import Size, Task
from bibench.core.plugin import parameter

_POWER_ITERATIONS = 5
_LEIDEN_ITERATIONS = 2


def tf_idf(matrix: sparse.csr_array) -> sparse.csr_array:
    """Rows of length 1, from log(1 + weight). The matrix has only positive weights."""
    return tfidf_rows(matrix.log1p()).astype(np.float32)


def latent_rows(matrix: sparse.csr_array, rank: int, task: Task) -> np.ndarray:
    """Latent semantic analysis: the tf-idf rows on their top singular vectors, at length 1."""
    rows = Operator(tf_idf(matrix), task.threads)
    return unit_rows(rows.times(truncated_svd(rows, rank, _POWER_ITERATIONS, task.seed).vectors))


class SphericalKMeans(Baseline):
    """Baseline: k-means by cosine on tf-idf rows."""

    starts: int = parameter(10, "Starts by k-means++. The best is kept.", at_least=1)

    def dense_bytes(self, size: Size, task: Task) -> int:
        return 12 * task.k * (size.rows + size.columns)

    def fit(self, matrix: sparse.csr_array, task: Task) -> Clustering:
        from sklearn.cluster import kmeans_plusplus

        trimmed = Trimmed(matrix)
        unit = tf_idf(trimmed.matrix)
        rows, k = Operator(unit, task.threads), min(task.k, unit.shape[0])
        seeds = np.random.default_rng(task.seed).integers(2**32, size=self.starts).tolist()
        centres = (kmeans_plusplus(unit, k, random_state=each)[0] for each in seeds)
        starts = [rows.times(each.T).argmax(axis=1) for each in centres]
        return trimmed.clustering(best_lloyd(rows.times, rows.transposed().times, starts, True))


class LsaKMeans(Baseline):
    """Baseline: k-means on a truncated SVD of the tf-idf rows (latent semantic analysis)."""

    rank: int = parameter(100, "Rank of the SVD.", at_least=1)
    starts: int = parameter(10, "Starts of k-means. The best is kept.", at_least=1)

    def dense_bytes(self, size: Size, task: Task) -> int:
        clustering = k_means_bytes(size.rows, self.rank, task.k, task.threads, self.starts)
        return max(svd_bytes(size.rows, size.columns, self.rank), clustering)

    def fit(self, matrix: sparse.csr_array, task: Task) -> Clustering:
        trimmed = Trimmed(matrix)
        points = latent_rows(trimmed.matrix, self.rank, task)
        return trimmed.clustering(k_means(points, task.k, task.seed, task.threads, self.starts))


class Leiden(Baseline):
    """Baseline: Leiden communities of the rows' nearest neighbours. It finds their number."""

    at_most_k = False
    finds_k = True

    graph: Literal["neighbours", "bipartite"] = parameter(
        "neighbours", "neighbours links rows that are near after an SVD; bipartite is the data."
    )
    rank: int = parameter(50, "Rank of the SVD.", at_least=1)
    neighbours: int = parameter(15, "Links from each row.", at_least=1)
    resolution: float = parameter(1.0, "Higher values give more, smaller clusters.", above=0)

    def dense_bytes(self, size: Size, task: Task) -> int:
        return svd_bytes(size.rows, size.columns, self.rank) * (self.graph == "neighbours")

    def fit(self, matrix: sparse.csr_array, task: Task) -> Clustering:
        from sklearn.neighbors import kneighbors_graph

        trimmed = Trimmed(matrix)
        rows = trimmed.matrix.shape[0]
        if rows == 1:
            return trimmed.clustering(np.zeros(1, int))
        if self.graph == "bipartite":
            both = sparse.block_array([[None, trimmed.matrix], [trimmed.matrix.T, None]])
            return trimmed.clustering(*np.split(self._communities(both.tocsr(), task), [rows]))
        with quiet_library():
            points = latent_rows(trimmed.matrix, self.rank, task)
            links = kneighbors_graph(points, min(self.neighbours, rows - 1))
        return trimmed.clustering(self._communities(links + links.T, task))

    def _communities(self, links: sparse.csr_array, task: Task) -> np.ndarray:
        # scikit-network's Leiden can loop for ever where two moves tie within rounding.
        from graspologic_native import leiden_csr

        nodes = links.shape[0]
        arrays = links.indptr.astype("i8"), links.indices.astype("i4"), links.data.astype("f8")
        _, found = leiden_csr(
            *arrays, nodes, self.resolution, iterations=_LEIDEN_ITERATIONS, seed=task.seed
        )
        return np.array([found[node] for node in range(nodes)])
