"""Multilevel local search: move nodes, contract the clusters, move those, and start over."""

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
COARSE_SWEEPS = 2
"""Clusters have many neighbours, so contracting again is cheaper than sweeping again."""
CYCLES = 5
_WORTHWHILE = 1e-4
"""A cycle that gains less than this share of the cost is the last."""
_RUN_OF_NODES = 32


def contracted(objective: Objective, labels: np.ndarray) -> Objective:
    """The objective whose nodes are the clusters. `labels` has no gaps."""
    count = int(labels.max()) + 1
    indptr, indices, weights = kernels().contract(*objective.arrays[:3], labels, count)
    return Objective(indptr, indices, weights, cluster_masses(objective.masses, labels))


def merged_into(k: int, clusters: Objective, sizes: np.ndarray) -> np.ndarray:
    """At most k labels for the nodes of a contracted objective."""
    ascending, k = np.argsort(sizes, kind="stable"), min(k, clusters.nodes)
    graph, masses = clusters.arrays[:3], clusters.masses.copy()
    return renumbered(kernels().merge_smallest(*graph, masses, sizes.copy(), ascending, k))


class Search:
    """One sequence of random choices. No step makes a clustering of at most k clusters worse."""

    def __init__(self, seed: int | Sequence[int], k: int | None = None) -> None:
        self._generator = np.random.default_rng(seed)
        self._state = self._generator.integers(2**64, size=1, dtype=np.uint64)
        self._k = k

    def _order(self, nodes: int) -> np.ndarray:
        """Random, but in runs of consecutive nodes on a large graph, which the cache can follow."""
        run = min(_RUN_OF_NODES, 1 + nodes // 512)
        starts = run * self._generator.permutation(-(-nodes // run))
        order = (starts[:, None] + np.arange(run)).ravel()
        return order[order < nodes]

    def moved(self, objective: Objective, labels: np.ndarray, sweeps: int = SWEEPS) -> np.ndarray:
        labels = renumbered(labels)
        slots = min(self._k or objective.nodes, objective.nodes)
        assert labels.max() < slots
        order = self._order(objective.nodes)
        kernels().move_nodes(*objective.arrays, labels, slots, order, sweeps, self._state)
        return renumbered(labels)

    def cycled(self, objective: Objective, labels: np.ndarray) -> np.ndarray:
        """Moves of nodes, then of whole clusters until nothing merges."""
        labels = coarse = self.moved(objective, labels)
        while coarse.max() + 1 < objective.nodes:
            objective = contracted(objective, coarse)
            coarse = self.moved(objective, np.arange(objective.nodes), COARSE_SWEEPS)
            labels = coarse[labels]
        return labels

    def improved(self, objective: Objective, labels: np.ndarray) -> np.ndarray:
        cost = np.inf
        for _ in range(CYCLES):
            labels, before = self.cycled(objective, labels), cost
            if (cost := objective.cost(labels)) >= before * (1 - _WORTHWHILE):
                break
        return labels

    def combined(self, objective: Objective, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """Improve the better of two clusterings by moving the pieces on which they agree."""
        pairs = first.astype(np.int64) * objective.nodes + second
        _, members, pieces = np.unique(pairs, return_index=True, return_inverse=True)
        pieces = pieces.astype(np.int32)
        coarse = contracted(objective, pieces)
        start = coarse.best([first[members], second[members]])
        return self.moved(objective, self.cycled(coarse, start)[pieces])


def limited(objective: Objective, labels: np.ndarray, k: int | None, rows: int) -> np.ndarray:
    """The clustering with its smallest clusters merged away until at most k are left."""
    labels = renumbered(labels)
    if k is None:
        return labels
    sizes = np.bincount(labels[:rows], minlength=labels.max() + 1)
    return merged_into(k, contracted(objective, labels), sizes)[labels]


def local_search(
    objective: Objective,
    starts: Sequence[np.ndarray | None],
    k: int | None,
    rows: int,
    seed: int,
    threads: int,
) -> np.ndarray:
    """A run from each start, None being singletons; then each is combined with the best so far."""

    def run(number: int) -> np.ndarray:
        start = starts[number]
        start = np.arange(objective.nodes) if start is None else start
        labels = Search([seed, number]).improved(objective, start)
        merged = limited(objective, labels, k, rows)
        if k is None or merged.max() == labels.max():
            return labels
        # Merging leads every run to much the same place, so random labels get a turn too.
        scattered = np.random.default_rng([seed, number, 1]).integers(k, size=objective.nodes)
        search = Search([seed, number], k)
        return objective.best(search.improved(objective, each) for each in (merged, scattered))

    runs = sorted(map_in_threads(run, range(len(starts)), threads), key=objective.cost)
    search = Search([seed, len(starts)], k)
    return reduce(lambda best, other: search.combined(objective, best, other), runs)
