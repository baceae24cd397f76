"""How sofa_plus finds overlapping clusters: a weighted sample of rows, and a search on it.

The sample is a priority sample (Duffield, Lund and Thorup) that prefers rows of high degree.
"""

from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import sparse

from bibench.algorithms.sofa.machinery.centres import stack_sets
from bibench.algorithms.toolkit.reservoir import KeptRows, Reservoir, row_draws
from bibench.algorithms.toolkit.tiles.cover import Cover
from bibench.algorithms.toolkit.tiles.factors import Factor, heaviest
from bibench.algorithms.toolkit.tiles.search import Search
from bibench.core import memberships
from bibench.core.contracts import Task
from bibench.core.graph import RowRange, RowStream, pattern
from bibench.core.statistics.cells import frequent_columns
from bibench.core.threads import map_in_threads

_EXCHANGES_PER_FACTOR = 4
"""The local search tries at most this many exchanges for each of the k clusters."""
_BASE_WORK = 10**8
"""The search's work budget for a sample of any size, in the operations that `Cover` counts."""
_WORK_PER_EDGE = 1000
"""What each sampled edge adds to that budget. It trades time against quality."""


class WeightedSample(NamedTuple):
    """A sample of a stream's rows, weighted so that sums over it estimate those over the stream."""

    matrix: sparse.csr_array
    """The sampled rows as a 0/1 matrix with all columns. Rows of equal weight are adjacent."""
    weights: np.ndarray
    """How many rows each sampled row stands for. All are 1 if the whole stream was kept."""
    column_degrees: np.ndarray
    """Each column's number of edges in the whole stream."""

    def trivial_clusters(self, k: int) -> sparse.csr_array:
        """Return the column clusters of the top_k baseline, as clusters × columns.

        They are the k single columns of highest degree, or the column sets of the k rows of highest
        degree, whichever cover more edges.
        """
        row_degrees = np.diff(self.matrix.indptr)
        rows, columns = heaviest(row_degrees, k), heaviest(self.column_degrees, k)
        if row_degrees[rows].sum() > self.column_degrees[columns].sum():
            return self.matrix[rows]
        return stack_sets(list(columns[:, None]), self.matrix.shape[1]).matrix()

    def search_clusters(self, start: sparse.csr_array, task: Task) -> list[sparse.csr_array]:
        """Return the column clusters of two local searches: one from scratch, one from `start`.

        `start` and both results are clusters × columns. The first search suits data with real
        blocks. Where single columns or rows carry most of the gain, it commits to wide clusters too
        early, and no single exchange can undo that.
        """
        seen = np.flatnonzero(np.bincount(self.matrix.indices)).astype(np.int32)
        matrix, columns = self.matrix[:, seen], start[:, seen].T.tocsr()
        rows = frequent_columns((matrix @ columns).T.tocsr(), (memberships.sizes(columns) + 1) / 2)
        given = list(map(Factor, memberships.to_sets(rows), memberships.to_sets(columns)))
        empty = Cover(matrix, task.k + 1, self.weights)

        def search_from(factors: list[Factor]) -> sparse.csr_array:
            search = Search(empty.blank(), task.k, factors, np.random.default_rng([task.seed, 4]))
            search.anneal(_EXCHANGES_PER_FACTOR * task.k, _WORK_PER_EDGE * matrix.nnz + _BASE_WORK)
            sets = [seen[factor.columns] for factor in search.factors()] or [seen[:0]]
            return stack_sets(sets, self.matrix.shape[1]).matrix()

        return map_in_threads(search_from, [[], given], task.threads)


def _sample_part(
    edges: int, k: int, seed: int, span: RowRange
) -> tuple[KeptRows, KeptRows, np.ndarray]:
    """Return one range's priority sample, its k rows of highest degree, and its column degrees."""
    drawn, largest = Reservoir(k, edges), Reservoir(k)
    draws, column_degrees = (
        row_draws([seed, 3], span.start),
        np.zeros(span.graph.shape[1], np.int64),
    )
    for block in span:
        degrees = np.diff(block.indptr)
        drawn.add(block, _importance(degrees) / (1 - draws.random(len(block))))
        largest.add(block, degrees)
        np.add.at(column_degrees, block.indices, 1)
    return drawn.kept(), largest.kept(), column_degrees


def sample_by_degree(stream: RowStream, edges: int, k: int, seed: int) -> WeightedSample:
    """Sample the k rows of highest degree and about `edges` edges of others, in one pass.

    The higher a row's degree, the likelier it is to be drawn. Its weight makes up for that.
    """
    drawn, largest = Reservoir(k, edges), Reservoir(k)
    column_degrees = np.zeros(stream.columns, np.int64)
    for own_drawn, own_largest, degrees in stream.map(
        partial(_sample_part, edges, k, seed), few=True
    ):
        drawn.absorb(own_drawn)
        largest.absorb(own_largest)
        column_degrees += degrees

    sample, always_kept, draws = drawn.kept(), largest.kept(), row_draws([seed, 3], stream.rows)
    degrees = np.diff(sample.matrix.indptr)
    others = np.flatnonzero((degrees > 0) & ~np.isin(sample.numbers, always_kept.numbers))
    # Rounding at random keeps the weights unbiased.
    weights = np.maximum(1, sample.cutoff / _importance(degrees[others]))
    weights = (weights + draws.random(len(weights))).astype(np.int64)
    others = others[np.argsort(weights, kind="stable")]
    return WeightedSample(
        pattern(sparse.vstack([always_kept.matrix, sample.matrix[others]], format="csr")),
        np.concatenate([np.ones(len(always_kept.numbers), np.int64), np.sort(weights)]),
        column_degrees,
    )


def _importance(degrees: np.ndarray) -> np.ndarray:
    """Return each row's sampling importance: about the square root of its degree, and 0 for 0.

    The square root minimises the variance of wide clusters' gains for a given number of sampled
    edges. Degrees are rounded to a power of two, so that the weights take few distinct values.
    """
    return np.sqrt(np.ldexp((degrees > 0).astype(float), np.frexp(degrees)[1]))
