"""The distinct rows of a matrix, each with its number of copies."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from bibench.algorithms.toolkit.products import degrees, scaled
from bibench.algorithms.toolkit.weighting import with_weights
from bibench.core.graph import RowBlock, pattern
from bibench.core.jit import kernel
from bibench.core.statistics.bits import bits_saved

LONG_ROW_EDGES = 400
"""Rows are long if they have more edges than this on average. Tuned."""
_DENSE_SHARE = 0.2
"""Rows are dense if the column of a typical edge is used by more than this share of them. Tuned."""


@dataclass(frozen=True)
class Rows:
    """A weighted matrix without empty rows or columns, in which a row stands for all its copies.

    Every step of `auto` works on these, so identical rows always end in the same cluster.
    """

    matrix: sparse.csr_array
    """Distinct rows × columns, with positive float32 weights."""
    copies: np.ndarray
    """How often each row occurs in the data, as float64."""

    @classmethod
    def of(cls, matrix: sparse.csr_array) -> tuple["Rows", np.ndarray]:
        """Return the distinct rows of a matrix, and the position of each of its rows among them."""
        block = RowBlock.of(matrix)
        hashes = row_hashes(block.indptr, block.indices, block.weights.view(np.uint32))
        _, firsts, groups = np.unique(hashes, return_index=True, return_inverse=True)
        kept, positions = np.unique(firsts[groups], return_inverse=True)
        distinct = matrix if len(kept) == matrix.shape[0] else matrix[kept]
        return cls(without_empty_columns(distinct), np.bincount(positions).astype(float)), positions

    def __len__(self) -> int:
        """Return the number of distinct rows."""
        return len(self.copies)

    @property
    def total(self) -> int:
        """The number of rows, counting every copy."""
        return int(self.copies.sum())

    @property
    def are_long(self) -> bool:
        """Whether the rows have so many edges that their embedding alone places them well.

        A model of independent edges then adds little, and it would take most of the time.
        """
        return self.matrix.nnz > LONG_ROW_EDGES * len(self)

    @property
    def are_dense(self) -> bool:
        """Whether any two rows have many columns in common, so that their distance is reliable.

        Columns of such data, like pixels or the answers of a survey, also depend on each other. A
        model of independent edges then misplaces rows that their neighbours place well.
        """
        squares = np.square(self.column_degrees, dtype=float).sum()
        return bool(squares > _DENSE_SHARE * self.matrix.nnz * len(self))

    def subset(self, positions: np.ndarray) -> "Rows":
        """Return these rows, with only the columns that they use."""
        return Rows(without_empty_columns(self.matrix[positions]), self.copies[positions])

    @cached_property
    def column_degrees(self) -> np.ndarray:
        """The number of distinct rows that use each column."""
        return np.bincount(self.matrix.indices, minlength=self.matrix.shape[1])

    def tfidf(self) -> sparse.csr_array:
        """Return the tf-idf weighted rows, each scaled to Euclidean length 1.

        The mean column degree is added to each column's degree. Otherwise the rarest columns, which
        are mostly noise, would weigh the most.
        """
        frequencies = self.column_degrees + self.column_degrees.mean()
        idf = 1 + np.log((1 + len(self)) / frequencies)
        weighted = scaled(self.matrix, np.ones(len(self)), idf)
        squared_lengths, _ = degrees(with_weights(weighted, np.square(weighted.data)))
        return scaled(weighted, squared_lengths**-0.5, np.ones(len(idf)))

    def sizes(self, labels: np.ndarray) -> np.ndarray:
        """Return the number of rows in each cluster, counting every copy."""
        return np.bincount(labels, self.copies)

    def edge_counts(self, labels: np.ndarray) -> sparse.csr_array:
        """Return how many rows of each cluster use each column, as clusters × columns."""
        return cluster_sums(pattern(self.matrix, np.int32), labels, self.copies)

    def bits_saved(self, labels: np.ndarray) -> float:
        """Return the metric `bits_saved` of a partition of these rows. It ignores the weights."""
        return bits_saved(self.edge_counts(labels), self.sizes(labels)) if labels.any() else 0.0


def cluster_sums(
    matrix: sparse.csr_array, labels: np.ndarray, row_weights: np.ndarray | None = None
) -> sparse.csr_array:
    """Return the (weighted) sum of each cluster's rows, as clusters × columns."""
    weights = (np.ones(len(labels)) if row_weights is None else row_weights).astype(matrix.dtype)
    shape = int(labels.max()) + 1, matrix.shape[1]
    if shape[0] * shape[1] > matrix.nnz:
        places = labels.astype(np.int32), np.arange(len(labels), dtype=np.int32)
        return sparse.csr_array((weights, places)) @ matrix
    # A dense table is no larger than the matrix here, and it is several times quicker to fill.
    sums, block = np.zeros(shape, matrix.dtype), RowBlock.of(matrix)
    add_rows(block.indptr, block.indices, matrix.data, labels.astype(np.int32), weights, sums)
    return sparse.csr_array(sums)


@kernel
def add_rows(
    indptr: np.ndarray,
    indices: np.ndarray,
    values: np.ndarray,
    labels: np.ndarray,
    row_weights: np.ndarray,
    sums: np.ndarray,
) -> None:
    """Add each row of a CSR matrix, times its weight, to the row of `sums` that its label names."""
    for row, label in enumerate(labels):
        for edge in range(indptr[row], indptr[row + 1]):
            sums[label, indices[edge]] += row_weights[row] * values[edge]


def without_empty_columns(matrix: sparse.csr_array) -> sparse.csr_array:
    """Return the matrix without the columns that have no edge. The weights are shared."""
    is_used = np.zeros(matrix.shape[1], bool)
    is_used[matrix.indices] = True
    if is_used.all():
        return matrix
    numbers = np.cumsum(is_used, dtype=matrix.indices.dtype) - 1
    shape = matrix.shape[0], int(numbers[-1]) + 1
    return sparse.csr_array((matrix.data, numbers[matrix.indices], matrix.indptr), shape)


@kernel
def row_hashes(indptr: np.ndarray, indices: np.ndarray, weight_bits: np.ndarray) -> np.ndarray:
    """Return a 64-bit hash of each row's columns and weights, whatever the order of its edges.

    Each edge is scrambled by the finalizer of the SplitMix64 generator, and the results are added.
    """
    hashes = np.zeros(len(indptr) - 1, np.uint64)
    for row in range(len(hashes)):
        for edge in range(indptr[row], indptr[row + 1]):
            value = np.uint64(indices[edge]) << np.uint64(32) | np.uint64(weight_bits[edge])
            value = (value ^ value >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
            value = (value ^ value >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
            hashes[row] += value ^ value >> np.uint64(31)
    return hashes
