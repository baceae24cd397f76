"""What sets each cluster apart: its markers, its typical rows and its nearest clusters."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from bibench.core import memberships
from bibench.core.evaluation import Evaluation
from bibench.core.graph import BLOCK_ROWS, BipartiteGraph, RowRange, pattern
from bibench.core.statistics.cells import margins
from bibench.core.vertices import Vertices

_LARGEST_CLUSTERS = 8
_TOP_MEMBERS = 5
# Of a larger cluster, typical rows are sought among this many, evenly spread.
_MOST_CANDIDATES, _GOLDEN_RATIO = 50_000, (5**0.5 - 1) / 2


def label_of(vertices: Vertices, position: int) -> str:
    """The name if it is known, else the id."""
    return str((vertices.names is not None and vertices.names[position]) or vertices.ids[position])


class ClusterDescriptions:
    """Of a signed graph, the positive edges count, and every node is also a column."""

    def __init__(self, evaluation: Evaluation) -> None:
        self.data, self.clustering = evaluation.data, evaluation.clustering
        graph, rows = self.data.graph, self.clustering.rows
        if not isinstance(graph, BipartiteGraph):
            graph = BipartiteGraph.of(graph.net().adjacency > 0)
            evaluation = Evaluation(replace(self.data, graph=graph), self.clustering)
        self._counts, self.degrees = evaluation.column_counts(), evaluation.column_degrees()
        self.filled_sizes, self._stream = evaluation.filled_sizes(), evaluation.stream()
        self.graph, self.sizes = graph, memberships.sizes(rows)
        self.by_size = np.argsort(-self.sizes, kind="stable")[: np.count_nonzero(self.sizes)]
        self.cells = cells = evaluation.enrichment()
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
        chances = _MOST_CANDIDATES / np.maximum(self.sizes[clusters], 1)

        def best_of(*found: np.ndarray) -> np.ndarray:
            """Lines of rows, their misfits and their clusters' places."""
            both = np.hstack([np.empty((3, 0)), *found])
            both = both[:, np.lexsort(both)]
            return both[:, np.arange(both.shape[1]) - np.searchsorted(both[2], both[2]) < count]

        def search(span: RowRange) -> np.ndarray:
            best = best_of()
            for block in span:
                rows, places = self.clustering.rows[block.start : block.stop][:, clusters].nonzero()
                is_drawn = (rows + block.start) * _GOLDEN_RATIO % 1 < chances[places]
                rows, places = rows[is_drawn], places[is_drawn]
                if len(rows):
                    own, lines = np.unique(rows, return_inverse=True)
                    fits = (pattern(block.matrix()[own]) @ profiles)[lines, places]
                    fits /= np.sqrt(np.maximum(np.diff(block.indptr)[rows], 1))
                    best = best_of(best, np.array([rows + block.start, -fits, places]))
            return best

        del lead
        best = best_of(*self._stream.map(search, few=True))
        return [best[0, best[2] == place].astype(int) for place in range(len(clusters))]

    def nearest(self, clusters: np.ndarray, count: int) -> list[np.ndarray]:
        """Among these clusters, those whose columns depart from the usual in the same way."""
        overall = np.maximum(self.degrees, 1) / max(self.graph.edges, 1)
        to_shares = sparse.diags_array(1 / np.maximum(margins(self._counts)[0][clusters], 1))
        products = np.full((len(clusters), len(clusters)), -1.0)
        for span in (slice(at, at + BLOCK_ROWS) for at in range(0, len(overall), BLOCK_ROWS)):
            shares = to_shares @ self._counts[:, span][clusters]
            products += (shares @ sparse.diags_array(1 / overall[span]) @ shares.T).toarray()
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
