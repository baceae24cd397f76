"""Node moves, contraction and merging, on the flat arrays of an `Objective`."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from bibench.core.jit import kernel, leaf_kernel

_TIE = 1e-12
"""Scores this close, relative to a node's weights, count as equal."""
_AHEAD = 4
"""How many nodes ahead to ask for memory. Large graphs would otherwise wait on each node."""


@intrinsic
def _prefetch(_: Any, array: Any, index: Any) -> Any:
    """Hint that array[index] is needed soon. An index past the end is harmless."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        data = context.make_array(array)(context, builder, arguments[0]).data
        address = builder.bitcast(builder.gep(data, [arguments[1]]), cgutils.voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, *[cgutils.int32_t] * 3])
        function = builder.module.declare_intrinsic("llvm.prefetch", [cgutils.voidptr_t], kind)
        builder.call(function, [address, *map(cgutils.int32_t, (0, 3, 1))])

    return types.void(array, index), generate


@leaf_kernel
def _look_ahead(
    indptr: np.ndarray,
    indices: np.ndarray,
    weights: np.ndarray,
    labels: np.ndarray,
    nodes: np.ndarray,
    at: int,
) -> None:
    following = nodes[min(at + 1, len(nodes) - 1)]
    for arc in range(indptr[following], indptr[following + 1]):
        _prefetch(labels, indices[arc])
    _prefetch(indptr, nodes[min(at + 2 * _AHEAD, len(nodes) - 1)])
    arc = indptr[nodes[min(at + _AHEAD, len(nodes) - 1)]]
    for line in range(3):
        _prefetch(indices, arc + 16 * line)
        _prefetch(weights, arc + 16 * line)
        _prefetch(weights, arc + 16 * line + 8)


@leaf_kernel
def _uniform(state: np.ndarray) -> float:
    """The high bits of a linear congruential generator, in (0, 1)."""
    state[0] = state[0] * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return ((state[0] >> np.uint64(32)) + 0.5) / 2.0**32


@leaf_kernel
def _repulsion(first: np.ndarray, i: int, second: np.ndarray, j: int) -> float:
    return first[i, 0] * second[j, 1] + first[i, 1] * second[j, 0]


@leaf_kernel
def _add_mass(totals: np.ndarray, label: int, masses: np.ndarray, node: int, sign: float) -> None:
    totals[label, 0] += sign * masses[node, 0]
    totals[label, 1] += sign * masses[node, 1]


@leaf_kernel
def _cell(keys: np.ndarray, mask: int, label: int) -> int:
    """Where a label is, or would go, in the first mask + 1 cells of an open hash table."""
    cell = (label ^ (label >> 10)) & mask
    while (keys[cell] != label) & (keys[cell] >= 0):
        cell = (cell + 1) & mask
    return cell


@leaf_kernel
def _mask_for(degree: int) -> int:
    mask = 1023
    while mask < 8 * degree:
        mask = 2 * mask + 1
    return mask


@kernel
def disagreeing_weight(
    indptr: np.ndarray, indices: np.ndarray, weights: np.ndarray, labels: np.ndarray
) -> float:
    total = 0.0
    for node in range(len(labels)):
        for arc in range(indptr[node], indptr[node + 1]):
            _prefetch(labels, indices[min(arc + 16 * _AHEAD, len(indices) - 1)])
            is_wrong = (labels[indices[arc]] == labels[node]) != (weights[arc] > 0)
            total += abs(weights[arc]) * is_wrong
    return total / 2


@kernel
def move_nodes(
    indptr: np.ndarray,
    indices: np.ndarray,
    weights: np.ndarray,
    masses: np.ndarray,
    labels: np.ndarray,
    slots: int,
    order: np.ndarray,
    sweeps: int,
    state: np.ndarray,
) -> None:
    """Move each node to its best cluster among `slots` labels, breaking ties at random.

    A node is visited again only once a neighbour has moved and their edge disagrees.
    """
    sizes, totals = np.zeros(slots, np.int32), np.zeros((slots, 2))
    has_masses, most = False, 0
    for node, label in enumerate(labels):
        sizes[label] += 1
        most = max(most, indptr[node + 1] - indptr[node])
        if masses[node, 0] or masses[node, 1]:
            has_masses = True
            _add_mass(totals, label, masses, node, 1.0)
    unused, spare, every_label = np.empty(slots, np.int64), 0, np.arange(slots)
    for label in range(slots):
        unused[spare] = label
        spare += sizes[label] == 0
    # A node's pull to each label goes in a small table, which stays in the cache on any graph.
    keys, pulls = np.full(_mask_for(most) + 1, -1, np.int32), np.zeros(_mask_for(most) + 1)
    cells = np.empty(most + 1, np.int64)
    is_awake, queue = np.ones(len(labels), np.bool_), np.empty(len(labels), np.int32)

    for _ in range(sweeps):
        awake = 0
        for node in order:
            queue[awake] = node
            awake += 1 if is_awake[node] else 0
        if not awake:
            break
        for turn in range(awake):
            _look_ahead(indptr, indices, weights, labels, queue[:awake], turn)
            node = queue[turn]
            _prefetch(sizes, labels[queue[min(turn + 1, awake - 1)]])
            home, is_awake[node] = labels[node], False
            mask, count, strength = _mask_for(indptr[node + 1] - indptr[node]), 0, 0.0
            for arc in range(indptr[node], indptr[node + 1]):
                label = labels[indices[arc]]
                cell = cells[count] = _cell(keys, mask, label)
                count += keys[cell] < 0
                keys[cell] = label
                pulls[cell] += weights[arc]
                strength += abs(weights[arc])

            staying, tie = pulls[_cell(keys, mask, home)], _TIE * strength
            if has_masses:
                _add_mass(totals, home, masses, node, -1.0)
                staying -= _repulsion(masses, node, totals, home)
            best, best_score = home, staying + tie * _uniform(state)
            if best_score <= tie and sizes[home] > 1:
                # Leave for a new cluster; with no label to spare, for any without a neighbour.
                for label in unused[spare - 1 : spare] if spare else every_label:
                    if keys[_cell(keys, mask, label)] < 0 and label != home:
                        score = tie * _uniform(state) - _repulsion(masses, node, totals, label)
                        if score > best_score:
                            best, best_score = label, score
            for cell in cells[:count]:
                label, score = keys[cell], pulls[cell]
                keys[cell], pulls[cell] = -1, 0.0
                if score + tie >= best_score and label != home:
                    score += tie * _uniform(state)
                    score -= _repulsion(masses, node, totals, label) if has_masses else 0.0
                    if score > best_score:
                        best, best_score = label, score

            if has_masses:
                _add_mass(totals, best, masses, node, 1.0)
            if best != home:
                spare -= sizes[best] == 0
                sizes[best] += 1
                sizes[home] -= 1
                if sizes[home] == 0:
                    unused[spare] = home
                    spare += 1
                labels[node] = best
                for arc in range(indptr[node], indptr[node + 1]):
                    other = indices[arc]
                    is_awake[other] |= (labels[other] == best) != (weights[arc] > 0)


@kernel
def contract(
    indptr: np.ndarray, indices: np.ndarray, weights: np.ndarray, labels: np.ndarray, count: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The graph of the clusters, without loops or edges of weight 0."""
    ends, members = np.zeros(count + 1, np.int64), np.empty(len(labels), np.int32)
    for label in labels:
        ends[label + 1] += 1
    for cluster in range(count):
        ends[cluster + 1] += ends[cluster]
    for node, label in enumerate(labels):
        members[ends[label]] = node
        ends[label] += 1
    starts, pull, is_listed = (
        np.zeros(count + 1, np.int64),
        np.zeros(count),
        np.zeros(count, np.bool_),
    )
    heads, sums = np.empty(len(indices) + 1, np.int32), np.empty(len(indices) + 1)
    used = turn = 0
    for cluster in range(count):
        while turn < ends[cluster]:
            _look_ahead(indptr, indices, weights, labels, members, turn)
            for arc in range(indptr[members[turn]], indptr[members[turn] + 1]):
                other = heads[used] = labels[indices[arc]]
                used += not is_listed[other]
                is_listed[other] = True
                pull[other] += weights[arc]
            turn += 1
        kept, pull[cluster] = starts[cluster], 0.0
        for other in heads[starts[cluster] : used]:
            heads[kept], sums[kept] = other, pull[other]
            kept += pull[other] != 0
            pull[other], is_listed[other] = 0.0, False
        used = starts[cluster + 1] = kept
    return starts, heads[:used], sums[:used]


@kernel
def merge_smallest(
    indptr: np.ndarray,
    indices: np.ndarray,
    weights: np.ndarray,
    masses: np.ndarray,
    sizes: np.ndarray,
    ascending: np.ndarray,
    k: int,
) -> np.ndarray:
    """Merge all but the k last of `ascending` into the partner of best score for its size.

    A partner is a neighbour or one of those k. Returns the node that each ends up in.
    """
    count = len(sizes)
    owner, following, last = np.arange(count), np.full(count, -1), np.arange(count)
    pull, listed, seen_by = np.zeros(count), np.empty(count, np.int64), np.full(count, -1)
    for small in ascending[: count - k]:
        seen_by[small], candidates = small, 0
        for large in ascending[count - k :]:
            listed[candidates], pull[large], seen_by[large] = large, 0.0, small
            candidates += 1
        member = small
        while member >= 0:
            for arc in range(indptr[member], indptr[member + 1]):
                other = owner[indices[arc]]
                if seen_by[other] != small:
                    listed[candidates], pull[other], seen_by[other] = other, 0.0, small
                    candidates += 1
                pull[other] += weights[arc]
            member = following[member]
        best, best_score = -1, -np.inf
        for other in listed[:candidates]:
            score = (pull[other] - _repulsion(masses, small, masses, other)) / max(sizes[other], 1)
            if score > best_score:
                best, best_score = other, score
        member = small
        while member >= 0:
            owner[member], member = best, following[member]
        following[last[best]], last[best] = small, last[small]
        sizes[best] += sizes[small]
        _add_mass(masses, best, masses, small, 1.0)
    return owner
