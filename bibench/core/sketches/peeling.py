"""A sparsifier that is linear in the updates, so that deletions cancel and parts add up.

An edge hashes to level l with chance 2^-(l + 1). For each level, each node has a table in which
every neighbour is added to a few cells, and a cell that holds a single neighbour gives it back.
"""

import math
from typing import Self

import numpy as np

from bibench.core.jit import kernel, leaf_kernel
from bibench.core.signed import make_updates
from bibench.core.sketches.checks import check_alike, check_ends

_HASHES = 4
_PRIME = 2**31 - 1
# Cells for each of budget / nodes neighbours. Either end can give an edge back.
_CELLS_A_NEIGHBOUR = 1.6
_LEAST_WIDTH = 4
_BYTES_A_CELL = 20
_ROUNDING = 1e-12


@leaf_kernel
def _mixed(seed: int, first: int, second: int) -> int:
    """62 random bits, by SplitMix64's finaliser."""
    bits = np.uint64(seed)
    for word in (first, second):
        bits += np.uint64(word) * np.uint64(0x9E3779B97F4A7C15) + np.uint64(1)
        bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
        bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
        bits ^= bits >> np.uint64(31)
    return int(np.int64(bits >> np.uint64(2)))


@leaf_kernel
def _level(seed: int, u: int, v: int, levels: int) -> int:
    bits, level = _mixed(seed, min(u, v), max(u, v)), 0
    while level < levels - 1 and bits >> level & 1:
        level += 1
    return level


@leaf_kernel
def _residue(weight: float) -> int:
    """The weight modulo the prime, in which 2 has order 31. Sums of weights carry over."""
    fraction, exponent = math.frexp(abs(weight))
    residue = int(fraction * 2.0**53) % _PRIME * (1 << (exponent - 53) % 31) % _PRIME or 1
    return residue if weight > 0 else _PRIME - residue


@leaf_kernel
def _cell(seed: int, node: int, other: int, turn: int, width: int) -> int:
    return turn * width + _mixed(seed + 1 + turn, node, other) % width


@leaf_kernel
def _check(seed: int, node: int, other: int) -> int:
    return _mixed(seed + 1 + _HASHES, node, other) % _PRIME


@leaf_kernel
def _enter(
    sums: np.ndarray, weights: np.ndarray, seed: int, u: int, v: int, residue: int, weight: float
) -> None:
    """Add an edge at both its ends, to the tables of one level."""
    for node, other in ((u, v), (v, u)):
        terms = (residue, residue * other % _PRIME, residue * _check(seed, node, other) % _PRIME)
        for turn in range(_HASHES):
            cell = _cell(seed, node, other, turn, weights.shape[1] // _HASHES)
            weights[node, cell] += weight
            for part in range(3):
                sums[node, cell, part] = (np.int64(sums[node, cell, part]) + terms[part]) % _PRIME


@kernel
def _add(
    sums: np.ndarray, weights: np.ndarray, seed: int, u: np.ndarray, v: np.ndarray, net: np.ndarray
) -> None:
    for at in range(len(u)):
        level = _level(seed, u[at], v[at], len(sums))
        _enter(sums[level], weights[level], seed, u[at], v[at], _residue(net[at]), net[at])


@leaf_kernel
def _quotient(value: int, divisor: int) -> int:
    """Modulo the prime, by Fermat's little theorem."""
    exponent = _PRIME - 2
    while exponent:
        if exponent & 1:
            value = value * divisor % _PRIME
        divisor, exponent = divisor * divisor % _PRIME, exponent >> 1
    return value


@kernel
def _peel(sums: np.ndarray, weights: np.ndarray, seed: int) -> np.ndarray:
    """Take every edge that can be read out of one level's tables: lines of u, v and weight."""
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
                and residue * _check(seed, node, other) % _PRIME == sums[node, cell, 2]
            ):
                weight = weights[node, cell]
                found.append((float(node), float(other), weight))
                _enter(sums, weights, seed, node, other, _PRIME - residue, -weight)
                for end in (node, other):
                    if not is_waiting[end]:
                        is_waiting[end] = True
                        waiting.append(end)
    return np.array(found)[1:]


def _shape(nodes: int, budget: int) -> tuple[int, int, int]:
    """Levels, nodes and cells. The top level leaves few enough of even a complete graph's edges."""
    share = budget / nodes
    levels = 1 + max(0, math.ceil(math.log2(nodes / share)))
    width = max(_LEAST_WIDTH, math.ceil(_CELLS_A_NEIGHBOUR * min(share, nodes) / _HASHES))
    return levels, nodes, _HASHES * width


class PeelingSparsifier:
    """Gives back the graph that is left after all updates, if that has about `budget` edges or
    fewer, and otherwise a sample of as many. Cuts are unbiased, but a weak link may be lost.

    Its size is fixed by `nodes` and `budget`. The parts of a stream must share the seed.
    """

    def __init__(self, nodes: int, budget: int, seed: int = 0) -> None:
        self.nodes, self.budget, self.seed = nodes, budget, seed
        shape = _shape(nodes, budget)
        self.sums, self.weights = np.zeros((*shape, 3), np.uint32), np.zeros(shape)
        self.degrees = np.zeros(nodes, np.int64)
        self._heaviest = 0.0

    @staticmethod
    def bytes_needed(nodes: int, budget: int) -> int:
        return _BYTES_A_CELL * math.prod(_shape(nodes, budget))

    def update(self, updates: np.ndarray) -> None:
        check_ends(updates, self.nodes)
        updates = updates[updates["weight"] != 0]
        u, v = updates["u"].astype(np.int64), updates["v"].astype(np.int64)
        _add(self.sums, self.weights, self._key, u, v, updates["weight"] * updates["change"])
        for ends in (u, v):
            np.add.at(self.degrees, ends, updates["change"])
        self._heaviest = np.abs(updates["weight"]).max(initial=self._heaviest)

    @property
    def _key(self) -> int:
        return 16 * self.seed

    def merge(self, other: Self) -> None:
        """Add the updates that `other` has seen."""
        check_alike(self, other, "nodes", "budget", "seed")
        self.sums += other.sums
        self.sums %= _PRIME
        self.weights += other.weights
        self.degrees += other.degrees
        self._heaviest = max(self._heaviest, other._heaviest)

    def recovered(self) -> tuple[np.ndarray, bool]:
        """The edges as an array of `UPDATE`, and whether they are all there."""
        # A node uses the levels from its floor on: by its degree, and above any that is stuck.
        share = np.maximum(self.degrees, 1) * self.nodes / (2 * math.sqrt(2) * self.budget)
        floors = np.clip(np.ceil(np.log2(share)), 0, len(self.sums) - 1).astype(int)
        parts, is_exact = [], True
        for level, tables in enumerate(zip(self.sums, self.weights, strict=True)):
            sums, weights = (each.copy() for each in tables)
            found = _peel(sums, weights, self._key)
            is_real = np.abs(found[:, 2]) > _ROUNDING * self._heaviest
            parts.append(make_updates(*found[is_real].T))
            is_stuck = sums.any(axis=(1, 2))
            floors[is_stuck] = np.maximum(floors[is_stuck], level + 1)
            is_exact &= not is_stuck.any()
        edges = np.concatenate(parts)
        if is_exact:
            return edges, True
        lowest = np.minimum(floors[edges["u"]], floors[edges["v"]])
        edges["weight"] *= 2.0**lowest
        return edges[np.repeat(np.arange(len(parts)), list(map(len, parts))) >= lowest], False
