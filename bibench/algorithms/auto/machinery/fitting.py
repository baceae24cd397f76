"""From a weighted matrix to nested levels of clusters, with a verdict on whether they are real."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from bibench.algorithms.auto.machinery.belief_propagation import block_posterior, is_affordable
from bibench.algorithms.auto.machinery.growing import Origin, TreeGrower
from bibench.algorithms.auto.machinery.levels import choose_counts
from bibench.algorithms.auto.machinery.null_model import TEST_SEED, compare_with_shuffles
from bibench.algorithms.auto.machinery.refinement import label_confidence
from bibench.algorithms.auto.machinery.rows import Rows, cluster_sums
from bibench.algorithms.auto.machinery.spectrum import Spectrum
from bibench.algorithms.auto.machinery.splitting import CLEAR_BITS, Proposal
from bibench.algorithms.auto.machinery.tree import Tree
from bibench.core.contracts import Task
from bibench.core.statistics.bits import bits_saved

MIN_TESTABLE_ROWS = 30
"""With fewer rows, no test can tell clusters from chance."""
_ROOT_RESOLUTION = 0.75
"""The modularity resolution of the first partition, at `resolution=1`. Tuned."""
_MAX_K_PER_COMMUNITY = 2
"""A k up to this multiple of the communities is fitted directly, and a larger one by splits."""
_MAX_FAINT_GROUPS = 32
"""A spectrum that already shows more groups than this is not computed again precisely."""
_NOISE_MARGIN = 1.06
"""A singular value counts if it is this many times the largest of a shuffled copy. Tuned."""
_MIN_AGREEMENT = 0.8
"""The share of the rows on which the block model must agree with the labels to judge them."""


@dataclass(frozen=True)
class FittedLevels:
    """Nested partitions of the rows of a matrix."""

    levels: list[np.ndarray]
    """Each level's labels, coarsest first."""
    default: int
    """The position of the level to show first."""
    confidence: np.ndarray
    """For each row, the probability that its cluster at the default level is right."""
    details: dict[str, Any]
    """`choices`, `has_clusters` and, if the shuffle test ran, `against_chance`."""


class LevelFitter:
    """The steps of one fit, in order. The matrix has positive weights and no empty row."""

    def __init__(
        self, matrix: sparse.csr_array, neighbours: int, resolution: float, task: Task
    ) -> None:
        """Prepare a fit with `auto`'s parameters."""
        self._matrix, self._task = matrix, task
        self._neighbours, self._resolution = neighbours, resolution
        self._rows, self._positions = Rows.of(matrix)
        self._is_testable = matrix.shape[0] >= MIN_TESTABLE_ROWS

    def run(self) -> FittedLevels:
        """Grow the tree, choose its levels, and fall back to one cluster if the data is noise."""
        task = self._task
        root = Proposal.of(self._rows, self._neighbours, _ROOT_RESOLUTION * self._resolution, task)
        labels, origin = self._first_partition(root)
        tree = TreeGrower(root, origin, self._neighbours, self._resolution, task).grow(labels)

        default = min(task.k if task.k_is_given else tree.natural_count, tree.max_count)
        levels = {count: tree.labels(count) for count in choose_counts(tree, default)}
        # If no finer level is supported, the choices show what the rejected splits would save.
        finer = [tree.unsupported_labels()] if default == tree.max_count else []
        choices = self._choices([*levels.values(), *finer])
        details = {"choices": choices} | self._verdict(tree, choices, bool(root.islands.any()))
        if details["has_clusters"] is False:
            default, levels = 1, {1: tree.labels(1)}

        confidence = self._confidence(levels[default], root.spectrum)[self._positions]
        all_rows = [labels[self._positions] for labels in levels.values()]
        return FittedLevels(all_rows, list(levels).index(default), confidence, details)

    def _first_partition(self, root: Proposal) -> tuple[np.ndarray, Origin]:
        """Return the supported partition of all the rows, and what decided its size."""
        if not self._is_testable:
            return self._partition_of_few_rows(root), "communities"
        task, spectrum = self._task, self._root_spectrum(root)
        stands = root.stands(spectrum)
        is_unclear = not (stands or root.islands.any())
        if task.k_is_given and is_unclear and self._may_hide_groups(spectrum, task.k):
            return root.spectral_groups(spectrum, task.k, task), "k"
        labels = root.supported(spectrum, task)
        if not labels.any() and self._beats_shuffles:
            return root.labels, "communities"
        if not stands and labels.max() < max(spectrum.groups, 1):
            return labels, "spectrum"
        is_plausible = spectrum.fades_into_noise or task.k <= max(root.count, spectrum.groups)
        if task.k_is_given and is_plausible and 1 < task.k <= _MAX_K_PER_COMMUNITY * root.count:
            merged = root.with_k_clusters(task.k, task)
            if merged is not None and merged.any():
                return merged, "k"
        return labels, "communities"

    def _partition_of_few_rows(self, root: Proposal) -> np.ndarray:
        """Return the supported partition, or else the disconnected pieces, or else the communities.

        So few rows seldom prove anything, and a toy example should still get its blocks.
        """
        labels = root.supported(root.spectrum, self._task)
        if labels.any():
            return labels
        _, pieces = connected_components(self._rows.matrix @ self._rows.matrix.T)
        return pieces if np.count_nonzero(self._rows.sizes(pieces) > 1) > 1 else root.labels

    def _root_spectrum(self, root: Proposal) -> Spectrum:
        """Return the spectrum of all the rows, computed with more care if the clusters are faint.

        The slow solver runs only here, where a missed signal would mean reporting no clusters. And
        the theory's bound on noise is cautious for small or dense data. So once the shuffled copies
        have shown that there are clusters, their spectrum tells how many.
        """
        spectrum = root.spectrum
        if self._rows.bits_saved(root.labels) >= CLEAR_BITS:
            return spectrum
        is_doubtful = spectrum.groups == 1 or (
            spectrum.is_faint and spectrum.groups <= _MAX_FAINT_GROUPS
        )
        noise_level = 1.0
        if not root.stands(spectrum) and self._beats_shuffles:
            noise_level = min(1.0, _NOISE_MARGIN * self._shuffle_test["spectrum"]["shuffled"]) or 1
        if not is_doubtful and noise_level == 1:
            return spectrum
        return Spectrum.of(
            self._rows, replace(self._task, seed=TEST_SEED), is_doubtful, noise_level
        )

    def _may_hide_groups(self, spectrum: Spectrum, k: int) -> bool:
        """Return whether belief propagation might find k groups where the spectrum shows fewer."""
        is_short = 1 < spectrum.groups < k
        is_fading = spectrum.is_faint and spectrum.fades_into_noise
        return is_short and is_fading and is_affordable(self._rows, k)

    def _verdict(
        self, tree: Tree, choices: list[dict[str, float]], has_islands: bool
    ) -> dict[str, Any]:
        """Return `has_clusters`, and `against_chance` if it took the shuffle test to decide."""
        if not self._is_testable:
            return {"has_clusters": None}
        is_split = tree.max_count > 1
        is_clear = has_islands or max(choice["bits_saved"] for choice in choices) >= CLEAR_BITS
        if is_split and is_clear:
            return {"has_clusters": True}
        has_clusters = is_split and self._beats_shuffles
        return {"has_clusters": has_clusters, "against_chance": self._shuffle_test}

    def _confidence(self, labels: np.ndarray, spectrum: Spectrum) -> np.ndarray:
        """Return the posterior probability of each row's label.

        If the clusters account for every significant direction, and a block model agrees with them,
        its posterior is the better calibrated. Otherwise the posterior is that of the mixture.
        """
        rows, count = self._rows, int(labels.max()) + 1
        is_block_like = max(2, spectrum.groups) <= count
        if is_block_like and is_affordable(rows, count):
            posterior = block_posterior(rows, labels)
            agreement = np.average(posterior.argmax(axis=1) == labels, weights=rows.copies)
            if agreement >= _MIN_AGREEMENT:
                return posterior[np.arange(len(labels)), labels]
        return label_confidence(rows, labels, self._task.threads)

    def _choices(self, partitions: list[np.ndarray]) -> list[dict[str, float]]:
        """Return the size and `bits_saved` of one cluster and of each of the nested partitions."""
        finest, bits = partitions[-1], {1: 0.0}
        counts, (_, examples) = self._rows.edge_counts(finest), np.unique(finest, return_index=True)
        for labels in partitions:
            sizes = self._rows.sizes(labels)
            bits[len(sizes)] = bits_saved(cluster_sums(counts, labels[examples]), sizes)
        return [{"clusters": count, "bits_saved": saved} for count, saved in bits.items()]

    @cached_property
    def _shuffle_test(self) -> dict[str, dict[str, float]]:
        """The statistics of the data beside those of shuffled copies."""
        return compare_with_shuffles(self._matrix, self._neighbours, self._task)

    @property
    def _beats_shuffles(self) -> bool:
        """Whether any statistic of the data is beyond what chance explains."""
        return any(each["own"] > each["needed"] for each in self._shuffle_test.values())
