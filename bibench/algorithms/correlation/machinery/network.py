"""The explicit edges on which the path LP is stated."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from bibench.algorithms.toolkit.multilevel.objective import Objective
from bibench.core.signed import key_ends, make_updates, pair_keys

_ALL_PAIRS = 50_000
"""Up to this many absent pairs of a complete graph are all listed."""
_DRAWS_PER_ARC = 2


@dataclass(frozen=True)
class Arcs:
    """Some edges from both ends, in CSR form."""

    indptr: np.ndarray
    heads: np.ndarray
    edges: np.ndarray
    """The number of each arc's edge."""


@dataclass(frozen=True)
class Network:
    """Numbered edges, the positive ones first. A pair may have one of each sign."""

    nodes: int
    u: np.ndarray
    v: np.ndarray
    capacities: np.ndarray
    """Absolute weights."""
    positives: int

    @classmethod
    def of(cls, nodes: int, *parts: np.ndarray) -> Network:
        """From arrays of insertions."""
        edges = np.concatenate(parts)
        is_positive = edges["weight"] > 0
        edges = np.concatenate([edges[is_positive], edges[~is_positive]])
        u, v, weights = edges["u"].copy(), edges["v"].copy(), edges["weight"]
        return cls(nodes, u, v, np.abs(weights), int(is_positive.sum()))

    def __len__(self) -> int:
        return len(self.u)

    @property
    def negative_edges(self) -> np.ndarray:
        return np.arange(self.positives, len(self))

    @property
    def weights(self) -> np.ndarray:
        return np.where(np.arange(len(self)) < self.positives, 1, -1) * self.capacities

    def arcs_of(self, edges: np.ndarray) -> Arcs:
        tails = np.concatenate([self.u[edges], self.v[edges]])
        heads = np.concatenate([self.v[edges], self.u[edges]])
        numbers = np.tile(edges.astype(np.int32), 2)
        matrix = sparse.csr_array((numbers, (tails, heads)), (self.nodes, self.nodes))
        return Arcs(matrix.indptr.astype(np.int64), matrix.indices.astype(np.int32), matrix.data)

    @cached_property
    def arcs(self) -> Arcs:
        """The positive edges."""
        return self.arcs_of(np.arange(self.positives))

    def components(self, edges: np.ndarray | slice | None = None) -> np.ndarray:
        """The connected components of some edges, by default the positive ones."""
        chosen = slice(self.positives) if edges is None else edges
        ends = self.u[chosen], self.v[chosen]
        matrix = sparse.csr_array((np.ones(len(ends[0])), ends), (self.nodes, self.nodes))
        return csgraph.connected_components(matrix, directed=False)[1]


def absent_pairs(objective: Objective, generator: np.random.Generator) -> np.ndarray:
    """Negative edges for a complete graph: those inside components, or a sample of them.

    The sample holds the ends of random paths of two edges, which close the shortest cycles.
    """
    adjacency = objective.adjacency()
    components = csgraph.connected_components(adjacency, directed=False)[1]
    sizes = np.bincount(components)
    if (sizes @ (sizes - 1) - adjacency.nnz) // 2 <= _ALL_PAIRS:
        members = sparse.csr_array(
            (np.ones(len(components)), (components, np.arange(len(components))))
        )
        u, v = sparse.triu(members.T @ members, 1).coords
    else:
        degrees = np.diff(objective.indptr)
        u = np.repeat(np.arange(objective.nodes), _DRAWS_PER_ARC * degrees)
        middle = np.repeat(objective.indices, _DRAWS_PER_ARC)
        v = objective.indices[objective.indptr[middle] + generator.integers(degrees[middle])]
    return without_edges(u, v, objective)


def without_edges(u: np.ndarray, v: np.ndarray, objective: Objective) -> np.ndarray:
    """The distinct pairs among u, v that have no edge, with weight -1."""
    keys = np.sort(pair_keys(make_updates(u, v)))
    keys = keys[np.diff(keys, prepend=-1) > 0]
    absent = np.setdiff1d(keys, pair_keys(objective.insertions()), assume_unique=True)
    return make_updates(*key_ends(absent), -1)


def repelled_pairs(objective: Objective, generator: np.random.Generator) -> np.ndarray:
    """As many random pairs as there are edges, which share the weight of the implicit ones."""
    totals, count = objective.masses.sum(axis=0), len(objective.indices) // 2
    if not (totals.all() and count):
        return make_updates([], [])
    u, v = (
        generator.choice(objective.nodes, count, p=side) for side in (objective.masses / totals).T
    )
    return make_updates(u, v, -totals.prod() / count)
