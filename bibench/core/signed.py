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
from bibench.core.vertices import FieldGroup, Vertices

UPDATE = np.dtype([("u", "<i4"), ("v", "<i4"), ("weight", "<f8"), ("change", "<i8")])
"""The record type of one update of the node pair u < v. `change` is +1 to insert an edge of that
weight and -1 to delete one."""

_MIN_BUFFERED_UPDATES = 1 << 14
"""The fewest updates that `PairTotals` buffers before it sorts them into its totals."""
_ROUNDING_TOLERANCE = 1e-13
"""A total this small, relative to the sum of its absolute terms, is rounding error and counts as
0."""


def make_updates(u: Any, v: Any, weight: Any = 1.0, change: Any = 1) -> np.ndarray:
    """Return an array of `UPDATE` for the node pairs `(u[i], v[i])`, dropping self-loops.

    The two nodes may come in either order. `weight` and `change` (+1 to insert, -1 to delete) are
    scalars or have one value for each pair.
    """
    updates = np.empty(len(u), UPDATE)
    updates["u"], updates["v"] = np.minimum(u, v), np.maximum(u, v)
    updates["weight"], updates["change"] = weight, change
    is_loop = updates["u"] == updates["v"]
    return updates[~is_loop] if is_loop.any() else updates


def pair_keys(updates: np.ndarray) -> np.ndarray:
    """Encode each update's node pair as one int64 key. The keys sort by u and then by v."""
    return updates["u"].astype(np.int64) << 32 | updates["v"]


def key_ends(keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Decode keys from `pair_keys` into the arrays of their nodes u and v."""
    return (keys >> 32).astype(np.int32), (keys & 0xFFFFFFFF).astype(np.int32)


class Gauge:
    """Tracks, in `most`, the peak number of node pairs that several objects store together.

    An object stops counting once it has been garbage collected.
    """

    def __init__(self) -> None:
        self.most = 0
        self._now: WeakKeyDictionary[Any, int] = WeakKeyDictionary()

    def note(self, holder: Any, pairs: int) -> None:
        """Record that `holder` now stores `pairs` node pairs, and update the peak."""
        self._now[holder] = pairs
        self.most = max(self.most, sum(self._now.values()))


class PairTotals:
    """The net weight of each node pair in a stream of updates.

    Its memory grows with the pairs whose total is not 0, not with the number of updates. Updates
    are buffered, so `keys` (from `pair_keys`) and `totals` are current only after `settle`.
    """

    def __init__(self, gauge: Gauge | None = None) -> None:
        self.gauge = gauge or Gauge()
        self.keys = np.empty(0, np.int64)
        self.totals = np.empty(0)
        self._waiting: list[tuple[np.ndarray, np.ndarray]] = []
        self._count = 0

    def _period(self) -> int:
        """Return how many updates are buffered before they are merged into the totals."""
        return max(_MIN_BUFFERED_UPDATES, len(self.keys))

    def add(self, updates: np.ndarray) -> None:
        """Buffer an array of `UPDATE`, merging the buffer into the totals whenever it is full."""
        # Merging at fixed counts, not after each block, gives the same result at any block size.
        while len(updates):
            part, updates = np.split(updates, [self._period() - self._count])
            self._waiting.append((pair_keys(part), part["weight"] * part["change"]))
            self._count += len(part)
            if self._count == self._period():
                self.settle()

    def settle(self) -> None:
        """Merge the buffered updates into `keys` (ascending) and `totals`, dropping totals of 0."""
        keys, weights = map(
            np.concatenate, zip((self.keys, self.totals), *self._waiting, strict=True)
        )
        self._waiting, self._count = [], 0
        order = np.argsort(keys, kind="stable")
        keys, weights = keys[order], weights[order]
        starts = np.flatnonzero(np.diff(keys, prepend=-1))
        totals = np.add.reduceat(weights, starts)
        is_nonzero = np.abs(totals) > _ROUNDING_TOLERANCE * np.add.reduceat(np.abs(weights), starts)
        self.keys, self.totals = keys[starts[is_nonzero]], totals[is_nonzero]
        self.gauge.note(self, len(self.keys))

    def net(self) -> np.ndarray:
        """Return one insertion for each pair whose net weight is not 0, ordered by pair."""
        self.settle()
        return make_updates(*key_ends(self.keys), self.totals)


def net_updates(blocks: Iterable[np.ndarray], gauge: Gauge | None = None) -> np.ndarray:
    """Sum blocks of updates into one insertion for each pair whose net weight is not 0.

    The insertions are ordered by pair. `gauge` records the peak number of pairs stored.
    """
    totals = PairTotals(gauge)
    for block in blocks:
        totals.add(block)
    return totals.net()


@dataclass(frozen=True)
class SignedGraph:
    """An undirected graph without self-loops, whose edge weights are positive or negative.

    A positive edge says that its nodes belong in the same cluster, and a negative edge that they do
    not.
    """

    adjacency: sparse.csr_array
    """The weights, nodes × nodes: symmetric, float64 and without stored zeros."""
    complete: bool = False
    """True if a pair without an edge has weight -1, and False if it has weight 0."""

    @classmethod
    def of(
        cls,
        nodes: int,
        blocks: Iterable[np.ndarray],
        complete: bool = False,
        gauge: Gauge | None = None,
    ) -> SignedGraph:
        """Build the graph on `nodes` nodes that results from applying all blocks of updates."""
        edges = net_updates(blocks, gauge)
        upper = sparse.csr_array((edges["weight"], (edges["u"], edges["v"])), (nodes, nodes))
        return cls(sparse.csr_array(upper + upper.T), complete)

    @property
    def nodes(self) -> int:
        """The number of nodes."""
        return int(self.adjacency.shape[0])

    def insertions(self) -> np.ndarray:
        """Return each edge once, as an array of `UPDATE`."""
        upper = sparse.triu(self.adjacency, format="coo")
        return make_updates(upper.row, upper.col, upper.data)


@dataclass(frozen=True)
class SignedUpdates:
    """A stored signed data set: its sequence of `UPDATE` records, in memory or on disk.

    `complete` has the same meaning as in `SignedGraph`.
    """

    nodes: int
    updates: np.ndarray | DiskArray
    complete: bool = False

    @property
    def shape(self) -> tuple[int, int]:
        """The shape of the adjacency matrix, (nodes, nodes)."""
        return self.nodes, self.nodes

    @property
    def edges(self) -> int:
        """The number of pairs whose net weight is not 0. Each access reads all updates."""
        return len(net_updates(self.blocks()))

    @cached_property
    def has_deletions(self) -> bool:
        """Whether any update deletes an edge."""
        return any((block["change"] < 0).any() for block in self.blocks())

    def blocks(self, size: int = BLOCK_EDGES) -> Iterator[np.ndarray]:
        """Yield copies of the updates in order, at most `size` at a time."""
        for start in range(0, len(self.updates), size):
            yield read_span(self.updates, start, start + size)

    def net(self) -> SignedGraph:
        """Return the graph that results from applying all updates."""
        return SignedGraph.of(self.nodes, self.blocks(), self.complete)


class UpdateStream:
    """The updates of a signed graph, as an algorithm that takes `Input.UPDATE_STREAM` gets them.

    A loop over it yields arrays of `UPDATE` in order, and counts as one pass in `passes`.
    """

    def __init__(self, source: SignedUpdates, block_edges: int = BLOCK_EDGES) -> None:
        self._source = source
        self._block_edges = block_edges
        self.nodes = source.nodes
        self.complete = source.complete
        self.has_deletions = source.has_deletions
        """Whether any update is a deletion. A method may know this without making a pass."""
        self.passes = 0

    def __iter__(self) -> Iterator[np.ndarray]:
        self.passes += 1
        with progress(f"pass {self.passes}", len(self._source.updates)) as advance:
            for block in self._source.blocks(self._block_edges):
                yield block
                advance(len(block))


@dataclass
class RawSignedGraph:
    """A signed graph as `Dataset.load` returns it, before it is cached."""

    nodes: Vertices
    updates: Iterable[np.ndarray]
    """Arrays of `UPDATE`. They are read once, so this may be a generator."""
    complete: bool = False
    """True if a pair without an edge has weight -1, and False if it has weight 0."""
    reading: str = ""
    """One line on how the data was read or made."""
    notices: list[str] = field(default_factory=list)
    """Sentences that are shown to the user on every run."""
    credit: str = ""
    """Whose data it is, and on what terms it may be used."""
    fields: list[FieldGroup] = field(default_factory=list)
    """What became of each field, if the data was read from a table."""
