"""How much an edge counts: square roots of the counts, as if all rows had one total."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import sparse

from bibench.core.graph import pattern

_REFERENCE_DEPTH_QUANTILE = 0.1
"""Rows are rarefied to this quantile of the rows' total weights. Tuned."""
_UNIT_QUANTILE = 0.01
"""This quantile of the edge weights counts as a single occurrence. On counts it is 1."""
_QUANTILE_SAMPLE = 100_000
"""The unit is read from at most this many random edges, which saves sorting them all."""
_MIN_STEP = 1e-3
"""Weights are continuous if two of them differ by less than this share of that quantile."""
_MAX_SPREAD = 0.4
"""The most that the transformed weights scatter, as a standard deviation of their logarithms.

Poisson counts stay below it. Tuned.
"""
_SPREAD_SAMPLE = 500_000
"""The scatter is measured on evenly spaced rows with about this many edges."""
_CENTRING_ROUNDS = 3
"""How often the rows' and the columns' means are subtracted in turn."""
_LARGEST_COUNT = 1e12
"""Counts are clipped to this, so that sums of their squares fit in a float32."""


@dataclass(frozen=True)
class Weighting:
    """A transformation of edge weights that keeps a row's composition and removes its depth.

    The square root of a count has about the same variance at any size. But its expectation grows
    linearly for rare columns and as a root for common ones, so a deep row and a shallow row of the
    same composition would differ systematically. Each count x is therefore replaced by the root
    that it would have, on average, if the row were subsampled to a common depth (rarefied). If a
    share p of the row is kept, matching two moments of the binomial distribution gives
    p x / sqrt(1 + p (x - 1)). The factor p is left out, so that a deep row keeps its evidence.

    Amounts such as plays or money scatter far more than counts of independent events do, and a few
    huge ones would decide everything. They are raised to a power below 1, which limits the scatter.

    A matrix whose weights are all equal becomes a matrix of ones.
    """

    unit: float | None
    """The edge weight that counts as one occurrence. With None, every edge counts once."""
    depth: float = 1.0
    """The total, in units, to which deeper rows are rarefied."""
    power: float = 1.0
    """The exponent of the rarefied weights. It is below 1 if they are overdispersed."""

    @classmethod
    def fitted(cls, matrix: sparse.csr_array) -> Self:
        """Estimate the unit and the common depth from a matrix without empty rows."""
        weights = matrix.data
        if len(weights) > _QUANTILE_SAMPLE:
            weights = np.random.default_rng(0).choice(weights, _QUANTILE_SAMPLE)
        weights = weights[weights > 0]
        is_half_full = 2 * matrix.nnz >= matrix.shape[0] * matrix.shape[1]
        unit = _unit(weights, is_half_full) if len(weights) else 1.0
        depths = row_sums(_counts(matrix, unit))
        rarefying = cls(unit, float(np.quantile(depths, _REFERENCE_DEPTH_QUANTILE)))
        sample = matrix[:: 1 + matrix.nnz // _SPREAD_SAMPLE]
        spread = _log_spread(rarefying.transform(sample))
        return replace(rarefying, power=_MAX_SPREAD / max(spread, _MAX_SPREAD))

    def transform(self, matrix: sparse.csr_array) -> sparse.csr_array:
        """Return the matrix with transformed float32 weights, all of which are at least 1."""
        if self.unit is None:
            return pattern(matrix)
        counts = _counts(matrix, self.unit)
        kept_shares = self.depth / np.maximum(row_sums(counts), self.depth)
        divisors = for_each_edge(kept_shares.astype(np.float32), matrix)
        divisors *= counts.data - 1
        divisors += 1
        counts.data /= np.sqrt(divisors, out=divisors)
        if self.power != 1:
            counts.data **= np.float32(self.power)
        return counts


def _unit(weights: np.ndarray, is_half_full: bool) -> float:
    """Return the weight of one occurrence, given some positive weights of a matrix.

    In a well-filled table even the smallest count may be far above 1. The unit is then the step
    between its values, unless they are continuous.
    """
    small = float(np.quantile(weights, _UNIT_QUANTILE, method="lower"))
    step = float(np.diff(np.unique(weights)).min(initial=small))
    return step if is_half_full and step > _MIN_STEP * small else small


def _log_spread(matrix: sparse.csr_array) -> float:
    """Return the standard deviation of the log weights that their rows and columns leave over."""
    logs, lengths = np.log(matrix.data, dtype=float), np.diff(matrix.indptr)
    degrees = np.bincount(matrix.indices)
    for _ in range(_CENTRING_ROUNDS):
        logs -= for_each_edge(row_sums(matrix, logs) / lengths, matrix)
        logs -= (np.bincount(matrix.indices, logs) / np.maximum(degrees, 1))[matrix.indices]
    freedom = matrix.nnz - len(lengths) - np.count_nonzero(degrees) + 1
    return float(np.sqrt(logs @ logs / freedom)) if freedom > 0 else 0.0


def _counts(matrix: sparse.csr_array, unit: float) -> sparse.csr_array:
    """Return the edge weights in units. An edge that is present counts at least once."""
    with np.errstate(over="ignore"):
        counts = np.divide(matrix.data, unit, dtype=np.float32)
    return with_weights(matrix, np.clip(counts, 1, _LARGEST_COUNT, out=counts))


def with_weights(matrix: sparse.csr_array, weights: np.ndarray) -> sparse.csr_array:
    """Return a matrix with the same edges and these weights. The index arrays are shared."""
    return sparse.csr_array((weights, matrix.indices, matrix.indptr), matrix.shape)


def for_each_edge(row_values: np.ndarray, matrix: sparse.csr_array) -> np.ndarray:
    """Repeat each row's value once for each of the row's edges."""
    return np.repeat(row_values, np.diff(matrix.indptr))


def row_sums(matrix: sparse.csr_array, values: np.ndarray | None = None) -> np.ndarray:
    """Return the sum of each row's weights, or of one of the `values` for each edge."""
    values = matrix.data if values is None else values
    sums, filled = np.zeros(matrix.shape[0], values.dtype), np.flatnonzero(np.diff(matrix.indptr))
    if len(filled):
        sums[filled] = np.add.reduceat(values, matrix.indptr[filled])
    return sums
