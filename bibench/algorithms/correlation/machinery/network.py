"""The list of explicit edges on which the path LP is stated. See `path_lp` for that LP."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from bibench.algorithms.toolkit.multilevel.objective import Objective
from bibench.core.signed import key_ends, make_updates, pair_keys

_ALL_PAIRS = 50_000
"""Up to this many absent pairs of a complete graph are all listed; more are sampled. A
heuristic."""
_DRAWS_PER_ARC = 2
"""How many absent pairs are drawn for each direction of each edge, when sampling. A heuristic."""


@dataclass(frozen=True)
class Arcs:
    """An adjacency list in CSR form, in which each edge appears as two arcs, one from each end."""

    indptr: np.ndarray
    heads: np.ndarray
    """The node that each arc leads to."""
    edges: np.ndarray
    """The index of each arc's edge in the `Network`."""


@dataclass(frozen=True)
class Network:
    """A list of signed edges (u, v), the positive ones first. A pair may have one of each sign."""

    nodes: int
    u: np.ndarray
    v: np.ndarray
    capacities: np.ndarray
    """The absolute weight of each edge."""
    positives: int
    """The number of positive edges."""

    @classmethod
    def of(cls, nodes: int, *parts: np.ndarray) -> Network:
        """Build a network from record arrays of edges, with the fields `u`, `v` and `weight`."""
        edges = np.concatenate(parts)
        is_positive = edges["weight"] > 0
        edges = np.concatenate([edges[is_positive], edges[~is_positive]])
        u, v, weights = edges["u"].copy(), edges["v"].copy(), edges["weight"]
        return cls(nodes, u, v, np.abs(weights), int(is_positive.sum()))

    def __len__(self) -> int:
        return len(self.u)

    @property
    def negative_edges(self) -> np.ndarray:
        """The indices of the negative edges."""
        return np.arange(self.positives, len(self))

    @property
    def weights(self) -> np.ndarray:
        """The signed weight of each edge."""
        return np.where(np.arange(len(self)) < self.positives, 1, -1) * self.capacities

    def arcs_of(self, edges: np.ndarray) -> Arcs:
        """Return the adjacency list of the edges with these indices."""
        tails = np.concatenate([self.u[edges], self.v[edges]])
        heads = np.concatenate([self.v[edges], self.u[edges]])
        numbers = np.tile(edges.astype(np.int32), 2)
        matrix = sparse.csr_array((numbers, (tails, heads)), (self.nodes, self.nodes))
        return Arcs(matrix.indptr.astype(np.int64), matrix.indices.astype(np.int32), matrix.data)

    @cached_property
    def arcs(self) -> Arcs:
        """The adjacency list of the positive edges."""
        return self.arcs_of(np.arange(self.positives))

    def components(self, edges: np.ndarray | slice | None = None) -> np.ndarray:
        """Return each node's connected component under some edges, by default the positive ones."""
        chosen = slice(self.positives) if edges is None else edges
        ends = self.u[chosen], self.v[chosen]
        matrix = sparse.csr_array((np.ones(len(ends[0])), ends), (self.nodes, self.nodes))
        return csgraph.connected_components(matrix, directed=False)[1]


def absent_pairs(objective: Objective, generator: np.random.Generator) -> np.ndarray:
    """Return a complete graph's absent pairs inside connected components, as edges of -1.

    If there are too many, return a sample: the ends of random two-edge paths, which close the
    shortest conflicted cycles.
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
    return pairs_without_edges(u, v, objective)


def pairs_without_edges(u: np.ndarray, v: np.ndarray, objective: Objective) -> np.ndarray:
    """Return the distinct pairs (u[i], v[i]) that have no edge in `objective`, as edges of -1."""
    keys = np.sort(pair_keys(make_updates(u, v)))
    keys = keys[np.diff(keys, prepend=-1) > 0]
    absent = np.setdiff1d(keys, pair_keys(objective.insertions()), assume_unique=True)
    return make_updates(*key_ends(absent), -1)


def sample_repelling_pairs(objective: Objective, generator: np.random.Generator) -> np.ndarray:
    """Return random negative edges that approximate the objective's implicit repulsion.

    There are about as many as explicit edges. Their ends are drawn in proportion to the masses, and
    they share the total repulsion equally.
    """
    totals, count = objective.masses.sum(axis=0), len(objective.indices) // 2
    if not (totals.all() and count):
        return make_updates([], [])
    u, v = (
        generator.choice(objective.nodes, count, p=side) for side in (objective.masses / totals).T
    )
    return make_updates(u, v, -totals.prod() / count)
