"""How many clusters are distinct, and in which order to merge them."""

import numpy as np
from scipy import sparse

from bibench.algorithms.auto.machinery.likeness import Likeness, affinities
from bibench.algorithms.toolkit.mixture import Mixture, one_hot
from bibench.algorithms.toolkit.multilevel.objective import renumbered
from bibench.core import memberships
from bibench.core.statistics.bits import best_concentration, log_rising

# Two clusters count as one if they are linked at least this closely, and their rows prefer their
# own by less than this margin in nats and than this share of the usual margin.
_CLOSE, _MARGIN, _SHARE_OF_USUAL_MARGIN = 0.6, 60, 0.8
_AFFINITY_FLOOR = 0.3


def cluster_sums(matrix: sparse.csr_array, labels: np.ndarray) -> sparse.csr_array:
    """The sum of each cluster's rows."""
    return sparse.csr_array(memberships.from_labels(labels).T, dtype=matrix.dtype) @ matrix


def distinct_count(
    labels: np.ndarray,
    mixture: Mixture,
    likeness: Likeness,
    resolution: float,
    share_of_inner: float = 0,
) -> int:
    """How many clusters are left once those that are closely linked and alike have been joined.

    With `share_of_inner`, a pair's links must also be that share as dense as those inside one.
    """
    while (count := int(labels.max()) + 1) > 2:
        means = memberships.from_labels(labels).T @ mixture.scores(one_hot(labels, count))
        means /= np.bincount(labels)[:, None]
        margins = means.diagonal()[:, None] - means
        margins = np.maximum(margins + margins.T, 1)
        # Noise links all clusters alike. On this scale that is 0, and no partition at all is 1.
        between = likeness.between(labels)
        noise = (between.sum() - between.trace()) / (1 - np.sum(between.sum(axis=1) ** 2) + 1e-9)
        links = (affinities(between) - noise) / max(1 - noise, 1e-9)
        inner = np.minimum.outer(links.diagonal(), links.diagonal())
        is_close = links > np.maximum(_CLOSE * resolution, share_of_inner * inner)
        bar = min(_MARGIN, _SHARE_OF_USUAL_MARGIN * np.median(margins[np.triu_indices(count, 1)]))
        doubts = np.where(is_close & (margins < bar), links / margins, 0)
        np.fill_diagonal(doubts, 0)
        owners, partners = np.arange(count), doubts.argmax(axis=1)
        joins = (partners[partners] == owners) & (partners < owners) & doubts.any(axis=1)
        if not joins.any():
            break
        labels = renumbered(np.where(joins, partners, owners)[labels])
    return count


def coarser(matrix: sparse.csr_array, labels: np.ndarray, likeness: Likeness) -> list[np.ndarray]:
    """The new number of each cluster when 1, 2, ... or all of them are left.

    Each step joins the pair that costs the fewest bits for how closely it is linked.
    """
    counts, between = cluster_sums(matrix, labels).astype(float), likeness.between(labels)
    b, _ = best_concentration(counts)
    priors = b * counts.sum(axis=0) / counts.sum()
    by_column, levels = counts.T.tocsr(), [np.arange(counts.shape[0])]
    losses = np.array([merge_losses(counts, by_column, priors, each) for each in levels[0]])
    while len(losses) > 1:
        np.fill_diagonal(losses, np.inf)
        costs = (losses - min(0, losses.min())) / (affinities(between) + _AFFINITY_FLOOR)
        kept, gone = sorted(np.unravel_index(costs.argmin(), costs.shape))
        step = np.arange(len(losses))
        step = renumbered(np.where(step == gone, kept, step))
        levels.insert(0, step[levels[0]])
        counts = cluster_sums(counts, step)
        between[kept] += between[gone]
        between[:, kept] += between[:, gone]
        between, losses = (
            np.delete(np.delete(each, gone, 0), gone, 1) for each in (between, losses)
        )
        losses[kept] = losses[:, kept] = merge_losses(counts, counts.T.tocsr(), priors, int(kept))
    return levels


def merge_losses(
    counts: sparse.csr_array, by_column: sparse.csr_array, priors: np.ndarray, cluster: int
) -> np.ndarray:
    """The nats lost if `cluster` shared its column frequencies with each of the clusters."""

    def gained(base: np.ndarray, own: np.ndarray, others: np.ndarray) -> np.ndarray:
        return log_rising(base + own, others) - log_rising(base, others)

    own, totals = counts[[cluster]], counts.sum(axis=1)
    shared = by_column[own.indices].tocoo()
    cells = gained(priors[own.indices][shared.row], own.data[shared.row], shared.data)
    return gained(priors.sum(), totals[cluster], totals) - np.bincount(
        shared.col, cells, len(totals)
    )
