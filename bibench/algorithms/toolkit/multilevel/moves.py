"""Multilevel local search: move nodes, contract the clusters, move those, and repeat.

This is the scheme of the Louvain method, applied to an `Objective`.
"""

from collections.abc import Sequence
from functools import reduce

import numpy as np

from bibench.algorithms.toolkit.multilevel.objective import (
    Objective,
    cluster_masses,
    kernels,
    renumbered,
)
from bibench.core.threads import map_in_threads

SWEEPS = 30
"""The most sweeps over the nodes in one round of moves. A heuristic limit."""
COARSE_SWEEPS = 2
"""The most sweeps over a contracted graph. A heuristic limit: clusters have many neighbours, so
contracting again is cheaper than sweeping again."""
CYCLES = 5
"""The most multilevel cycles in one run. A heuristic limit."""
_MIN_IMPROVEMENT = 1e-4
"""A run stops after a cycle that lowers the cost by less than this fraction. A heuristic."""
_MAX_CONSECUTIVE_NODES = 32
"""The most consecutive nodes that stay together in the random order. A heuristic, for speed."""


def contract_clusters(objective: Objective, labels: np.ndarray) -> Objective:
    """Return the objective that has one node for each cluster. `labels` must have no gaps."""
    count = int(labels.max()) + 1
    indptr, indices, weights = kernels().contract(*objective.arrays[:3], labels, count)
    return Objective(indptr, indices, weights, cluster_masses(objective.masses, labels))


def merge_smallest_clusters(k: int, clusters: Objective, sizes: np.ndarray) -> np.ndarray:
    """Merge the smallest clusters until at most k are left, and return each one's new label.

    `clusters` is a contracted objective, with one node for each cluster, and `sizes` holds their
    sizes.
    """
    ascending, k = np.argsort(sizes, kind="stable"), min(k, clusters.nodes)
    graph, masses = clusters.arrays[:3], clusters.masses.copy()
    return renumbered(kernels().merge_smallest(*graph, masses, sizes.copy(), ascending, k))


class Search:
    """A seeded local search that lowers the cost of clusterings.

    If `k` is given, every starting clustering must have at most k clusters, and so has every
    result. No step raises the cost. All steps draw from one random stream, so a result depends on
    the calls made before it.
    """

    def __init__(self, seed: int | Sequence[int], k: int | None = None) -> None:
        self._generator = np.random.default_rng(seed)
        self._state = self._generator.integers(2**64, size=1, dtype=np.uint64)
        self._k = k

    def _visiting_order(self, nodes: int) -> np.ndarray:
        """Return a random order in which to visit the nodes.

        On a large graph, short runs of consecutive nodes stay together, which reduces cache misses.
        """
        run = min(_MAX_CONSECUTIVE_NODES, 1 + nodes // 512)
        starts = run * self._generator.permutation(-(-nodes // run))
        order = (starts[:, None] + np.arange(run)).ravel()
        return order[order < nodes]

    def move_nodes(
        self, objective: Objective, labels: np.ndarray, sweeps: int = SWEEPS
    ) -> np.ndarray:
        """Return new labels after at most `sweeps` sweeps that move single nodes."""
        labels = renumbered(labels)
        label_count = min(self._k or objective.nodes, objective.nodes)
        assert labels.max() < label_count
        order = self._visiting_order(objective.nodes)
        kernels().move_nodes(*objective.arrays, labels, label_count, order, sweeps, self._state)
        return renumbered(labels)

    def run_cycle(self, objective: Objective, labels: np.ndarray) -> np.ndarray:
        """Return new labels after one multilevel cycle.

        A cycle moves single nodes. It then contracts the clusters and moves those, until no more of
        them merge.
        """
        labels = coarse = self.move_nodes(objective, labels)
        while coarse.max() + 1 < objective.nodes:
            objective = contract_clusters(objective, coarse)
            coarse = self.move_nodes(objective, np.arange(objective.nodes), COARSE_SWEEPS)
            labels = coarse[labels]
        return labels

    def improve(self, objective: Objective, labels: np.ndarray) -> np.ndarray:
        """Return new labels after up to `CYCLES` cycles, stopping once the cost barely falls."""
        cost = np.inf
        for _ in range(CYCLES):
            labels, before = self.run_cycle(objective, labels), cost
            if (cost := objective.cost(labels)) >= before * (1 - _MIN_IMPROVEMENT):
                break
        return labels

    def combine(self, objective: Objective, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """Return a clustering that costs no more than the better of two clusterings.

        Nodes that share a cluster in both are contracted into pieces. Starting from the better
        clustering, the search moves whole pieces, and then single nodes.
        """
        pairs = first.astype(np.int64) * objective.nodes + second
        _, members, pieces = np.unique(pairs, return_index=True, return_inverse=True)
        pieces = pieces.astype(np.int32)
        coarse = contract_clusters(objective, pieces)
        start = coarse.best([first[members], second[members]])
        return self.move_nodes(objective, self.run_cycle(coarse, start)[pieces])


def limit_clusters(
    objective: Objective, labels: np.ndarray, k: int | None, rows: int
) -> np.ndarray:
    """Return labels without gaps, with the smallest clusters merged until at most k are left.

    A k of None means no limit. Only the first `rows` nodes count towards a cluster's size, because
    any others stand for the columns of a matrix.
    """
    labels = renumbered(labels)
    if k is None:
        return labels
    sizes = np.bincount(labels[:rows], minlength=labels.max() + 1)
    return merge_smallest_clusters(k, contract_clusters(objective, labels), sizes)[labels]


def local_search(
    objective: Objective,
    starts: Sequence[np.ndarray | None],
    k: int | None,
    rows: int,
    seed: int,
    threads: int,
) -> np.ndarray:
    """Run the multilevel search from each start, and return the runs combined into one labelling.

    A start is a label for each node, or None to put each node in its own cluster. The result has at
    most k clusters, unless k is None; `limit_clusters` explains `rows`. The runs are combined in
    order of increasing cost, and the result does not depend on `threads`.
    """

    def run(number: int) -> np.ndarray:
        start = starts[number]
        start = np.arange(objective.nodes) if start is None else start
        labels = Search([seed, number]).improve(objective, start)
        merged = limit_clusters(objective, labels, k, rows)
        if k is None or merged.max() == labels.max():
            return labels
        # Merging gives nearly the same clusters in every run, so also start from random labels.
        random_labels = np.random.default_rng([seed, number, 1]).integers(k, size=objective.nodes)
        search = Search([seed, number], k)
        return objective.best(search.improve(objective, each) for each in (merged, random_labels))

    runs = sorted(map_in_threads(run, range(len(starts)), threads), key=objective.cost)
    search = Search([seed, len(starts)], k)
    return reduce(lambda best, other: search.combine(objective, best, other), runs)
