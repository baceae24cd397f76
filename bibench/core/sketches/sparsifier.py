"""The cut sparsifier: a reweighted sample of the edges in which every cut's weight is unbiased."""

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
"""The default budget of a `CutSparsifier`, in edges for each node."""

_SHARE_BY_CONNECTIVITY = 0.25
"""The share of an edge's importance that comes from its connectivity; the rest comes from the
degrees of its ends. It is a heuristic: sampling by connectivity alone favours the nodes that the
scan reaches first."""
_BYTES_PER_EDGE = 16
"""The size of a stored edge: an int64 key and a float64 weight."""


@kernel
def _connectivities(
    indptr: np.ndarray, indices: np.ndarray, edges: np.ndarray, weights: np.ndarray
) -> np.ndarray:
    """Return a lower bound, for each edge, on the minimum cut that separates its ends.

    This is the maximum-adjacency scan of Nagamochi and Ibaraki. `indptr` and `indices` are the
    symmetric graph in CSR form, and `edges` maps each CSR entry to its position in `weights`.
    """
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


def _inclusion_probabilities(importance: np.ndarray, total: int) -> np.ndarray:
    """Return min(1, rho × importance), with rho chosen so that the values add up to `total`."""
    ascending = np.sort(importance)
    # If the j largest have probability 1, the others share total - j. Take the smallest j at
    # which none of the others exceeds 1.
    rhos = (total - np.arange(total)) / np.cumsum(ascending)[::-1][:total]
    fits = rhos * ascending[::-1][:total] <= 1
    return np.minimum(1, rhos[np.argmax(fits)] * importance)


class _EdgeSample(PairTotals):
    """The edges of one sign, subsampled whenever there are more than `budget` (None: never).

    `totals` holds each kept edge's own absolute weight. Its entry in `extra_weights` makes up for
    the edges that were dropped. The two are kept apart so that a deletion can remove both.
    """

    def __init__(
        self, nodes: int, budget: int | None, generator: np.random.Generator, gauge: Gauge | None
    ) -> None:
        super().__init__(gauge)
        self._nodes, self._budget, self._generator = nodes, budget, generator
        self.extra_weights = np.empty(0)
        self.is_exact = True
        # Compile the kernel now, because the warm-up graph is too small to be sampled.
        _connectivities(np.zeros(1, np.int64), self.keys, self.keys, self.totals)

    def _period(self) -> int:
        return self._budget or super()._period()

    def settle(self) -> None:
        """Merge the buffered updates, and subsample the edges if they exceed the budget."""
        has_extra = self.extra_weights > 0
        earlier = self.keys[has_extra], self.totals[has_extra], self.extra_weights[has_extra]
        super().settle()
        self.extra_weights = np.zeros(len(self.keys))
        self._add_extra_weights(*earlier)
        if not self.is_exact:
            # A negative total is the deletion of an edge that sampling has already dropped.
            self._keep(self.totals > 0)
        if self._budget and np.count_nonzero(self.totals > 0) > self._budget:
            self._subsample(self._budget)

    def _add_extra_weights(
        self, keys: np.ndarray, totals: np.ndarray, extra_weights: np.ndarray
    ) -> None:
        """Add extra weights to the edges in `keys`, scaled down where an edge was partly deleted.

        `totals` are the edges' own weights at the time when they had those extra weights.
        """
        _, here, there = np.intersect1d(self.keys, keys, assume_unique=True, return_indices=True)
        self.extra_weights[here] += extra_weights[there] * np.clip(
            self.totals[here] / totals[there], 0, 1
        )

    def _keep(self, chosen: np.ndarray) -> None:
        """Keep only the edges that the boolean mask `chosen` selects."""
        self.keys, self.totals = self.keys[chosen], self.totals[chosen]
        self.extra_weights = self.extra_weights[chosen]

    def _subsample(self, budget: int) -> None:
        """Keep about `budget` edges by importance sampling, and reweight them to stay unbiased.

        An edge is important if its weight is large relative to the connectivity of its ends, or to
        the smaller of their weighted degrees.
        """
        self._keep(self.totals > 0)
        weights = self.totals + self.extra_weights
        numbers = np.arange(1, len(weights) + 1)
        upper = sparse.csr_array((numbers, key_ends(self.keys)), (self._nodes, self._nodes))
        arcs = upper + upper.T
        indptr, indices = arcs.indptr.astype(np.int64), arcs.indices.astype(np.int64)
        bounds = _connectivities(indptr, indices, arcs.data - 1, weights)
        degrees = sum(np.bincount(end, weights, self._nodes) for end in key_ends(self.keys))
        min_degrees = np.minimum(*(np.take(degrees, end) for end in key_ends(self.keys)))
        by_cut, by_degree = weights / bounds, weights / min_degrees
        importance = _SHARE_BY_CONNECTIVITY * by_cut / by_cut.sum()
        importance += (1 - _SHARE_BY_CONNECTIVITY) * by_degree / by_degree.sum()
        # The edges by which the scan first reached a node are a forest with every bridge in it.
        is_certain = (by_cut == 1) & (np.count_nonzero(by_cut == 1) < budget)
        probabilities = np.ones(len(weights))
        probabilities[~is_certain] = _inclusion_probabilities(
            importance[~is_certain], budget - is_certain.sum()
        )
        self.extra_weights = weights / probabilities - self.totals
        self._keep(self._generator.random(len(probabilities)) < probabilities)
        self.is_exact = False
        self.gauge.note(self, len(self.keys))

    def kept(self) -> tuple[np.ndarray, bool]:
        """Return the reweighted edges as an array of `UPDATE`, and whether none was dropped."""
        self.settle()
        return make_updates(*key_ends(self.keys), self.totals + self.extra_weights), self.is_exact

    def merge(self, other: Self) -> None:
        """Add the edges of another sample, and subsample if together they exceed the budget."""
        self.settle()
        other.settle()
        self.is_exact &= other.is_exact
        # Suspend sampling until the other's extra weights have been added.
        budget, self._budget = self._budget, None
        self._waiting.append((other.keys, other.totals))
        self.settle()
        self._add_extra_weights(other.keys, other.totals, other.extra_weights)
        self._budget = budget
        self.settle()


class _EdgesWithDeletions(PairTotals):
    """The edges of one sign in a stream with many deletions.

    They are stored exactly until there are more than `max_pairs`, and in a `PeelingSparsifier` from
    then on.
    """

    def __init__(
        self, nodes: int, budget: int, max_pairs: int, seed: int, gauge: Gauge | None
    ) -> None:
        super().__init__(gauge)
        self._settings, self._max_pairs = (nodes, budget, seed), max_pairs
        self.tables: PeelingSparsifier | None = None
        self._peeled: tuple[np.ndarray, bool] | None = None
        # Compile the kernels now, because the warm-up graph is too small to need the tables.
        tiny = PeelingSparsifier(2, 1)
        tiny.update(make_updates([0], [1]))
        tiny.recovered()

    def _period(self) -> int:
        return min(self._max_pairs, super()._period())

    def settle(self) -> None:
        """Merge the buffered updates, and move the edges to the tables if these are needed."""
        super().settle()
        if len(self.keys) > (0 if self.tables else self._max_pairs):
            self._move_to_tables()

    def _move_to_tables(self) -> PeelingSparsifier:
        """Move the stored edges into the peeling sparsifier, created if need be, and return it."""
        self.tables, self._peeled = self.tables or PeelingSparsifier(*self._settings), None
        ends, signs = key_ends(self.keys), np.sign(self.totals)
        self.tables.update(make_updates(*ends, np.abs(self.totals), signs))
        self.keys, self.totals = self.keys[:0], self.totals[:0]
        self.gauge.note(self, 0)
        return self.tables

    def kept(self) -> tuple[np.ndarray, bool]:
        """Return the stored or recovered edges as `UPDATE`s, and whether none is missing."""
        edges = self.net()
        if not self.tables:
            return edges, True
        edges, is_exact = self._peeled = self._peeled or self.tables.recovered()
        self.gauge.note(self, len(edges))
        return edges.copy(), is_exact

    def merge(self, other: Self) -> None:
        """Add the stored edges and any tables of `other`."""
        other.settle()
        self._waiting.append((other.keys, other.totals))
        self.settle()
        if other.tables:
            self._move_to_tables().merge(other.tables)


class CutSparsifier:
    """A summary of a signed graph that keeps a bounded, reweighted sample of its edges.

    Up to the budget it is the graph itself. Beyond it, an edge is more likely to be kept the fewer
    other paths join its ends, so that bridges survive.

    A deletion removes its edge from the sample. Once sampling has begun, a deletion must reach the
    same sparsifier as its insertion, and edges that were dropped do not come back. So set
    `deletions` if there are many.

    Parameters
    ----------
    nodes : int
        The number of nodes.
    budget : int, optional
        About how many edges of one sign are kept. By default, `EDGES_PER_NODE` for each node.
    seed : int, default=0
        The seed of the sampling.
    sample_negatives : bool, default=False
        True applies the budget to the negative edges too. Otherwise they are all kept.
    deletions : bool, default=False
        True moves the edges into a `PeelingSparsifier` once they exceed the budget, in place of
        sampling them. Deletions cancel exactly there.
    is_thrifty : bool, default=False
        With `deletions`, delay that move until the edges take more memory than its tables would.
    gauge : Gauge, optional
        Records the peak number of edges stored.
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
        edges_as_large_as_tables = (
            PeelingSparsifier.bytes_needed(nodes, self.budget) // _BYTES_PER_EDGE
        )
        max_pairs = max(self.budget, edges_as_large_as_tables * is_thrifty)
        budgets = {1: self.budget, -1: self.budget if sample_negatives else None}
        self._samples: dict[int, Any] = {
            sign: _EdgesWithDeletions(nodes, limit, max_pairs, seed, gauge)
            if deletions and limit
            else _EdgeSample(nodes, limit, np.random.default_rng([seed, 0xC07, 1 + sign]), gauge)
            for sign, limit in budgets.items()
        }

    def table_bytes(self) -> list[int]:
        """Return the size in bytes of each `PeelingSparsifier` that is in use."""
        used = (getattr(sample, "tables", None) for sample in self._samples.values())
        return [each.bytes_needed(each.nodes, each.budget) for each in used if each]

    def update(self, updates: np.ndarray) -> None:
        """Add an array of `UPDATE` to the sparsifier."""
        check_ends(updates, self.nodes)
        for sign, sample in self._samples.items():
            chosen = updates[updates["weight"] * sign > 0]
            chosen["weight"] *= sign
            sample.add(chosen)

    def merge(self, other: Self) -> None:
        """Add the updates that `other` has seen.

        It must have the same settings, and with `deletions` also the same seed.
        """
        check_alike(self, other, "nodes", "budget", "sample_negatives", "deletions")
        if self.deletions:
            check_alike(self, other, "seed")
        for sign, sample in self._samples.items():
            sample.merge(other._samples[sign])

    @property
    def is_exact(self) -> bool:
        """True if no edge has been left out."""
        return all(sample.kept()[1] for sample in self._samples.values())

    def _insertions(self) -> list[np.ndarray]:
        """Return the kept positive edges and the kept negative edges, as two arrays of `UPDATE`.

        An edge that was deleted but never inserted raises `BibenchError`.
        """
        parts = []
        for sign, sample in self._samples.items():
            edges, _ = sample.kept()
            if len(never_inserted := edges[edges["weight"] < 0]):
                raise BibenchError(
                    "The stream deletes an edge between the nodes at positions "
                    f"{never_inserted['u'][0]} and {never_inserted['v'][0]} that it never "
                    "inserted. Remove the deletion, or add the insertion."
                )
            edges["weight"] *= sign
            parts.append(edges)
        return parts

    def graph(self) -> SignedGraph:
        """Return the graph of the kept edges, with their adjusted weights."""
        return SignedGraph.of(self.nodes, self._insertions())

    def disagreements(self, labels: Any) -> float:
        """Estimate the disagreements of the clustering that has one label for each node.

        A pair without an edge has weight 0.
        """
        labels, edges = dense_labels(labels, self.nodes), net_updates(self._insertions())
        is_wrong = (labels[edges["u"]] == labels[edges["v"]]) != (edges["weight"] > 0)
        return float(np.abs(edges["weight"][is_wrong]).sum())
