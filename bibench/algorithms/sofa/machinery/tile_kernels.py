"""The hot loops of the search for tiles: sets of rows and columns whose cells are all covered."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from bibench.algorithms.toolkit.bits import popcount
from bibench.core.graph import RowBlock
from bibench.core.jit import kernel, leaf_kernel

_ONE = np.uint64(1)


class Side(NamedTuple):
    """The rows of a weighted sample, or its columns, and what the tiles cover of them."""

    indptr: np.ndarray
    indices: np.ndarray
    weights: np.ndarray
    """float32 per vertex: how many it stands for. Equal weights should be adjacent."""
    covers: np.ndarray
    """uint16 per edge: how many tiles cover it. An edge that none covers is open."""
    open_weight: np.ndarray
    """float64 per vertex: the weight of its open edges."""
    tiles: np.ndarray
    """uint64, vertices × words: a bit for each tile that holds the vertex."""


def uncovered_side(
    matrix: sparse.csr_array, weights: np.ndarray, other_weights: np.ndarray, slots: int
) -> Side:
    block = RowBlock.of(matrix)
    return Side(
        block.indptr,
        block.indices,
        weights,
        covers=np.zeros(matrix.nnz, np.uint16),
        open_weight=weights * (matrix @ other_weights.astype(np.float64)),
        tiles=np.zeros((len(weights), (slots + 63) // 64), np.uint64),
    )


@leaf_kernel
def _list_tiles(tiles: np.ndarray, vertex: int, among: np.ndarray, listed: np.ndarray) -> int:
    count = 0
    for word in range(len(among)):
        bits = tiles[vertex, word] & among[word]
        while bits:
            listed[count] = 64 * word + popcount(~bits & (bits - _ONE))
            bits &= bits - _ONE
            count += 1
    return count


@kernel
def _members_by_tile(
    side: Side, members: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Each tile's members as a bitset, and their weight; the weight of one bit in each word;
    and a bit for each tile that holds any member. A word holds members of one weight only."""
    weights, tiles = side.weights, side.tiles
    places = np.empty(len(members), np.int64)
    word_weights = np.empty(len(members), np.float64)
    place = 0
    for at in range(len(members)):
        if at > 0 and weights[members[at]] != weights[members[at - 1]]:
            place = (place + 63) // 64 * 64
        places[at], word_weights[place // 64] = place, weights[members[at]]
        place += 1
    words, slots = (place + 63) // 64, 64 * tiles.shape[1]
    bitsets, shared = np.zeros((slots, words), np.uint64), np.zeros(slots, np.float64)
    met, listed = np.zeros(tiles.shape[1], np.uint64), np.empty(slots, np.int64)
    for at in range(len(members)):
        for word in range(len(met)):
            met[word] |= tiles[members[at], word]
        for entry in range(_list_tiles(tiles, members[at], met, listed)):
            bitsets[listed[entry], places[at] // 64] |= _ONE << np.uint64(places[at] % 64)
            shared[listed[entry]] += weights[members[at]]
    return bitsets, shared, word_weights[:words], met


@kernel
def open_weight_from(side: Side, other: Side, members: np.ndarray) -> np.ndarray:
    """For each vertex of the other side, the weight of the members that it has open edges to."""
    indptr, indices, weights, covers, _, _ = side
    reached = np.zeros(len(other.weights), np.float32)
    for member in members:
        weight = weights[member]
        for edge in range(np.uint64(indptr[member]), np.uint64(indptr[member + 1])):
            reached[np.uint32(indices[edge])] += weight * np.float32(covers[edge] == 0)
    return reached


@kernel
def best_partners(side: Side, other: Side, members: np.ndarray) -> tuple[np.ndarray, float]:
    """The other side's vertices that gain by forming a tile with `members`, and their total gain.

    A vertex gains the weight of its open edges to the members, less that of the uncovered cells
    that are no edges, less the standard error of the members' total weight as an estimate.
    """
    weights, other_weights, other_tiles = side.weights, other.weights, other.tiles
    reached = open_weight_from(side, other, members)
    total = variance = 0.0
    for member in members:
        total += weights[member]
        variance += weights[member] * (weights[member] - 1.0)
    error = np.sqrt(variance)

    bitsets, shared, word_weights, met = _members_by_tile(side, members)
    listed, union = np.empty(len(shared), np.int64), np.empty(len(word_weights), np.uint64)
    partners, count, gain = np.empty(len(reached), np.int32), 0, 0.0
    for vertex in range(len(reached)):
        if reached[vertex] <= error:
            continue
        score = 2.0 * reached[vertex] - total - error
        tiles = _list_tiles(other_tiles, vertex, met, listed)
        covered = 0.0
        for entry in range(tiles):
            covered += shared[listed[entry]]
        # The sum counts twice what two tiles cover, so it only tells who cannot gain.
        if tiles > 1 and score + covered > 0:
            for word in range(len(union)):
                union[word] = 0
            for entry in range(tiles):
                for word in range(len(union)):
                    union[word] |= bitsets[listed[entry], word]
            covered = 0.0
            for word in range(len(union)):
                covered += word_weights[word] * popcount(union[word])
        score += covered
        if score > 0:
            partners[count] = vertex
            count += 1
            gain += other_weights[vertex] * score
    return partners[:count].copy(), gain


@kernel
def toggle_tile(
    side: Side, other: Side, members: np.ndarray, partners: np.ndarray, slot: int, step: int
) -> None:
    """Record on one side that a tile is laid (step 1) or lifted (step -1)."""
    indptr, indices, weights, covers, open_weight, tiles = side
    inside = np.zeros(len(other.weights), np.float32)
    for partner in partners:
        inside[partner] = other.weights[partner]
    alone = 0 if step > 0 else 1
    for member in members:
        tiles[member, slot // 64] ^= _ONE << np.uint64(slot % 64)
        changed = 0.0
        for edge in range(np.uint64(indptr[member]), np.uint64(indptr[member + 1])):
            weight = inside[np.uint32(indices[edge])]
            changed += weight * (covers[edge] == alone)
            covers[edge] += step * (weight > 0)
        open_weight[member] -= step * changed * weights[member]
