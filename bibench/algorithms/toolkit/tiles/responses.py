"""The hot loops: the best rows for some columns, or the reverse, given the other factors.

A cell is covered if its row and its column share a factor, so no cell is ever stored.
"""

from typing import Any, NamedTuple

import numpy as np

from bibench.algorithms.toolkit.bits import popcount
from bibench.core.jit import kernel, leaf_kernel

_ONE = np.uint64(1)
_EDGE = 1 << 32


class Side(NamedTuple):
    """The rows of the matrix, or its columns."""

    indptr: np.ndarray
    indices: np.ndarray
    weights: np.ndarray
    """int64: how many vertices each stands for. It is quickest if equal weights are adjacent."""
    slots: np.ndarray
    """uint64, vertices × words: a bit for the slot of each factor that a vertex is in."""


@kernel
def toggle(slots: np.ndarray, members: np.ndarray, slot: int) -> None:
    """Put the members into a factor, or take them out of it."""
    for member in members:
        slots[member, slot >> 6] ^= _ONE << np.uint64(slot & 63)


@leaf_kernel
def _count_edges(own: Side, other: Side, members: np.ndarray, counts: np.ndarray) -> int:
    """Add `_EDGE` for each edge, and 1 more if it is open, times its member's weight."""
    indptr, indices, weights, slots = own
    others = other.slots
    read = 0
    for member in members:
        neighbours = indices[indptr[member] : indptr[member + 1]]
        read, weight = read + len(neighbours), weights[member]
        if slots.shape[1] == 1:
            mask, masks = slots[member, 0], others[:, 0]
            for at in range(len(neighbours)):
                vertex = np.uint32(neighbours[at])
                counts[vertex] += weight * _EDGE + (weight if masks[vertex] & mask == 0 else 0)
        else:
            for at in range(len(neighbours)):
                vertex, shared = np.uint32(neighbours[at]), np.uint64(0)
                for word in range(slots.shape[1]):
                    shared |= others[vertex, word] & slots[member, word]
                counts[vertex] += weight * _EDGE + (weight if shared == 0 else 0)
    return read


@kernel
def _tabulate(own: Side, members: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray, int]:
    """The factors present among the members; each one's members as bits, in groups of one weight;
    those weights; and the weight of the members that are in any factor."""
    slots, places = own.slots, np.empty(len(members), np.int64)
    weights, place = np.zeros(len(members) + 1, np.int64), 0
    for at, member in enumerate(members):
        if weights[place >> 6] != own.weights[member]:
            place = (place + 63) // 64 * 64
        places[at], weights[place >> 6] = place, own.weights[member]
        place += 1
    present = np.zeros(slots.shape[1], np.uint64)
    held, in_any = np.zeros(((place + 63) // 64, 64 * len(present)), np.uint64), 0
    for at, member in enumerate(members):
        is_in = False
        for word in range(len(present)):
            rest = slots[member, word]
            present[word] |= rest
            is_in |= rest != 0
            while rest:
                slot = 64 * word + popcount(~rest & (rest - _ONE))
                held[places[at] >> 6, slot] |= _ONE << np.uint64(places[at] & 63)
                rest &= rest - _ONE
        in_any += is_in * own.weights[member]
    return present, held, weights, in_any


@leaf_kernel
def _covered(
    slots: np.ndarray, vertex: Any, present: np.ndarray, held: np.ndarray, weights: np.ndarray
) -> int:
    """The weight of the members that share a factor with the vertex."""
    covered = 0
    for group in range(len(held)):
        union = np.uint64(0)
        for word in range(len(present)):
            rest = slots[vertex, word] & present[word]
            while rest:
                union |= held[group, np.uint64(64 * word + popcount(~rest & (rest - _ONE)))]
                rest &= rest - _ONE
        covered += weights[group] * popcount(union)
    return covered


@leaf_kernel
def _weight_and_error(weights: np.ndarray, members: np.ndarray) -> tuple[int, int]:
    """The members' total weight, and its standard error as an estimate from a sample."""
    total = variance = 0
    for member in members:
        total += weights[member]
        variance += weights[member] * (weights[member] - 1)
    return total, int(np.sqrt(variance))


@kernel
def respond(
    own: Side, other: Side, members: np.ndarray, former: np.ndarray, share: float
) -> tuple[np.ndarray, int, int, int]:
    """The other side's vertices whose open cells with the members are, by more than `share`, edges.

    Also returns their gain as a factor with the members, that of `former`, and the work done.
    On a whole matrix and with a share of one half, no other vertices gain more. A vertex with edges
    to all members joins even if it gains nothing, which frees other factors to let go of them.
    On a sample each gain is less one standard error, so a few rows cannot pass for a large factor.
    """
    (size, error), slots = _weight_and_error(own.weights, members), other.slots
    counts = np.zeros(len(slots), np.int64)
    work = _count_edges(own, other, members, counts) + len(counts)
    present, held, weights, in_any = _tabulate(own, members)
    too_few = int(share * (size - in_any + error))
    former_gain = -size * _weight_and_error(other.weights, former)[1]
    for old in former:
        open_cells = size - _covered(slots, np.int64(old), present, held, weights)
        former_gain += other.weights[old] * (2 * (counts[old] & (_EDGE - 1)) - open_cells - error)
    found, gain, everything = 0, 0, (max(size, 1) + error) * _EDGE
    for vertex in range(len(counts)):
        edges, has_all = counts[vertex] & (_EDGE - 1), counts[vertex] >= everything
        if edges > too_few or has_all:
            cost = size - _covered(slots, vertex, present, held, weights) + error
            work += len(held)
            if edges > share * cost or has_all:
                gain += other.weights[vertex] * (2 * edges - cost)
                counts[found] = vertex
                found += 1
    partners = counts[:found].astype(np.int32)
    return partners, gain - size * _weight_and_error(other.weights, partners)[1], former_gain, work
