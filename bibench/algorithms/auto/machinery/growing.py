"""Grow the tree of clusters from the top, by splitting clusters recursively."""

import heapq
from dataclasses import dataclass
from itertools import count
from typing import Literal

import numpy as np
from scipy import sparse

from bibench.algorithms.auto.machinery.merging import ClusterPairs
from bibench.algorithms.auto.machinery.neighbour_graph import links_between
from bibench.algorithms.auto.machinery.rows import Rows
from bibench.algorithms.auto.machinery.splitting import Proposal
from bibench.algorithms.auto.machinery.tree import Split, Tree, labels_after
from bibench.core.contracts import Task

_INNER_RESOLUTION = 1.0
"""The modularity resolution inside a cluster: the standard one."""
_DISTINCT_BELOW = 0.35
"""Two clusters are apart at the natural level if their `_overlap` is below this. Tuned."""
_TYPICAL_ROWS = 200
"""The size of the smaller cluster at which `_overlap` is simply affinity times cosine."""
_OVERLAP_SIZE_EXPONENT = 0.1
"""The overlap falls with this power of that size, as tiny clusters are seldom wanted. Tuned."""
_UNRELATED_COSINE = 0.03
"""They are also apart, however small they are, if the cosine of their centroids is below this."""
_PEELING_EXPONENT = 0.25
"""To reach a large k, splits that take few rows away come first, by this power of them. Tuned."""
_MIN_ROWS_TO_SPLIT = 16
"""A smaller cluster is not split, as no test could support that."""
_FLAT_DISTANCE_RATIO = 0.85
"""Clusters are equally different if the closest pair has this share of the median distance."""
_MAX_REMERGED = 256
"""The most clusters whose order of merging is chosen anew. The time is cubic in their number."""

Origin = Literal["communities", "spectrum", "k"]
"""What decided the number of clusters in the first partition.

Communities may be joined or split for the natural level, groups that the spectrum counted may only
be split, and clusters that were fitted for a given k are that level.
"""


@dataclass(frozen=True)
class _Cluster:
    """A cluster that has not been searched for clusters of its own yet."""

    positions: np.ndarray
    """Its rows' positions among all rows."""
    parent: Rows
    """The rows that were split to get it."""
    parent_links: sparse.csr_array
    """The links among the parent's rows, in the neighbour graph of all rows."""
    within_parent: np.ndarray
    """Its rows' positions among the parent's."""


@dataclass(frozen=True)
class _Fork:
    """A supported binary split that waits for its turn."""

    split: Split
    is_natural: bool
    """Whether the two sides are distinct enough to be apart at the natural level."""
    sides: tuple["_Fork | _Cluster", "_Fork | _Cluster"]


class TreeGrower:
    """Splits clusters recursively, the most pronounced splits first.

    A cluster is searched for clusters of its own once it has been split from its sibling. The
    searching stops at the default level, so the tree goes one search deeper than that level.
    """

    def __init__(
        self, root: Proposal, origin: Origin, neighbours: int, resolution: float, task: Task
    ) -> None:
        """Prepare to grow a tree over the rows of `root`, with `auto`'s parameters."""
        self._root, self._origin, self._task = root, origin, task
        self._neighbours, self._resolution = neighbours, resolution
        self._degrees = root.graph.links.sum(axis=1, dtype=float)
        self._total_degree = self._degrees.sum() or 1.0
        self._waiting: list[tuple[bool, float, int, _Fork]] = []
        self._arrivals = count()
        self._unsupported: list[np.ndarray] = []

    def grow(self, labels: np.ndarray) -> Tree:
        """Return the tree that starts from the first partition `labels`, grown to any given k."""
        root = self._root
        splits: list[Split] = []
        if labels.any():
            self._offer(self._forks(root, labels, np.arange(len(labels)), root.graph.links), True)
        while self._waiting and (self._waiting[0][-1].is_natural or not splits):
            splits.append(self._take_next(may_search=True))
        natural_count = len(splits) + 1
        splits, is_flat = self._remerged(splits)
        wanted = self._task.k if self._task.k_is_given else 0
        while self._waiting:
            splits.append(self._take_next(may_search=len(splits) + 2 < wanted))
        return Tree(len(labels), splits, natural_count, is_flat, self._unsupported)

    def _take_next(self, may_search: bool) -> Split:
        """Remove the most pronounced waiting split, offer its two sides, and return it."""
        fork = heapq.heappop(self._waiting)[-1]
        for side in fork.sides:
            self._offer(side, may_search)
        return fork.split

    def _offer(self, node: _Fork | _Cluster, may_search: bool) -> None:
        """Queue a node's first split. A cluster is searched for one only if `may_search`."""
        if isinstance(node, _Cluster) and may_search:
            node = self._search(node)
        if isinstance(node, _Fork):
            priority = not node.is_natural, node.split.weakness, next(self._arrivals)
            heapq.heappush(self._waiting, (*priority, node))

    def _search(self, cluster: _Cluster) -> _Fork | _Cluster:
        """Return the supported splits of a cluster as a binary tree, or else the cluster itself."""
        members = cluster.within_parent
        if len(members) < 2 or cluster.parent.copies[members].sum() < _MIN_ROWS_TO_SPLIT:
            return cluster
        rows = cluster.parent.subset(members)
        proposal = Proposal.of(rows, self._neighbours, _INNER_RESOLUTION, self._task)
        labels = proposal.supported(proposal.spectrum, self._task)
        if not labels.any():
            self._unsupported += [
                cluster.positions[proposal.labels == label] for label in range(1, proposal.count)
            ]
            return cluster
        links = cluster.parent_links[members][:, members]
        return self._forks(proposal, labels, cluster.positions, links)

    def _forks(
        self, proposal: Proposal, labels: np.ndarray, positions: np.ndarray, links: sparse.csr_array
    ) -> _Fork | _Cluster:
        """Arrange the clusters of `labels` as a binary tree, by merging them from the bottom up.

        `positions` and `links` are those of the proposal's rows in the graph of all rows.
        """

        def cluster_of(members: np.ndarray) -> _Cluster:
            return _Cluster(positions[members], proposal.rows, links, members)

        is_root, clusters = proposal is self._root, int(labels.max()) + 1
        nodes: dict[int, _Fork | _Cluster] = {
            label: cluster_of(np.flatnonzero(labels == label)) for label in range(clusters)
        }
        between = links_between(links, labels)
        volumes = np.bincount(labels, self._degrees[positions])
        pairs = ClusterPairs.of(proposal.tfidf, proposal.rows.copies, proposal.graph.links, labels)
        # At the root, merge as the levels above will. Further down, merge the most alike first,
        # which leaves small, distinct groups to be split off first.
        costs = ClusterPairs.ward_costs if is_root else ClusterPairs.cosine_distances
        surplus = clusters - max(2, proposal.spectrum.groups) if is_root else 0
        for i, j, first, second in pairs.merges(costs):
            cut = between[np.ix_(first, second)].sum()
            side_volumes = np.array([volumes[first].sum(), volumes[second].sum()])
            side_volumes[side_volumes == 0] = 1
            affinity = cut * self._total_degree / side_volumes.prod()
            cosine = 1 - pairs.cosine_distances()[i, j]
            smaller_side = pairs.sizes[[i, j]].min()
            weakness = _overlap(affinity, cosine, smaller_side)
            is_natural = self._is_natural(weakness, cosine, is_root)
            sides = nodes[first[0]], nodes.pop(second[0])
            if surplus > 0 and not is_natural and not any(isinstance(s, _Fork) for s in sides):
                # Nothing speaks for this split yet, so the union must pass a search of its own.
                nodes[first[0]] = cluster_of(np.flatnonzero(np.isin(labels, first + second)))
                surplus -= 1
                continue
            if self._task.k_is_given and self._origin != "k":
                # For a given k, prefer splitting off small groups to halving large clusters.
                normalized_cut = (cut / side_volumes).sum()
                weakness = normalized_cut * smaller_side**_PEELING_EXPONENT
            split = Split(positions[np.isin(labels, second)], weakness)
            nodes[first[0]] = _Fork(split, is_natural, sides)
        return nodes[0]

    def _is_natural(self, overlap: float, cosine: float, is_root: bool) -> bool:
        """Return whether two clusters with this overlap and cosine are naturally apart."""
        if self._origin == "k":
            return is_root
        if is_root and self._origin == "spectrum" and self._resolution >= 1:
            return True
        return bool(
            overlap < _DISTINCT_BELOW * self._resolution
            or cosine < _UNRELATED_COSINE * self._resolution
        )

    def _remerged(self, splits: list[Split]) -> tuple[list[Split], bool]:
        """Return other splits that lead to the same clusters, and whether those are equally apart.

        The new splits undo a bottom-up merging, as the first partition may have joined clusters
        that do not belong together.
        """
        root, merged = self._root, splits[: _MAX_REMERGED - 1]
        if not merged:
            return [], True
        labels = labels_after(len(root.rows), [split.leaving for split in merged])
        pairs = ClusterPairs.of(root.tfidf, root.rows.copies, root.graph.links, labels)
        distances = pairs.cosine_distances()[np.triu_indices(len(merged) + 1, 1)]
        is_flat = distances.min() > _FLAT_DISTANCE_RATIO * np.median(distances)
        upwards = [
            Split(np.flatnonzero(np.isin(labels, second)), 1 / pairs.ward_costs()[i, j])
            for i, j, _, second in pairs.merges(ClusterPairs.ward_costs)
        ]
        rest = [split._replace(weakness=upwards[0].weakness) for split in splits[len(merged) :]]
        return upwards[::-1] + rest, bool(is_flat)


def _overlap(affinity: float, cosine: float, smaller_side: float) -> float:
    """Return how little two clusters stand apart: 0 if they share no links or no columns.

    `affinity` is the weight of the links between them as a multiple of what their degrees predict.
    Modularity would part them at any resolution above it. `cosine` is that of their centroids, and
    `smaller_side` is the number of rows in the smaller one.
    """
    return affinity * cosine * (_TYPICAL_ROWS / smaller_side) ** _OVERLAP_SIZE_EXPONENT
