"""Memberships: a boolean CSR array of vertices × clusters. A partition has one entry a row."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse

from bibench.core.errors import BibenchError

UNASSIGNED = -1


def from_pairs(vertices: Any, clusters: Any, shape: tuple[int, int]) -> sparse.csr_array:
    pairs = np.asarray(vertices, np.int32), np.asarray(clusters, np.int32)
    return sparse.csr_array((np.ones(len(pairs[0]), bool), pairs), shape)


def from_labels(labels: Any, clusters: int | None = None) -> sparse.csr_array:
    """Memberships from a cluster number for each vertex; -1 stands for none."""
    labels = np.asarray(labels)
    if labels.ndim != 1 or labels.dtype.kind not in "iu" or labels.min(initial=0) < UNASSIGNED:
        raise BibenchError("Cluster labels must be a flat array of whole numbers from -1 up.")
    if clusters is None:
        clusters = int(labels.max(initial=0)) + 1
    elif labels.size and labels.max() >= clusters:
        raise ValueError(f"The label {labels.max()} is not below the {clusters} clusters.")
    is_assigned, indptr = labels != UNASSIGNED, np.zeros(len(labels) + 1, np.int32)
    indptr[1:] = is_assigned
    indices = labels[is_assigned].astype(np.int32, copy=False)
    members = np.ones(len(indices), bool), indices, np.cumsum(indptr, out=indptr)
    return sparse.csr_array(members, (len(labels), clusters))


def from_sets(sets: Sequence[Any], vertices: int) -> sparse.csr_array:
    """Memberships from the vertex numbers of each cluster."""
    members = np.concatenate([np.empty(0, np.int32), *sets])
    clusters = np.repeat(np.arange(len(sets)), [len(members) for members in sets])
    return from_pairs(members, clusters, (vertices, len(sets)))


def to_labels(memberships: sparse.csr_array) -> np.ndarray:
    """The cluster of each vertex, -1 for none."""
    if not is_disjoint(memberships):
        raise BibenchError("The clusters overlap, so a vertex has no single label.")
    labels = np.full(memberships.shape[0], UNASSIGNED, np.int32)
    labels[np.diff(memberships.indptr) > 0] = memberships.indices
    return labels


def to_sets(memberships: sparse.csr_array) -> list[np.ndarray]:
    """The ascending vertex numbers of each cluster."""
    by_cluster = memberships.tocsc()
    return np.split(by_cluster.indices, by_cluster.indptr[1:])[:-1]


def is_disjoint(memberships: sparse.csr_array) -> bool:
    return bool(np.diff(memberships.indptr).max(initial=0) <= 1)


def sizes(memberships: sparse.csr_array) -> np.ndarray:
    counts = np.zeros(memberships.shape[1], np.int64)
    np.add.at(counts, memberships.indices, 1)  # bincount would copy the indices as int64.
    return counts


def canonical(memberships: Any) -> sparse.csr_array:
    """A sparse or dense 0/1 matrix as memberships: boolean, sorted, with no stored zeros."""
    if not (sparse.issparse(memberships) or isinstance(memberships, np.ndarray)) or (
        memberships.ndim != 2
    ):
        raise BibenchError(
            "Memberships must be a matrix of vertices × clusters. "
            "For an array of cluster numbers use Clustering.from_labels."
        )
    matrix = sparse.csr_array(memberships)
    matrix.check_format(full_check=True)
    if matrix.dtype != bool and not ((matrix.data == 0) | (matrix.data == 1)).all():
        raise BibenchError("Memberships must hold only 0 and 1.")
    if matrix.dtype != bool or not matrix.has_canonical_format or not matrix.data.all():
        matrix = matrix.astype(bool, copy=True)
        matrix.sum_duplicates()
        matrix.eliminate_zeros()
    return matrix
