"""Signed graphs, and the streams of edge updates that build them."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from scipy import sparse

from bibench.core.graph import BLOCK_EDGES, DiskArray, read_span
from bibench.core.progress import progress
from bibench.core.vertices import Vertices

UPDATE = np.dtype([("u", "<i4"), ("v", "<i4"), ("weight", "<f8"), ("change", "<i8")])
"""One update of the pair u < v: change is +1 to insert and -1 to delete an edge of that weight."""

_LEAST_PERIOD = 1 << 14
_ROUNDING = 1e-13
"""A total this small, relative to its terms, is what rounding left of weights that cancel."""


def make_updates(u: Any, v: Any, weight: Any = 1.0, change: Any = 1) -> np.ndarray:
    """An array of `UPDATE` from node positions in either order. Loops are dropped."""
    updates = np.empty(len(u), UPDATE)
    updates["u"], updates["v"] = np.minimum(u, v), np.maximum(u, v)
    updates["weight"], updates["change"] = weight, change
    is_loop = updates["u"] == updates["v"]
    return updates[~is_loop] if is_loop.any() else updates


def pair_keys(updates: np.ndarray) -> np.ndarray:
    """One int64 for each pair, which sorts by u and then by v."""
    return updates["u"].astype(np.int64) << 32 | updates["v"]


def key_ends(keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return (keys >> 32).astype(np.int32), (keys & 0xFFFFFFFF).astype(np.int32)


class Gauge:
    """The most pairs that some holders had at one time."""

    def __init__(self) -> None:
        self.most = 0
        self._now: WeakKeyDictionary[Any, int] = WeakKeyDictionary()

    def note(self, holder: Any, pairs: int) -> None:
        self._now[holder] = pairs
        self.most = max(self.most, sum(self._now.values()))


class PairTotals:
    """The net weight of each pair, in memory that follows the pairs alive and not the updates."""

    def __init__(self, gauge: Gauge | None = None) -> None:
        self.gauge = gauge or Gauge()
        self.keys = np.empty(0, np.int64)
        self.totals = np.empty(0)
        self._waiting: list[tuple[np.ndarray, np.ndarray]] = []
        self._count = 0

    def _period(self) -> int:
        return max(_LEAST_PERIOD, len(self.keys))

    def add(self, updates: np.ndarray) -> None:
        # Settling at fixed counts, not after blocks, gives the same result at any block size.
        while len(updates):
            part, updates = np.split(updates, [self._period() - self._count])
            self._waiting.append((pair_keys(part), part["weight"] * part["change"]))
            self._count += len(part)
            if self._count == self._period():
                self.settle()

    def settle(self) -> None:
        """Bring `keys`, which ascend, and `totals`, none of them 0, up to date."""
        keys, weights = map(
            np.concatenate, zip((self.keys, self.totals), *self._waiting, strict=True)
        )
        self._waiting, self._count = [], 0
        order = np.argsort(keys, kind="stable")
        keys, weights = keys[order], weights[order]
        starts = np.flatnonzero(np.diff(keys, prepend=-1))
        totals = np.add.reduceat(weights, starts)
        is_alive = np.abs(totals) > _ROUNDING * np.add.reduceat(np.abs(weights), starts)
        self.keys, self.totals = keys[starts[is_alive]], totals[is_alive]
        self.gauge.note(self, len(self.keys))

    def net(self) -> np.ndarray:
        """One insertion for each pair that is alive, in ascending order."""
        self.settle()
        return make_updates(*key_ends(self.keys), self.totals)


def net_updates(blocks: Iterable[np.ndarray], gauge: Gauge | None = None) -> np.ndarray:
    """One insertion for each pair whose net weight is not 0, in ascending order."""
    totals = PairTotals(gauge)
    for block in blocks:
        totals.add(block)
    return totals.net()


@dataclass(frozen=True)
class SignedGraph:
    """An undirected graph without loops whose weights say "together" (+) or "apart" (-)."""

    adjacency: sparse.csr_array
    """Symmetric, float64, with no stored zeros."""
    complete: bool = False
    """True if every absent pair counts -1, False if it counts 0."""

    @classmethod
    def of(
        cls,
        nodes: int,
        blocks: Iterable[np.ndarray],
        complete: bool = False,
        gauge: Gauge | None = None,
    ) -> SignedGraph:
        """The graph that is left after all updates."""
        edges = net_updates(blocks, gauge)
        upper = sparse.csr_array((edges["weight"], (edges["u"], edges["v"])), (nodes, nodes))
        return cls(sparse.csr_array(upper + upper.T), complete)

    @property
    def nodes(self) -> int:
        return int(self.adjacency.shape[0])

    def insertions(self) -> np.ndarray:
        """Each edge once, as an array of `UPDATE`."""
        upper = sparse.triu(self.adjacency, format="coo")
        return make_updates(upper.row, upper.col, upper.data)


@dataclass(frozen=True)
class SignedUpdates:
    """A signed data set as it is kept: its updates in order, in memory or on disk."""

    nodes: int
    updates: np.ndarray | DiskArray
    complete: bool = False

    @property
    def shape(self) -> tuple[int, int]:
        return self.nodes, self.nodes

    @property
    def edges(self) -> int:
        """The number of pairs whose net weight is not 0."""
        return len(net_updates(self.blocks()))

    @cached_property
    def has_deletions(self) -> bool:
        return any((block["change"] < 0).any() for block in self.blocks())

    def blocks(self, size: int = BLOCK_EDGES) -> Iterator[np.ndarray]:
        for start in range(0, len(self.updates), size):
            yield read_span(self.updates, start, start + size)

    def net(self) -> SignedGraph:
        """The graph that is left after all updates."""
        return SignedGraph.of(self.nodes, self.blocks(), self.complete)


class UpdateStream:
    """The updates in order, as arrays of `UPDATE`. Each loop over it counts as a pass."""

    def __init__(self, source: SignedUpdates, block_edges: int = BLOCK_EDGES) -> None:
        self._source = source
        self._block_edges = block_edges
        self.nodes = source.nodes
        self.complete = source.complete
        self.has_deletions = source.has_deletions
        """The stream's model, which a method may know beforehand."""
        self.passes = 0

    def __iter__(self) -> Iterator[np.ndarray]:
        self.passes += 1
        with progress(f"pass {self.passes}", len(self._source.updates)) as advance:
            for block in self._source.blocks(self._block_edges):
                yield block
                advance(len(block))


@dataclass
class RawSignedGraph:
    """What a signed data set's `load` returns."""

    nodes: Vertices
    updates: Iterable[np.ndarray]
    """Arrays of `UPDATE`; read once."""
    complete: bool = False
    reading: str = ""
    """One line on how the data was read or made."""
    notices: list[str] = field(default_factory=list)
    credit: str = ""
