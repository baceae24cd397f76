"""What every method here solves, be it a signed stream, a signed graph or a reduced matrix."""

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
    """Signed edges that can be read as a stream or as a whole, and the nodes' implicit masses."""

    edges: UpdateStream | SignedGraph
    masses: np.ndarray
    rows: int
    """The first nodes, by which a cluster's size is measured. The others are columns."""
    is_reduced: bool = False
    """True if the user's data is not this graph, but a matrix that it was made from."""
    held: Gauge = field(default_factory=Gauge)
    """Of the edges that the method stores."""
    sketch_bytes: list[int] = field(default_factory=list)
    """Of each sketch that it keeps beside them."""

    @classmethod
    def of(cls, edges: UpdateStream | SignedGraph) -> Problem:
        # Edges of +1 less 1/2 for every pair are the weights +1 and -1 at half their scale.
        masses = np.tile([1, 1 / 4] if edges.complete else [0.0, 0.0], (edges.nodes, 1))
        return cls(edges, masses, edges.nodes)

    @property
    def nodes(self) -> int:
        return self.edges.nodes

    @property
    def complete(self) -> bool:
        return self.edges.complete

    @property
    def has_deletions(self) -> bool:
        return isinstance(self.edges, UpdateStream) and self.edges.has_deletions

    def __iter__(self) -> Iterator[np.ndarray]:
        """One pass."""
        edges = self.edges
        if isinstance(edges, SignedGraph):
            edges = UpdateStream(SignedUpdates(self.nodes, edges.insertions()))
        for block in edges:
            self.check_weights(block["weight"])
            yield block

    def check_weights(self, weights: np.ndarray) -> None:
        if self.complete and (weights != 1).any():
            raise NotApplicable(
                "A graph whose absent pairs count -1 must list only edges of weight 1, not "
                f"{weights[weights != 1][0]:g}. List the negative pairs too, and leave it "
                "incomplete."
            )

    def objective(self) -> Objective:
        """All edges in memory, at the price of a pass."""
        graph = self.edges
        if not isinstance(graph, SignedGraph):
            graph = SignedGraph.of(self.nodes, graph, gauge=self.held)
        self.check_weights(graph.adjacency.data)
        return Objective.of(graph.adjacency, self.masses)

    def in_user_units(self, objective: Objective, cost: float) -> float:
        cost = 2 * cost - len(objective.indices) / 2 if self.complete else cost
        return int(cost) if cost % 1 == 0 else cost

    def disagreements(self, objective: Objective, labels: np.ndarray) -> float:
        return self.in_user_units(objective, objective.cost(labels))


@dataclass
class Solution:
    labels: np.ndarray
    figures: dict[str, float] = field(default_factory=dict)
    details: dict[str, Any] = field(default_factory=dict)
