"""Compares the Boolean product of row and column memberships with a graph, block by block."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy import sparse

from bibench.core.graph import RowBlock
from bibench.core.jit import kernel


class Coverage(NamedTuple):
    cells: int
    """Ones of the product."""
    edges: int
    """Ones of the product that are edges."""

    @property
    def gain(self) -> int:
        """How many fewer mismatches there are than with an empty product."""
        return 2 * self.edges - self.cells


def coverage(
    blocks: Iterable[RowBlock], rows: sparse.csr_array, columns: sparse.csr_array
) -> Coverage:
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
    covered_by = np.full(len(column_indptr) - 1, -1, np.int32)
    cells = edges = 0
    for row in range(len(indptr) - 1):
        clusters = member_clusters[member_indptr[row] : member_indptr[row + 1]]
        if len(clusters) == 1:
            # A partition's clusters can be very wide: look the edges up instead of marking.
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
