"""The cost that the multilevel search minimises: the disagreements of a signed graph."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from types import ModuleType

import numpy as np
from scipy import sparse

from bibench.core.signed import SignedGraph


def kernels() -> ModuleType:
    """Import and return the module of compiled loops.

    The import is delayed because that module loads numba, which is slow to import.
    """
    from bibench.algorithms.toolkit.multilevel import kernels

    return kernels


def renumbered(labels: np.ndarray) -> np.ndarray:
    """Return non-negative labels renumbered 0, 1, 2, ... without gaps, keeping their order."""
    return (np.cumsum(np.bincount(labels) > 0, dtype=np.int32) - 1)[labels]


def cluster_masses(masses: np.ndarray, labels: np.ndarray, count: int = 0) -> np.ndarray:
    """Return the sum of the nodes' masses in each cluster, as clusters × 2.

    The result has at least `count` rows. `Objective` explains the masses.
    """
    return np.stack([np.bincount(labels, side, count) for side in masses.T], axis=1)


def repulsion(masses: np.ndarray, labels: np.ndarray) -> float:
    """Return the sum of p_i q_j + q_i p_j over all pairs of nodes that share a cluster.

    p and q are the two columns of `masses`. This is the null model's part of `Objective.cost`.
    """
    p, q = cluster_masses(masses, labels).T
    return float(np.sum(p * q) - np.sum(masses[:, 0] * masses[:, 1]))


@dataclass(frozen=True)
class Objective:
    """A sparse signed graph, plus an implicit negative weight between every pair of nodes.

    Each node i has two masses, p_i and q_i. Besides the weight of its edge, if it has one, each
    pair i, j has the weight -(p_i q_j + q_i p_j), called its repulsion. This expresses a dense
    term, such as modularity's null model or "every absent pair counts -1", without storing all
    pairs.
    """

    indptr: np.ndarray
    """CSR row pointers of the adjacency matrix, as int64."""
    indices: np.ndarray
    """CSR column indices, as int32. Each edge is listed from both ends; each listing is an arc."""
    weights: np.ndarray
    """The signed weight of each arc, as float64."""
    masses: np.ndarray
    """The masses p and q, as nodes × 2. All zeros means that there is no repulsion."""

    @classmethod
    def of(cls, adjacency: sparse.csr_array, masses: np.ndarray | None = None) -> Objective:
        """Build an objective from a symmetric adjacency matrix. The masses default to zero."""
        return cls(
            adjacency.indptr.astype(np.int64, copy=False),
            adjacency.indices.astype(np.int32, copy=False),
            adjacency.data.astype(np.float64, copy=False),
            np.zeros((adjacency.shape[0], 2)) if masses is None else masses,
        )

    @property
    def nodes(self) -> int:
        """The number of nodes."""
        return len(self.masses)

    @property
    def arrays(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """The CSR arrays and the masses, in the order in which the kernels take them."""
        return self.indptr, self.indices, self.weights, self.masses

    def adjacency(self) -> sparse.csr_array:
        """Return the explicit edges as a symmetric sparse matrix, nodes × nodes."""
        return sparse.csr_array((self.weights, self.indices, self.indptr), (self.nodes, self.nodes))

    def insertions(self) -> np.ndarray:
        """Return each explicit edge once, as a record array of stream updates that insert it."""
        return SignedGraph(self.adjacency()).insertions()

    def cost(self, labels: np.ndarray) -> float:
        """Return the weight of the disagreeing edges plus the repulsion inside clusters.

        An edge disagrees if it is positive and between clusters, or negative and inside one.
        """
        explicit = kernels().disagreeing_weight(
            *self.arrays[:3], labels.astype(np.int32, copy=False)
        )
        return explicit + repulsion(self.masses, labels)

    def best(self, candidates: Iterable[np.ndarray]) -> np.ndarray:
        """Return the candidate labelling of lowest cost, or the first of them in a tie."""
        return min(candidates, key=self.cost)
