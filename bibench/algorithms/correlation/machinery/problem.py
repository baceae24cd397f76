"""The input and the result that all correlation-clustering methods share."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from bibench.algorithms.toolkit.multilevel.objective import Objective
from bibench.core.errors import NotApplicable
from bibench.core.signed import Gauge, SignedGraph, SignedUpdates, UpdateStream


@dataclass(frozen=True)
class Problem:
    """A correlation-clustering instance: signed edges, plus the nodes' implicit repulsion.

    Iterating over it makes one pass over the edges. `objective` holds them all in memory.
    """

    edges: UpdateStream | SignedGraph
    masses: np.ndarray
    """Nodes × 2. They define a negative weight on every pair, as `Objective` explains."""
    rows: int
    """How many of the first nodes count towards a cluster's size. Any others stand for columns."""
    is_reduced: bool = False
    """True if the graph was made from the user's bipartite matrix."""
    held: Gauge = field(default_factory=Gauge)
    """Tracks the largest number of edges that the method stores at one time."""
    sketch_bytes: list[int] = field(default_factory=list)
    """The size of each sketch that the method keeps. Methods append to it."""

    @classmethod
    def of(cls, edges: UpdateStream | SignedGraph) -> Problem:
        """Build the problem of a signed graph or stream, with masses for any absent pairs."""
        # These masses subtract 1/2 from every pair. An edge then weighs +1/2 and an absent pair
        # -1/2, which is the complete graph at half its scale.
        masses = np.tile([1, 1 / 4] if edges.complete else [0.0, 0.0], (edges.nodes, 1))
        return cls(edges, masses, edges.nodes)

    @property
    def nodes(self) -> int:
        """The number of nodes."""
        return self.edges.nodes

    @property
    def complete(self) -> bool:
        """Whether every pair without an edge counts as an edge of weight -1."""
        return self.edges.complete

    @property
    def has_deletions(self) -> bool:
        """Whether the edges come as a stream that also deletes edges."""
        return isinstance(self.edges, UpdateStream) and self.edges.has_deletions

    def __iter__(self) -> Iterator[np.ndarray]:
        """Make one pass over the edges, yielding blocks of updates."""
        edges = self.edges
        if isinstance(edges, SignedGraph):
            edges = UpdateStream(SignedUpdates(self.nodes, edges.insertions()))
        for block in edges:
            self.check_weights(block["weight"])
            yield block

    def check_weights(self, weights: np.ndarray) -> None:
        """Raise `NotApplicable` if the graph is complete and a listed weight is not 1."""
        if self.complete and (weights != 1).any():
            raise NotApplicable(
                "A graph whose absent pairs count -1 must list only edges of weight 1, not "
                f"{weights[weights != 1][0]:g}. To use other weights, list the negative edges too, "
                "and do not mark the graph as complete."
            )

    def objective(self) -> Objective:
        """Return the objective with all edges in memory. For a stream, this takes one pass."""
        graph = self.edges
        if not isinstance(graph, SignedGraph):
            graph = SignedGraph.of(self.nodes, graph, gauge=self.held)
        self.check_weights(graph.adjacency.data)
        return Objective.of(graph.adjacency, self.masses)

    def in_user_units(self, objective: Objective, cost: float) -> float:
        """Convert a value of `objective.cost` to the weight of disagreements in the user's graph.

        The two differ only for a complete graph. A whole number is returned as an int.
        """
        cost = 2 * cost - len(objective.indices) / 2 if self.complete else cost
        return int(cost) if cost % 1 == 0 else cost

    def disagreements(self, objective: Objective, labels: np.ndarray) -> float:
        """Return the weight of the labelling's disagreements, counting any absent pairs."""
        return self.in_user_units(objective, objective.cost(labels))


@dataclass
class Solution:
    """A label for each node, with the `figures` and `details` that go into the `Clustering`."""

    labels: np.ndarray
    figures: dict[str, float] = field(default_factory=dict)
    details: dict[str, Any] = field(default_factory=dict)
