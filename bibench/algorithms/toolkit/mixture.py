"""A mixture of multinomials over the columns, in which no row votes for itself."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.special import expit, gammaln

from bibench.algorithms.toolkit.products import Operator, degrees, scaled
from bibench.core.graph import BLOCK_EDGES, BLOCK_ROWS
from bibench.core.memberships import UNASSIGNED

_PRESENCE = 0.5
# Where most rows have a few edges, scaling all to the median would leave no evidence.
_HARMLESS_LENGTH = 60.0
_NEIGHBOUR_FLOOR = 0.1
_NEIGHBOUR_POWER = 2
_STEPS_A_SMOOTHING = 6
_SETTLED_SHARE = 1e-3
_LEAST_SHARE = 1e-9
_LEAST_RELEVANCE = 1e-3
_LEAST_DISPERSION = 0.05
_LEAST_LOG_CHANCE = -30  # Keeps products clear of subnormal floats, which are slow.


def mean_one_log_weights(matrix: sparse.csr_array) -> sparse.csr_array:
    """Log weights with mean 1, whatever their unit. The matrix must have only positive ones."""
    weights = np.log1p(matrix.data / np.float64(np.median(matrix.data)))
    weights = np.maximum(weights / weights.mean(), 1e-6).astype(np.float32)
    return sparse.csr_array((weights, matrix.indices, matrix.indptr), matrix.shape)


def log_weighted(matrix: sparse.csr_array, unit: float | None = None) -> sparse.csr_array:
    """An edge counts for being there, and by the logarithm of its weight: 1 for one `unit`."""
    weights = _PRESENCE + (1 - _PRESENCE) * np.log2(
        1 + matrix.data / (unit or median_weight(matrix))
    )
    return sparse.csr_array(
        (weights.astype(np.float32), matrix.indices, matrix.indptr), matrix.shape
    )


def median_weight(matrix: sparse.csr_array) -> np.float64:
    positive = matrix.data[matrix.data > 0]
    return np.float64(np.median(positive) if len(positive) else 1)


@dataclass(frozen=True)
class Profiles:
    """A fitted mixture, which places rows that it has not seen."""

    log_rates: np.ndarray
    """Columns × clusters."""
    log_prior: np.ndarray
    longest: float

    def place(self, matrix: sparse.csr_array) -> np.ndarray:
        """The likeliest cluster of each row; none for a row without weight."""
        lengths, labels = matrix.sum(axis=1), np.empty(matrix.shape[0], np.int32)
        step = max(1, BLOCK_EDGES // len(self.log_prior))
        for rows in (slice(start, start + step) for start in range(0, len(labels), step)):
            priors = np.outer(np.maximum(lengths[rows] / self.longest, 1), self.log_prior)
            labels[rows] = (matrix[rows] @ self.log_rates + priors).argmax(axis=1)
        return np.where(lengths > 0, labels, UNASSIGNED)


@dataclass(frozen=True)
class Mixture:
    """Improves `chances`: float32, rows × clusters, each row summing to 1."""

    edges: Operator
    neighbours: Operator | None
    dispersions: np.ndarray
    """The unit in which each column's counts vary as Poisson counts do."""
    longest: float
    """Longer rows are scaled down to this, so that a few cannot define a cluster."""

    @classmethod
    def of(
        cls,
        matrix: sparse.csr_array,
        neighbours: sparse.csr_array | None,
        threads: int,
        harmless_length: float = _HARMLESS_LENGTH,
        medians: float = 1,
    ) -> "Mixture":
        """Of a matrix without an empty row or column. A row's `neighbours` sway its prior.

        Rows are scaled down to `medians` median lengths, but not below `harmless_length`.
        """
        lengths, _ = degrees(matrix)
        longest = max(harmless_length, medians * float(np.median(lengths)))
        matrix = scaled(matrix, np.minimum(lengths, longest) / lengths, np.ones(matrix.shape[1]))
        nearby = None if neighbours is None else Operator(neighbours, threads)
        return cls(Operator(matrix, threads), nearby, dispersions(matrix), longest)

    def limited_to(self, threads: int) -> "Mixture":
        nearby = self.neighbours and self.neighbours.limited_to(threads)
        return replace(self, edges=self.edges.limited_to(threads), neighbours=nearby)

    def improve(self, chances: np.ndarray, steps: int) -> np.ndarray:
        """Expectation-maximisation, until the steps are done or the labels have settled."""
        labels = chances.argmax(axis=1)
        for step in range(steps):
            counts = self._counts(chances)
            if step % _STEPS_A_SMOOTHING == 0:
                smoothing = self._smoothing(counts)
            scores = self._scores(chances, counts, smoothing)
            before, labels = labels, scores.argmax(axis=1)
            scores -= np.take_along_axis(scores, labels[:, None], axis=1)
            chances = np.exp(np.maximum(scores, _LEAST_LOG_CHANCE, out=scores), out=scores)
            chances /= np.einsum("ij->i", chances)[:, None]
            if np.mean(labels != before) < _SETTLED_SHARE:
                break
        return chances

    def polish(self, labels: np.ndarray, k: int, steps: int) -> np.ndarray:
        """The chances of k clusters, from a start that may have more."""
        chances = self.improve(one_hot(labels, max(k, labels.max() + 1)), steps)
        return chances if chances.shape[1] == k else self.improve(self.merge(chances, k), steps)

    def scores(self, chances: np.ndarray) -> np.ndarray:
        """Rows × clusters: the log-probability of a row as the other rows' edges predict it."""
        counts = self._counts(chances)
        return replace(self, neighbours=None)._scores(chances, counts, self._smoothing(counts))

    def profiles(self, chances: np.ndarray) -> Profiles:
        counts = self._counts(chances)
        smoothing = self._smoothing(counts)
        log_rates = np.log((counts + smoothing) / _denominators(counts, smoothing))
        return Profiles(log_rates, np.log(chances.mean(axis=0) + _LEAST_SHARE), self.longest)

    def _smoothing(self, counts: np.ndarray) -> np.ndarray:
        return pseudo_counts(counts / self.dispersions) * self.dispersions

    def _scores(self, chances: np.ndarray, counts: np.ndarray, smoothing: np.ndarray) -> np.ndarray:
        """Of each row in each cluster, with the row's own edges taken out of the profile."""
        scores = self.edges.left_out_logs(counts + smoothing, chances)
        scores -= self.edges.times(np.log(_denominators(counts, smoothing)))
        overall = chances.mean(axis=0)
        prior = np.log(overall + _LEAST_SHARE)
        if self.neighbours:
            # The neighbours' share alone would count size twice, and one cluster would swallow all.
            nearby = self.neighbours.times(chances)
            lift = (nearby + _NEIGHBOUR_FLOOR) / (overall + _NEIGHBOUR_FLOOR)
            prior = prior + _NEIGHBOUR_POWER * np.log(lift)
        scores += prior
        return scores

    def merge(self, chances: np.ndarray, k: int) -> np.ndarray:
        """Down to k clusters, each time joining the two whose union loses the least likelihood."""
        clusters = chances.shape[1]
        counts = self._counts(one_hot(chances.argmax(axis=1), clusters))
        losses = np.array([merge_losses(counts, cluster) for cluster in range(clusters)])
        np.fill_diagonal(losses, np.inf)
        groups = np.eye(clusters, dtype=np.float32)
        for _ in range(clusters - k):
            kept, gone = np.unravel_index(losses.argmin(), losses.shape)
            for table in (counts, groups):
                table[:, kept] += table[:, gone]
                table[:, gone] = 0
            updated = np.where(groups.any(axis=0), merge_losses(counts, int(kept)), np.inf)
            losses[kept] = losses[:, kept] = updated
            losses[gone] = losses[:, gone] = losses[kept, kept] = np.inf
        return chances @ groups[:, groups.any(axis=0)]

    def _counts(self, chances: np.ndarray) -> np.ndarray:
        """Columns × clusters."""
        return self.edges.transposed().times(chances)


def mixture_bytes(rows: int, columns: int, clusters: int) -> int:
    return (20 * rows + 36 * columns) * clusters


def one_hot(labels: np.ndarray, clusters: int) -> np.ndarray:
    """Labels as chances."""
    return np.eye(clusters, dtype=np.float32)[labels]


def _denominators(counts: np.ndarray, smoothing: np.ndarray) -> np.ndarray:
    """What turns smoothed counts into rates, under a gamma prior around a column's overall rate."""
    totals = counts.sum(axis=1, keepdims=True)
    exposures = counts.sum(axis=0) / totals.sum() + smoothing / totals
    return exposures * ((counts + smoothing) / exposures).sum(axis=0)


def dispersions(matrix: sparse.csr_array) -> np.ndarray:
    """Each column's variance over its mean, around what the two ends' degrees predict."""
    lengths, totals = degrees(matrix)
    shares = totals / totals.sum()
    _, squares = degrees(
        sparse.csr_array((matrix.data**2, matrix.indices, matrix.indptr), matrix.shape)
    )
    residuals = (
        squares
        - 2 * shares * (lengths.astype(np.float32) @ matrix)
        + shares**2 * (lengths @ lengths)
    )
    return np.maximum(residuals / totals, _LEAST_DISPERSION).astype(np.float32)[:, None]


def pseudo_counts(counts: np.ndarray) -> np.ndarray:
    """For each column, as a column: 1 if it tells clusters apart, and far more if it is noise.

    A column is noise if its edges fall on the clusters in proportion to their weights. Otherwise
    its shares follow a Dirichlet law around those. The share of noise is fitted to the data.
    """
    k, totals = counts.shape[1], counts.sum(axis=1, dtype=float)
    shares = counts.sum(axis=0, dtype=float) / totals.sum() + 1e-12
    log_odds = gammaln(k) - gammaln(k + totals)
    for part in (slice(at, at + BLOCK_ROWS) for at in range(0, len(counts), BLOCK_ROWS)):
        own = counts[part].astype(np.float64)
        rising = (gammaln(own + k * shares) - gammaln(k * shares)).sum(axis=1)
        log_odds[part] += rising - own @ np.log(shares)
    relevance = np.full(len(counts), 0.5)
    for _ in range(10):
        relevant = relevance.sum()
        relevance = expit(log_odds + np.log((relevant + 1) / (len(counts) - relevant + 1)))
    # This scales the data's part in the column's profile by its relevance.
    extra = (1 / np.maximum(relevance, _LEAST_RELEVANCE) - 1) * (1 + totals / k)
    return (1 + extra).astype(np.float32)[:, None]


def merge_losses(counts: np.ndarray, cluster: int) -> np.ndarray:
    """The log-likelihood lost by giving `cluster` one profile with each of the clusters."""

    def mixing(first: np.ndarray, second: np.ndarray) -> np.ndarray:
        both = first + second + 1e-20
        return -first * np.log(first / both + 1e-20) - second * np.log(second / both + 1e-20)

    shared, totals = counts[counts[:, cluster] > 0], np.einsum("ij->j", counts)
    return mixing(totals, totals[cluster]) - mixing(shared, shared[:, [cluster]]).sum(0, np.float64)
