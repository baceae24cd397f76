"""Pass 1 of sofa_plus for overlapping clusters: a priority sample (Duffield, Lund and Thorup)."""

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

_EXCHANGES_A_FACTOR = 4
_LEAST_WORK, _WORK_AN_EDGE = 10**8, 1000


class WeightedSample(NamedTuple):
    matrix: sparse.csr_array
    """The pattern of the kept rows, with all columns. Rows of equal weight are adjacent."""
    weights: np.ndarray
    """How many rows each stands for. All are 1 if the whole stream was kept."""
    column_degrees: np.ndarray
    """Of the whole stream."""

    def trivial_clusters(self, k: int) -> sparse.csr_array:
        """Clusters × columns: the stream's k heaviest columns or rows, whichever cover more."""
        row_degrees = np.diff(self.matrix.indptr)
        rows, columns = heaviest(row_degrees, k), heaviest(self.column_degrees, k)
        if row_degrees[rows].sum() > self.column_degrees[columns].sum():
            return self.matrix[rows]
        return stack_sets(list(columns[:, None]), self.matrix.shape[1]).matrix()

    def searched(self, start: sparse.csr_array, task: Task) -> list[sparse.csr_array]:
        """Clusters × columns, as found from nothing and from `start`.

        The first suits data with real blocks. Where single columns or rows carry most of the
        gain, it lays wide tiles too early and no one exchange can undo them.
        """
        seen = np.flatnonzero(np.bincount(self.matrix.indices)).astype(np.int32)
        matrix, columns = self.matrix[:, seen], start[:, seen].T.tocsr()
        rows = frequent_columns((matrix @ columns).T.tocsr(), (memberships.sizes(columns) + 1) / 2)
        given = list(map(Factor, memberships.to_sets(rows), memberships.to_sets(columns)))
        empty = Cover(matrix, task.k + 1, self.weights)

        def search_from(factors: list[Factor]) -> sparse.csr_array:
            search = Search(empty.blank(), task.k, factors, np.random.default_rng([task.seed, 4]))
            search.anneal(_EXCHANGES_A_FACTOR * task.k, _WORK_AN_EDGE * matrix.nnz + _LEAST_WORK)
            sets = [seen[factor.columns] for factor in search.factors()] or [seen[:0]]
            return stack_sets(sets, self.matrix.shape[1]).matrix()

        return map_in_threads(search_from, [[], given], task.threads)


def _sample_part(
    edges: int, k: int, seed: int, span: RowRange
) -> tuple[KeptRows, KeptRows, np.ndarray]:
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
    """The k heaviest rows, and about `edges` edges of other rows, heavy ones preferred."""
    drawn, largest = Reservoir(k, edges), Reservoir(k)
    column_degrees = np.zeros(stream.columns, np.int64)
    for own_drawn, own_largest, degrees in stream.map(
        partial(_sample_part, edges, k, seed), few=True
    ):
        drawn.absorb(own_drawn)
        largest.absorb(own_largest)
        column_degrees += degrees

    sample, certain, draws = drawn.kept(), largest.kept(), row_draws([seed, 3], stream.rows)
    degrees = np.diff(sample.matrix.indptr)
    others = np.flatnonzero((degrees > 0) & ~np.isin(sample.numbers, certain.numbers))
    # Rounding at random keeps the weights unbiased.
    weights = np.maximum(1, sample.cutoff / _importance(degrees[others]))
    weights = (weights + draws.random(len(weights))).astype(np.int64)
    others = others[np.argsort(weights, kind="stable")]
    return WeightedSample(
        pattern(sparse.vstack([certain.matrix, sample.matrix[others]], format="csr")),
        np.concatenate([np.ones(len(certain.numbers), np.int64), np.sort(weights)]),
        column_degrees,
    )


def _importance(degrees: np.ndarray) -> np.ndarray:
    """The root of the degree, which minimises the variance of wide clusters' gains for the edges
    spent. Degrees are rounded to a power of two, so that the weights take few values."""
    return np.sqrt(np.ldexp((degrees > 0).astype(float), np.frexp(degrees)[1]))
