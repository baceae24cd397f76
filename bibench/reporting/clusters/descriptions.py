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
"""The number of clusters that result.json and the terminal describe."""
_TOP_MEMBERS = 5
"""The number of top columns, or typical nodes, that are named for each of them."""
_MOST_CANDIDATES = 50_000
"""In a larger cluster, typical rows are sought in an evenly spread sample of about this size."""
_GOLDEN_RATIO = (5**0.5 - 1) / 2
"""The multiples of this number, modulo 1, spread evenly, and so sample rows without a seed."""


def label_of(vertices: Vertices, position: int) -> str:
    """Return the name of a row or column if it has one, and otherwise its id."""
    return str((vertices.names is not None and vertices.names[position]) or vertices.ids[position])


class ClusterDescriptions:
    """The statistics by which the clusters of one clustering are described.

    A cell is a pair of a cluster and a column, and a marker is a cell with significantly more
    edges than expected. In a signed graph only the positive edges count, and every node is both
    a row and a column.

    Attributes
    ----------
    sizes
        The number of rows of each cluster.
    by_size
        The clusters that have a row, the largest first.
    filled_sizes
        The number of rows with an edge in each cluster, and last in no cluster.
    degrees
        The degree of each column.
    cells
        The enriched cells, strongest first. The first `cells.markers` of them are the markers.
    inside, outside
        For each cell, the share of the rows inside and outside its cluster that have its column.
    """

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
        """The positions in `cells` sorted by cluster, and where each cluster's part starts."""
        order = np.argsort(self.cells.clusters, kind="stable")
        return order, np.searchsorted(self.cells.clusters[order], np.arange(len(self.sizes) + 1))

    def strongest(self, cluster: int) -> np.ndarray:
        """Return the positions in `cells` of a cluster's columns: markers first, then others."""
        order, starts = self._by_cluster
        return order[starts[cluster] : starts[cluster + 1]]

    def typical_rows(self, clusters: np.ndarray, count: int) -> list[np.ndarray]:
        """Return up to `count` typical rows for each of the clusters, the most typical first.

        A cluster's profile weights each column by its score and by how much more frequent it is
        inside the cluster than outside. Typical rows have the highest cosine similarity to it.
        """
        cells, shape = self.cells, self._counts.shape[::-1]
        excess = np.maximum(self.inside - self.outside, 0) * cells.scores
        profiles = sparse.csr_array((excess, (cells.columns, cells.clusters)), shape)[:, clusters]
        sampling_rates = _MOST_CANDIDATES / np.maximum(self.sizes[clusters], 1)

        def best_of(*found: np.ndarray) -> np.ndarray:
            """Merge candidates, and keep the best `count` for each cluster.

            Each array is 3 × candidates: the row, its negated score, and its cluster's position.
            """
            both = np.hstack([np.empty((3, 0)), *found])
            both = both[:, np.lexsort(both)]
            return both[:, np.arange(both.shape[1]) - np.searchsorted(both[2], both[2]) < count]

        def search(span: RowRange) -> np.ndarray:
            """Return the best candidates among the sampled rows of one range of rows."""
            best = best_of()
            for block in span:
                rows, places = self.clustering.rows[block.start : block.stop][:, clusters].nonzero()
                is_sampled = (rows + block.start) * _GOLDEN_RATIO % 1 < sampling_rates[places]
                rows, places = rows[is_sampled], places[is_sampled]
                if len(rows):
                    own, lines = np.unique(rows, return_inverse=True)
                    scores = (pattern(block.matrix()[own]) @ profiles)[lines, places]
                    scores /= np.sqrt(np.maximum(np.diff(block.indptr)[rows], 1))
                    best = best_of(best, np.array([rows + block.start, -scores, places]))
            return best

        del excess
        best = best_of(*self._stream.map(search, few=True))
        return [best[0, best[2] == place].astype(int) for place in range(len(clusters))]

    def nearest(self, clusters: np.ndarray, count: int) -> list[np.ndarray]:
        """Return up to `count` most similar clusters for each of the clusters, from among them.

        The similarity is the cosine between the clusters' deviations from the overall distribution
        of edges over the columns, in the chi-squared metric of correspondence analysis.
        """
        overall = np.maximum(self.degrees, 1) / max(self.graph.edges, 1)
        to_shares = sparse.diags_array(1 / np.maximum(margins(self._counts)[0][clusters], 1))
        products = np.full((len(clusters), len(clusters)), -1.0)
        for span in (slice(at, at + BLOCK_ROWS) for at in range(0, len(overall), BLOCK_ROWS)):
            shares = to_shares @ self._counts[:, span][clusters]
            products += (shares @ sparse.diags_array(1 / overall[span]) @ shares.T).toarray()
        lengths = np.sqrt(np.maximum(products.diagonal(), 1e-12))
        similarity = products / np.outer(lengths, lengths)
        # Clusters without a column in common are not near, however few others there are.
        similarity[products <= -1] = -np.inf
        np.fill_diagonal(similarity, -np.inf)
        ranked = np.argsort(-similarity, axis=1, kind="stable")[:, :count]
        return [
            clusters[each[np.isfinite(row[each])]]
            for row, each in zip(similarity, ranked, strict=True)
        ]

    def largest_clusters(self) -> list[dict[str, Any]]:
        """Return the largest clusters for result.json, each with its size and top columns.

        For a signed graph, typical nodes take the place of the columns.
        """
        largest = self.by_size[:_LARGEST_CLUSTERS]
        summaries: list[dict[str, Any]]
        summaries = [{"cluster": int(each), "rows": int(self.sizes[each])} for each in largest]
        if self.clustering.stability is not None:
            summaries = [s | {"stability": self.stability_of(s["cluster"])} for s in summaries]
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

    def top_markers(self, cluster: int, count: int) -> list[str]:
        """Return the labels of a cluster's strongest markers, of which it may have none."""
        cells = self.strongest(cluster)[:count]
        columns = self.cells.columns[cells[cells < self.cells.markers]]
        return [label_of(self.data.columns, column) for column in columns]

    def stability_of(self, cluster: int) -> float | None:
        """Return a cluster's stability, or None if it was not measured."""
        values = self.clustering.stability
        return None if values is None or np.isnan(values[cluster]) else float(values[cluster])

    def top_columns(self, cluster: int, count: int) -> list[str]:
        """Return the labels of a cluster's most distinctive columns.

        If no column sets the cluster apart, its most frequent columns are returned.
        """
        columns = self.cells.columns[self.strongest(cluster)[:count]]
        if not len(columns):
            counts = self._counts[[cluster]]
            columns = counts.indices[np.argsort(-counts.data, kind="stable")[:count]]
        return [label_of(self.data.columns, column) for column in columns]
