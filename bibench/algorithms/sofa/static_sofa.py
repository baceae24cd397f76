"""The static_sofa plugin: the in-memory counterpart of sofa."""

from dataclasses import replace

from scipy import sparse

from bibench.algorithms.sofa.machinery.base import thresholds_parameter
from bibench.algorithms.sofa.machinery.partition import as_points, partition_rows
from bibench.algorithms.toolkit.k_means import k_means, k_means_bytes, merged_k_means
from bibench.algorithms.toolkit.thresholds import minimum_count
from bibench.core import memberships
from bibench.core.clustering import Clustering
from bibench.core.contracts import Algorithm, Size, Task
from bibench.core.graph import BipartiteGraph, RowStream, pattern
from bibench.core.plugin import parameter
from bibench.core.statistics.cells import frequent_columns
from bibench.core.statistics.counts import column_counts
from bibench.core.threads import Threads


class StaticSofa(Algorithm):
    """sofa with the whole matrix in memory: k-means on all rows, and exact counts.

    It groups the rows by k-means, takes each group's frequent columns as a column cluster, and
    assigns the rows to those clusters as `sofa` does. Edge weights are ignored.

    Neumann and Miettinen, "Biclustering and Boolean Matrix Factorization in Data Streams", PVLDB
    2020: section 6.1.
    """

    jobs = ("partition",)
    warm_up = True

    thresholds: tuple[float, ...] = thresholds_parameter()
    surplus: int = parameter(
        4,
        "k-means starts from surplus × k clusters that are merged to k. "
        "With 1, it takes the best of ten k-means++ starts instead.",
        at_least=1,
    )

    def dense_bytes(self, size: Size, task: Task) -> int:
        """Estimate the memory of the k-means centres."""
        starts = 1 if self.surplus > 1 else 10
        return k_means_bytes(0, size.columns, self.surplus * task.k, task.threads, starts)

    def fit(self, matrix: sparse.csr_array, task: Task) -> Clustering:
        """Find column clusters for each threshold, and return the likeliest row partition."""
        graph = BipartiteGraph.of(matrix)
        points = as_points(pattern(matrix))
        groups = memberships.from_labels(
            merged_k_means(points, task.k, task.seed, self.surplus)
            if self.surplus > 1
            else k_means(points, task.k, task.seed, task.threads)
        )
        counts = column_counts(graph.blocks(), groups, matrix.shape[1])
        sizes = memberships.sizes(groups)
        families = [
            frequent_columns(counts, minimum_count(each, sizes)).T.tocsr()
            for each in self.thresholds
        ]
        best, clustering = partition_rows(
            RowStream(graph, engine=Threads(task.threads)), families, task
        )
        return replace(clustering, details={"threshold": self.thresholds[best]})
