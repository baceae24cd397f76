"""Assign any row to the clusters of every level, with mixtures that were fitted to a sample."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import sparse
from scipy.special import softmax

from bibench.algorithms.auto.machinery.fitting import FittedLevels
from bibench.algorithms.auto.machinery.refinement import grouped, mixture_of
from bibench.algorithms.auto.machinery.rows import Rows
from bibench.algorithms.toolkit.mixture import Profiles, one_hot
from bibench.algorithms.toolkit.weighting import Weighting
from bibench.core.graph import RowRange, RowStream
from bibench.core.memberships import UNASSIGNED


@dataclass(frozen=True)
class _Classifier:
    """Chooses among a few groups of rows, and leaves the choice within each to another."""

    columns: np.ndarray
    """The columns that the groups' rows use. Others are ignored."""
    profiles: Profiles
    sets_confidence: bool
    """Whether it chooses among clusters of the default level, and not within one."""
    outcomes: list["_Classifier | int"]
    """For each group, the next classifier or the cluster of the finest level."""

    @classmethod
    def fitted(
        cls, matrix: sparse.csr_array, default: np.ndarray, finest: np.ndarray
    ) -> "_Classifier | int":
        """Return the classifier for rows with these labels, or their label if they share one."""
        if (finest == finest[0]).all():
            return int(finest[0])
        sets_confidence = bool((default != default[0]).any())
        _, labels = np.unique(default if sets_confidence else finest, return_inverse=True)
        groups, _ = grouped(labels)
        columns = np.unique(matrix.indices)
        mixture = mixture_of(Rows(matrix[:, columns], np.ones(len(groups))), None, 1)
        profiles = mixture.profiles(one_hot(groups, groups.max() + 1))
        members = (np.flatnonzero(groups == group) for group in range(groups.max() + 1))
        outcomes = [cls.fitted(matrix[each], default[each], finest[each]) for each in members]
        return cls(columns, profiles, sets_confidence, outcomes)

    def place(self, matrix: sparse.csr_array) -> tuple[np.ndarray, np.ndarray]:
        """Return each row's cluster at the finest level, and its confidence at the default one."""
        known = matrix[:, self.columns]
        # As in the fit, a long row counts as if it were scaled down.
        shrinkage = np.maximum(known.sum(axis=1) / self.profiles.length_cap, 1)[:, None]
        scores = known @ self.profiles.log_rates / shrinkage + self.profiles.log_prior
        groups, labels = scores.argmax(axis=1), np.empty(len(scores), np.int32)
        confidence = np.ones(len(scores), np.float32)
        if self.sets_confidence:
            confidence[:] = softmax(scores, axis=1).max(axis=1)
        for group in np.unique(groups):
            members, outcome = np.flatnonzero(groups == group), self.outcomes[group]
            if isinstance(outcome, int):
                labels[members] = outcome
            else:
                labels[members], further = outcome.place(matrix[members])
                confidence[members] *= further
        return labels, confidence


@dataclass(frozen=True)
class TreePlacer:
    """Assigns the rows of a stream to the levels that were found in a sample of them."""

    weighting: Weighting
    classifier: _Classifier | int
    ancestors: np.ndarray
    """Levels × clusters of the finest level: the cluster at each level that contains it."""

    @classmethod
    def fitted(cls, sample: sparse.csr_array, weighting: Weighting, fitted: FittedLevels) -> Self:
        """Train on a sample, whose weights `weighting` has transformed, and on its levels."""
        finest = fitted.levels[-1]
        _, examples = np.unique(finest, return_index=True)
        ancestors = np.array([labels[examples] for labels in fitted.levels])
        classifier = _Classifier.fitted(sample, fitted.levels[fitted.default], finest)
        return cls(weighting, classifier, ancestors)

    def place_stream(self, stream: RowStream) -> tuple[list[np.ndarray], np.ndarray]:
        """Return each level's labels and each row's confidence, in one pass.

        A row without edges gets the label -1 and the confidence NaN.
        """
        finest, confidence = map(np.concatenate, zip(*stream.map(self._place_range), strict=True))
        tables = (np.append(each, UNASSIGNED).astype(finest.dtype) for each in self.ancestors)
        return [table[finest] for table in tables], confidence

    def _place_range(self, span: RowRange) -> tuple[np.ndarray, np.ndarray]:
        """Return the finest labels, in the smallest type that holds them, and the confidence."""
        labels = np.empty(span.stop - span.start, np.min_scalar_type(-self.ancestors.shape[1]))
        confidence = np.ones(len(labels), np.float32)
        for block in span:
            rows = slice(block.start - span.start, block.stop - span.start)
            if isinstance(self.classifier, int):
                labels[rows] = self.classifier
            else:
                weighted = self.weighting.transform(block.matrix())
                labels[rows], confidence[rows] = self.classifier.place(weighted)
            is_empty = np.diff(block.indptr) == 0
            labels[rows][is_empty], confidence[rows][is_empty] = UNASSIGNED, np.nan
        return labels, confidence
