"""Makes the passes over a clustered graph, once for all levels, and keeps what they give."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy import sparse

from bibench.core import memberships
from bibench.core.clustering import Clustering
from bibench.core.graph import BipartiteGraph, RowStream
from bibench.core.statistics.column_table import ColumnTable, leaves
from bibench.core.statistics.counts import stream_counts
from bibench.core.statistics.markers import MAX_CELLS_TO_KEEP_ALL, Enrichment, enrichment
from bibench.core.statistics.weights import has_varying_weights, stream_weight_sums, weight_unit

_CELLS_OF_SIDE_TABLES = 1 << 17
"""Other levels and families keep their insignificant cells only in a table up to this size."""


def markers_of(table: ColumnTable, most_cells: int = _CELLS_OF_SIDE_TABLES) -> Enrichment:
    """Test each cell of a table for over-representation. See `enrichment`."""
    return enrichment(
        table.counts, table.degrees, table.sizes, table.rows, table.weights, most_cells=most_cells
    )


class LevelTables:
    """The `ColumnTable` and the markers of each level of a clustering.

    The edges are counted for the finest level only, and the weights summed in a second pass if they
    vary and are asked for. The tables of the other levels are sums of those.
    """

    def __init__(
        self, graph: BipartiteGraph, clustering: Clustering, stream: Callable[[], RowStream]
    ) -> None:
        self._graph, self._stream = graph, stream
        self._rows, self._level, hierarchy = clustering.rows, clustering.level, clustering.hierarchy
        self._leaf_labels: np.ndarray | None = None
        self._leaf_clusters: list[np.ndarray] = []
        self._markers: dict[int, Enrichment] = {}
        # A clustering that was put together by hand may have rows that are not its level's.
        if hierarchy is not None and _is_partition(self._rows, hierarchy.labels[self._level]):
            self._leaf_labels, self._leaf_clusters = leaves(hierarchy)

    @cached_property
    def is_weighted(self) -> bool:
        """Whether the weights vary."""
        return has_varying_weights(self._graph)

    def _leaf_rows(self) -> sparse.csr_array:
        """Return the memberships of the clusters whose edges are counted."""
        labels = self._leaf_labels
        return self._rows if labels is None else memberships.from_labels(labels)

    @cached_property
    def _counted(self) -> ColumnTable:
        """The table of the leaves, without weights."""
        rows = self._leaf_rows()
        counts, degrees = stream_counts(self._stream(), rows)
        counts.sort_indices()
        return ColumnTable(counts, degrees, memberships.sizes(rows), rows.shape[0])

    @cached_property
    def _weighed(self) -> ColumnTable:
        """The table of the leaves, with weights if they vary."""
        if not self.is_weighted:
            return self._counted
        counts, unit = self._counted.counts, weight_unit(self._graph)
        sums = stream_weight_sums(
            self._stream(), self._leaf_rows(), counts, self._counted.degrees, unit
        )
        return replace(self._counted, weights=sums)

    def table(self, level: int, with_weights: bool = True) -> ColumnTable:
        """Return the table of a level, in which each cluster is compared with all other rows."""
        table = self._weighed if with_weights else self._counted
        if not self._leaf_clusters:
            return table
        clusters = self._leaf_clusters[level]
        count = self._rows.shape[1] if level == self._level else int(clusters.max(initial=0)) + 1
        return table.merged(clusters, count)

    def markers(self, level: int, table: Callable[[], ColumnTable]) -> Enrichment:
        """Return the over-represented cells of a level, whose table `table` returns."""
        if level not in self._markers:
            most_cells = MAX_CELLS_TO_KEEP_ALL if level == self._level else _CELLS_OF_SIDE_TABLES
            self._markers[level] = markers_of(table(), most_cells)
        return self._markers[level]

    def parents(self, level: int, count: int) -> np.ndarray:
        """Return the parent of each of a level's `count` clusters, or -1 if it has none."""
        parents = np.full(count + 1, memberships.UNASSIGNED)
        if level and self._leaf_clusters:
            parents[self._leaf_clusters[level]] = self._leaf_clusters[level - 1]
        return parents[:-1]

    def family(self, level: int, parent: int, count: int) -> ColumnTable:
        """Return the table in which a parent's clusters are compared with the rest of the parent.

        It has a line for each of the level's `count` clusters. Those of other parents are empty.
        """
        is_inside = self._leaf_clusters[level - 1] == parent
        children = np.where(is_inside, self._leaf_clusters[level], memberships.UNASSIGNED)
        return self._weighed.merged(children, count, np.flatnonzero(is_inside))


def _is_partition(rows: sparse.csr_array, labels: np.ndarray) -> bool:
    """Return whether a membership matrix holds exactly the given labels."""
    return memberships.is_disjoint(rows) and np.array_equal(memberships.to_labels(rows), labels)
