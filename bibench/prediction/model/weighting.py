"""How much an edge counts, so that a row is judged by its composition and not by its total."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import sparse

from bibench.core.graph import pattern

_UNIT_QUANTILE = 0.01
"""This quantile of the positive weights is one occurrence. On counts it is 1."""
_DEPTH_QUANTILE = 0.1
"""This quantile of the rows' totals is the common depth."""
_LARGEST_COUNT = 1e12
"""Counts are clipped to this, so that sums of their squares fit in a float32."""


@dataclass(frozen=True)
class Weighting:
    """Damps large edge weights in the same way for shallow and for deep rows.

    A count x becomes x / sqrt(1 + p (x - 1)), where p is the share of the row that a subsample to
    the common depth would keep. Up to the factor p, this approximates the expected square root of
    the subsampled count. A plain square root would make a row's proportions depend on its total.
    """

    unit: float | None
    """The weight that counts as one occurrence. None if the weights are all equal, and ignored."""
    depth: float
    """The common depth, in units."""
    length: float
    """The median sum of a row's transformed weights."""

    @classmethod
    def fitted(cls, sample: sparse.csr_array, has_weights: bool) -> Self:
        """Estimate the three numbers from a sample of rows, none of which is empty."""
        positive = sample.data[sample.data > 0]
        if not (has_weights and len(positive)):
            return cls(None, 1.0, float(np.median(np.diff(sample.indptr))))
        unit = float(np.quantile(positive, _UNIT_QUANTILE, method="lower"))
        depth = float(np.quantile(row_sums(_counts(sample, unit)), _DEPTH_QUANTILE))
        return cls(unit, depth, float(np.median(row_sums(cls(unit, depth, 1).transform(sample)))))

    def transform(self, matrix: sparse.csr_array) -> sparse.csr_array:
        """Return the matrix with transformed float32 weights, which are all at least 1."""
        if self.unit is None:
            return pattern(matrix)
        counts = _counts(matrix, self.unit)
        divisors = per_edge(self.depth / np.maximum(row_sums(counts), self.depth), matrix)
        divisors *= counts.data - 1
        divisors += 1
        counts.data /= np.sqrt(divisors, out=divisors)
        return counts

    def capped(self, rows: sparse.csr_array) -> sparse.csr_array:
        """Scale long transformed rows down to the median, so that a few cannot define a cluster."""
        factors = per_edge(self.length / np.maximum(row_sums(rows), self.length), rows)
        factors *= rows.data
        return with_values(rows, factors)


def _counts(matrix: sparse.csr_array, unit: float) -> sparse.csr_array:
    """Return the weights in units. An edge counts at least once, however small its weight."""
    with np.errstate(over="ignore"):
        counts = matrix.data / np.float32(unit)
    return with_values(matrix, np.clip(counts, 1, _LARGEST_COUNT, out=counts))


def with_values(matrix: sparse.csr_array, values: np.ndarray) -> sparse.csr_array:
    """Return a matrix with the same entries and these values. The index arrays are shared."""
    return sparse.csr_array((values, matrix.indices, matrix.indptr), matrix.shape)


def per_edge(row_values: np.ndarray, matrix: sparse.csr_array) -> np.ndarray:
    """Repeat each row's value, as float32, once for each of the row's entries."""
    return np.repeat(row_values.astype(np.float32), np.diff(matrix.indptr))


def row_sums(matrix: sparse.csr_array, values: np.ndarray | None = None) -> np.ndarray:
    """Return the sum of each row's entries, or of `values` in their place."""
    values = matrix.data if values is None else values
    sums, filled = np.zeros(matrix.shape[0], values.dtype), np.flatnonzero(np.diff(matrix.indptr))
    if len(filled):
        sums[filled] = np.add.reduceat(values, matrix.indptr[filled])
    return sums
