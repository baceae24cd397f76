"""The classifier that assigns new rows to the clusters of a fit."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from bibench.core import memberships
from bibench.core.clustering import membership_lines
from bibench.core.hierarchy import check_level
from bibench.core.memberships import UNASSIGNED
from bibench.prediction.model.calibration import scores_of, softmax
from bibench.prediction.model.groups import classes_at
from bibench.prediction.model.profiles import Profiles, membership_features
from bibench.prediction.model.weighting import CappedWeighting

_CHUNK_CELLS = 1 << 18
"""The limit on the rows × classes that are scored at a time. It changes no result."""


class Assignment(NamedTuple):
    """The clusters of some rows, with an entry for each membership, in the order of the rows."""

    rows: np.ndarray
    """The position of the row. Only overlapping clusters can give a row several entries."""
    clusters: np.ndarray
    """Its cluster, or -1 for none."""
    confidence: np.ndarray
    """The probability that the method would put the row into that cluster. NaN for none."""


@dataclass(eq=False)
class Predictor:
    """All that is needed to assign new rows, without the data that was clustered.

    A row is first assigned at the default level. Its coarser clusters are those that contain that
    cluster, and each finer one is chosen within the one before, so the predictions are nested. If
    the method left some rows with edges in no cluster, rows like those get none either.
    """

    column_ids: np.ndarray
    """The ids of the columns that the predictor knows: all, unless there are millions."""
    column_positions: np.ndarray
    """The positions that these columns have in the data."""
    width: int
    """The number of columns of the data."""
    weighting: CappedWeighting
    table: sparse.csr_array
    """Groups × known columns: the sum of each group's rows. See `Groups`."""
    column_totals: np.ndarray
    """The sum of all rows, for each known column."""
    sizes: np.ndarray
    """The number of rows in each group."""
    clusters: np.ndarray
    """Levels × groups: the cluster of each level that holds the group, or -1 for none."""
    level: int
    """The default level."""
    coefficients: np.ndarray
    """Levels × features: the weight of each measure. Levels above the default need none."""
    cluster_columns: sparse.csr_array | None = None
    """Known columns × groups: the columns of each cluster. None unless the clusters overlap."""
    covers_all_rows: bool = True
    """Whether the method put every row that has an edge into a cluster."""
    layout: dict[str, Any] = field(default_factory=dict)
    """The format and the fields of the data, as `layout_of` returns them."""
    options: dict[str, Any] = field(default_factory=dict)
    """The options for reading and transforming the data that also apply to new rows."""

    def __post_init__(self) -> None:
        self._profiles: dict[int, Profiles] = {}
        self._classes = [classes_at(self.clusters, level) for level in range(len(self.clusters))]

    def checked_level(self, level: int | None) -> int:
        """Return the level, or the default for None. Raise `BibenchError` if there is none such."""
        return self.level if level is None else check_level(level, len(self.clusters))

    def grouping(self, level: int) -> sparse.csr_array:
        """Return the memberships of the groups in the classes of a level, as groups × classes."""
        return memberships.from_labels(self._classes[level]).astype(np.float32)

    def classes_above(self, level: int, above: int) -> np.ndarray:
        """Return for each class of `level` the class of the level `above` that contains it."""
        return self._per_class(level, self._classes[above])

    def _per_class(self, level: int, group_values: np.ndarray) -> np.ndarray:
        """Return for each class of a level the value that all of its groups share."""
        return group_values[np.unique(self._classes[level], return_index=True)[1]]

    def profiles(self, level: int) -> Profiles:
        """Return new profiles for the classes of a level."""
        grouping = sparse.csr_array(self.grouping(level).T)
        is_finest = grouping.shape[0] == grouping.shape[1]  # Then a class is one group.
        table = self.table[grouping.indices] if is_finest else grouping @ self.table
        sizes = grouping @ self.sizes
        return Profiles(table, sizes, self.column_totals, self.weighting.length)

    def assign(self, matrix: sparse.csr_array, level: int | None = None) -> Assignment:
        """Assign rows, given as a matrix of rows × known columns with sorted indices.

        A row gets no cluster if none of its columns had an edge in the data.
        """
        level = self.checked_level(level)
        is_seen = self.column_totals[matrix.indices] > 0
        rows = self.weighting.transform(kept_entries(matrix, is_seen))
        return Assignment(*map(np.concatenate, zip(*self._assign_chunks(rows, level), strict=True)))

    def _assign_chunks(self, rows: sparse.csr_array, level: int) -> Iterator[Assignment]:
        """Yield the assignment of a few transformed rows at a time."""
        step = max(1, _CHUNK_CELLS // max(1, len(self.sizes)))
        for start in range(0, rows.shape[0], step):
            chunk = rows[start : start + step]
            places, has_edges = np.arange(chunk.shape[0]), np.diff(chunk.indptr) > 0
            if not has_edges.any():
                clusters, confidence = np.full(len(places), UNASSIGNED), np.zeros(len(places))
            elif self.cluster_columns is None:
                clusters, confidence = self._choose(chunk, level)
            else:
                places, clusters, confidence = self._join(chunk, has_edges, self.cluster_columns)
            clusters = np.where(has_edges[places], clusters, UNASSIGNED).astype(np.int64)
            confidence = np.where(clusters == UNASSIGNED, np.nan, confidence).astype(np.float32)
            yield Assignment(start + places, clusters, confidence)

    def _features(self, rows: sparse.csr_array, level: int) -> np.ndarray:
        """Return the measures of transformed rows, as features × rows × classes of the level."""
        if level not in self._profiles:
            self._profiles[level] = self.profiles(level)
        return self._profiles[level].features(rows)

    def _choose(self, rows: sparse.csr_array, level: int) -> tuple[np.ndarray, np.ndarray]:
        """Return each row's one cluster at a level, and its probability."""
        scores = scores_of(self._features(rows, self.level), self.coefficients[self.level])
        probabilities = softmax(scores)
        chosen, confidence = probabilities.argmax(axis=1), probabilities.max(axis=1)
        if level < self.level:
            above = self.classes_above(self.level, level)
            chosen = above[chosen]
            confidence = (probabilities * (above == chosen[:, None])).sum(axis=1)
        for finer in range(self.level + 1, level + 1):
            scores = scores_of(self._features(rows, finer), self.coefficients[finer])
            scores[self.classes_above(finer, finer - 1) != chosen[:, None]] = -np.inf
            probabilities = softmax(scores)
            chosen = probabilities.argmax(axis=1)
            confidence *= probabilities.max(axis=1)
        return self._per_class(level, self.clusters[level])[chosen], confidence

    def _join(
        self, rows: sparse.csr_array, has_edges: np.ndarray, cluster_columns: sparse.csr_array
    ) -> Assignment:
        """Put each row into every overlapping cluster that it is more likely in than not."""
        features = membership_features(self._features(rows, 0), rows, cluster_columns)
        scores = scores_of(features, self.coefficients[0])
        is_member = scores > 0
        if self.covers_all_rows:
            is_member[np.arange(len(scores)), scores.argmax(axis=1)] = True
        places, classes = membership_lines(sparse.csr_array(is_member & has_edges[:, None]))
        confidence = (1 + np.tanh(scores[places, classes].astype(float) / 2)) / 2
        return Assignment(places, np.append(self.clusters[0], UNASSIGNED)[classes], confidence)


def kept_entries(matrix: sparse.csr_array, is_kept: np.ndarray) -> sparse.csr_array:
    """Return the matrix with only the stored entries that are marked. Stored zeros can stay."""
    if is_kept.all():
        return matrix
    indptr = np.append(0, np.cumsum(is_kept)).astype(matrix.indptr.dtype)[matrix.indptr]
    return sparse.csr_array((matrix.data[is_kept], matrix.indices[is_kept], indptr), matrix.shape)
