"""A graph sparsifier that is linear in the updates, so that deletions cancel and parts add up.

An edge is hashed to level l with probability 2^-(l + 1), and the top level takes the rest. For each
level, each node has an invertible Bloom lookup table, in which every neighbour is added to a few
cells. A cell that holds a single neighbour reveals it. Removing that edge may leave other cells
with a single neighbour, and repeating this is called peeling.
"""

import math
from typing import Self

import numpy as np

from bibench.core.jit import kernel, leaf_kernel
from bibench.core.signed import make_updates
from bibench.core.sketches.checks import check_alike, check_ends

_HASHES = 4
"""The number of cells of a node's table to which each neighbour is added."""
_PRIME = 2**31 - 1
"""The modulus of the sums in a cell: a Mersenne prime, so that two sums add up within 32 bits."""
_CELLS_PER_NEIGHBOUR = 1.6
"""The cells in a table for each of budget / nodes neighbours. It is a heuristic, which can be low
because an edge can be recovered from either of its ends."""
_MIN_CELLS_PER_HASH = 4
"""The fewest cells among which each hash function chooses, however small the budget."""
_BYTES_PER_CELL = 20
"""The size of a cell: three uint32 sums and a float64 weight."""
_ROUNDING_TOLERANCE = 1e-12
"""A recovered weight this small, relative to the largest weight seen, is rounding error."""


@leaf_kernel
def _hash(seed: int, first: int, second: int) -> int:
    """Hash a seed and two integers to 62 pseudo-random bits, with the finaliser of SplitMix64."""
    bits = np.uint64(seed)
    for word in (first, second):
        bits += np.uint64(word) * np.uint64(0x9E3779B97F4A7C15) + np.uint64(1)
        bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
        bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
        bits ^= bits >> np.uint64(31)
    return int(np.int64(bits >> np.uint64(2)))


@leaf_kernel
def _level(seed: int, u: int, v: int, levels: int) -> int:
    """Return the level of the edge (u, v): a geometric variable, capped at `levels` - 1."""
    bits, level = _hash(seed, min(u, v), max(u, v)), 0
    while level < levels - 1 and bits >> level & 1:
        level += 1
    return level


@leaf_kernel
def _residue(weight: float) -> int:
    """Return the weight modulo `_PRIME`, as a non-zero integer.

    A float is an integer times a power of 2, and 2^31 is 1 modulo the prime. So the residue of an
    exact sum of weights is the sum of their residues.
    """
    fraction, exponent = math.frexp(abs(weight))
    residue = int(fraction * 2.0**53) % _PRIME * (1 << (exponent - 53) % 31) % _PRIME or 1
    return residue if weight > 0 else _PRIME - residue


@leaf_kernel
def _cell(seed: int, node: int, other: int, hash_number: int, width: int) -> int:
    """Return the cell of `node`'s table in which one hash function puts the neighbour `other`.

    Each hash function has its own `width` consecutive cells.
    """
    return hash_number * width + _hash(seed + 1 + hash_number, node, other) % width


@leaf_kernel
def _checksum(seed: int, node: int, other: int) -> int:
    """Return the hash that confirms that a cell of `node` holds only the neighbour `other`."""
    return _hash(seed + 1 + _HASHES, node, other) % _PRIME


@leaf_kernel
def _add_edge(
    sums: np.ndarray, weights: np.ndarray, seed: int, u: int, v: int, residue: int, weight: float
) -> None:
    """Add an edge to the tables of both its ends at one level, in place.

    `sums` is nodes × cells × 3. It accumulates, modulo `_PRIME`, the residue, the residue times the
    neighbour, and the residue times the checksum. `weights` is nodes × cells.
    """
    for node, other in ((u, v), (v, u)):
        terms = (residue, residue * other % _PRIME, residue * _checksum(seed, node, other) % _PRIME)
        for hash_number in range(_HASHES):
            cell = _cell(seed, node, other, hash_number, weights.shape[1] // _HASHES)
            weights[node, cell] += weight
            for part in range(3):
                sums[node, cell, part] = (np.int64(sums[node, cell, part]) + terms[part]) % _PRIME


@kernel
def _add_edges(
    sums: np.ndarray, weights: np.ndarray, seed: int, u: np.ndarray, v: np.ndarray, net: np.ndarray
) -> None:
    """Add each edge (u[i], v[i]) with weight `net[i]` to the tables of its level, in place."""
    for at in range(len(u)):
        level = _level(seed, u[at], v[at], len(sums))
        _add_edge(sums[level], weights[level], seed, u[at], v[at], _residue(net[at]), net[at])


@leaf_kernel
def _quotient(value: int, divisor: int) -> int:
    """Return value / divisor modulo `_PRIME`, by Fermat's little theorem."""
    exponent = _PRIME - 2
    while exponent:
        if exponent & 1:
            value = value * divisor % _PRIME
        divisor, exponent = divisor * divisor % _PRIME, exponent >> 1
    return value


@kernel
def _peel(sums: np.ndarray, weights: np.ndarray, seed: int) -> np.ndarray:
    """Remove every recoverable edge from one level's tables, in place, and return those edges.

    The result is edges × 3, with u, v and the weight.
    """
    nodes, cells = weights.shape
    found, waiting = [(0.0, 0.0, 0.0)], list(range(nodes))
    is_waiting = np.ones(nodes, np.bool_)
    while waiting:
        node = waiting.pop()
        is_waiting[node] = False
        for cell in range(cells):
            residue, moment = sums[node, cell, 0] + 0, sums[node, cell, 1] + 0  # As int64.
            other = _quotient(moment, residue) if residue else nodes
            if (
                other < nodes
                and residue * _checksum(seed, node, other) % _PRIME == sums[node, cell, 2]
            ):
                weight = weights[node, cell]
                found.append((float(node), float(other), weight))
                _add_edge(sums, weights, seed, node, other, _PRIME - residue, -weight)
                for end in (node, other):
                    if not is_waiting[end]:
                        is_waiting[end] = True
                        waiting.append(end)
    return np.array(found)[1:]


def _table_shape(nodes: int, budget: int) -> tuple[int, int, int]:
    """Return the numbers of levels, of nodes, and of cells in each table.

    There are enough levels for the top one to be recoverable even for a complete graph.
    """
    edges_per_node = budget / nodes
    levels = 1 + max(0, math.ceil(math.log2(nodes / edges_per_node)))
    width = max(
        _MIN_CELLS_PER_HASH, math.ceil(_CELLS_PER_NEIGHBOUR * min(edges_per_node, nodes) / _HASHES)
    )
    return levels, nodes, _HASHES * width


class PeelingSparsifier:
    """A linear sketch from which a graph, or a reweighted sample of its edges, is recovered.

    If about `budget` edges or fewer remain after all updates, they are all recovered. Otherwise a
    sample of about that many is, in which the weight of every cut is unbiased, but an edge that
    alone joins two dense parts may be lost.

    Its size is fixed by `nodes` and `budget`. Sketches that will be merged must share the seed.
    """

    def __init__(self, nodes: int, budget: int, seed: int = 0) -> None:
        self.nodes, self.budget, self.seed = nodes, budget, seed
        shape = _table_shape(nodes, budget)
        self.sums, self.weights = np.zeros((*shape, 3), np.uint32), np.zeros(shape)
        self.degrees = np.zeros(nodes, np.int64)
        self._max_weight = 0.0

    @staticmethod
    def bytes_needed(nodes: int, budget: int) -> int:
        """Return the memory that the tables take with these settings, in bytes."""
        return _BYTES_PER_CELL * math.prod(_table_shape(nodes, budget))

    def update(self, updates: np.ndarray) -> None:
        """Add an array of `UPDATE` to the sketch."""
        check_ends(updates, self.nodes)
        updates = updates[updates["weight"] != 0]
        u, v = updates["u"].astype(np.int64), updates["v"].astype(np.int64)
        _add_edges(
            self.sums, self.weights, self._hash_seed, u, v, updates["weight"] * updates["change"]
        )
        for ends in (u, v):
            np.add.at(self.degrees, ends, updates["change"])
        self._max_weight = np.abs(updates["weight"]).max(initial=self._max_weight)

    @property
    def _hash_seed(self) -> int:
        """The first hash function's seed, spaced so that no two seeds share a hash function."""
        return 16 * self.seed

    def merge(self, other: Self) -> None:
        """Add the updates that `other` has seen. It must have the same settings and seed."""
        check_alike(self, other, "nodes", "budget", "seed")
        self.sums += other.sums
        self.sums %= _PRIME
        self.weights += other.weights
        self.degrees += other.degrees
        self._max_weight = max(self._max_weight, other._max_weight)

    def recovered(self) -> tuple[np.ndarray, bool]:
        """Return the recovered edges as an array of `UPDATE`, and whether none is missing.

        If they are not, each weight is divided by the probability that its edge was kept. The
        sketch is not changed.
        """
        # Each node uses only the levels from its minimum up. The minimum grows with its degree,
        # and lies above every level at which its table could not be emptied.
        overload = np.maximum(self.degrees, 1) * self.nodes / (2 * math.sqrt(2) * self.budget)
        min_levels = np.clip(np.ceil(np.log2(overload)), 0, len(self.sums) - 1).astype(int)
        parts, is_exact = [], True
        for level, tables in enumerate(zip(self.sums, self.weights, strict=True)):
            sums, weights = (each.copy() for each in tables)
            found = _peel(sums, weights, self._hash_seed)
            is_real = np.abs(found[:, 2]) > _ROUNDING_TOLERANCE * self._max_weight
            parts.append(make_updates(*found[is_real].T))
            is_stuck = sums.any(axis=(1, 2))
            min_levels[is_stuck] = np.maximum(min_levels[is_stuck], level + 1)
            is_exact &= not is_stuck.any()
        edges = np.concatenate(parts)
        if is_exact:
            return edges, True
        lowest = np.minimum(min_levels[edges["u"]], min_levels[edges["v"]])
        edges["weight"] *= 2.0**lowest
        return edges[np.repeat(np.arange(len(parts)), list(map(len, parts))) >= lowest], False
