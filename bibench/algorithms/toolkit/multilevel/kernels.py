"""Compiled loops that move nodes, contract clusters and merge them.

They take the flat arrays of an `Objective`: a symmetric CSR matrix (`indptr`, `indices`, `weights`)
and the nodes' `masses`. An arc is one stored entry of that matrix.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from bibench.core.jit import kernel, leaf_kernel

_TIE = 1e-12
"""Scores closer than this, relative to a node's total absolute weight, count as equal. It allows
for rounding errors."""
_AHEAD = 4
"""How many nodes ahead to prefetch memory, so that a large graph does not stall on cache misses. It
affects only speed."""


@intrinsic
def _prefetch(_: Any, array: Any, index: Any) -> Any:
    """Ask the CPU to load `array[index]` into its cache. An index past the end is harmless."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        data = context.make_array(array)(context, builder, arguments[0]).data
        address = builder.bitcast(builder.gep(data, [arguments[1]]), cgutils.voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, *[cgutils.int32_t] * 3])
        function = builder.module.declare_intrinsic("llvm.prefetch", [cgutils.voidptr_t], kind)
        builder.call(function, [address, *map(cgutils.int32_t, (0, 3, 1))])

    return types.void(array, index), generate


@leaf_kernel
def _prefetch_next_nodes(
    indptr: np.ndarray,
    indices: np.ndarray,
    weights: np.ndarray,
    labels: np.ndarray,
    nodes: np.ndarray,
    at: int,
) -> None:
    """Prefetch the edges and neighbours' labels of the nodes that follow `nodes[at]`."""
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
    """Return a uniform random number in (0, 1), and advance `state` in place.

    The number is the high 32 bits of a linear congruential generator with Knuth's MMIX constants.
    """
    state[0] = state[0] * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return ((state[0] >> np.uint64(32)) + 0.5) / 2.0**32


@leaf_kernel
def _repulsion(first: np.ndarray, i: int, second: np.ndarray, j: int) -> float:
    """Return p_i q_j + q_i p_j for row i of the masses `first` and row j of `second`."""
    return first[i, 0] * second[j, 1] + first[i, 1] * second[j, 0]


@leaf_kernel
def _add_mass(totals: np.ndarray, label: int, masses: np.ndarray, node: int, sign: float) -> None:
    """Add a node's masses to `totals[label]` in place, or subtract them if `sign` is -1."""
    totals[label, 0] += sign * masses[node, 0]
    totals[label, 1] += sign * masses[node, 1]


@leaf_kernel
def _find_in_table(keys: np.ndarray, mask: int, label: int) -> int:
    """Return the position of a label in a hash table, or the free position where it would go.

    The table is the first `mask` + 1 entries of `keys`. It uses linear probing, and -1 marks a free
    entry.
    """
    cell = (label ^ (label >> 10)) & mask
    while (keys[cell] != label) & (keys[cell] >= 0):
        cell = (cell + 1) & mask
    return cell


@leaf_kernel
def _table_mask(degree: int) -> int:
    """Return the size less 1 of a hash table for a node's neighbours. The size is a power of 2."""
    mask = 1023
    while mask < 8 * degree:
        mask = 2 * mask + 1
    return mask


@kernel
def disagreeing_weight(
    indptr: np.ndarray, indices: np.ndarray, weights: np.ndarray, labels: np.ndarray
) -> float:
    """Return the weight of positive edges between clusters and negative edges inside them."""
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
    label_count: int,
    order: np.ndarray,
    sweeps: int,
    state: np.ndarray,
) -> None:
    """Move each node to the cluster that lowers the cost most, changing `labels` in place.

    Labels range from 0 to `label_count` - 1, so a node can open a new cluster only while a label is
    unused. There are at most `sweeps` sweeps over the nodes in `order`. After the first, a node is
    visited only if a neighbour has moved and their edge disagrees. Ties are broken by random
    numbers drawn from `state`.
    """
    sizes, totals = np.zeros(label_count, np.int32), np.zeros((label_count, 2))
    has_masses, max_degree = False, 0
    for node, label in enumerate(labels):
        sizes[label] += 1
        max_degree = max(max_degree, indptr[node + 1] - indptr[node])
        if masses[node, 0] or masses[node, 1]:
            has_masses = True
            _add_mass(totals, label, masses, node, 1.0)
    unused, unused_count, every_label = np.empty(label_count, np.int64), 0, np.arange(label_count)
    for label in range(label_count):
        unused[unused_count] = label
        unused_count += sizes[label] == 0
    # A node's edge weight to each cluster is summed in a hash table that fits the CPU's cache.
    keys, weight_to = (
        np.full(_table_mask(max_degree) + 1, -1, np.int32),
        np.zeros(_table_mask(max_degree) + 1),
    )
    cells = np.empty(max_degree + 1, np.int64)
    is_active, queue = np.ones(len(labels), np.bool_), np.empty(len(labels), np.int32)

    for _ in range(sweeps):
        active = 0
        for node in order:
            queue[active] = node
            active += 1 if is_active[node] else 0
        if not active:
            break
        for turn in range(active):
            _prefetch_next_nodes(indptr, indices, weights, labels, queue[:active], turn)
            node = queue[turn]
            _prefetch(sizes, labels[queue[min(turn + 1, active - 1)]])
            current, is_active[node] = labels[node], False
            # Sum the node's edge weights by the cluster of the neighbour.
            mask, count, strength = _table_mask(indptr[node + 1] - indptr[node]), 0, 0.0
            for arc in range(indptr[node], indptr[node + 1]):
                label = labels[indices[arc]]
                cell = cells[count] = _find_in_table(keys, mask, label)
                count += keys[cell] < 0
                keys[cell] = label
                weight_to[cell] += weights[arc]
                strength += abs(weights[arc])

            # A cluster's score is that sum less the repulsion. Staying is the first candidate.
            staying, tie = weight_to[_find_in_table(keys, mask, current)], _TIE * strength
            if has_masses:
                _add_mass(totals, current, masses, node, -1.0)
                staying -= _repulsion(masses, node, totals, current)
            best, best_score = current, staying + tie * _uniform(state)
            if best_score <= tie and sizes[current] > 1:
                # Try a new cluster or, if all labels are in use, each that holds no neighbour.
                for label in (
                    unused[unused_count - 1 : unused_count] if unused_count else every_label
                ):
                    if keys[_find_in_table(keys, mask, label)] < 0 and label != current:
                        score = tie * _uniform(state) - _repulsion(masses, node, totals, label)
                        if score > best_score:
                            best, best_score = label, score
            # Try the neighbours' clusters, and clear the hash table for the next node.
            for cell in cells[:count]:
                label, score = keys[cell], weight_to[cell]
                keys[cell], weight_to[cell] = -1, 0.0
                if score + tie >= best_score and label != current:
                    score += tie * _uniform(state)
                    score -= _repulsion(masses, node, totals, label) if has_masses else 0.0
                    if score > best_score:
                        best, best_score = label, score

            # Make the move, and mark the neighbours whose edge to the node now disagrees.
            if has_masses:
                _add_mass(totals, best, masses, node, 1.0)
            if best != current:
                unused_count -= sizes[best] == 0
                sizes[best] += 1
                sizes[current] -= 1
                if sizes[current] == 0:
                    unused[unused_count] = current
                    unused_count += 1
                labels[node] = best
                for arc in range(indptr[node], indptr[node + 1]):
                    other = indices[arc]
                    is_active[other] |= (labels[other] == best) != (weights[arc] > 0)


@kernel
def contract(
    indptr: np.ndarray, indices: np.ndarray, weights: np.ndarray, labels: np.ndarray, count: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the CSR arrays of the graph that has one node for each of the `count` clusters.

    An edge's weight is the sum of the weights between two clusters. Self-loops and edges whose sum
    is 0 are left out.
    """
    # A counting sort groups the nodes by cluster.
    ends, members = np.zeros(count + 1, np.int64), np.empty(len(labels), np.int32)
    for label in labels:
        ends[label + 1] += 1
    for cluster in range(count):
        ends[cluster + 1] += ends[cluster]
    for node, label in enumerate(labels):
        members[ends[label]] = node
        ends[label] += 1
    starts, weight_to, is_listed = (
        np.zeros(count + 1, np.int64),
        np.zeros(count),
        np.zeros(count, np.bool_),
    )
    heads, sums = np.empty(len(indices) + 1, np.int32), np.empty(len(indices) + 1)
    used = turn = 0
    for cluster in range(count):
        while turn < ends[cluster]:
            _prefetch_next_nodes(indptr, indices, weights, labels, members, turn)
            for arc in range(indptr[members[turn]], indptr[members[turn] + 1]):
                other = heads[used] = labels[indices[arc]]
                used += not is_listed[other]
                is_listed[other] = True
                weight_to[other] += weights[arc]
            turn += 1
        kept, weight_to[cluster] = starts[cluster], 0.0
        for other in heads[starts[cluster] : used]:
            heads[kept], sums[kept] = other, weight_to[other]
            kept += weight_to[other] != 0
            weight_to[other], is_listed[other] = 0.0, False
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
    """Merge the smallest clusters into others until k are left, and return where each ends up.

    Each node of the graph is a cluster, and `ascending` lists them by increasing size. In that
    order, all but the last k join a neighbour or one of those k: the one with the highest edge
    weight less repulsion, divided by its size. `sizes` and `masses` are changed in place.
    """
    count = len(sizes)
    # `following` and `last` keep the members of each merged cluster in a linked list.
    owner, following, last = np.arange(count), np.full(count, -1), np.arange(count)
    weight_to, listed, seen_by = np.zeros(count), np.empty(count, np.int64), np.full(count, -1)
    for small in ascending[: count - k]:
        seen_by[small], candidates = small, 0
        for large in ascending[count - k :]:
            listed[candidates], weight_to[large], seen_by[large] = large, 0.0, small
            candidates += 1
        member = small
        while member >= 0:
            for arc in range(indptr[member], indptr[member + 1]):
                other = owner[indices[arc]]
                if seen_by[other] != small:
                    listed[candidates], weight_to[other], seen_by[other] = other, 0.0, small
                    candidates += 1
                weight_to[other] += weights[arc]
            member = following[member]
        best, best_score = -1, -np.inf
        for other in listed[:candidates]:
            score = (weight_to[other] - _repulsion(masses, small, masses, other)) / max(
                sizes[other], 1
            )
            if score > best_score:
                best, best_score = other, score
        member = small
        while member >= 0:
            owner[member], member = best, following[member]
        following[last[best]], last[best] = small, last[small]
        sizes[best] += sizes[small]
        _add_mass(masses, best, masses, small, 1.0)
    return owner
