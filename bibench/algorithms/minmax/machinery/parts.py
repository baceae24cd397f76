"""The sets of topics (columns) of k parts, which grow as rows are placed."""

import sys
from typing import Any

import numpy as np

from bibench.algorithms.minmax.machinery import kernels
from bibench.core import memberships
from bibench.core.clustering import Clustering
from bibench.core.graph import RowBlock


class Parts:
    """The topics that each of k parts holds, and their number, which is the part's load.

    Each `place` method adds the rows' topics to their parts, and returns the part of each row.
    """

    def __init__(self, k: int, topics: int) -> None:
        self._held = np.zeros(((k + 7) // 8, topics), np.uint8)
        self.loads = np.zeros(k, np.int64)

    def make_room(self, topics: int) -> None:
        """Grow the table if needed, so that it has room for at least this many topics."""
        if topics > self._held.shape[1]:
            self._held = np.pad(self._held, ((0, 0), (0, topics)))

    def place_greedily(
        self, block: RowBlock, slack: int, order: np.ndarray | None = None, big: int = sys.maxsize
    ) -> np.ndarray:
        """Place the rows in `order`, or all rows, by the greedy rule.

        Among the parts within `slack` of the lowest load, a row goes to the one that holds most of
        its topics. A row with more than `big` topics goes to the least loaded part.
        """
        order = np.arange(len(block)) if order is None else order
        slack, big = min(slack, block.columns), min(big, block.columns)
        return kernels.place_greedily(
            self._held, self.loads, block.indptr, block.indices, order, slack, big
        )

    def place_proportionally(self, block: RowBlock, draws: np.ndarray) -> np.ndarray:
        """Place each row in a part drawn in proportion to the topics that they share.

        `draws` has a uniform random number for each row.
        """
        return kernels.place_proportionally(
            self._held, self.loads, block.indptr, block.indices, draws
        )

    def place_as_given(self, block: RowBlock, parts: np.ndarray) -> np.ndarray:
        """Place each row in the part that `parts` names for it."""
        parts = parts.astype(np.int32, copy=False)
        kernels.place_as_given(self._held, self.loads, block.indptr, block.indices, parts)
        return parts

    def topics(self, part: int) -> np.ndarray:
        """Return the indices of the topics that a part holds."""
        return np.flatnonzero(self._held[part // 8] & 1 << part % 8)

    def clustering(self, row_parts: np.ndarray, **details: Any) -> Clustering:
        """Return the clustering with these row labels, and each part's topics as its columns.

        It has all k parts, even empty ones, because the normalized load depends on their number.
        """
        k = len(self.loads)
        return Clustering(
            memberships.from_labels(row_parts, k),
            memberships.from_sets([self.topics(part) for part in range(k)], self._held.shape[1]),
            details=details,
        )
