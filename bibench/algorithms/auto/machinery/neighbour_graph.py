"""The graph that links each row to its most similar rows, and the communities of that graph."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from bibench.algorithms.auto.machinery.rows import Rows, cluster_sums
from bibench.algorithms.toolkit.multilevel.moves import limit_clusters, local_search
from bibench.algorithms.toolkit.multilevel.objective import Objective, renumbered
from bibench.algorithms.toolkit.nearest_points import nearest_points
from bibench.algorithms.toolkit.neighbours import nearest_rows
from bibench.algorithms.toolkit.weighting import for_each_edge, with_weights
from bibench.core.contracts import Task
from bibench.core.graph import pattern

_PRODUCTS_PER_ROW = 8000
"""The budget of the exact search, in multiplications for each row. It keeps the time linear."""
_MIN_COVERAGE = 0.2
"""A row takes part in the exact search if that sees at least this share of its edges. Tuned."""
_MIN_NEIGHBOURS = 3
"""Even in a tiny data set, a row links to this many rows."""
_ROWS_PER_NEIGHBOUR = 5
"""A row links to at most one in this many rows, so that small data can still have communities."""
_RUNS = 3
"""The independent runs of the community search, which are then combined."""


@dataclass(frozen=True)
class NeighbourGraph:
    """The sum of two nearest-neighbour graphs of the rows, which see different structure.

    One uses cosines in a spectral embedding, which average out noise and show broad groups. The
    other uses exact tf-idf cosines over the rarer columns, which show groups too small to get a
    dimension. The larger the share c of a row's edges in those columns, the more the second
    counts: each copy of the row hands out a weight of 1 - c / 2 in the first, and c in the second.
    """

    links: sparse.csr_array
    """Symmetric, rows × rows."""
    closeness: float
    """The mean, over the rows, of the summed exact cosines to their nearest rows."""

    @classmethod
    def of(
        cls, rows: Rows, tfidf: sparse.csr_array, points: np.ndarray, neighbours: int, task: Task
    ) -> Self:
        """Link each row to its nearest rows, by `rows.tfidf()` and by its embedding `points`."""
        count = min(neighbours, max(_MIN_NEIGHBOURS, len(rows) // _ROWS_PER_NEIGHBOUR))
        rare, coverage = _rare_columns(rows, tfidf)
        # Long rows resemble every row. Centring keeps them from being everyone's nearest.
        to_mean = rare @ (rare.sum(axis=0) / len(rows))
        discounts = (to_mean - to_mean.mean() / 2).astype(np.float32)
        exact = nearest_rows(rare, count, task.threads, discounts)
        embedded = nearest_points(points, count, task.seed, task.threads)
        directed = _link_weights(embedded, rows.copies, 1 - coverage / 2) + _link_weights(
            exact, rows.copies, coverage
        )
        return cls(sparse.csr_array(directed + directed.T), exact.sum(dtype=float) / len(rows))

    def communities(self, resolution: float, most: int, task: Task) -> np.ndarray:
        """Return labels of high modularity for at most `most` communities.

        Rows without any link share one label.
        """
        objective = self._objective(resolution)
        nodes, is_linked = objective.nodes, objective.masses[:, 0] > 0
        labels = local_search(objective, [None] * _RUNS, None, nodes, task.seed, task.threads)
        labels = renumbered(np.where(is_linked, labels, nodes))
        return limit_clusters(objective, labels, most, nodes) if labels.max() >= most else labels

    def k_communities(self, resolution: float, k: int, task: Task) -> np.ndarray:
        """Return labels of high modularity from a search that is held to k communities."""
        objective, starts = self._objective(resolution), [None] * _RUNS
        return renumbered(
            local_search(objective, starts, k, objective.nodes, task.seed, task.threads)
        )

    def _objective(self, resolution: float) -> Objective:
        """Return modularity at a resolution, as the objective of the multilevel search."""
        links, degrees = self.links, self.links.sum(axis=1, dtype=float)
        masses = np.stack([degrees, resolution * degrees / (2 * degrees.sum() or 1)], axis=1)
        if (loops := links.diagonal()).any():  # Loops count in the degrees, and in nothing else.
            links = sparse.csr_array(links - sparse.diags_array(loops))
        return Objective.of(links, masses)

    def islands(self, labels: np.ndarray) -> np.ndarray:
        """Return the labels after joining all clusters that share more than about one row's links.

        However a cloud of points is cut in two, many rows along the cut link to the other side.
        """
        _, islands = connected_components(links_between(self.links, labels) > 1, directed=False)
        return islands[labels]

    def modularity(self, labels: np.ndarray) -> float:
        """Return Newman's modularity of a partition of this graph."""
        shares = links_between(self.links, labels) / (self.links.sum(dtype=float) or 1)
        return float(shares.trace() - np.sum(shares.sum(axis=1) ** 2))


def links_between(links: sparse.csr_array, labels: np.ndarray) -> np.ndarray:
    """Return the total weight of the links between each two clusters, as clusters × clusters."""
    to_rows = cluster_sums(links, labels)
    return cluster_sums(to_rows.T.tocsr(), labels).toarray().astype(float)


def row_normalized(graph: sparse.csr_array) -> sparse.csr_array:
    """Return the graph with each row that has a link scaled to sum to 1."""
    return with_weights(graph, graph.data / for_each_edge(graph.sum(axis=1), graph))


def _rare_columns(rows: Rows, tfidf: sparse.csr_array) -> tuple[sparse.csr_array, np.ndarray]:
    """Return the part of `tfidf` for the exact search, and its share of each row's edges.

    Columns of a single distinct row make no two rows alike, so they do not count. Rows whose share
    is too small to describe them are left empty.
    """
    degrees = np.where(rows.column_degrees > 1, rows.column_degrees, 0)
    rare = tfidf[:, (degrees > 0) & (degrees <= _affordable_degree(degrees, len(rows)))]
    shared_edges = pattern(tfidf) @ (degrees > 0).astype(np.float32)
    coverage = np.where(shared_edges > 0, np.diff(rare.indptr) / np.maximum(shared_edges, 1), 1)
    coverage[coverage < _MIN_COVERAGE] = 0
    rare.data *= for_each_edge(coverage > 0, rare)
    rare.eliminate_zeros()
    return rare, coverage


def _affordable_degree(degrees: np.ndarray, rows: int) -> int:
    """Return the highest degree up to which the columns' pairs of rows fit the search's budget."""
    columns_by_degree = np.bincount(degrees).astype(float)
    products = np.cumsum(columns_by_degree * np.arange(len(columns_by_degree)) ** 2.0)
    return int(np.searchsorted(products, _PRODUCTS_PER_ROW * rows, side="right")) - 1


def _link_weights(
    similarities: sparse.csr_array, copies: np.ndarray, total: np.ndarray
) -> sparse.csr_array:
    """Share out a `total` for each copy of a row among its neighbours' copies, by similarity.

    A row's own other copies are among its neighbours, with similarity 1.
    """
    if (copies > 1).any():
        weights = copies.astype(np.float32)
        votes = with_weights(similarities, similarities.data * weights[similarities.indices])
        similarities = sparse.csr_array(votes + sparse.diags_array(weights - 1))
    shares = row_normalized(similarities)
    shares.data *= for_each_edge((copies * total).astype(np.float32), shares)
    return shares
