"""The classes that the classifier tells apart: the clusters of each level, and "no cluster"."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import sparse

from bibench.core import memberships
from bibench.core.clustering import Clustering
from bibench.core.memberships import UNASSIGNED

_CHUNK_ROWS = 1 << 18
"""The number of rows that are counted at a time, which bounds the extra memory."""


@dataclass(frozen=True)
class Groups:
    """The rows of a clustering, divided into groups that lie within one cluster of every level.

    A group is a cluster of the finest level, or holds the rows that a cluster (or the whole data)
    passes on to no finer cluster. If clusters overlap, each cluster is a group. Rows without edges
    do not count, and groups that have no other rows are left out.
    """

    clustering: Clustering
    overlap: bool
    counts: list[int]
    """The number of clusters of each level, including empty ones."""
    by_code: np.ndarray
    """The group for each of the numbers that `_codes` returns."""
    clusters: np.ndarray
    """Levels × groups: the cluster of each level that holds the group, or -1 for none."""
    sizes: np.ndarray
    """The number of rows in each group."""
    edges: np.ndarray
    """The number of edges in each group."""
    covers_all_rows: bool
    """Whether every row that has an edge is in a cluster, at every level."""

    @classmethod
    def of(cls, clustering: Clustering, indptr: np.ndarray) -> Self:
        """Find the groups of a clustering. `indptr` holds the row offsets of its graph."""
        overlap, counts = not memberships.is_disjoint(clustering.rows), _counts(clustering)
        sizes, edges = np.zeros((2, sum(counts) + 1))
        clusters = np.zeros((len(counts), len(sizes)), np.int32)
        covers = True
        for start in range(0, len(indptr) - 1, _CHUNK_ROWS):
            degrees = np.diff(indptr[start : start + _CHUNK_ROWS + 1])
            rows, labels = _labels(clustering, overlap, start + np.flatnonzero(degrees))
            codes = _codes(labels, counts)
            sizes += np.bincount(codes, minlength=len(sizes))
            edges += np.bincount(codes, degrees[degrees > 0][rows], len(sizes))
            clusters[:, codes] = labels
            is_covered = np.zeros(np.count_nonzero(degrees), bool)
            is_covered[rows] = labels[-1] != UNASSIGNED
            covers &= bool(is_covered.all())
        used = np.flatnonzero(sizes)
        by_code = np.zeros(len(sizes), np.int32)
        by_code[used] = np.arange(len(used))
        clusters, sizes, edges = clusters[:, used], sizes[used], edges[used]
        return cls(clustering, overlap, counts, by_code, clusters, sizes, edges, covers)

    def members(self, rows: np.ndarray) -> sparse.csr_array:
        """Return the memberships of the rows at these positions, as float32 rows × groups.

        Every one of the rows must have an edge.
        """
        places, labels = _labels(self.clustering, self.overlap, rows)
        groups = self.by_code[_codes(labels, self.counts)]
        members = memberships.from_pairs(places, groups, (len(rows), len(self.sizes)))
        return members.astype(np.float32)


def _counts(clustering: Clustering) -> list[int]:
    """Return the number of clusters of each level, including empty ones."""
    if clustering.hierarchy is None:
        return [clustering.rows.shape[1]]
    return [int(labels.max(initial=0)) + 1 for labels in clustering.hierarchy.labels]


def _labels(
    clustering: Clustering, overlap: bool, rows: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return each membership of these rows: its place in `rows`, and its label at each level.

    The labels are an array of levels × memberships. Unless clusters overlap, each row has one
    membership, whose labels may be -1.
    """
    if clustering.hierarchy is not None:
        return np.arange(len(rows)), np.array([each[rows] for each in clustering.hierarchy.labels])
    if not overlap:
        return np.arange(len(rows)), memberships.to_labels(clustering.rows[rows])[None]
    places, clusters = clustering.rows[rows].nonzero()
    return places, clusters[None]


def _codes(labels: np.ndarray, counts: list[int]) -> np.ndarray:
    """Return a number for the finest cluster of each membership, which is 0 if there is none."""
    codes, first = np.zeros(labels.shape[1], np.int32), 1
    for level, count in zip(labels, counts, strict=True):
        codes = np.where(level == UNASSIGNED, codes, level + first)
        first += count
    return codes


def classes_at(clusters: np.ndarray, level: int) -> np.ndarray:
    """Return for each group its class at a level, numbered from 0.

    `clusters` is `Groups.clusters`. Groups share a class if their clusters agree down to `level`.
    """
    return np.unique(clusters[: level + 1], axis=1, return_inverse=True)[1].ravel()
