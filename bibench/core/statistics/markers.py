"""Find markers: the columns that a cluster's rows use significantly more often than expected."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.special import betainc, betaln

from bibench.core import memberships
from bibench.core.statistics.cells import iter_cells, margins

FALSE_DISCOVERY_RATE = 0.01
"""The expected share of markers that are false discoveries: a conventional significance level."""
_MIN_P_VALUE = 1e-280
"""A p-value below this is close to underflow in float64, so its logarithm is approximated."""
_MAX_CELLS_TO_KEEP_ALL = 1 << 22
"""In a table with more stored cells, those that cannot be significant are dropped to save
memory."""


class Enrichment(NamedTuple):
    """The cells of clusters × columns that have more edges than expected, by ascending p-value.

    The four arrays have one entry for each cell. `counts` is its number of edges.
    """

    clusters: np.ndarray
    columns: np.ndarray
    counts: np.ndarray
    scores: np.ndarray
    """−log10 of the one-sided binomial p-value of each count, before any correction."""
    markers: int
    """The number of significant cells, which are the first in each array."""

    def marker_memberships(self, shape: tuple[int, int]) -> sparse.csr_array:
        """Return the significant cells as a membership matrix of `shape`, (columns, clusters)."""
        return memberships.from_pairs(
            self.columns[: self.markers], self.clusters[: self.markers], shape
        )


def enrichment(counts: sparse.csr_array, degrees: np.ndarray) -> Enrichment:
    """Test each cell of the clusters × columns edge counts for over-representation.

    `degrees` is the number of edges of each column. Under the null model, each of a column's edges
    falls in a cluster with a probability equal to that cluster's share of all edges. The false
    discovery rate is controlled at `FALSE_DISCOVERY_RATE`.
    """
    shares, pieces = margins(counts)[0] / degrees.sum(), []
    # In a large table, keep only the cells that could be significant.
    min_score = -np.log10(FALSE_DISCOVERY_RATE) if counts.nnz > _MAX_CELLS_TO_KEEP_ALL else -np.inf
    for cells in iter_cells(counts):
        above = cells[2] > shares[cells[0]] * degrees[cells[1]]
        clusters, columns, hits = (each[above] for each in cells)
        scores = _binomial_scores(hits, degrees[columns], shares[clusters])
        pieces.append([each[scores >= min_score] for each in (clusters, columns, hits, scores)])
    clusters, columns, hits, scores = map(np.concatenate, zip(*pieces, strict=True))
    del pieces
    order = np.argsort(-scores, kind="stable")
    scores = scores[order]
    # The Benjamini-Hochberg procedure. Each non-empty cluster and non-empty column make one test.
    tests = int(np.count_nonzero(np.diff(counts.indptr))) * int(np.count_nonzero(degrees))
    passing = scores >= -np.log10(FALSE_DISCOVERY_RATE * np.arange(1, len(scores) + 1) / tests)
    markers = int(np.flatnonzero(passing).max(initial=-1)) + 1
    return Enrichment(clusters[order], columns[order], hits[order], scores, markers)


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
