"""The pivot method for streams, in O(log log n) passes.

The nodes are ranked at random. Each phase takes two passes and decides a longer prefix of the
ranking: the first pass finds the pivots in the prefix, and the second assigns their neighbours to
them.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from bibench.algorithms.correlation.machinery.problem import Problem
from bibench.algorithms.toolkit.multilevel.moves import merge_smallest_clusters
from bibench.algorithms.toolkit.multilevel.objective import Objective, cluster_masses, renumbered
from bibench.core.errors import NotApplicable
from bibench.core.jit import kernel
from bibench.core.signed import Gauge, PairTotals, SignedGraph, make_updates


def unit_updates(problem: Problem) -> Iterator[np.ndarray]:
    """Make one pass over the edges, and raise `NotApplicable` for a weight other than +1 or -1.

    If the graph was made from a matrix, its weights are replaced by their signs.
    """
    for block in problem:
        if problem.is_reduced:
            block["weight"] = np.sign(block["weight"])
        if len(others := block["weight"][np.abs(block["weight"]) != 1]):
            raise NotApplicable(
                f"The method takes only the weights +1 and -1, and this graph has {others[0]:g}. "
                "Keep only the signs with dataset.signs=true (for signed_sbm, "
                "dataset.max_weight=1), or use algo=cc_mwu."
            )
        yield block


@kernel
def _choose_pivots(u: np.ndarray, v: np.ndarray, is_pivot: np.ndarray) -> None:
    """Clear `is_pivot` for each candidate that has an edge to an earlier pivot.

    The edges must have u < v and be sorted by u.
    """
    for edge in range(len(u)):
        if is_pivot[u[edge]]:
            is_pivot[v[edge]] = False


def _positive_edges(totals: PairTotals) -> np.ndarray:
    """Return the pairs whose updates add up to a positive weight."""
    edges = totals.net()
    return edges[edges["weight"] > 0]


class PivotRun:
    """The state of one run of the pivot method, given each node's rank in a random order.

    Internally, nodes are numbered by rank, and a node is free until it has a pivot. A phase calls
    `begin`, `store_among_candidates` on each block of one pass, `choose_pivots`, `attach` on each
    block of another pass, and `finish`.
    """

    def __init__(self, ranks: np.ndarray, gauge: Gauge | None = None) -> None:
        self._ranks, self._free, self._gauge = ranks, len(ranks), gauge
        self._pivot_of = np.full(len(ranks), self._free)

    @property
    def is_done(self) -> bool:
        """Whether every node has a pivot."""
        return bool((self._pivot_of < self._free).all())

    @property
    def labels(self) -> np.ndarray:
        """The rank of each node's pivot, which serves as its cluster label."""
        return self._pivot_of[self._ranks]

    def _ranked(self, block: np.ndarray) -> np.ndarray:
        """Return the block of updates with each node replaced by its rank."""
        ends = self._ranks[block["u"]], self._ranks[block["v"]]
        return make_updates(*ends, block["weight"], block["change"])

    def begin(self, prefix: int) -> None:
        """Start a phase whose candidate pivots are the free nodes of rank below `prefix`."""
        self._is_free = self._pivot_of == self._free
        self._is_pivot = self._is_free & (np.arange(self._free) < prefix)
        self._stored = PairTotals(self._gauge)

    def store_among_candidates(self, block: np.ndarray) -> None:
        """Store those updates of a block that join two candidate pivots."""
        edges = self._ranked(block)
        self._stored.add(edges[self._is_pivot[edges["u"]] & self._is_pivot[edges["v"]]])

    def _take_stored(self) -> np.ndarray:
        """Return the stored edges of positive net weight, and empty the store."""
        edges, self._stored = _positive_edges(self._stored), PairTotals(self._gauge)
        return edges

    def choose_pivots(self) -> None:
        """Make a pivot of each candidate that has no positive edge to an earlier pivot."""
        edges = self._take_stored()
        _choose_pivots(edges["u"].copy(), edges["v"].copy(), self._is_pivot)
        self._pivot_of[self._is_pivot] = np.flatnonzero(self._is_pivot)

    def attach(self, block: np.ndarray, may_cancel: bool) -> None:
        """Assign free nodes to the earliest new pivot that they have an edge to in this block.

        A free node's earliest pivot precedes it, so only edges that start at a pivot count. If the
        stream has deletions or negative edges (`may_cancel`), the updates are stored until
        `finish`.
        """
        edges = self._ranked(block)
        edges = edges[self._is_pivot[edges["u"]] & self._is_free[edges["v"]]]
        if may_cancel:  # A running minimum cannot be undone.
            self._stored.add(edges)
        else:
            np.minimum.at(self._pivot_of, edges["v"], edges["u"])

    def finish(self) -> None:
        """End the phase by assigning nodes along the edges that `attach` stored."""
        edges = self._take_stored()
        np.minimum.at(self._pivot_of, edges["v"], edges["u"])


def run_pivots(problem: Problem, rankings: Sequence[np.ndarray]) -> list[PivotRun]:
    """Run the pivot method once for each ranking of the nodes, sharing the passes."""
    runs, nodes, phase = [PivotRun(ranks, problem.held) for ranks in rankings], problem.nodes, 0
    while active := [run for run in runs if not run.is_done]:
        phase, may_cancel = phase + 1, False
        for run in active:
            run.begin(math.ceil((2 * nodes) ** (1 - 2.0**-phase)))
        for block in unit_updates(problem):
            may_cancel |= bool((block["weight"] * block["change"] < 0).any())
            for run in active:
                run.store_among_candidates(block)
        for run in active:
            run.choose_pivots()
        for block in unit_updates(problem):
            for run in active:
                run.attach(block, may_cancel)
        for run in active:
            run.finish()
    return runs


def limit_clusters_in_one_pass(problem: Problem, labels: np.ndarray, k: int | None) -> np.ndarray:
    """Return labels with the smallest clusters merged until at most k are left.

    Merging needs the weights between clusters, which take one more pass. A k of None means no
    limit.
    """
    labels = renumbered(labels)
    if k is None or labels.max() < k:
        return labels
    count = int(labels.max()) + 1
    between = (
        make_updates(labels[block["u"]], labels[block["v"]], block["weight"], block["change"])
        for block in problem
    )
    adjacency = SignedGraph.of(count, between, gauge=problem.held).adjacency
    clusters = Objective.of(adjacency, cluster_masses(problem.masses, labels))
    return merge_smallest_clusters(
        k, clusters, np.bincount(labels[: problem.rows], minlength=count)
    )[labels]
