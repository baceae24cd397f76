"""Find markers: the columns that a cluster's rows use significantly more than the other rows do."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.special import betainc, betaln

from bibench.core import memberships
from bibench.core.statistics.cells import iter_cells, margins
from bibench.core.statistics.weight_test import general_excess, weight_scores
from bibench.core.statistics.weights import WeightSums

FALSE_DISCOVERY_RATE = 0.01
"""The expected share of markers that are false discoveries: a conventional significance level."""
_MIN_P_VALUE = 1e-280
"""A p-value below this is close to underflow in float64, so its logarithm is approximated."""
MAX_CELLS_TO_KEEP_ALL = 1 << 22
"""In a table with more stored cells, those that cannot be significant are dropped to save
memory."""
_MIN_DEVIATIONS = 1.5
"""A binomial count within this many standard deviations of its mean cannot be significant."""


class Enrichment(NamedTuple):
    """The over-represented cells of clusters × columns, by ascending p-value.

    The arrays have one entry for each cell. `counts` is its number of edges.
    """

    clusters: np.ndarray
    columns: np.ndarray
    counts: np.ndarray
    scores: np.ndarray
    """−log10 of each cell's one-sided p-value, before the correction for the number of cells."""
    markers: int
    """The number of significant cells, which are the first in each array."""
    adjusted: np.ndarray
    """The p-value after the Benjamini-Hochberg correction, for the markers only."""
    by_weight: np.ndarray | None = None
    """Whether the weight test gave the cell's p-value. None without weights."""
    weight_cells: np.ndarray | None = None
    """The cell's position among those of the `WeightSums`, or -1. None without weights."""

    def marker_memberships(self, shape: tuple[int, int]) -> sparse.csr_array:
        """Return the significant cells as a membership matrix of `shape`, (columns, clusters)."""
        return memberships.from_pairs(
            self.columns[: self.markers], self.clusters[: self.markers], shape
        )


def enrichment(
    counts: sparse.csr_array,
    degrees: np.ndarray,
    sizes: np.ndarray | None = None,
    rows: int = 0,
    weights: WeightSums | None = None,
    *,
    most_cells: int = MAX_CELLS_TO_KEEP_ALL,
) -> Enrichment:
    """Test each cell of the clusters × columns edge counts for over-representation.

    The arguments are the fields of a `ColumnTable`. Under the null model, each of a column's edges
    falls in a cluster with a probability equal to that cluster's share of all edges. With
    `weights`, the weights of a cell's edges are tested too, and the smaller p-value is doubled. The
    false discovery rate is controlled at `FALSE_DISCOVERY_RATE`.

    A cluster of short rows can give a large share of its edges to a column that few of its rows
    have. With `sizes`, such a cell is left out, as is one whose mean weight is lower inside.

    If the table stores more than `most_cells` cells, only those that could be significant are kept.
    """
    # Each non-empty cluster and non-empty column make one test.
    tests = int(np.count_nonzero(np.diff(counts.indptr))) * int(np.count_nonzero(degrees))
    is_large = counts.nnz > most_cells
    if weights is None or sizes is None:
        return _ranked(_by_edges(counts, degrees, sizes, rows, is_large), tests, is_large)
    # A cluster whose weights are higher throughout must exceed that in a column. Only if this
    # leaves no marker at all is the general level itself what sets the clusters apart.
    for allowances in (general_excess(weights), np.zeros(len(sizes))):
        scores = weight_scores(weights, allowances)
        pieces = _by_edges_and_weights(counts, degrees, sizes, rows, weights, scores, is_large)
        cells = _ranked(pieces, tests, is_large)
        if cells.markers or not allowances.any():
            break
    return cells


def _by_edges(
    counts: sparse.csr_array,
    degrees: np.ndarray,
    sizes: np.ndarray | None,
    rows: int,
    is_large: bool,
) -> Iterator[list[np.ndarray]]:
    """Yield the cells that have more edges than expected, in chunks as `_ranked` takes them."""
    shares = margins(counts)[0] / max(degrees.sum(), 1)
    for cells in iter_cells(counts):
        above = _is_above(cells[2], degrees[cells[1]], shares[cells[0]], is_large)
        clusters, columns, hits = (each[above] for each in cells)
        is_supported = np.ones(len(hits), bool)
        if sizes is not None:
            is_supported = hits * np.int64(rows) > degrees[columns] * sizes[clusters]
        scores = _binomial_scores(hits, degrees[columns], shares[clusters])
        yield [scores, is_supported, clusters, columns, hits]


def _by_edges_and_weights(
    counts: sparse.csr_array,
    degrees: np.ndarray,
    sizes: np.ndarray,
    rows: int,
    weights: WeightSums,
    scores_by_weight: np.ndarray,
    is_large: bool,
) -> Iterator[list[np.ndarray]]:
    """Yield the cells that either test favours and no figure contradicts, in chunks for `_ranked`.

    `scores_by_weight` has the weight test's score for each cell of `weights`.
    """
    shares, start = margins(counts)[0] / max(degrees.sum(), 1), 0
    is_summed_column = np.zeros(len(degrees), bool)
    is_summed_column[weights.columns] = True
    for clusters, columns, hits in iter_cells(counts):
        # The cells of the summed columns come in the same order in both tables.
        is_summed = is_summed_column[columns]
        span = slice(start, start + int(np.count_nonzero(is_summed)))
        start = span.stop
        places = np.full(len(hits), -1, np.int32)
        places[is_summed] = np.arange(span.start, span.stop)
        weight_score, weight_lead, effects = np.zeros((3, len(hits)))
        weight_score[is_summed] = scores_by_weight[span]
        inside, totals = weights.cells(span), weights.totals(weights.first.indices[span])
        weight_lead[is_summed] = inside.weights * rows - totals.weights * sizes[clusters[is_summed]]
        effects[is_summed] = (inside.means() - totals.without(inside).means()).round(6)
        row_lead = hits * np.int64(rows) - degrees[columns] * sizes[clusters]

        weight_score[(row_lead < 0) | (weight_lead <= 0)] = 0
        above = _is_above(hits, degrees[columns], shares[clusters], is_large)
        above &= (row_lead > 0) & (weight_lead >= 0)
        edge_score = np.zeros(len(hits))
        edge_score[above] = _binomial_scores(
            hits[above], degrees[columns[above]], shares[clusters[above]]
        )
        # Rounding keeps the order of equal scores independent of the order of the sums.
        scores = np.maximum(np.maximum(edge_score, weight_score) - np.log10(2), 0).round(6)
        kept, by_weight = above | (weight_score > 0), weight_score > edge_score
        fields = scores, kept, clusters, columns, hits, by_weight, places, effects
        yield [each[kept] for each in fields]


def _is_above(
    hits: np.ndarray, trials: np.ndarray, probabilities: np.ndarray, clearly: bool
) -> np.ndarray:
    """Return which binomial counts exceed their mean; if `clearly`, by enough to test them."""
    means = probabilities * trials
    if not clearly:
        return hits > means
    return hits > means + _MIN_DEVIATIONS * np.sqrt(means * np.maximum(1 - probabilities, 0))


def _ranked(pieces: Iterator[list[np.ndarray]], tests: int, is_large: bool) -> Enrichment:
    """Sort the cells by their p-values, find the significant ones, and keep the supported ones.

    Each piece has the cells' scores, whether the shown figures support them, their clusters,
    columns and counts, and with weights the last two fields of an `Enrichment` and the difference
    in log weight. That orders equal scores, such as those of columns that separate perfectly.
    """
    min_score = -np.log10(FALSE_DISCOVERY_RATE) if is_large else -np.inf
    kept = [[each[piece[0] >= min_score] for each in piece] for piece in pieces]
    scores, is_supported, *fields = map(np.concatenate, zip(*kept, strict=True))
    del kept
    order = np.lexsort([-fields.pop(), -scores] if fields[3:] else [-scores])
    adjusted = _adjusted_p_values(scores[order], tests)
    is_supported = is_supported[order]
    adjusted, order = adjusted[is_supported[: len(adjusted)]], order[is_supported]
    clusters, columns, hits, *of_weights = (each[order] for each in fields)
    return Enrichment(clusters, columns, hits, scores[order], len(adjusted), adjusted, *of_weights)


def _adjusted_p_values(scores: np.ndarray, tests: int) -> np.ndarray:
    """Return the Benjamini-Hochberg adjusted p-values of those scores that are significant.

    `scores` are −log10 of the smallest p-values among `tests` tests, in descending order. The
    significant ones come first.
    """
    ranks = np.arange(1, len(scores) + 1)
    passing = scores >= -np.log10(FALSE_DISCOVERY_RATE * ranks / max(tests, 1))
    count = int(np.flatnonzero(passing).max(initial=-1)) + 1
    return np.minimum.accumulate((10.0 ** -scores[:count] * tests / ranks[:count])[::-1])[::-1]


def _binomial_scores(hits: np.ndarray, trials: np.ndarray, probabilities: np.ndarray) -> np.ndarray:
    """Return −log10 P(X >= hits) for X ~ Binomial(trials, probabilities), element by element."""
    p_values = betainc(hits, trials - hits + 1.0, probabilities)
    logs = np.log(np.maximum(p_values, _MIN_P_VALUE))
    # Where the p-value underflows, approximate the tail by a geometric series from its first term.
    underflows = p_values < _MIN_P_VALUE
    x, n, p = hits[underflows].astype(float), trials[underflows], probabilities[underflows]
    log_first_term = (
        x * np.log(p) + (n - x) * np.log1p(-p) - betaln(x + 1, n - x + 1) - np.log(n + 1)
    )
    logs[underflows] = log_first_term - np.log1p(-(n - x) * p / ((x + 1) * (1 - p)))
    return -logs / np.log(10)
