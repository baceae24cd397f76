"""Embed a set of rows, and count the directions in which they differ by more than noise.

Noise has communities too, above all in sparse data, so modularity cannot tell whether a split is
real. The spectrum can. The non-backtracking eigenvalues of a random graph lie within a known
radius, and each group after the first puts one beyond it. By the Ihara-Bass formula, such
eigenvalues correspond to the negative eigenvalues of the Bethe Hessian (Saade, Krzakala and
Zdeborová, NeurIPS 2014; with weights, Stephan and Massoulié, 2022). For a bipartite graph, these
are in turn the singular values above 1 of a rescaled matrix, which this module builds.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import LinearOperator, eigsh

from bibench.algorithms.auto.machinery.rows import Rows
from bibench.algorithms.toolkit.embedding import unit_rows
from bibench.algorithms.toolkit.products import Operator, degrees, scaled
from bibench.algorithms.toolkit.svd import OVERSAMPLING, truncated_svd
from bibench.algorithms.toolkit.weighting import row_sums, with_weights
from bibench.core.contracts import Task
from bibench.core.graph import RowBlock
from bibench.core.jit import kernel

DIMENSIONS = 54
"""The most singular vectors. With the SVD's oversampling, they fill two of its 32-lane panels."""
_ROWS_PER_DIMENSION = 3
"""Small data gets one dimension for this many rows, as more would only reproduce its noise."""
_MIN_DIMENSIONS = 8
"""Data with few distinct rows still gets this many dimensions, if it has them."""
_FINITE_SIZE_MARGIN = 1.5
"""The squared radius is raised by this share, divided by the cube root of the shorter side.

The cube root follows from the Tracy-Widom law. The factor was tuned on noise.
"""
_MAX_SHARE_OF_RADIUS = 0.7
"""An edge's variance is capped at this share of the squared radius, which is a pole."""
_VARIANCE_ALLOWANCES = 2.0, 1.2
"""Noise may have this many times a column's residual variance: the first if all rows are equally
long, and the second if their lengths vary as much as those of independent columns would.

Columns that exclude each other, as the values of one category do, need the first.
"""
_MIN_NOISE_SHARE = 1e-3
"""The floor on the share of a column's sum of squares that is taken to be noise."""
_DEPTH_POLYNOMIAL_TERMS = 3
"""A direction is an effect of the rows' lengths if a quadratic in their logarithm explains it."""
_EXPLAINED_BY_DEPTH = 0.75
"""The share of a direction's variance that this polynomial must explain."""
_OUTLIER_SHARE = 0.45
"""A row that holds this share of a direction is an outlier."""
_MAX_OUTLIERS_PER_ROW = 0.1
"""If more of the rows are outliers, the data consists of tiny groups, and they count."""
_FAINT_VALUE = 1.3
"""Below this leading singular value, the structure is too faint to trust neighbours. Tuned."""
_BARELY_DETECTABLE_VALUE = 1.1
"""Below this leading singular value, the communities of a neighbour graph are mostly chance."""
_SHARP_SHARE = 0.25
"""In a sharp spectrum, the last significant value clears 1 by this share of the first's lead."""
_FADED_VALUE = 1.02
"""A significant singular value below this is barely told from the noise."""
_POWER_ITERATIONS = 3
"""The power iterations of the quick solver. It underestimates values near 1, which errs safely."""
_LANCZOS_TOLERANCE = 2e-3
"""The relative tolerance of the precise solver."""
_FIRST_LANCZOS_VALUES = 4
"""The precise solver starts with this many values, and doubles that while all are above 1."""


@dataclass(frozen=True)
class Spectrum:
    """The leading singular values and left singular vectors of the rescaled matrix."""

    values: np.ndarray
    """Descending. Those of noise stay below 1."""
    vectors: np.ndarray
    """Rows × values."""
    directions: np.ndarray
    """Rows × directions: a basis of the vectors above 1, without the effects of row length."""

    @classmethod
    def of(cls, rows: Rows, task: Task, is_precise: bool = False, noise_level: float = 1) -> Self:
        """Compute the spectrum of these rows by a randomized SVD.

        `is_precise` selects the slower Lanczos solver, which finds values barely above 1 and stops
        soon after them. The values are divided by `noise_level`, if noise is known to stay below 1.
        """
        matrix, row_scales = bethe_scaled(rows)
        matrix.data /= noise_level
        rank = min(DIMENSIONS, max(_MIN_DIMENSIONS, len(rows) // _ROWS_PER_DIMENSION))
        if not matrix.data.any():
            return cls(np.empty(0), *np.empty((2, len(rows), 0), np.float32))
        if is_precise and min(matrix.shape) > rank + OVERSAMPLING:
            values, vectors = _lanczos(matrix, rank, task.seed)
        else:
            operator = Operator(matrix, task.threads).transposed()
            values, vectors = truncated_svd(operator, rank, _POWER_ITERATIONS, task.seed)
        directions = _without_length_effects(vectors[:, values > 1], rows, row_scales)
        # A few odd rows, such as very shallow ones, are no groups.
        row_shares = np.square(directions).sum(axis=1) / rows.copies
        outliers = np.count_nonzero(row_shares > _OUTLIER_SHARE)
        if directions.shape[1] <= outliers < _MAX_OUTLIERS_PER_ROW * rows.total:
            directions = directions[:, :0]
        return cls(values, vectors, directions)

    @property
    def groups(self) -> int:
        """The least number of groups of rows that would explain the significant directions."""
        return 1 + self.directions.shape[1]

    @property
    def length_effects(self) -> int:
        """The number of directions that the rows' lengths explain, which is at least 1."""
        return max(1, int(np.count_nonzero(self.values > 1)) - self.directions.shape[1])

    def value(self, position: int) -> float:
        """Return the singular value at a position, counted from 0, or 0 if there is none."""
        return float(self.values[position]) if position < len(self.values) else 0.0

    @property
    def is_faint(self) -> bool:
        """Whether even the strongest direction stands out only a little from the noise."""
        return self.value(self.length_effects) < _FAINT_VALUE

    @property
    def is_barely_detectable(self) -> bool:
        """Whether even the strongest direction is close to the limit of what can be detected."""
        return self.value(self.length_effects) < _BARELY_DETECTABLE_VALUE

    @property
    def ends_sharply(self) -> bool:
        """Whether all significant directions stand well clear of the noise, as in a block model.

        The values of real data usually fall off gradually, down to the noise.
        """
        leads = self.values[self.length_effects :] - 1
        if not 1 < self.groups <= len(leads):
            return False  # There is no such direction, or the values do not reach the noise.
        return bool(leads[self.groups - 2] > _SHARP_SHARE * leads[0])

    @property
    def fades_into_noise(self) -> bool:
        """Whether the last significant value is so close to 1 that more may lie just below."""
        return self.value(self.length_effects + self.groups - 2) < _FADED_VALUE

    def points(self) -> np.ndarray:
        """Return the rows' embedding, as float32 points of length 1.

        The first vector is left out: what all rows share tells none apart. The last value estimates
        the noise, which is subtracted from each dimension's variance.
        """
        noise = self.values[-1] ** 2 if len(self.values) >= _MIN_DIMENSIONS else 0
        scales = np.sqrt(np.maximum(self.values[1:] ** 2 - noise, 0))
        return unit_rows(np.ascontiguousarray(self.vectors[:, 1:] * scales.astype(np.float32)))


def _without_length_effects(vectors: np.ndarray, rows: Rows, row_scales: np.ndarray) -> np.ndarray:
    """Return a basis of the vectors' span, less the directions that the rows' lengths explain.

    There is always one such direction. Long rows that saturate the popular columns add more.
    """
    lengths, _ = degrees(rows.matrix)
    polynomial = np.vander(np.log(lengths) - np.log(lengths).mean(), _DEPTH_POLYNOMIAL_TERMS)
    trends = linalg.orth((lengths * row_scales)[:, None] * polynomial)
    _, correlations, rotation = np.linalg.svd(trends.T @ vectors)
    effects = max(1, np.count_nonzero(correlations**2 > _EXPLAINED_BY_DEPTH))
    return vectors @ rotation[effects:].T.astype(np.float32)


def bethe_scaled(rows: Rows) -> tuple[sparse.csr_array, np.ndarray]:
    """Return the matrix rescaled so that noise has singular values below 1, and the row scales."""
    copies, (lengths, _) = rows.copies, degrees(rows.matrix)
    totals = copies.astype(np.float32) @ rows.matrix
    # The added means keep short rows and rare columns from leading (regularization).
    row_scales = (lengths + np.average(lengths, weights=copies)) ** -0.5
    matrix = scaled(rows.matrix, row_scales, (totals + totals.mean(dtype=float)) ** -0.5)

    # An edge's variance is taken to be its square, as for sparse data, unless a column's fit to
    # the rows' sums leaves far less than that unexplained.
    sums, _ = degrees(matrix)
    squares = copies.astype(np.float32) @ with_weights(matrix, np.square(matrix.data))
    explained = ((copies * sums).astype(np.float32) @ matrix) ** 2 / (copies @ sums**2)
    allowance = _variance_allowance(rows, lengths, totals)
    noise_shares = np.clip(allowance * (1 - explained / squares), _MIN_NOISE_SHARE, 1)

    block = RowBlock.of(matrix)
    edges = block.indptr, block.indices, block.weights, copies, noise_shares.astype(float)
    shorter_side = min(rows.total, int(np.count_nonzero(totals > 1))) or 1
    squared_radius = squared_noise_radius(*edges) * (
        1 + _FINITE_SIZE_MARGIN / shorter_side ** (1 / 3)
    )
    if squared_radius <= 0:
        return with_weights(matrix, np.zeros_like(matrix.data)), row_scales
    weights, row_diagonal, column_diagonal = bethe_hessian(*edges, squared_radius)
    row_factors = np.sqrt(copies / row_diagonal)
    matrix = scaled(with_weights(matrix, weights), row_factors, column_diagonal**-0.5)
    return matrix, row_scales * row_factors


def _variance_allowance(rows: Rows, lengths: np.ndarray, totals: np.ndarray) -> float:
    """Return the factor on the columns' variances, given the sums of the rows and the columns."""
    squares = row_sums(rows.matrix, np.square(rows.matrix.data)) @ rows.copies
    of_columns = squares - np.square(totals, dtype=float).sum() / rows.total
    mean_length = np.average(lengths, weights=rows.copies)
    of_lengths = np.square(lengths - mean_length) @ rows.copies
    allowance = np.interp(of_lengths, [0, max(of_columns, 0)], _VARIANCE_ALLOWANCES)
    if np.ptp(rows.matrix.data) > 0:  # The counts of a shallow row are noisier than the average.
        allowance += 2 * np.sqrt(of_lengths / rows.total) / mean_length
    return float(min(allowance, _VARIANCE_ALLOWANCES[0]))


@kernel
def squared_noise_radius(
    indptr: np.ndarray,
    indices: np.ndarray,
    weights: np.ndarray,
    copies: np.ndarray,
    noise_shares: np.ndarray,
) -> float:
    """Estimate the squared radius within which the non-backtracking eigenvalues of noise lie.

    That is the growth, for each step, of the non-backtracking walks whose edges are weighted by
    their variance. The estimate is the root of the ratio of walks of three edges to those of one.
    """
    row_sums, column_sums = np.zeros(len(copies)), np.zeros(len(noise_shares))
    for row in range(len(copies)):
        for edge in range(indptr[row], indptr[row + 1]):
            variance = noise_shares[indices[edge]] * weights[edge] ** 2
            row_sums[row] += variance
            column_sums[indices[edge]] += copies[row] * variance
    walks = 0.0
    for row in range(len(copies)):
        for edge in range(indptr[row], indptr[row + 1]):
            variance = noise_shares[indices[edge]] * weights[edge] ** 2
            onward = (row_sums[row] - variance) * (column_sums[indices[edge]] - variance)
            walks += copies[row] * variance * onward
    return np.sqrt(max(walks, 0) / column_sums.sum())


@kernel
def bethe_hessian(
    indptr: np.ndarray,
    indices: np.ndarray,
    weights: np.ndarray,
    copies: np.ndarray,
    noise_shares: np.ndarray,
    squared_radius: float,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the weighted Bethe Hessian at the given radius, in three parts.

    They are the negated off-diagonal entry of each edge, the rows' diagonal and the columns'.
    """
    entries = np.empty_like(weights)
    row_diagonal, column_diagonal = np.ones(len(copies)), np.ones(len(noise_shares))
    for row in range(len(copies)):
        for edge in range(indptr[row], indptr[row + 1]):
            noise_share = noise_shares[indices[edge]]
            weight = min(
                weights[edge], np.sqrt(_MAX_SHARE_OF_RADIUS * squared_radius / noise_share)
            )
            variance = noise_share * weight**2
            entries[edge] = np.sqrt(squared_radius) * weight / (squared_radius - variance)
            row_diagonal[row] += variance / (squared_radius - variance)
            column_diagonal[indices[edge]] += copies[row] * variance / (squared_radius - variance)
    return entries, row_diagonal, column_diagonal


def _lanczos(matrix: sparse.csr_array, most: int, seed: int) -> tuple[np.ndarray, np.ndarray]:
    """Return leading singular values and left vectors, until one is below 1 or there are `most`."""
    rows, matrix = matrix.shape[0], matrix.astype(float)
    gram = LinearOperator((rows, rows), lambda vector: matrix @ (matrix.T @ vector), dtype=float)
    start, count = np.random.default_rng(seed).normal(size=rows), min(most, _FIRST_LANCZOS_VALUES)
    while True:
        squares, vectors = eigsh(gram, count, which="LA", v0=start, tol=_LANCZOS_TOLERANCE)
        if squares.min() <= 1 or count == most:
            order = np.argsort(-squares)
            return np.sqrt(np.maximum(squares[order], 0)), vectors[:, order].astype(np.float32)
        count = min(most, 2 * count)
