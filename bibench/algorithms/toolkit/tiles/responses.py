"""bmf_local's hot loops: the best rows for some columns, or the reverse, given the other factors.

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
    slots: np.ndarray
    """uint64, vertices × words: a bit for the slot of each factor that a vertex is in."""


@kernel
def toggle(slots: np.ndarray, members: np.ndarray, slot: int) -> None:
    """Put the members into a factor, or take them out of it."""
    for member in members:
        slots[member, slot >> 6] ^= _ONE << np.uint64(slot & 63)


@leaf_kernel
def _count_edges(own: Side, other: Side, members: np.ndarray, counts: np.ndarray) -> int:
    """Add `_EDGE` for each edge to the members, and 1 more if it is open. Returns their number."""
    indptr, indices, slots = own
    others = other.slots
    read = 0
    for member in members:
        neighbours = indices[indptr[member] : indptr[member + 1]]
        read += len(neighbours)
        if slots.shape[1] == 1:
            mask, masks = slots[member, 0], others[:, 0]
            for at in range(len(neighbours)):
                vertex = np.uint32(neighbours[at])
                counts[vertex] += _EDGE + (masks[vertex] & mask == 0)
        else:
            for at in range(len(neighbours)):
                vertex, shared = np.uint32(neighbours[at]), np.uint64(0)
                for word in range(slots.shape[1]):
                    shared |= others[vertex, word] & slots[member, word]
                counts[vertex] += _EDGE + (shared == 0)
    return read


@leaf_kernel
def _tabulate(slots: np.ndarray, members: np.ndarray, present: np.ndarray, held: np.ndarray) -> int:
    """Mark the factors `present` among the members, and which members each has `held`.

    Returns how many members are in any.
    """
    in_any = 0
    for position, member in enumerate(members):
        is_in = False
        for word in range(len(present)):
            rest = slots[member, word]
            present[word] |= rest
            is_in |= rest != 0
            while rest:
                slot = 64 * word + popcount(~rest & (rest - _ONE))
                held[position >> 6, slot] |= _ONE << np.uint64(position & 63)
                rest &= rest - _ONE
        in_any += is_in
    return in_any


@leaf_kernel
def _covered(slots: np.ndarray, vertex: Any, present: np.ndarray, held: np.ndarray) -> int:
    """How many of the members share a factor with the vertex."""
    covered = 0
    for group in range(len(held)):
        union = np.uint64(0)
        for word in range(len(present)):
            rest = slots[vertex, word] & present[word]
            while rest:
                union |= held[group, np.uint64(64 * word + popcount(~rest & (rest - _ONE)))]
                rest &= rest - _ONE
        covered += popcount(union)
    return covered


@kernel
def respond(
    own: Side, other: Side, members: np.ndarray, former: np.ndarray, share: float
) -> tuple[np.ndarray, int, int, int]:
    """The other side's vertices whose open cells with the members are, by more than `share`, edges.

    Also returns their gain as a factor with the members, that of `former`, and the work done.
    With a share of one half, no other vertices gain more. A vertex with edges to all members joins
    even if it gains nothing, which frees other factors to let go of those cells.
    """
    size, slots = len(members), other.slots
    counts = np.zeros(len(slots), np.int64)
    work = _count_edges(own, other, members, counts) + len(counts)
    present = np.zeros(slots.shape[1], np.uint64)
    held = np.zeros(((size + 63) // 64, 64 * len(present)), np.uint64)
    too_few = int(share * (size - _tabulate(own.slots, members, present, held)))
    former_gain = 0
    for old in former:
        former_gain += 2 * (counts[old] & (_EDGE - 1)) - size
        former_gain += _covered(slots, np.int64(old), present, held)
    found = gain = 0
    for vertex in range(len(counts)):
        edges, has_all = counts[vertex] & (_EDGE - 1), counts[vertex] >= max(size, 1) * _EDGE
        if edges > too_few or has_all:
            open_cells = size - _covered(slots, vertex, present, held)
            work += len(held)
            if edges > share * open_cells or has_all:
                gain += 2 * edges - open_cells
                counts[found] = vertex
                found += 1
    return counts[:found].astype(np.int32), gain, former_gain, work
