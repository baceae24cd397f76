"""Local search for the k column clusters that cover a weighted sample best."""

import heapq
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse

from bibench.algorithms.sofa.machinery.centres import stack_sets
from bibench.algorithms.sofa.machinery.tile_kernels import (
    Side,
    best_partners,
    open_weight_from,
    toggle_tile,
    uncovered_side,
)
from bibench.algorithms.sofa.machinery.weighted_sample import WeightedSample
from bibench.algorithms.toolkit.tiles.factors import heaviest
from bibench.core.contracts import Task
from bibench.core.progress import progress
from bibench.core.threads import map_in_threads

_ROUNDS = 6
_LEAST_STARTS = 50
_MOST_NEAREST = 64
_MOST_ALTERNATIONS = 10


class Tile(NamedTuple):
    """Rows and columns, both ascending. `gain` is what it added to the others when last fitted."""

    gain: float
    rows: np.ndarray
    columns: np.ndarray


_NO_TILE = Tile(0.0, np.empty(0, np.int32), np.empty(0, np.int32))


def _open_partners(side: Side, vertex: int) -> np.ndarray:
    edges = slice(*side.indptr[vertex : vertex + 2])
    return side.indices[edges][side.covers[edges] == 0]


class TileSearch:
    """Up to k tiles on a sample. A spare slot holds a newcomer until the weakest tile has left."""

    def __init__(self, sample: WeightedSample, k: int, generator: np.random.Generator) -> None:
        self._k, self._generator = k, generator
        self._width = sample.matrix.shape[1]
        self._seen = np.flatnonzero(np.bincount(sample.matrix.indices)).astype(np.int32)
        matrix = sample.matrix[:, self._seen]
        ones = np.ones(len(self._seen), np.float32)
        self._rows = uncovered_side(matrix, sample.weights, ones, k + 1)
        self._columns = uncovered_side(matrix.T.tocsr(), ones, sample.weights, k + 1)
        self._true_per_estimated = sample.column_degrees[self._seen] / self._columns.open_weight
        self._tiles = [_NO_TILE] * (k + 1)

    def start_from(self, clusters: sparse.csr_array) -> None:
        """Lay all the clusters before refitting any, so that none grows into another's place."""
        sets = clusters[:, self._seen]
        for slot, columns in enumerate(np.split(sets.indices.astype(np.int32), sets.indptr[1:-1])):
            rows, gain = best_partners(self._columns, self._rows, columns)
            self._lay(slot, Tile(gain, rows, columns))
        self._refit()

    def improve(self) -> None:
        """Swap in new tiles while they beat the weakest, then refit all."""
        # A candidate's gain seldom rises as tiles are laid, so only the first is kept up to date.
        distinct = {columns.tobytes(): (gain, columns) for gain, columns in self._candidates()}
        queue = [(-gain, order, columns) for order, (gain, columns) in enumerate(distinct.values())]
        heapq.heapify(queue)
        while queue:
            spare, weakest = np.argsort([tile.gain for tile in self._tiles], kind="stable")[:2]
            bar = self._tiles[weakest].gain
            loss, order, columns = heapq.heappop(queue)
            if -loss <= bar:
                break
            tile = self._grown(columns)
            if tile.gain <= bar:
                continue
            if queue and tile.gain < -queue[0][0]:
                heapq.heappush(queue, (-tile.gain, order, tile.columns))
                continue
            self._lift(weakest)
            self._lay(spare, tile)
        self._refit()

    def clusters(self) -> sparse.csr_array:
        """Clusters × columns, by decreasing gain."""
        tiles = sorted(self._tiles, key=lambda tile: -tile.gain)[: self._k]
        return stack_sets([self._seen[tile.columns] for tile in tiles], self._width).matrix()

    def _candidates(self) -> Iterator[tuple[float, np.ndarray]]:
        """The heaviest open columns and rows, and tiles grown around random open edges."""
        degrees = self._columns.open_weight * self._true_per_estimated
        for column in heaviest(degrees, self._k).astype(np.int32)[:, None]:
            yield degrees[column[0]], column
        degrees = self._rows.open_weight / self._rows.weights
        for row in heaviest(degrees, self._k):
            yield degrees[row], _open_partners(self._rows, row)
        open_edges = np.flatnonzero(self._rows.covers == 0)
        for number in range(max(self._k, _LEAST_STARTS) if len(open_edges) else 0):
            edge = self._generator.choice(open_edges)
            if number % 2:
                columns = self._with_nearest(self._columns, self._rows, self._rows.indices[edge])
            else:
                row = np.searchsorted(self._rows.indptr, edge, side="right") - 1
                rows = self._with_nearest(self._rows, self._columns, row)
                columns, _ = best_partners(self._rows, self._columns, rows)
            tile = self._grown(columns)
            yield tile.gain, tile.columns

    def _with_nearest(self, side: Side, other: Side, vertex: int) -> np.ndarray:
        """The vertices that share most open edges with this one. Their number is log-uniform."""
        shared = open_weight_from(other, side, _open_partners(side, vertex))
        near = np.flatnonzero(shared)
        count = int(min(len(near), _MOST_NEAREST) ** self._generator.random())
        return np.sort(near[heaviest(shared[near], count)]).astype(np.int32)

    def _grown(self, columns: np.ndarray) -> Tile:
        """Alternate between the best rows for the columns and the best columns for the rows."""
        best = _NO_TILE
        for _ in range(_MOST_ALTERNATIONS):
            rows, gain = best_partners(self._columns, self._rows, columns)
            if len(columns) == 1:  # Its degree is known, so sampling can hardly mislead.
                gain *= self._true_per_estimated[columns[0]]
                best = max(best, Tile(gain, rows, columns), key=lambda tile: tile.gain)
            previous, (columns, gain) = columns, best_partners(self._rows, self._columns, rows)
            if len(columns) == 1 and not np.array_equal(columns, previous):
                continue
            if len(columns) == 1 or gain <= best.gain:
                break
            best = Tile(gain, rows, columns)
            if np.array_equal(columns, previous):
                break
        return best

    def _refit(self) -> None:
        """Weakest first."""
        for slot in np.argsort([tile.gain for tile in self._tiles], kind="stable"):
            if len(self._tiles[slot].columns):
                self._lay(slot, self._grown(self._lift(slot).columns))

    def _lay(self, slot: int, tile: Tile) -> None:
        self._tiles[slot] = tile
        self._toggle(slot, 1)

    def _lift(self, slot: int) -> Tile:
        self._toggle(slot, -1)
        tile, self._tiles[slot] = self._tiles[slot], _NO_TILE
        return tile

    def _toggle(self, slot: int, step: int) -> None:
        _, rows, columns = self._tiles[slot]
        toggle_tile(self._rows, self._columns, rows, columns, slot, step)
        toggle_tile(self._columns, self._rows, columns, rows, slot, step)


def search_twice(
    sample: WeightedSample, start: sparse.csr_array, task: Task
) -> list[sparse.csr_array]:
    """The clusters found from nothing, and from `start`.

    The first suits data with real blocks. Where single columns or rows carry most of the gain,
    it lays wide tiles too early and no one swap can undo them.
    """
    generators = np.random.default_rng([task.seed, 4]).spawn(2)
    searches = [TileSearch(sample, task.k, generator) for generator in generators]
    with progress("search", _ROUNDS) as advance:
        searches[1].start_from(start)
        for _ in range(_ROUNDS):
            map_in_threads(TileSearch.improve, searches, task.threads)
            advance(1)
    return [search.clusters() for search in searches]
