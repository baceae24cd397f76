"""Which rows are alike, and the communities of that graph."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from bibench.algorithms.toolkit.embedding import hop_embedding
from bibench.algorithms.toolkit.multilevel.moves import local_search
from bibench.algorithms.toolkit.multilevel.objective import Objective
from bibench.algorithms.toolkit.neighbours import SPARSE_LEAF_ROWS, nearest_rows, tfidf_rows
from bibench.core import memberships
from bibench.core.contracts import Task

_LEAST_NEIGHBOURS, _ROWS_A_NEIGHBOUR = 3, 5
# The search is exact within this many multiplications, and goes by trees beyond them.
_EXACT_PRODUCTS, _EXACT_PRODUCTS_AN_EDGE = 2 * 10**9, 600
_ALPHA, _DIMENSIONS, _POWER_ITERATIONS = 0.3, 54, 3


def row_shares(graph: sparse.csr_array) -> sparse.csr_array:
    """Each row scaled to sum to 1."""
    totals = np.repeat(graph.sum(axis=1), np.diff(graph.indptr))
    return sparse.csr_array((graph.data / totals, graph.indices, graph.indptr), graph.shape)


@dataclass(frozen=True)
class Likeness:
    links: sparse.csr_array
    """Symmetric, rows × rows. Every row hands out a weight of 1 among its nearest."""
    closeness: float
    """The mean over the rows of their nearest's total score."""

    @classmethod
    def of(cls, matrix: sparse.csr_array, neighbours: int, task: Task) -> "Likeness":
        rows, unit = matrix.shape[0], tfidf_rows(matrix)
        # Long rows resemble every row. Centred vectors keep them from being everyone's nearest.
        usual = unit @ (unit.sum(axis=0) / rows)
        discounts = (usual - usual.mean() / 2).astype(np.float32)
        degrees, points = np.bincount(matrix.indices).astype(float), None
        affordable = _EXACT_PRODUCTS + _EXACT_PRODUCTS_AN_EDGE * matrix.nnz
        if rows > 2 * SPARSE_LEAF_ROWS and degrees @ degrees > affordable:
            points, _ = hop_embedding(matrix, _ALPHA, _DIMENSIONS, _POWER_ITERATIONS, task)
        count = min(neighbours, max(_LEAST_NEIGHBOURS, rows // _ROWS_A_NEIGHBOUR))
        nearest = nearest_rows(unit, count, task.threads, discounts, points, task.seed)
        shares = row_shares(nearest)
        return cls(sparse.csr_array(shares + shares.T), float(nearest.sum(dtype=float)) / rows)

    def communities(
        self, resolution: float, runs: int, task: Task, most: int | None = None
    ) -> np.ndarray:
        """Labels of high modularity."""
        degrees = self.links.sum(axis=1, dtype=float)
        masses = np.stack([degrees, resolution * degrees / (2 * degrees.sum() or 1)], axis=1)
        objective = Objective.of(self.links, masses)
        return local_search(objective, [None] * runs, most, len(degrees), task.seed, task.threads)

    def between(self, labels: np.ndarray) -> np.ndarray:
        """Clusters × clusters: their share of all links."""
        members = memberships.from_labels(labels).astype(np.float32)
        return (members.T @ (self.links @ members)).toarray() / (self.links.sum(dtype=float) or 1)

    def separation(self, labels: np.ndarray) -> float:
        """The share of its links that a cluster keeps inside, summed over the clusters.

        Modularity would rather halve a large cluster than keep a small one apart.
        """
        between = self.between(labels)
        return float(np.sum(between.diagonal() / (between.sum(axis=1) + 1e-20)))

    def modularity(self, labels: np.ndarray) -> float:
        links, degrees = self.links.tocoo(), self.links.sum(axis=1, dtype=float)
        inside = links.data[labels[links.row] == labels[links.col]].sum(dtype=float)
        total = degrees.sum() or 1
        return float(inside / total - np.sum((np.bincount(labels, degrees) / total) ** 2))


def affinities(between: np.ndarray) -> np.ndarray:
    """The links between two clusters, as a multiple of what their sizes predict."""
    totals = between.sum(axis=1)
    return between / (np.outer(totals, totals) + 1e-20)
