"""The static_sofa plugin."""

from dataclasses import replace

from scipy import sparse

from bibench.algorithms.sofa.machinery.base import thresholds_parameter
from bibench.algorithms.sofa.machinery.partition import k_means_labels, partition_rows
from bibench.algorithms.toolkit.k_means import k_means_bytes
from bibench.algorithms.toolkit.thresholds import least_count
from bibench.core import memberships
from bibench.core.clustering import Clustering
from bibench.core.contracts import Algorithm, Size, Task
from bibench.core.graph import BipartiteGraph, RowStream, pattern
from bibench.core.tallies.counts import column_counts, frequent_columns


class StaticSofa(Algorithm):
    """sofa with the whole matrix in memory: k-means on all rows, and exact counts.

    Neumann and Miettinen, "Biclustering and Boolean Matrix Factorization in Data Streams",
    PVLDB 2020: section 6.1.
    """

    jobs = ("partition",)
    warm_up = True

    thresholds: tuple[float, ...] = thresholds_parameter()

    def dense_bytes(self, size: Size, task: Task) -> int:
        return k_means_bytes(0, size.columns, task.k, task.threads, 10)

    def fit(self, matrix: sparse.csr_array, task: Task) -> Clustering:
        graph = BipartiteGraph.of(matrix)
        groups = memberships.from_labels(k_means_labels(pattern(matrix), None, task))
        counts = column_counts(graph.blocks(), groups, matrix.shape[1])
        sizes = memberships.sizes(groups)
        families = [
            frequent_columns(counts, least_count(each, sizes)).T.tocsr() for each in self.thresholds
        ]
        best, clustering = partition_rows(RowStream(graph), families, task)
        return replace(clustering, details={"threshold": self.thresholds[best]})
