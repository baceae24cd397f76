"""What sets each cluster apart: its markers, its typical rows and its nearest clusters."""

from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from bibench.core import memberships
from bibench.core.evaluation import Evaluation
from bibench.core.graph import BipartiteGraph, pattern
from bibench.core.tallies.counts import column_counts
from bibench.core.tallies.markers import enrichment
from bibench.core.vertices import Vertices

_LARGEST_CLUSTERS = 8
_TOP_MEMBERS = 5


def label_of(vertices: Vertices, position: int) -> str:
    """The name if it is known, else the id."""
    return str((vertices.names is not None and vertices.names[position]) or vertices.ids[position])


class Traits:
    """Of a signed graph, the positive edges count, and every node is also a column."""

    def __init__(self, evaluation: Evaluation) -> None:
        self.data, self.clustering = evaluation.data, evaluation.clustering
        graph, rows = self.data.graph, self.clustering.rows
        if isinstance(graph, BipartiteGraph):
            self._counts, self.degrees = evaluation.column_counts(), evaluation.column_degrees()
        else:
            graph = BipartiteGraph.of(graph.net().adjacency > 0)
            self._counts = column_counts(graph.blocks(), rows, graph.shape[1])
            self.degrees = graph.column_degrees()
        self.graph, self.sizes = graph, memberships.sizes(rows)
        self.by_size = np.argsort(-self.sizes, kind="stable")[: np.count_nonzero(self.sizes)]
        self.cells = cells = enrichment(self._counts, self.degrees)
        self.inside = cells.counts / self.sizes[cells.clusters]
        others = np.maximum(rows.shape[0] - self.sizes[cells.clusters], 1)
        self.outside = (self.degrees[cells.columns] - cells.counts) / others

    @cached_property
    def _by_cluster(self) -> tuple[np.ndarray, np.ndarray]:
        order = np.argsort(self.cells.clusters, kind="stable")
        return order, np.searchsorted(self.cells.clusters[order], np.arange(len(self.sizes) + 1))

    def strongest(self, cluster: int) -> np.ndarray:
        """Positions in `cells`: the cluster's markers, then what falls short of being one."""
        order, starts = self._by_cluster
        return order[starts[cluster] : starts[cluster + 1]]

    def typical_rows(self, clusters: np.ndarray, count: int) -> list[np.ndarray]:
        """For each cluster, the rows whose edges are nearest in angle to what sets it apart."""
        cells, shape = self.cells, self._counts.shape[::-1]
        lead = np.maximum(self.inside - self.outside, 0) * cells.scores
        profiles = sparse.csr_array((lead, (cells.columns, cells.clusters)), shape)[:, clusters]
        members, best = self.clustering.rows[:, clusters], np.empty((3, 0))
        for block in self.graph.blocks():
            rows, places = members[block.start : block.stop].nonzero()
            if len(rows):
                fits = (pattern(block.matrix()) @ profiles)[rows, places]
                fits /= np.sqrt(np.maximum(np.diff(block.indptr)[rows], 1))
                best = np.hstack([best, [rows + block.start, -fits, places]])
                best = best[:, np.lexsort(best)]
                best = best[:, np.arange(best.shape[1]) - np.searchsorted(best[2], best[2]) < count]
        return [best[0, best[2] == place].astype(int) for place in range(len(clusters))]

    def nearest(self, clusters: np.ndarray, count: int) -> list[np.ndarray]:
        """Among these clusters, those whose columns depart from the usual in the same way."""
        counts, overall = (
            self._counts[clusters],
            np.maximum(self.degrees, 1) / max(self.graph.edges, 1),
        )
        shares = sparse.diags_array(1 / np.maximum(counts.sum(axis=1), 1)) @ counts
        products = (shares @ sparse.diags_array(1 / overall) @ shares.T).toarray() - 1
        lengths = np.sqrt(np.maximum(products.diagonal(), 1e-12))
        closeness = products / np.outer(lengths, lengths)
        # Clusters without a column in common are not near, however few others there are.
        closeness[products <= -1] = -np.inf
        np.fill_diagonal(closeness, -np.inf)
        ranked = np.argsort(-closeness, axis=1, kind="stable")[:, :count]
        return [
            clusters[each[np.isfinite(row[each])]]
            for row, each in zip(closeness, ranked, strict=True)
        ]

    def largest_clusters(self) -> list[dict[str, Any]]:
        """For the record: the largest clusters, each with its most distinctive columns."""
        largest = self.by_size[:_LARGEST_CLUSTERS]
        summaries = [{"cluster": int(each), "rows": int(self.sizes[each])} for each in largest]
        if self.data.is_signed:
            return [
                summary | {"top": [label_of(self.data.rows, node) for node in nodes]}
                for summary, nodes in zip(
                    summaries, self.typical_rows(largest, _TOP_MEMBERS), strict=True
                )
            ]
        widths = memberships.sizes(self.clustering.columns)
        return [
            summary
            | {"columns": int(widths[cluster]), "top": self.top_columns(cluster, _TOP_MEMBERS)}
            for summary, cluster in zip(summaries, largest, strict=True)
        ]

    def top_columns(self, cluster: int, count: int) -> list[str]:
        """Labels. A cluster that nothing sets apart is described by its most frequent columns."""
        columns = self.cells.columns[self.strongest(cluster)[:count]]
        if not len(columns):
            counts = self._counts[[cluster]]
            columns = counts.indices[np.argsort(-counts.data, kind="stable")[:count]]
        return [label_of(self.data.columns, column) for column in columns]
