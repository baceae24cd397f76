"""The tree of the largest clusters of every level, with their colours."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from bibench.core import memberships
from bibench.core.clustering import Clustering
from bibench.core.evaluation import Evaluation
from bibench.reporting.exports.colours import CLUSTER_COLOURS

MOST_NODES = 2500
"""The most clusters in the tree, over all levels."""


@dataclass(eq=False)
class Node:
    """A cluster at one level."""

    level: int
    cluster: int
    rows: int
    parent: Node | None = field(repr=False)
    children: list[Node] = field(default_factory=list, repr=False)
    """Those of its parts that are in the tree, the largest first."""
    colour: int = 0
    """A position in `CLUSTER_COLOURS`."""

    @property
    def is_whole_parent(self) -> bool:
        """Whether it has all the rows of its parent, and so has no siblings."""
        return self.parent is not None and self.parent.rows == self.rows

    @property
    def is_split(self) -> bool:
        """Whether the next level divides it."""
        return any(not child.is_whole_parent for child in self.children)

    def descendants(self, level: int) -> list[Node]:
        """Return its parts at a finer level, in the order in which they are drawn."""
        if level == self.level:
            return [self]
        return [each for child in self.children for each in child.descendants(level)]


class Tree(NamedTuple):
    """The largest clusters of every level. A flat clustering is a tree of one level."""

    nodes: list[Node]
    """The most important first. A cluster comes after its parent."""
    sizes: list[np.ndarray]
    """For each level, the number of rows of all its clusters, also those not in `nodes`."""

    def at_level(self, level: int) -> list[Node]:
        """Return the nodes of a level, in the order in which they are drawn."""
        roots = _by_size([node for node in self.nodes if node.parent is None])
        return [each for root in roots for each in root.descendants(level)]


def cluster_tree(evaluation: Evaluation) -> Tree:
    """Return the tree of the largest clusters. The levels take turns to add their next largest."""
    sizes, parents = _sizes_and_parents(evaluation.clustering)
    nodes: dict[tuple[int, int], Node] = {}

    def node_of(level: int, cluster: int) -> Node:
        if (level, cluster) not in nodes:
            parent = node_of(level - 1, int(parents[level][cluster])) if level else None
            nodes[level, cluster] = Node(level, cluster, int(sizes[level][cluster]), parent)
            if parent:
                parent.children.append(nodes[level, cluster])
        return nodes[level, cluster]

    turns = sorted(
        (rank, level, cluster)
        for level, own in enumerate(sizes)
        for rank, cluster in enumerate(np.argsort(-own, kind="stable")[:MOST_NODES].tolist())
        if own[cluster]
    )
    for _, level, cluster in turns:
        if len(nodes) < MOST_NODES:
            node_of(level, cluster)
    for node in nodes.values():
        node.children = _by_size(node.children)
    tree = Tree(list(nodes.values()), sizes)
    _give_colours(tree)
    return tree


def _by_size(nodes: list[Node]) -> list[Node]:
    """Return the nodes with the largest first, and equal ones by their number."""
    return sorted(nodes, key=lambda node: (-node.rows, node.cluster))


def _sizes_and_parents(clustering: Clustering) -> tuple[list[np.ndarray], list[np.ndarray]]:
    """Return, for each level, each cluster's number of rows and its cluster at the level before."""
    if clustering.hierarchy is None:
        return [memberships.sizes(clustering.rows)], []
    sizes, parents = [], []
    for level, labels in enumerate(clustering.hierarchy.labels):
        # The spare last entry takes the rows in no cluster.
        counts, above = np.zeros((2, labels.max(initial=0) + 2), np.int64)
        np.add.at(counts, labels, 1)
        above[labels] = clustering.hierarchy.labels[level - 1] if level else -1
        sizes.append(counts[:-1])
        parents.append(above[:-1])
    return sizes, parents


def _give_colours(tree: Tree) -> None:
    """Colour the nodes. The largest part of a cluster keeps its colour, and siblings differ."""
    for level in range(len(tree.sizes)):
        nodes = _by_size(tree.at_level(level))
        heirs = {node for node in nodes if node.parent and node is node.parent.children[0]}
        at_level, among_siblings = Counter[int](), Counter[tuple[Node | None, int]]()
        for node in sorted(nodes, key=lambda node: node not in heirs):
            if node.parent and node in heirs:
                node.colour = node.parent.colour
            else:
                uses = [
                    (among_siblings[node.parent, each], at_level[each])
                    for each in range(len(CLUSTER_COLOURS))
                ]
                node.colour = uses.index(min(uses))
            at_level[node.colour] += 1
            among_siblings[node.parent, node.colour] += 1
