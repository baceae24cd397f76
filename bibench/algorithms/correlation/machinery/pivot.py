"""Pivot in O(log log n) passes: each two passes settle a longer prefix of the random order."""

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
    """One pass in which every weight is +1 or -1. Of a reduced matrix only the signs are used."""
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
    """Strike out each candidate that an earlier pivot touches. The edges u < v ascend by u."""
    for edge in range(len(u)):
        if is_pivot[u[edge]]:
            is_pivot[v[edge]] = False


def _positive(totals: PairTotals) -> np.ndarray:
    edges = totals.net()
    return edges[edges["weight"] > 0]


class PivotRun:
    """The state of one run. Inside it, nodes go by their rank."""

    def __init__(self, ranks: np.ndarray, gauge: Gauge | None = None) -> None:
        self._ranks, self._free, self._gauge = ranks, len(ranks), gauge
        self._owners = np.full(len(ranks), self._free)

    @property
    def is_done(self) -> bool:
        return bool((self._owners < self._free).all())

    @property
    def labels(self) -> np.ndarray:
        """The rank of each node's pivot."""
        return self._owners[self._ranks]

    def _ranked(self, block: np.ndarray) -> np.ndarray:
        ends = self._ranks[block["u"]], self._ranks[block["v"]]
        return make_updates(*ends, block["weight"], block["change"])

    def begin(self, prefix: int) -> None:
        self._is_free = self._owners == self._free
        self._is_pivot = self._is_free & (np.arange(self._free) < prefix)
        self._stored = PairTotals(self._gauge)

    def store_among_candidates(self, block: np.ndarray) -> None:
        edges = self._ranked(block)
        self._stored.add(edges[self._is_pivot[edges["u"]] & self._is_pivot[edges["v"]]])

    def _take_stored(self) -> np.ndarray:
        edges, self._stored = _positive(self._stored), PairTotals(self._gauge)
        return edges

    def choose_pivots(self) -> None:
        edges = self._take_stored()
        _choose_pivots(edges["u"].copy(), edges["v"].copy(), self._is_pivot)
        self._owners[self._is_pivot] = np.flatnonzero(self._is_pivot)

    def attach(self, block: np.ndarray, may_cancel: bool) -> None:
        """A free node's earliest pivot precedes it, so only edges that start at a pivot count."""
        edges = self._ranked(block)
        edges = edges[self._is_pivot[edges["u"]] & self._is_free[edges["v"]]]
        if may_cancel:  # A running minimum cannot be undone.
            self._stored.add(edges)
        else:
            np.minimum.at(self._owners, edges["v"], edges["u"])

    def finish(self) -> None:
        edges = self._take_stored()
        np.minimum.at(self._owners, edges["v"], edges["u"])


def run_pivots(problem: Problem, rankings: Sequence[np.ndarray]) -> list[PivotRun]:
    """A run for each ranking of the nodes, all in the same passes."""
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


def limited_in_a_pass(problem: Problem, labels: np.ndarray, k: int | None) -> np.ndarray:
    """At most k clusters, merged by the weights between them, which take a pass to add up."""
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
