"""A tree of clusters, stored as the sequence of binary splits that leads from its root down."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np


class Split(NamedTuple):
    """One step down the tree: some rows of a cluster leave it and form a new cluster."""

    leaving: np.ndarray
    """The positions of those rows."""
    weakness: float
    """Higher for a less pronounced split. Comparable only on the same side of `natural_count`."""


@dataclass(frozen=True)
class Tree:
    """Nested partitions of the rows with every number of clusters from 1 to `max_count`."""

    rows: int
    """The number of distinct rows."""
    splits: list[Split]
    """From the top down. The first i splits give the partition with i + 1 clusters."""
    natural_count: int
    """The number of clusters of the natural level, which is the default if no k is given."""
    is_flat: bool
    """Whether the natural clusters are all about equally different, so no grouping is better."""
    unsupported: list[np.ndarray]
    """The rows of communities inside the finest clusters that the data did not support."""

    @property
    def max_count(self) -> int:
        """The number of clusters of the finest partition."""
        return len(self.splits) + 1

    def labels(self, clusters: int) -> np.ndarray:
        """Return the labels of the partition with that many clusters."""
        return labels_after(self.rows, [split.leaving for split in self.splits[: clusters - 1]])

    def unsupported_labels(self) -> np.ndarray:
        """Return the labels that the finest partition would have with the unsupported splits."""
        return labels_after(self.rows, [split.leaving for split in self.splits] + self.unsupported)


def labels_after(rows: int, leaving: list[np.ndarray]) -> np.ndarray:
    """Start from one cluster, and give each set of leaving rows the next label."""
    labels = np.zeros(rows, np.int32)
    for label, positions in enumerate(leaving, 1):
        labels[positions] = label
    return labels
