"""The node sketch, which estimates the disagreements of two clusters under arbitrary weights."""

from typing import Any, Literal, Self

import numpy as np

from bibench.core.errors import BibenchError, unknown_name
from bibench.core.jit import kernel, leaf_kernel
from bibench.core.sketches.checks import check_alike, check_ends, dense_labels

_GRID = 2.0**16
"""Cauchy factors are rounded to multiples of 1 / _GRID, so that sums with integer weights are
exact."""


@leaf_kernel
def _mix(bits: np.uint64) -> np.uint64:
    """Hash 64 bits to 64 pseudo-random bits, with the finaliser of SplitMix64."""
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@kernel
def _add_edges(table: np.ndarray, updates: np.ndarray, salt: np.uint64, is_cauchy: bool) -> None:
    """Add the updates to `table` (nodes × repetitions) in place.

    An edge adds a random term to one end, and to the other end the same term if the edge is
    negative or its negation if the edge is positive. With the nodes of one cluster counted +1 and
    the others -1, the two terms cancel exactly if the clustering agrees with the edge.
    """
    for update in updates:
        u, v, weight, change = update["u"], update["v"], update["weight"], update["change"]
        pair = _mix((np.uint64(u) << np.uint64(32) | np.uint64(v)) ^ salt)
        sign = np.sign(weight)
        if is_cauchy:
            for r in range(table.shape[1]):
                uniform = ((_mix(pair + np.uint64(r)) >> np.uint64(40)) + 0.5) / 2.0**24
                factor = np.rint(np.tan(np.pi * (uniform - 0.5)) * _GRID) / _GRID
                term = change * factor * abs(weight) / 2
                table[u, r] += term
                table[v, r] -= term * sign
        else:
            r = np.int64(pair >> np.uint64(1)) % table.shape[1]
            # Terms of single precision add up in double precision without rounding.
            term = change * np.float64(np.float32(np.sqrt(abs(weight)))) / 2
            term = term if pair & np.uint64(1) else -term
            table[u, r] += term
            table[v, r] -= term * sign


class NodeSketch:
    """A linear sketch that estimates the disagreements of any split into two clusters.

    It stores `repetitions` numbers for each node, and deletions cancel insertions. There are two
    forms. `cauchy` multiplies each edge by Cauchy variables, which takes one step for each update
    and repetition. `buckets` hashes each edge to one repetition with a random sign, which takes one
    step for each update, but a pair's weight must not be split over several insertions.
    """

    DEFAULT_REPETITIONS = 1024
    """Enough for the estimate to be within 10% at least nine times in ten."""

    def __init__(
        self,
        nodes: int,
        repetitions: int = DEFAULT_REPETITIONS,
        seed: int = 0,
        form: Literal["cauchy", "buckets"] = "cauchy",
    ) -> None:
        if form not in ("cauchy", "buckets"):
            raise unknown_name("form", form, ("cauchy", "buckets"))
        self.nodes, self.repetitions, self.seed, self.form = nodes, repetitions, seed, form
        self.table = np.zeros((nodes, repetitions))
        self._salt = np.random.default_rng([seed, 0x40DE]).integers(2**64, dtype=np.uint64)

    def update(self, updates: np.ndarray) -> None:
        """Add an array of `UPDATE` to the sketch."""
        check_ends(updates, self.nodes)
        _add_edges(self.table, np.ascontiguousarray(updates), self._salt, self.form == "cauchy")

    def merge(self, other: Self) -> None:
        """Add the updates that `other` has seen. It must have the same settings and seed."""
        check_alike(self, other, "nodes", "repetitions", "seed", "form")
        self.table += other.table

    def estimates(self, sides: np.ndarray) -> np.ndarray:
        """Estimate the disagreements of several splits, given as splits × nodes of 0 and 1.

        The estimate is the median absolute projection for the `cauchy` form, and otherwise the sum
        of the squared projections.
        """
        sums = (1.0 - 2.0 * sides) @ self.table
        return np.median(np.abs(sums), axis=1) if self.form == "cauchy" else (sums**2).sum(axis=1)

    def disagreements(self, labels: Any) -> float:
        """Estimate the disagreements of at most two clusters, given a label for each node."""
        sides = dense_labels(labels, self.nodes)
        if sides.max() > 1:
            raise BibenchError(f"The node sketch scores two clusters, not {sides.max() + 1}.")
        return float(self.estimates(sides[None])[0])
