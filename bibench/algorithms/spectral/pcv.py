"""The pcv plugin: project, cluster, vote."""

import numpy as np
from scipy import sparse

from bibench.algorithms.spectral.machinery.vote import estimate_threshold
from bibench.algorithms.toolkit.k_means import k_means, k_means_bytes
from bibench.algorithms.toolkit.products import Operator
from bibench.algorithms.toolkit.svd import svd_bytes, truncated_svd
from bibench.algorithms.toolkit.thresholds import minimum_count, threshold
from bibench.core import memberships
from bibench.core.clustering import Clustering
from bibench.core.contracts import Algorithm, Size, Task
from bibench.core.errors import BibenchError
from bibench.core.graph import BipartiteGraph, pattern
from bibench.core.plugin import parameter
from bibench.core.statistics.cells import frequent_columns
from bibench.core.statistics.counts import column_counts


class Pcv(Algorithm):
    """Project, cluster, vote: row clusters, each with its few typical columns.

    It projects the rows on the top singular vectors and clusters them by k-means. A cluster then
    gets the columns to which enough of its rows have an edge. Edge weights are ignored.

    Neumann, "Bipartite Stochastic Block Models with Tiny Clusters", NeurIPS 2018: Algorithm 1.
    """

    jobs = ("partition",)
    warm_up = True

    p: float | None = parameter(
        None,
        "The probability of an edge inside a cluster. By default it is estimated.",
        above=0,
        at_most=1,
    )
    q: float | None = parameter(
        None, "The probability of any other edge. By default it is estimated.", at_least=0, below=1
    )
    theta: float | None = parameter(
        None,
        "The share of a cluster's rows that a column needs to join it. It replaces p and q.",
        above=0,
        at_most=1,
    )
    rank: int | None = parameter(None, "The rank of the SVD. The default is k.", at_least=1)
    min_size: int = parameter(10, "Clusters with fewer rows are dropped.", at_least=1)
    power_iterations: int = parameter(20, "The number of power iterations of the SVD.", at_least=0)
    starts: int = parameter(10, "The number of k-means runs. The best is kept.", at_least=1)

    def check(self) -> None:
        """Raise `BibenchError` unless p and q are both unset, or have p > q and no theta."""
        if (self.p is None) != (self.q is None):
            raise BibenchError("Give both algo.p and algo.q, or neither to have them estimated.")
        if self.p is not None and self.q is not None:
            if self.theta is not None:
                raise BibenchError(
                    "algo.theta replaces algo.p and algo.q. Give either theta or both p and q."
                )
            if self.p <= self.q:
                raise BibenchError(f"algo.p = {self.p:g} must be above algo.q = {self.q:g}.")

    def dense_bytes(self, size: Size, task: Task) -> int:
        """Estimate the memory of the SVD or of k-means, whichever is more."""
        rank = min(self.rank or task.k, size.rows, size.columns)
        clustering = k_means_bytes(size.rows, rank, task.k, task.threads, self.starts)
        return max(svd_bytes(size.rows, size.columns, rank), clustering)

    def fit(self, matrix: sparse.csr_array, task: Task) -> Clustering:
        """Cluster the projected rows, drop small clusters, and vote on each one's columns."""
        edges = Operator(pattern(matrix), task.threads)
        svd = truncated_svd(edges, self.rank or task.k, self.power_iterations, task.seed)
        points = edges.times(svd.vectors)
        del edges
        labels = k_means(points, task.k, task.seed, task.threads, self.starts)

        is_kept = np.bincount(labels) >= self.min_size
        numbers = np.where(is_kept, is_kept.cumsum() - 1, memberships.UNASSIGNED)
        rows = memberships.from_labels(numbers[labels])
        sizes = memberships.sizes(rows)
        counts = column_counts(BipartiteGraph.of(matrix).blocks(), rows, matrix.shape[1])
        thresholds = self._thresholds(counts, sizes)
        return Clustering(
            rows,
            frequent_columns(counts, minimum_count(thresholds, sizes)),
            details={"rank": len(svd.values), "dropped": np.sum(~is_kept), "theta": thresholds},
        )

    def _thresholds(self, counts: sparse.csr_array, sizes: np.ndarray) -> np.ndarray:
        """Return each cluster's voting threshold: theta, that of p and q, or an estimate."""
        if self.theta is not None:
            return np.full(len(sizes), self.theta)
        if self.p is not None and self.q is not None:
            return np.full(len(sizes), threshold(self.p, self.q))
        by_cluster = zip(np.split(counts.data, counts.indptr[1:-1]), sizes, strict=True)
        return np.array([estimate_threshold(*each, counts.shape[1]) for each in by_cluster])
