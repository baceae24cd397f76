"""Split one set of rows into as many clusters as the data supports."""

from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import Self

import numpy as np
from scipy import sparse

from bibench.algorithms.auto.machinery.belief_propagation import block_posterior, is_affordable
from bibench.algorithms.auto.machinery.merging import ClusterPairs, merged_by_likelihood
from bibench.algorithms.auto.machinery.neighbour_graph import NeighbourGraph
from bibench.algorithms.auto.machinery.refinement import MAX_CLUSTERS_AT_ONCE, refined
from bibench.algorithms.auto.machinery.rows import Rows
from bibench.algorithms.auto.machinery.spectrum import Spectrum
from bibench.algorithms.toolkit.embedding import unit_rows
from bibench.algorithms.toolkit.k_means import k_means
from bibench.algorithms.toolkit.multilevel.objective import renumbered
from bibench.core.contracts import Task

CLEAR_BITS = 0.1
"""A saving of this many bits an edge proves structure. Uneven degrees alone can earn less."""
_FIRST_STEPS = 5
"""The most EM steps after a community search. Tuned."""
_LAST_STEPS = 20
"""The most EM steps after merging communities, when many rows may have to move. Tuned."""
_FINE_RESOLUTION = 2.0
"""The resolution of the communities that are merged down to a given k. Tuned."""
_CLUSTERS_PER_START = 4
"""k-means gets a further start for every this many clusters, as it then misses one more often."""
_MIN_SHARE_OF_K_MEANS = 0.9
"""Communities must explain this share of what k-means explains of the spectrum. Tuned."""
_MIN_SHARE_AFTER_PROPAGATION = 0.5
"""Belief propagation must keep this share of it."""
_MIN_ISLAND_ROWS = 50
"""Fewer rows have so few neighbours each that their graph can fall apart by chance."""
_MIN_ISLAND_COLUMNS = 3
"""With fewer columns, the embedding has only two points, whatever the data."""


@dataclass(frozen=True)
class Proposal:
    """The communities of a set of rows, before it is known whether the data supports them."""

    rows: Rows
    tfidf: sparse.csr_array
    """`rows.tfidf()`, kept because several steps need it."""
    spectrum: Spectrum
    graph: NeighbourGraph
    resolution: float
    labels: np.ndarray
    """The community of each row, refined by the mixture."""

    @classmethod
    def of(cls, rows: Rows, neighbours: int, resolution: float, task: Task) -> Self:
        """Find the communities of the rows' neighbour graph at a resolution, and refine them."""
        tfidf, spectrum = rows.tfidf(), Spectrum.of(rows, task)
        graph = NeighbourGraph.of(rows, tfidf, spectrum.points(), neighbours, task)
        labels = graph.communities(resolution, MAX_CLUSTERS_AT_ONCE, task)
        return cls(
            rows,
            tfidf,
            spectrum,
            graph,
            resolution,
            refined(rows, graph.links, labels, _FIRST_STEPS, task.threads),
        )

    @property
    def count(self) -> int:
        """The number of communities."""
        return int(self.labels.max()) + 1

    @cached_property
    def islands(self) -> np.ndarray:
        """The labels of the sets of communities that are almost unlinked, if the rows are dense.

        They are real whatever the spectrum says. It misses groups that differ in their totals, or
        that spread over as many directions as there are columns. Sparse noise has islands too.
        """
        rows, columns = self.rows.matrix.shape
        if self.rows.are_dense and rows >= _MIN_ISLAND_ROWS and columns >= _MIN_ISLAND_COLUMNS:
            return self.graph.islands(self.labels)
        return np.zeros_like(self.labels)

    def stands(self, spectrum: Spectrum) -> bool:
        """Return whether the rows' `spectrum` gives no reason to doubt the communities.

        That is so if its values decay gradually, as those of real data do, and either the leading
        one is large or they imply more groups than there are communities.
        """
        is_gradual = spectrum.groups > MAX_CLUSTERS_AT_ONCE or not spectrum.ends_sharply
        shows_more = spectrum.groups > self.count and not spectrum.is_barely_detectable
        return self.count > 1 and is_gradual and (shows_more or not spectrum.is_faint)

    def supported(self, spectrum: Spectrum, task: Task) -> np.ndarray:
        """Return the labels of the partition that the rows' `spectrum` supports.

        Unless the communities stand, the spectrum tells the number of groups, which may be one.
        More communities than that are kept only on other evidence: they clearly save more bits,
        they are islands, or the groups vary inside.
        """
        if self.stands(spectrum):
            return self.labels
        groups = self.spectral_groups(spectrum, spectrum.groups, task)
        if spectrum.groups >= self.count:
            return groups
        bits = self.rows.bits_saved(self.labels)
        is_clear = bits > CLEAR_BITS and bits > CLEAR_BITS + self.rows.bits_saved(groups)
        groups = max(groups, self.islands, key=np.max)
        return self.labels if is_clear or self._vary_inside(groups, task) else groups

    def _vary_inside(self, groups: np.ndarray, task: Task) -> bool:
        """Return whether dense rows differ by more than noise within the largest of the `groups`.

        The spectrum then undercounts: few columns can hold more clusters than they have directions.
        """
        if not groups.any() or not self.rows.are_dense:
            return False
        largest = np.flatnonzero(groups == self.rows.sizes(groups).argmax())
        return Spectrum.of(self.rows.subset(largest), task).groups > 1

    def spectral_groups(self, spectrum: Spectrum, count: int, task: Task) -> np.ndarray:
        """Return the labels of at most `count` groups that follow the significant directions.

        They come from k-means on those directions, corrected by belief propagation. Where a block
        model does not suit the data, merged communities are preferred if they do nearly as well.
        """
        count, copies = min(count, MAX_CLUSTERS_AT_ONCE), self.rows.copies
        if spectrum.groups == 1:
            return np.zeros_like(self.labels)
        points, starts = unit_rows(spectrum.directions.copy()), 1 + count // _CLUSTERS_PER_START
        labels = renumbered(k_means(points, count, task.seed, task.threads, starts, copies))
        merged = None
        if count <= min(self.count, spectrum.groups):
            candidate = self._merged(self.labels, count)
            needed = _MIN_SHARE_OF_K_MEANS * _between_sum_of_squares(points, copies, labels)
            if _between_sum_of_squares(points, copies, candidate) >= needed:
                merged = candidate
        can_propagate = is_affordable(self.rows, count)
        if merged is not None and not (can_propagate and spectrum.ends_sharply):
            return merged
        if can_propagate:
            corrected = renumbered(block_posterior(self.rows, labels).argmax(axis=1))
            # On data that is unlike a block model, belief propagation can lose the groups.
            needed = _MIN_SHARE_AFTER_PROPAGATION * _between_sum_of_squares(points, copies, labels)
            if _between_sum_of_squares(points, copies, corrected) >= needed:
                labels = corrected
            elif merged is not None:
                return merged
        # The bits would favour a fit to the noise if the clusters are faint.
        if merged is None or spectrum.is_faint:
            return labels
        return max(labels, merged, key=self.rows.bits_saved)

    def with_k_clusters(self, k: int, task: Task) -> np.ndarray | None:
        """Return the labels of k clusters, or None if there are not that many communities.

        They are merged from finer communities, which have lumped fewer classes. Merging a pair at
        a time can end poorly, so a direct search wins if it saves more bits. EM may leave
        fewer than k clusters.
        """
        rows, graph = self.rows, self.graph
        fine = graph.communities(_FINE_RESOLUTION, MAX_CLUSTERS_AT_ONCE, task)
        fine = refined(rows, graph.links, fine, _FIRST_STEPS, task.threads)
        if fine.max() + 1 < k:
            return None
        merged = merged_by_likelihood(rows, graph.links, fine, k)
        merged = refined(rows, graph.links, merged, _LAST_STEPS, task.threads)
        if k >= self.count:
            return merged
        direct = graph.k_communities(self.resolution, k, task)
        direct = refined(rows, graph.links, direct, _LAST_STEPS, task.threads)
        is_better = rows.bits_saved(direct) > rows.bits_saved(merged)
        return direct if is_better and direct.max() >= merged.max() else merged

    def _merged(self, labels: np.ndarray, count: int) -> np.ndarray:
        """Return the labels after merging their clusters down to `count`."""
        owners = np.arange(labels.max() + 1)
        if count < len(owners):
            pairs = ClusterPairs.of(self.tfidf, self.rows.copies, self.graph.links, labels)
            merges = pairs.merges(ClusterPairs.ward_costs)
            for _, _, first, second in islice(merges, len(owners) - count):
                owners[second] = first[0]
        return renumbered(owners[labels])


def _between_sum_of_squares(points: np.ndarray, weights: np.ndarray, labels: np.ndarray) -> float:
    """Return the part of the points' weighted sum of squares that the clusters' means explain."""
    centred = (points - np.average(points, 0, weights)) * weights[:, None]
    sums = np.stack([np.bincount(labels, coordinates) for coordinates in centred.T], axis=1)
    return float(np.sum(np.square(sums).sum(axis=1) / np.bincount(labels, weights)))
