"""The cut sparsifier: a reweighted sample of the edges in which each cut is unbiased."""

import heapq
from typing import Any, Self

import numpy as np
from scipy import sparse

from bibench.core.errors import BibenchError
from bibench.core.jit import kernel
from bibench.core.signed import Gauge, PairTotals, SignedGraph, key_ends, make_updates, net_updates
from bibench.core.sketches.checks import check_alike, check_ends, dense_labels
from bibench.core.sketches.peeling import PeelingSparsifier

EDGES_PER_NODE = 32

# Sampling by connectivity alone favours the nodes that its scan reaches first.
_SHARE_BY_CONNECTIVITY = 0.25
_BYTES_AN_EDGE = 16


@kernel
def _connectivities(
    indptr: np.ndarray, indices: np.ndarray, edges: np.ndarray, weights: np.ndarray
) -> np.ndarray:
    """A lower bound on the least cut between each edge's ends, by a maximum-adjacency scan."""
    attached, is_scanned = np.zeros(len(indptr) - 1), np.zeros(len(indptr) - 1, np.bool_)
    bounds = np.empty(len(weights))
    for first in range(len(attached)):
        heap = [(0.0, first)]
        while heap:
            node = heapq.heappop(heap)[1]
            if is_scanned[node]:
                continue
            is_scanned[node] = True
            for arc in range(indptr[node], indptr[node + 1]):
                other = indices[arc]
                if not is_scanned[other]:
                    attached[other] += weights[edges[arc]]
                    bounds[edges[arc]] = attached[other]
                    heapq.heappush(heap, (-attached[other], other))
    return bounds


def _chances(importance: np.ndarray, total: int) -> np.ndarray:
    """min(1, rho × importance), with the rho at which they add up to `total`."""
    ascending = np.sort(importance)
    # With the j largest certain, the others share what is left; the least j that fits is right.
    rhos = (total - np.arange(total)) / np.cumsum(ascending)[::-1][:total]
    fits = rhos * ascending[::-1][:total] <= 1
    return np.minimum(1, rhos[np.argmax(fits)] * importance)


class _Sample(PairTotals):
    """The edges of one sign, by absolute weight. One that was sampled carries a bonus weight."""

    def __init__(
        self, nodes: int, budget: int | None, generator: np.random.Generator, gauge: Gauge | None
    ) -> None:
        super().__init__(gauge)
        self._nodes, self._budget, self._generator = nodes, budget, generator
        self.bonuses = np.empty(0)
        self.is_exact = True
        # Compile now: a warm-up is too small to be sampled.
        _connectivities(np.zeros(1, np.int64), self.keys, self.keys, self.totals)

    def _period(self) -> int:
        return self._budget or super()._period()

    def settle(self) -> None:
        has_bonus = self.bonuses > 0
        earlier = self.keys[has_bonus], self.totals[has_bonus], self.bonuses[has_bonus]
        super().settle()
        self.bonuses = np.zeros(len(self.keys))
        self._credit(*earlier)
        if not self.is_exact:
            self._keep(self.totals > 0)  # The others delete edges that were left out.
        if self._budget and np.count_nonzero(self.totals > 0) > self._budget:
            self._thin(self._budget)

    def _credit(self, keys: np.ndarray, totals: np.ndarray, bonuses: np.ndarray) -> None:
        """Give edges their bonuses, less the share of each that has been deleted."""
        _, here, there = np.intersect1d(self.keys, keys, assume_unique=True, return_indices=True)
        self.bonuses[here] += bonuses[there] * np.clip(self.totals[here] / totals[there], 0, 1)

    def _keep(self, chosen: np.ndarray) -> None:
        self.keys, self.totals = self.keys[chosen], self.totals[chosen]
        self.bonuses = self.bonuses[chosen]

    def _thin(self, budget: int) -> None:
        self._keep(self.totals > 0)
        weights = self.totals + self.bonuses
        numbers = np.arange(1, len(weights) + 1)
        upper = sparse.csr_array((numbers, key_ends(self.keys)), (self._nodes, self._nodes))
        arcs = upper + upper.T
        indptr, indices = arcs.indptr.astype(np.int64), arcs.indices.astype(np.int64)
        bounds = _connectivities(indptr, indices, arcs.data - 1, weights)
        degrees = sum(np.bincount(end, weights, self._nodes) for end in key_ends(self.keys))
        lesser = np.minimum(*(np.take(degrees, end) for end in key_ends(self.keys)))
        by_cut, by_degree = weights / bounds, weights / lesser
        importance = _SHARE_BY_CONNECTIVITY * by_cut / by_cut.sum()
        importance += (1 - _SHARE_BY_CONNECTIVITY) * by_degree / by_degree.sum()
        # The edges by which the scan first reached a node are a forest with every bridge in it.
        is_certain = (by_cut == 1) & (np.count_nonzero(by_cut == 1) < budget)
        chances = np.ones(len(weights))
        chances[~is_certain] = _chances(importance[~is_certain], budget - is_certain.sum())
        self.bonuses = weights / chances - self.totals
        self._keep(self._generator.random(len(chances)) < chances)
        self.is_exact = False
        self.gauge.note(self, len(self.keys))

    def kept(self) -> tuple[np.ndarray, bool]:
        """The edges, reweighted, and whether they are all there."""
        self.settle()
        return make_updates(*key_ends(self.keys), self.totals + self.bonuses), self.is_exact

    def absorb(self, other: Self) -> None:
        self.settle()
        other.settle()
        self.is_exact &= other.is_exact
        budget, self._budget = self._budget, None  # Sampling must wait for the other's bonuses.
        self._waiting.append((other.keys, other.totals))
        self.settle()
        self._credit(other.keys, other.totals, other.bonuses)
        self._budget = budget
        self.settle()


class _Dynamic(PairTotals):
    """The edges of one sign themselves while at most `hold` are alive, and then peeling tables."""

    def __init__(self, nodes: int, budget: int, hold: int, seed: int, gauge: Gauge | None) -> None:
        super().__init__(gauge)
        self._settings, self._hold = (nodes, budget, seed), hold
        self.tables: PeelingSparsifier | None = None
        self._peeled: tuple[np.ndarray, bool] | None = None
        # Compile now: a warm-up is too small to need the tables.
        tiny = PeelingSparsifier(2, 1)
        tiny.update(make_updates([0], [1]))
        tiny.recovered()

    def _period(self) -> int:
        return min(self._hold, super()._period())

    def settle(self) -> None:
        super().settle()
        if len(self.keys) > (0 if self.tables else self._hold):
            self._spill()

    def _spill(self) -> PeelingSparsifier:
        self.tables, self._peeled = self.tables or PeelingSparsifier(*self._settings), None
        ends, signs = key_ends(self.keys), np.sign(self.totals)
        self.tables.update(make_updates(*ends, np.abs(self.totals), signs))
        self.keys, self.totals = self.keys[:0], self.totals[:0]
        self.gauge.note(self, 0)
        return self.tables

    def kept(self) -> tuple[np.ndarray, bool]:
        edges = self.net()
        if not self.tables:
            return edges, True
        edges, is_exact = self._peeled = self._peeled or self.tables.recovered()
        self.gauge.note(self, len(edges))
        return edges.copy(), is_exact

    def absorb(self, other: Self) -> None:
        other.settle()
        self._waiting.append((other.keys, other.totals))
        self.settle()
        if other.tables:
            self._spill().merge(other.tables)


class CutSparsifier:
    """The graph itself up to `budget` edges of a sign, and beyond that a sample of about as many.

    Edges are kept more readily the fewer other ways join their ends, so weak links survive. The
    default budget is 32 for each node. Negative edges are all kept unless `sample_negatives`.
    A deletion removes its edge from the sample. Once sampling has begun, it must reach the same
    sparsifier as its insertion, and the edges that were left out do not come back.

    So declare `deletions` if there are many. Beyond the budget, the edges then go into a
    `PeelingSparsifier`; with `is_thrifty`, only once they would take more memory than that does.
    """

    def __init__(
        self,
        nodes: int,
        budget: int | None = None,
        seed: int = 0,
        sample_negatives: bool = False,
        *,
        deletions: bool = False,
        is_thrifty: bool = False,
        gauge: Gauge | None = None,
    ) -> None:
        self.nodes, self.sample_negatives, self.deletions = nodes, sample_negatives, deletions
        self.budget, self.seed = budget or EDGES_PER_NODE * nodes, seed
        as_large = PeelingSparsifier.bytes_needed(nodes, self.budget) // _BYTES_AN_EDGE
        hold = max(self.budget, as_large * is_thrifty)
        budgets = {1: self.budget, -1: self.budget if sample_negatives else None}
        self._samples: dict[int, Any] = {
            sign: _Dynamic(nodes, limit, hold, seed, gauge)
            if deletions and limit
            else _Sample(nodes, limit, np.random.default_rng([seed, 0xC07, 1 + sign]), gauge)
            for sign, limit in budgets.items()
        }

    def table_bytes(self) -> list[int]:
        """Of each `PeelingSparsifier` that is in use."""
        used = (getattr(sample, "tables", None) for sample in self._samples.values())
        return [each.bytes_needed(each.nodes, each.budget) for each in used if each]

    def update(self, updates: np.ndarray) -> None:
        check_ends(updates, self.nodes)
        for sign, sample in self._samples.items():
            chosen = updates[updates["weight"] * sign > 0]
            chosen["weight"] *= sign
            sample.add(chosen)

    def merge(self, other: Self) -> None:
        """Add the updates that `other` has seen."""
        check_alike(self, other, "nodes", "budget", "sample_negatives", "deletions")
        if self.deletions:
            check_alike(self, other, "seed")
        for sign, sample in self._samples.items():
            sample.absorb(other._samples[sign])

    @property
    def is_exact(self) -> bool:
        """True if no edge has been left out."""
        return all(sample.kept()[1] for sample in self._samples.values())

    def _insertions(self) -> list[np.ndarray]:
        parts = []
        for sign, sample in self._samples.items():
            edges, _ = sample.kept()
            if len(owed := edges[edges["weight"] < 0]):
                raise BibenchError(
                    f"The stream deletes an edge between the nodes at positions {owed['u'][0]} "
                    f"and {owed['v'][0]} that it never inserted. Mend the stream."
                )
            edges["weight"] *= sign
            parts.append(edges)
        return parts

    def graph(self) -> SignedGraph:
        """The edges that are kept, reweighted."""
        return SignedGraph.of(self.nodes, self._insertions())

    def disagreements(self, labels: Any) -> float:
        """The estimate for a label for each node. Absent pairs count 0."""
        labels, edges = dense_labels(labels, self.nodes), net_updates(self._insertions())
        is_wrong = (labels[edges["u"]] == labels[edges["v"]]) != (edges["weight"] > 0)
        return float(np.abs(edges["weight"][is_wrong]).sum())
