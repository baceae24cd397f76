"""The umap_hdbscan plugin: umap-learn's UMAP, followed by scikit-learn's HDBSCAN."""

from typing import Any, Literal

import numpy as np
from scipy import sparse

from bibench.algorithms.baselines.machinery.guards import Baseline, Trimmed, quiet_library
from bibench.algorithms.baselines.text import lsa_embedding
from bibench.algorithms.toolkit.svd import svd_bytes
from bibench.core.clustering import Clustering
from bibench.core.contracts import Size, Task
from bibench.core.errors import NotApplicable
from bibench.core.memberships import UNASSIGNED
from bibench.core.plugin import parameter

_SMALLEST_CLUSTER = 10
"""The least value that `min_cluster_rows` takes by default. It is BERTopic's default."""
_ROWS_PER_CLUSTER_ROW = 100
"""By default a cluster has at least one in this many rows, so that large data is not shattered."""
_FEWEST_POINTS = 4
"""The fewest points that can form two clusters."""
_BYTES_PER_LINK = 160
"""A rough bound on the bytes for each neighbour of a row, in UMAP's graphs and its schedules."""


def _library() -> Any:
    """Import and return the umap package, or raise `NotApplicable` if it is missing."""
    try:
        import umap
    except ImportError:
        raise NotApplicable(
            'The umap-learn package is not installed. Install it with pip install ".[umap]".'
        ) from None
    return umap


def umap_layout(points: np.ndarray, neighbours: int, dimensions: int, seed: int) -> np.ndarray:
    """Return the UMAP layout of at least `_FEWEST_POINTS` points of length 1.

    The neighbours are exact at every size. UMAP's own search changes its kernels on large data, so
    that the warm-up would not compile them.
    """
    from sklearn.neighbors import NearestNeighbors

    neighbours = min(neighbours, len(points) - 1)
    distances, nearest = NearestNeighbors(n_neighbors=neighbours).fit(points).kneighbors(points)
    model = _library().UMAP(
        n_neighbors=neighbours,
        n_components=min(dimensions, len(points) - 2),  # The limit of the spectral start.
        metric="cosine",
        min_dist=0.0,
        # At length 1, the cosine distance is half the squared Euclidean distance.
        precomputed_knn=(nearest, distances**2 / 2, None),
        force_approximation_algorithm=True,  # Otherwise small data ignores the given neighbours.
        compatibility_layout=True,  # The published algorithm, whatever the default becomes.
        random_state=seed,
        n_jobs=1,
    )
    return model.fit_transform(points)


def assign_noise(points: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """Give each point without a cluster the label of the nearest point that has one.

    If no point has a cluster, all points form one.
    """
    from sklearn.neighbors import KNeighborsClassifier

    noise, assigned = labels == UNASSIGNED, labels.clip(0)
    if noise.any() and not noise.all():
        nearest = KNeighborsClassifier(1).fit(points[~noise], labels[~noise])
        assigned[noise] = nearest.predict(points[noise])
    return assigned


class UmapHdbscan(Baseline):
    """Baseline: tf-idf, LSA, UMAP and HDBSCAN. It ignores k.

    It reduces the tf-idf rows by latent semantic analysis (LSA), lays them out in a few dimensions
    with UMAP, and finds the dense regions of that layout with HDBSCAN. It needs the `umap` extra.

    McInnes, Healy and Melville, "UMAP: uniform manifold approximation and projection for dimension
    reduction", arXiv 2018. Campello, Moulavi and Sander, "Density-based clustering based on
    hierarchical density estimates", PAKDD 2013.
    """

    at_most_k = False
    finds_k = True

    rank: int = parameter(50, "The rank of the SVD.", at_least=1)
    neighbours: int = parameter(
        15, "The size of each row's neighbourhood in UMAP, counting the row itself.", at_least=2
    )
    dimensions: int = parameter(5, "The number of dimensions of UMAP's layout.", at_least=1)
    min_cluster_rows: int | None = parameter(
        None,
        "The fewest rows of a cluster. Lower values give more clusters. The default is 1% of the "
        "rows, and at least 10.",
        at_least=2,
    )
    noise: Literal["nearest", "unassigned"] = parameter(
        "nearest",
        "What becomes of the rows that HDBSCAN calls noise: nearest gives each the cluster of the "
        "nearest clustered row in the layout, and unassigned leaves them in no cluster.",
    )

    def dense_bytes(self, size: Size, task: Task) -> int:
        """Estimate the memory of the SVD or of the neighbour searches, whichever is more."""
        links = _BYTES_PER_LINK * self.neighbours + 16 * self._smallest_cluster(size.rows)
        return max(svd_bytes(size.rows, size.columns, self.rank), size.rows * links)

    def _smallest_cluster(self, rows: int) -> int:
        """Return the fewest rows that a cluster may have."""
        return self.min_cluster_rows or max(_SMALLEST_CLUSTER, rows // _ROWS_PER_CLUSTER_ROW)

    def fit(self, matrix: sparse.csr_array, task: Task) -> Clustering:
        """Partition the non-empty rows by the dense regions of their layout."""
        from sklearn.cluster import HDBSCAN

        _library()
        trimmed = Trimmed(matrix)
        rows = trimmed.matrix.shape[0]
        smallest, labels = self._smallest_cluster(rows), np.zeros(rows, int)
        if rows < _FEWEST_POINTS:
            return trimmed.clustering(labels)
        with quiet_library():
            # The layout comes first, so that the warm-up reaches it with any `min_cluster_rows`.
            points = lsa_embedding(trimmed.matrix, self.rank, task)
            layout = umap_layout(points, self.neighbours, self.dimensions, task.seed)
            if rows >= 2 * smallest:  # Otherwise there is no room for two clusters.
                labels = HDBSCAN(min_cluster_size=smallest, copy=True).fit_predict(layout)
            if self.noise == "nearest":
                labels = assign_noise(layout, labels)
        return trimmed.clustering(labels)
