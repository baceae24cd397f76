"""Agglomerative merging of a few clusters, which orders them into a binary tree."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import sparse

from bibench.algorithms.auto.machinery.neighbour_graph import links_between
from bibench.algorithms.auto.machinery.rows import Rows, cluster_sums
from bibench.algorithms.toolkit.mixture import merge_losses
from bibench.algorithms.toolkit.multilevel.objective import renumbered

_AFFINITY_FLOOR = 0.3
"""Added to the affinity in `_closeness`, so that unlinked clusters merge by distance. Tuned."""
_TINY = 1e-12
"""Keeps divisors positive."""


@dataclass
class ClusterPairs:
    """Sums over each pair of clusters, from which their similarities follow and which merge easily.

    All tables are clusters × clusters.
    """

    sizes: np.ndarray
    """The number of rows in each cluster."""
    products: np.ndarray
    """The sum of the tf-idf cosines over all pairs of a row of each cluster."""
    links: np.ndarray
    """The weight of the links between the clusters, in the neighbour graph of their rows."""

    @classmethod
    def of(
        cls,
        tfidf: sparse.csr_array,
        copies: np.ndarray,
        links: sparse.csr_array,
        labels: np.ndarray,
    ) -> Self:
        """Sum the rows' cosines and links over the clusters of `labels`."""
        sums = cluster_sums(tfidf, labels, copies).astype(float)
        products = (sums @ sums.T).toarray()
        return cls(np.bincount(labels, copies), products, links_between(links, labels))

    def _mean_cosines(self) -> np.ndarray:
        """Return the mean cosine between the rows of each two clusters.

        A row is not paired with itself, unless it is alone in its cluster.
        """
        own_pairs = np.diag(np.where(self.sizes > 1, self.sizes, 0))
        pairs = np.outer(self.sizes, self.sizes) - own_pairs
        return np.maximum((self.products - own_pairs) / pairs, 0)

    def cosine_distances(self) -> np.ndarray:
        """Return 1 minus the cosine of the clusters' centroids, corrected for sampling noise."""
        means = self._mean_cosines()
        lengths = np.sqrt(means.diagonal() + _TINY)
        return 1 - np.minimum(means / np.outer(lengths, lengths), 1)

    def ward_costs(self) -> np.ndarray:
        """Return a variant of Ward's cost of merging, divided by how closely two clusters link.

        It takes the distance between the centroids and not its square, so that a small, remote
        cluster does not outlast the large ones.
        """
        means = self._mean_cosines()
        distances = np.maximum(np.add.outer(means.diagonal(), means.diagonal()) - 2 * means, _TINY)
        ward = (
            np.sqrt(distances)
            * np.outer(self.sizes, self.sizes)
            / np.add.outer(self.sizes, self.sizes)
        )
        return ward / _closeness(self.links)

    def merges(
        self, costs: Callable[["ClusterPairs"], np.ndarray]
    ) -> Iterator[tuple[int, int, list[int], list[int]]]:
        """Merge the cheapest pair until one cluster is left. This changes the tables in place.

        Before each merge, yield the pair's two positions in the current tables, and for each of
        the two the original clusters that it consists of.
        """
        members = [[cluster] for cluster in range(len(self.sizes))]
        while len(members) > 1:
            table = costs(self)
            np.fill_diagonal(table, np.inf)
            kept, removed = _cheapest_pair(table)
            yield kept, removed, members[kept], members[removed]
            members[kept] = members[kept] + members.pop(removed)
            self.sizes[kept] += self.sizes[removed]
            self.sizes = np.delete(self.sizes, removed)
            self.products = _merged(self.products, kept, removed)
            self.links = _merged(self.links, kept, removed)


def merged_by_likelihood(
    rows: Rows, links: sparse.csr_array, labels: np.ndarray, count: int
) -> np.ndarray:
    """Return the labels after merging their clusters down to `count`.

    Each step joins the pair whose union loses the least multinomial likelihood, divided by how
    closely the two are linked in the neighbour graph `links`.
    """
    sums = cluster_sums(rows.matrix, labels, rows.copies).T.toarray()
    between, owners = links_between(links, labels), np.arange(sums.shape[1])
    losses = np.array([merge_losses(sums, cluster) for cluster in owners])
    while len(losses) > count:
        np.fill_diagonal(losses, np.inf)
        kept, removed = _cheapest_pair(losses / _closeness(between))
        sums[:, kept] += sums[:, removed]
        sums = np.delete(sums, removed, axis=1)
        between, losses = _merged(between, kept, removed), _merged(losses, kept, removed)
        losses[kept] = losses[:, kept] = merge_losses(sums, kept)
        owners = np.where(owners == removed, kept, owners - (owners > removed))
    return renumbered(owners[labels])


def _closeness(links: np.ndarray) -> np.ndarray:
    """Return the links between each two clusters as a multiple of what their degrees predict."""
    volumes = links.sum(axis=1)
    return links * volumes.sum() / (np.outer(volumes, volumes) + _TINY) + _AFFINITY_FLOOR


def _cheapest_pair(costs: np.ndarray) -> list[int]:
    """Return the row and the column of the lowest cost, in ascending order."""
    return sorted(map(int, np.unravel_index(costs.argmin(), costs.shape)))


def _merged(table: np.ndarray, kept: int, removed: int) -> np.ndarray:
    """Return a square table with one row and column added to another, and then deleted."""
    table[kept] += table[removed]
    table[:, kept] += table[:, removed]
    return np.delete(np.delete(table, removed, axis=0), removed, axis=1)
