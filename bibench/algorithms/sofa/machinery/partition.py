"""Disjoint row clusters: k-means on the centres (section 5.2), and row assignment (section 4.1)."""

from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.special import xlogy

from bibench.algorithms.sofa.machinery.centres import Centre, stack_sets
from bibench.algorithms.sofa.machinery.index import index_of
from bibench.algorithms.sofa.machinery.kernels import SetIndex, best_relative_overlap
from bibench.algorithms.sofa.machinery.misra_gries import Sketcher
from bibench.algorithms.toolkit.k_means import k_means
from bibench.core import memberships
from bibench.core.clustering import Clustering
from bibench.core.contracts import Task
from bibench.core.graph import RowBlock, RowRange, RowStream


def as_points(sets: sparse.csr_array) -> sparse.csr_array:
    """Return the rows as float64 points for k-means, without the columns that no row has."""
    return sets[:, np.unique(sets.indices)].astype(np.float64)


def merge_into_k(
    centres: list[Centre], columns: int, sketcher: Sketcher, task: Task, weighted: bool = True
) -> list[Centre]:
    """Group the centres into at most k by k-means, and merge each group (lines 21 to 24).

    With `weighted`, k-means weights each centre by the number of rows that it stands for.
    """
    if len(centres) <= task.k:
        return centres
    points = stack_sets([centre.columns for centre in centres], columns).matrix()
    weights = np.array([centre.weight for centre in centres]) if weighted else None
    labels = k_means(as_points(points), task.k, task.seed, task.threads, weights=weights)
    groups: dict[int, Centre] = {}
    for centre, label in zip(centres, labels.tolist(), strict=True):
        groups.setdefault(label, Centre(centre.columns)).absorb(centre, sketcher)
    return list(groups.values())


class _Partition:
    """The rows' clusters under one family of column clusters."""

    def __init__(self, sets: sparse.csr_array, rows: int) -> None:
        self.sets = sets
        self.labels = np.empty(rows, np.min_scalar_type(-sets.shape[0]))
        self.edges_inside = 0
        self.index: SetIndex = index_of(RowBlock.of(sets))

    def record(self, start: int, chosen: np.ndarray, inside: int) -> None:
        """Store the clusters of the rows from `start` on, and count their `inside` edges."""
        self.labels[start : start + len(chosen)] = chosen
        self.edges_inside += inside

    def log_likelihood(self, stream: RowStream) -> float:
        """Return the data's log-likelihood under the planted model, at the best p and q.

        An edge has probability p between a row and its cluster's columns, and q anywhere else.
        """
        cells_inside = int(self.index.sizes[self.labels].sum(dtype=np.int64))
        outside = stream.edges - self.edges_inside, stream.rows * stream.columns - cells_inside
        inside = bernoulli_log_likelihood(self.edges_inside, cells_inside)
        return float(inside + bernoulli_log_likelihood(*outside))


def bernoulli_log_likelihood(ones: int | np.ndarray, cells: int | np.ndarray) -> np.ndarray:
    """Return the maximum log-likelihood of `ones` successes in `cells` Bernoulli trials."""
    density = ones / np.maximum(cells, 1)
    return xlogy(ones, density) + xlogy(cells - ones, 1 - density)


class Choice(NamedTuple):
    """The position of the best family of column clusters, and the clustering that it gives."""

    family: int
    clustering: Clustering


def _assign_part(
    indexes: list[SetIndex], span: RowRange
) -> list[tuple[int, list[tuple[np.ndarray, int]]]]:
    """Return each block's first row number and its `best_relative_overlap` for each family."""
    return [
        (
            block.start,
            [best_relative_overlap(each, block.indptr, block.indices) for each in indexes],
        )
        for block in span
    ]


def partition_rows(stream: RowStream, families: list[sparse.csr_array], task: Task) -> Choice:
    """Partition the rows under each family in one pass, and return the likeliest partition.

    Each family is clusters × columns. A row joins the cluster of whose columns it has the largest
    share.
    """
    partitions = [_Partition(sets, stream.rows) for sets in families]
    for part in stream.map(partial(_assign_part, [each.index for each in partitions])):
        for start, choices in part:
            for partition, choice in zip(partitions, choices, strict=True):
                partition.record(start, *choice)
    family = int(np.argmax([each.log_likelihood(stream) for each in partitions]))
    best = partitions[family]
    rows = memberships.from_labels(best.labels, best.sets.shape[0])
    return Choice(family, Clustering(rows, best.sets.T))
