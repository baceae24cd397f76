"""The table of clusters × columns from which markers are found, for any level of a hierarchy."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from bibench.core import memberships
from bibench.core.hierarchy import Hierarchy
from bibench.core.statistics.cells import margins
from bibench.core.statistics.weights import WeightSums


@dataclass(frozen=True)
class ColumnTable:
    """The edges of some clusters, and of the rows with which each of them is compared."""

    counts: sparse.csr_array
    """The number of edges between each cluster and each column, with sorted indices."""
    degrees: np.ndarray
    """The number of edges of each column, in all the rows."""
    sizes: np.ndarray
    """The number of rows of each cluster."""
    rows: int
    """The number of rows in all, including those in no cluster."""
    weights: WeightSums | None = None
    """The sums of the weights, or None if they do not vary or are not needed."""

    def merged(
        self, labels: np.ndarray, count: int, among: np.ndarray | None = None
    ) -> "ColumnTable":
        """Return the table for unions of these clusters, which must be disjoint.

        `labels` gives each cluster's union, of which there are `count`, or -1 for none. With
        `among`, the unions are compared only with the rows of those clusters.
        """
        if among is None and np.array_equal(labels, np.arange(count)):
            return self
        groups = sparse.csr_array(memberships.from_labels(labels, count).T, dtype=np.int32)
        counts = groups @ self.counts
        counts.sort_indices()
        degrees, rows = self.degrees, self.rows
        if among is not None:
            degrees = margins(self.counts[among])[1].astype(np.int64)
            rows = int(self.sizes[among].sum())
        weights = self.weights and self.weights.merged(groups, among)
        return ColumnTable(counts, degrees, groups @ self.sizes, rows, weights)


def leaves(hierarchy: Hierarchy) -> tuple[np.ndarray, list[np.ndarray]]:
    """Return the finest partition of the rows, of whose parts every level's clusters are unions.

    These leaves are the clusters of the finest level, and the rows that drop out of the clusters
    below some level. The result is each row's leaf, and for each level each leaf's cluster.
    """
    labels = hierarchy.labels[-1]
    for coarser in hierarchy.labels[-2::-1]:
        if (drops_out := (labels < 0) & (coarser >= 0)).any():
            labels = np.where(drops_out, coarser + (labels.max() + 1), labels)
    clusters_by_level = []
    for level in hierarchy.labels:
        clusters = np.full(int(labels.max(initial=0)) + 2, memberships.UNASSIGNED, np.int32)
        clusters[labels] = level  # The rows in no leaf write to the spare last entry.
        clusters_by_level.append(clusters[:-1])
    return labels, clusters_by_level
