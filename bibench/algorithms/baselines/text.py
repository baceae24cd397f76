"""The spherical_kmeans, lsa_kmeans, leiden and lsa_leiden plugins, which work on tf-idf vectors.

These are the usual methods for documents and for single-cell data.
"""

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
"""The power iterations of the SVD, as in scikit-learn's `TruncatedSVD`."""
_LEIDEN_ITERATIONS = 2
"""How often the whole Leiden algorithm runs, each time starting from its last result."""


def log_tfidf(matrix: sparse.csr_array) -> sparse.csr_array:
    """Return the float32 tf-idf rows of log(1 + weight), at length 1. Weights must be positive."""
    return tfidf_rows(matrix.log1p()).astype(np.float32)


def lsa_embedding(matrix: sparse.csr_array, rank: int, task: Task) -> np.ndarray:
    """Project the tf-idf rows on their top `rank` singular vectors, and scale them to length 1.

    This is latent semantic analysis (LSA).
    """
    rows = Operator(log_tfidf(matrix), task.threads)
    return unit_rows(rows.times(truncated_svd(rows, rank, _POWER_ITERATIONS, task.seed).vectors))


class SphericalKMeans(Baseline):
    """Baseline: k-means by cosine similarity on tf-idf rows.

    Rows and centres are scaled to length 1, so that only a row's direction counts.

    Dhillon and Modha, "Concept decompositions for large sparse text data using clustering", Machine
    Learning 2001.
    """

    starts: int = parameter(10, "The number of k-means runs. The best is kept.", at_least=1)

    def dense_bytes(self, size: Size, task: Task) -> int:
        """Estimate the memory of the centres and of the rows' similarities to them."""
        return 12 * task.k * (size.rows + size.columns)

    def fit(self, matrix: sparse.csr_array, task: Task) -> Clustering:
        """Partition the non-empty rows by the best of several runs from k-means++ centres."""
        from sklearn.cluster import kmeans_plusplus

        trimmed = Trimmed(matrix)
        unit = log_tfidf(trimmed.matrix)
        rows, k = Operator(unit, task.threads), min(task.k, unit.shape[0])
        seeds = np.random.default_rng(task.seed).integers(2**32, size=self.starts).tolist()
        centres = (kmeans_plusplus(unit, k, random_state=each)[0] for each in seeds)
        starts = [rows.times(each.T).argmax(axis=1) for each in centres]
        return trimmed.clustering(best_lloyd(rows.times, rows.transposed().times, starts, True))


class LsaKMeans(Baseline):
    """Baseline: k-means after latent semantic analysis (LSA) of tf-idf rows.

    It reduces the tf-idf rows to `rank` dimensions with a truncated SVD, scales them to length 1,
    and runs k-means.
    """

    rank: int = parameter(100, "The rank of the SVD.", at_least=1)
    starts: int = parameter(10, "The number of k-means runs. The best is kept.", at_least=1)

    def dense_bytes(self, size: Size, task: Task) -> int:
        """Estimate the memory of the SVD or of k-means, whichever is more."""
        clustering = k_means_bytes(size.rows, self.rank, task.k, task.threads, self.starts)
        return max(svd_bytes(size.rows, size.columns, self.rank), clustering)

    def fit(self, matrix: sparse.csr_array, task: Task) -> Clustering:
        """Embed the non-empty rows by LSA, and partition them by k-means."""
        trimmed = Trimmed(matrix)
        points = lsa_embedding(trimmed.matrix, self.rank, task)
        return trimmed.clustering(k_means(points, task.k, task.seed, task.threads, self.starts))


class Leiden(Baseline):
    """Baseline: Leiden communities of the rows' neighbour graph. It ignores k.

    It links each row to its nearest neighbours after latent semantic analysis, and finds
    communities of high modularity. `resolution` steers how many there are.

    Traag, Waltman and van Eck, "From Louvain to Leiden: guaranteeing well-connected communities",
    Scientific Reports 2019.
    """

    at_most_k = False
    finds_k = True

    graph: Literal["neighbours", "bipartite"] = parameter(
        "neighbours",
        "The graph to cluster: neighbours links rows that are close after an SVD, "
        "and bipartite is the data itself.",
    )
    rank: int = parameter(50, "The rank of the SVD.", at_least=1)
    neighbours: int = parameter(
        15, "The number of nearest neighbours that each row is linked to.", at_least=1
    )
    resolution: float = parameter(1.0, "Higher values give more, smaller clusters.", above=0)

    def dense_bytes(self, size: Size, task: Task) -> int:
        """Estimate the memory of the SVD, which only the neighbour graph needs."""
        return svd_bytes(size.rows, size.columns, self.rank) * (self.graph == "neighbours")

    def fit(self, matrix: sparse.csr_array, task: Task) -> Clustering:
        """Partition the non-empty rows, and with graph=bipartite also the columns."""
        trimmed = Trimmed(matrix)
        rows = trimmed.matrix.shape[0]
        if self.graph == "bipartite" and rows > 1:
            both = sparse.block_array([[None, trimmed.matrix], [trimmed.matrix.T, None]])
            labels = _leiden_communities(both.tocsr(), self.resolution, task.seed)
            return trimmed.clustering(*np.split(labels, [rows]))
        links = _lsa_neighbours(trimmed.matrix, self.rank, self.neighbours, task)
        return trimmed.clustering(_leiden_communities(links, self.resolution, task.seed))


class LsaLeiden(Baseline):
    """Baseline: tf-idf, LSA, nearest neighbours and Leiden. It ignores k.

    This is the recipe that practitioners use for documents and cells. It reduces the tf-idf rows by
    latent semantic analysis (LSA), links each row to its nearest neighbours by cosine, and finds
    Leiden communities. It equals `leiden` with a resolution of 0.5, which gives fewer clusters.
    """

    at_most_k = False
    finds_k = True

    rank: int = parameter(50, "The rank of the SVD.", at_least=1)
    neighbours: int = parameter(
        15, "The number of nearest neighbours that each row is linked to.", at_least=1
    )
    resolution: float = parameter(0.5, "Higher values give more, smaller clusters.", above=0)

    def dense_bytes(self, size: Size, task: Task) -> int:
        """Estimate the memory of the SVD."""
        return svd_bytes(size.rows, size.columns, self.rank)

    def fit(self, matrix: sparse.csr_array, task: Task) -> Clustering:
        """Partition the non-empty rows into the communities of their neighbour graph."""
        trimmed = Trimmed(matrix)
        links = _lsa_neighbours(trimmed.matrix, self.rank, self.neighbours, task)
        return trimmed.clustering(_leiden_communities(links, self.resolution, task.seed))


def _lsa_neighbours(
    matrix: sparse.csr_array, rank: int, neighbours: int, task: Task
) -> sparse.csr_array:
    """Return the symmetric graph of the rows' nearest neighbours after LSA, rows × rows.

    A link weighs 2 if each row is a neighbour of the other, and otherwise 1.
    """
    from sklearn.neighbors import kneighbors_graph

    rows = matrix.shape[0]
    if rows == 1:
        return sparse.csr_array((1, 1))
    with quiet_library():
        # The points have length 1, so the nearest by distance are the nearest by cosine.
        links = kneighbors_graph(lsa_embedding(matrix, rank, task), min(neighbours, rows - 1))
    return links + links.T


def _leiden_communities(links: sparse.csr_array, resolution: float, seed: int) -> np.ndarray:
    """Return the Leiden community of each node of a symmetric, weighted adjacency matrix."""
    # scikit-network's Leiden can loop for ever where two moves tie within rounding.
    from graspologic_native import leiden_csr

    nodes = links.shape[0]
    if nodes == 1:
        return np.zeros(1, int)
    arrays = links.indptr.astype("i8"), links.indices.astype("i4"), links.data.astype("f8")
    _, found = leiden_csr(*arrays, nodes, resolution, iterations=_LEIDEN_ITERATIONS, seed=seed)
    return np.array([found[node] for node in range(nodes)])
