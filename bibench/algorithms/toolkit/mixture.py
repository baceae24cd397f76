"""A mixture of multinomials over the columns, in which no row votes for itself."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.special import expit, gammaln

from bibench.algorithms.toolkit.products import Operator, degrees, scaled

# Both belong to `neighbour_log_prior`.
_NEIGHBOUR_FLOOR = 0.1
_NEIGHBOUR_POWER = 2
_STEPS_A_SMOOTHING = 6
_SETTLED_SHARE = 1e-3
_LEAST_RELEVANCE = 1e-3
_LEAST_DISPERSION = 0.05
_LEAST_LOG_CHANCE = -30  # Keeps products clear of subnormal floats, which are slow.


def damped(matrix: sparse.csr_array) -> sparse.csr_array:
    """Log weights with mean 1, whatever their unit. The matrix must have only positive ones."""
    weights = np.log1p(matrix.data / np.float64(np.median(matrix.data)))
    weights = np.maximum(weights / weights.mean(), 1e-6).astype(np.float32)
    return sparse.csr_array((weights, matrix.indices, matrix.indptr), matrix.shape)


@dataclass(frozen=True)
class Mixture:
    """Improves `chances`: float32, rows × clusters, each row summing to 1."""

    edges: Operator
    neighbours: Operator
    dispersions: np.ndarray
    """The unit in which each column's counts vary as Poisson counts do."""

    @classmethod
    def of(cls, matrix: sparse.csr_array, neighbours: sparse.csr_array, threads: int) -> "Mixture":
        """Long rows are scaled down to the median, so that a few cannot define a cluster."""
        lengths, _ = degrees(matrix)
        capped = np.minimum(lengths, np.median(lengths))
        matrix = scaled(matrix, capped / lengths, np.ones(matrix.shape[1]))
        return cls(Operator(matrix, threads), Operator(neighbours, threads), dispersions(matrix))

    def limited_to(self, threads: int) -> "Mixture":
        edges, neighbours = self.edges.limited_to(threads), self.neighbours.limited_to(threads)
        return replace(self, edges=edges, neighbours=neighbours)

    def improve(self, chances: np.ndarray, steps: int) -> np.ndarray:
        """Expectation-maximisation, until the steps are done or the labels have settled."""
        labels = chances.argmax(axis=1)
        for step in range(steps):
            counts = self._counts(chances)
            if step % _STEPS_A_SMOOTHING == 0:
                smoothing = pseudo_counts(counts / self.dispersions) * self.dispersions
            scores = self.log_likelihoods(chances, counts, smoothing)
            scores += neighbour_log_prior(self.neighbours.times(chances), chances.mean(axis=0))
            before, labels = labels, scores.argmax(axis=1)
            scores -= np.take_along_axis(scores, labels[:, None], axis=1)
            chances = np.exp(np.maximum(scores, _LEAST_LOG_CHANCE, out=scores), out=scores)
            chances /= np.einsum("ij->i", chances)[:, None]
            if np.mean(labels != before) < _SETTLED_SHARE:
                break
        return chances

    def log_likelihoods(
        self, chances: np.ndarray, counts: np.ndarray, smoothing: np.ndarray
    ) -> np.ndarray:
        """Of each row under each cluster's profile, with the row's own edges taken out of it."""
        totals = counts.sum(axis=1, keepdims=True)
        # A column's rate in a cluster has a gamma prior whose mean is its rate overall.
        exposures = counts.sum(axis=0) / totals.sum() + smoothing / totals
        smoothed = counts + smoothing
        scores = self.edges.left_out_logs(smoothed, chances)
        scores -= self.edges.times(np.log(exposures * (smoothed / exposures).sum(axis=0)))
        return scores

    def merge(self, chances: np.ndarray, k: int) -> np.ndarray:
        """Down to k clusters, each time joining the two whose union loses the least likelihood."""
        clusters = chances.shape[1]
        counts = self._counts(certain(chances.argmax(axis=1), clusters))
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


def certain(labels: np.ndarray, clusters: int) -> np.ndarray:
    """Labels as chances."""
    return np.eye(clusters, dtype=np.float32)[labels]


def neighbour_log_prior(nearby: np.ndarray, overall: np.ndarray) -> np.ndarray:
    """A cluster's share of all rows, raised where it has more than that of a row's neighbours.

    Taking the neighbours' share alone would count size twice, and one cluster would swallow all.
    """
    lift = (nearby + _NEIGHBOUR_FLOOR) / (overall + _NEIGHBOUR_FLOOR)
    return np.log(overall + 1e-9) + _NEIGHBOUR_POWER * np.log(lift)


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
    k, counts = counts.shape[1], counts.astype(np.float64)
    totals, shares = counts.sum(axis=1), counts.sum(axis=0) / counts.sum() + 1e-12
    log_odds = (gammaln(counts + k * shares) - gammaln(k * shares)).sum(axis=1)
    log_odds += gammaln(k) - gammaln(k + totals) - counts @ np.log(shares)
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
