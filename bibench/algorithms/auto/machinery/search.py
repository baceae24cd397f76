"""From communities to clusters, and the coarser and finer choices around them."""

from operator import itemgetter

import numpy as np
from scipy import sparse

from bibench.algorithms.auto.machinery.likeness import Likeness, row_shares
from bibench.algorithms.auto.machinery.merging import cluster_sums, coarser, distinct_count
from bibench.algorithms.toolkit.mixture import Mixture, one_hot
from bibench.algorithms.toolkit.multilevel.objective import renumbered
from bibench.core.contracts import Task
from bibench.core.graph import pattern
from bibench.core.statistics.bits import bits_saved

_RUNS, _FIRST_STEPS, _LAST_STEPS = 2, 4, 25
# A user who names k expects the splits, so only those through a dense cluster are refused.
_BENEFIT_OF_THE_DOUBT = 0.15
# The mixture holds a few dense arrays of (rows + columns) × clusters.
_MOST_CELLS, _ALWAYS_AFFORDABLE = 1 << 28, 32
_LEAST_SHARE_OF_ROWS = 1e-3
_CHOICES, _FINER_RESOLUTIONS = 8, (4, 8, 16, 32, 64)


def _choice(counts: sparse.csr_array, sizes: np.ndarray) -> dict[str, float]:
    return {"clusters": len(sizes), "bits_saved": bits_saved(counts, sizes)}


class Search:
    """On a matrix of positive weights without an empty row or column.

    Communities at the given resolution tell how many clusters there are. The clusters themselves
    are merged from finer ones, which have lumped fewer small classes.
    """

    def __init__(
        self, matrix: sparse.csr_array, neighbours: int, resolution: float, task: Task
    ) -> None:
        self._matrix, self._resolution, self._task = matrix, resolution, task
        self.likeness = Likeness.of(matrix, neighbours, task)
        self._mixture = Mixture.of(matrix, row_shares(self.likeness.links), task.threads)
        self._coarse, self._fine = self._start(resolution), self._start(2 * resolution)
        self._merges = coarser(matrix, self._fine, self.likeness)
        self._judges = self._mixture, self.likeness, resolution

    def natural(self) -> np.ndarray:
        return self._merged(distinct_count(self._coarse, *self._judges))

    def within(self, k: int) -> np.ndarray:
        """k clusters, unless that would take splits that neither start supports."""
        coarse = int(self._coarse.max()) + 1
        if k < coarse:
            # Joining a pair at a time can end in a poor split, so a direct search competes.
            direct = self.likeness.communities(self._resolution, _RUNS, self._task, k)
            rivals = self._merged(k), self._refined(renumbered(direct), _LAST_STEPS)
            return max(rivals, key=self.likeness.separation)
        supported = distinct_count(self._fine, *self._judges, _BENEFIT_OF_THE_DOUBT)
        return self._merged(min(k, max(coarse, supported)))

    def choices(self, labels: np.ndarray) -> list[dict[str, float]]:
        """The score of the labels, and of coarser and finer clusterings that are not refined."""
        edges, own = pattern(self._matrix, np.int32), labels.max() + 1
        counts, sizes = cluster_sums(edges, self._fine), np.bincount(self._fine)
        levels = {*np.geomspace(1, len(sizes), _CHOICES).round(), own - 1, own + 1} - {own}
        choices = [_choice(cluster_sums(edges, labels), np.bincount(labels))] + [
            _choice(cluster_sums(counts, numbers), np.bincount(numbers, sizes))
            for count, numbers in enumerate(self._merges, 1)
            if count in levels
        ]
        for factor in _FINER_RESOLUTIONS if len(sizes) <= own else ():
            finer = self._communities(factor * self._resolution, 1)
            if finer.max() >= own:
                choices.append(_choice(cluster_sums(edges, finer), np.bincount(finer)))
                break
        return sorted(choices, key=itemgetter("clusters"))

    def _merged(self, count: int) -> np.ndarray:
        numbers = self._merges[min(count, len(self._merges)) - 1]
        return self._refined(numbers[self._fine], _LAST_STEPS)

    def _start(self, resolution: float) -> np.ndarray:
        return self._refined(self._communities(resolution, _RUNS), _FIRST_STEPS)

    def _communities(self, resolution: float, runs: int) -> np.ndarray:
        """With the smallest of them pooled."""
        labels = self.likeness.communities(resolution, runs, self._task)
        sizes = np.bincount(labels)
        most = max(_ALWAYS_AFFORDABLE, _MOST_CELLS // sum(self._matrix.shape))
        is_kept = sizes > max(1, _LEAST_SHARE_OF_ROWS * len(labels))
        is_kept[np.argsort(-sizes, kind="stable")[most:]] = False
        return renumbered(np.where(is_kept[labels], labels, len(sizes)))

    def _refined(self, labels: np.ndarray, steps: int) -> np.ndarray:
        chances = self._mixture.improve(one_hot(labels, labels.max() + 1), steps)
        return renumbered(chances.argmax(axis=1))
