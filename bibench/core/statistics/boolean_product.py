"""Compare a graph with the Boolean product of its row and column memberships.

The product has a 1 in each cell whose row and column share a cluster. It is never built.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy import sparse

from bibench.core.graph import RowBlock
from bibench.core.jit import kernel


class Coverage(NamedTuple):
    """How much of the matrix a set of biclusters covers."""

    cells: int
    """The number of cells that lie in at least one bicluster."""
    edges: int
    """The number of those cells that are edges."""

    @property
    def gain(self) -> int:
        """The covered edges minus the covered non-edges: the errors saved over covering nothing."""
        return 2 * self.edges - self.cells


def coverage(
    blocks: Iterable[RowBlock], rows: sparse.csr_array, columns: sparse.csr_array
) -> Coverage:
    """Count the cells and the edges of the given row blocks that the biclusters cover.

    `rows` and `columns` are the membership matrices of the whole graph.
    """
    by_cluster = RowBlock.of(columns.T.tocsr())
    by_column = RowBlock.of(columns)
    cells = edges = 0
    for block in blocks:
        members = RowBlock.of(rows[block.start : block.stop])
        block_cells, block_edges = _cover_block(
            block.indptr,
            block.indices,
            members.indptr,
            members.indices,
            by_cluster.indptr,
            by_cluster.indices,
            by_column.indptr,
            by_column.indices,
        )
        cells, edges = cells + block_cells, edges + block_edges
    return Coverage(cells, edges)


@kernel
def _cover_block(
    indptr: np.ndarray,
    indices: np.ndarray,
    member_indptr: np.ndarray,
    member_clusters: np.ndarray,
    cluster_indptr: np.ndarray,
    cluster_columns: np.ndarray,
    column_indptr: np.ndarray,
    column_clusters: np.ndarray,
) -> tuple[int, int]:
    """Return the numbers of covered cells and of covered edges in one block of rows.

    The arguments are four CSR structures: the columns of each row, the clusters of each row, the
    columns of each cluster, and the ascending clusters of each column.
    """
    covered_by = np.full(len(column_indptr) - 1, -1, np.int32)
    cells = edges = 0
    for row in range(len(indptr) - 1):
        clusters = member_clusters[member_indptr[row] : member_indptr[row + 1]]
        if len(clusters) == 1:
            # A partition's clusters can have very many columns. So search each edge's column
            # for the cluster, instead of marking all of the cluster's columns.
            cluster = clusters[0]
            cells += cluster_indptr[cluster + 1] - cluster_indptr[cluster]
            for column in indices[indptr[row] : indptr[row + 1]]:
                low, high = column_indptr[column], column_indptr[column + 1]
                while high - low > 1:
                    middle = (low + high) >> 1
                    if column_clusters[middle] <= cluster:
                        low = middle
                    else:
                        high = middle
                edges += low < high and column_clusters[low] == cluster
        elif len(clusters) > 1:
            for cluster in clusters:
                for at in range(cluster_indptr[cluster], cluster_indptr[cluster + 1]):
                    cells += covered_by[cluster_columns[at]] != row
                    covered_by[cluster_columns[at]] = row
            for column in indices[indptr[row] : indptr[row + 1]]:
                edges += covered_by[column] == row
    return cells, edges
