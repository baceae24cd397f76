"""How much an edge counts: square roots of the counts, as if all rows had one total."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import sparse

_REFERENCE_DEPTH_QUANTILE = 0.1
"""Rows are rarefied to this quantile of the rows' total weights. Tuned."""
_UNIT_QUANTILE = 0.01
"""This quantile of the edge weights counts as a single occurrence. On counts it is 1."""
_QUANTILE_SAMPLE = 100_000
"""The unit is read from at most this many random edges, which saves sorting them all."""


@dataclass(frozen=True)
class Weighting:
    """A transformation of edge weights that keeps a row's composition and removes its depth.

    The square root of a count has about the same variance at any size. But its expectation grows
    linearly for rare columns and as a root for common ones, so a deep row and a shallow row of the
    same composition would differ systematically. Each count x is therefore replaced by the root
    that it would have, on average, if the row were subsampled to a common depth (rarefied). If a
    share p of the row is kept, matching two moments of the binomial distribution gives
    p x / sqrt(1 + p (x - 1)). The factor p is left out, so that a deep row keeps its evidence.

    A matrix whose weights are all equal becomes a matrix of ones.
    """

    unit: float
    """The edge weight that counts as one occurrence."""
    depth: float
    """The total, in units, to which deeper rows are rarefied."""

    @classmethod
    def fitted(cls, matrix: sparse.csr_array) -> Self:
        """Estimate the unit and the common depth from a matrix without empty rows."""
        weights = matrix.data
        if len(weights) > _QUANTILE_SAMPLE:
            weights = np.random.default_rng(0).choice(weights, _QUANTILE_SAMPLE)
        weights = weights[weights > 0]
        unit = float(np.quantile(weights, _UNIT_QUANTILE, method="lower")) if len(weights) else 1.0
        depths = with_weights(matrix, _counts(matrix, unit)).sum(axis=1)
        return cls(unit, float(np.quantile(depths, _REFERENCE_DEPTH_QUANTILE)))

    def transform(self, matrix: sparse.csr_array) -> sparse.csr_array:
        """Return the matrix with transformed weights, all of which are at least 1."""
        counts = _counts(matrix, self.unit)
        depths = with_weights(matrix, counts).sum(axis=1)
        kept_shares = (self.depth / np.maximum(depths, self.depth)).astype(np.float32)
        divisors = for_each_edge(kept_shares, matrix)
        divisors *= counts - 1
        divisors += 1
        counts /= np.sqrt(divisors, out=divisors)
        return with_weights(matrix, counts)


def _counts(matrix: sparse.csr_array, unit: float) -> np.ndarray:
    """Return the edge weights in units. An edge that is present counts at least once."""
    largest = 1e15  # Sums of squares of these still fit in a float32.
    return np.clip(matrix.data / np.float64(unit), 1, largest).astype(np.float32)


def with_weights(matrix: sparse.csr_array, weights: np.ndarray) -> sparse.csr_array:
    """Return a matrix with the same edges and these weights. The index arrays are shared."""
    return sparse.csr_array((weights, matrix.indices, matrix.indptr), matrix.shape)


def for_each_edge(row_values: np.ndarray, matrix: sparse.csr_array) -> np.ndarray:
    """Repeat each row's value once for each of the row's edges."""
    return np.repeat(row_values, np.diff(matrix.indptr))
