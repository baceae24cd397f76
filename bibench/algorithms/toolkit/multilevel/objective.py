"""What the moves minimise."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from types import ModuleType

import numpy as np
from scipy import sparse

from bibench.core.signed import SignedGraph


def kernels() -> ModuleType:
    """The hot loops, whose prefetching needs numba as soon as it is defined."""
    from bibench.algorithms.toolkit.multilevel import kernels

    return kernels


def renumbered(labels: np.ndarray) -> np.ndarray:
    """Labels from 0 without gaps, in the same order."""
    return (np.cumsum(np.bincount(labels) > 0, dtype=np.int32) - 1)[labels]


def cluster_masses(masses: np.ndarray, labels: np.ndarray, count: int = 0) -> np.ndarray:
    return np.stack([np.bincount(labels, side, count) for side in masses.T], axis=1)


def repulsion(masses: np.ndarray, labels: np.ndarray) -> float:
    """The implicit negative weight inside clusters."""
    p, q = cluster_masses(masses, labels).T
    return float(np.sum(p * q) - np.sum(masses[:, 0] * masses[:, 1]))


@dataclass(frozen=True)
class Objective:
    """A signed graph in which, besides its edge, each pair i, j weighs -(p_i q_j + q_i p_j)."""

    indptr: np.ndarray
    """int64."""
    indices: np.ndarray
    """int32. Each edge is listed from both ends."""
    weights: np.ndarray
    masses: np.ndarray
    """p and q, as nodes × 2."""

    @classmethod
    def of(cls, adjacency: sparse.csr_array, masses: np.ndarray | None = None) -> Objective:
        return cls(
            adjacency.indptr.astype(np.int64, copy=False),
            adjacency.indices.astype(np.int32, copy=False),
            adjacency.data.astype(np.float64, copy=False),
            np.zeros((adjacency.shape[0], 2)) if masses is None else masses,
        )

    @property
    def nodes(self) -> int:
        return len(self.masses)

    @property
    def arrays(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        return self.indptr, self.indices, self.weights, self.masses

    def adjacency(self) -> sparse.csr_array:
        return sparse.csr_array((self.weights, self.indices, self.indptr), (self.nodes, self.nodes))

    def insertions(self) -> np.ndarray:
        return SignedGraph(self.adjacency()).insertions()

    def cost(self, labels: np.ndarray) -> float:
        """The edges that disagree, plus the implicit weight inside clusters."""
        listed = kernels().disagreeing_weight(*self.arrays[:3], labels.astype(np.int32, copy=False))
        return listed + repulsion(self.masses, labels)

    def best(self, candidates: Iterable[np.ndarray]) -> np.ndarray:
        return min(candidates, key=self.cost)
