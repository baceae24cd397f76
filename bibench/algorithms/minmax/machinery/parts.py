"""The topic sets of k parts, which grow as rows are placed."""

import sys
from typing import Any

import numpy as np

from bibench.algorithms.minmax.machinery import kernels
from bibench.core import memberships
from bibench.core.clustering import Clustering
from bibench.core.graph import RowBlock


class Parts:
    """Each `place` method returns the parts that its rows went to."""

    def __init__(self, k: int, topics: int) -> None:
        self._held = np.zeros(((k + 7) // 8, topics), np.uint8)
        self.loads = np.zeros(k, np.int64)

    def make_room(self, topics: int) -> None:
        if topics > self._held.shape[1]:
            self._held = np.pad(self._held, ((0, 0), (0, topics)))

    def place_greedily(
        self, block: RowBlock, slack: int, order: np.ndarray | None = None, big: int = sys.maxsize
    ) -> np.ndarray:
        """The rows in `order`, or all. One with over `big` topics goes to the least loaded part."""
        order = np.arange(len(block)) if order is None else order
        slack, big = min(slack, block.columns), min(big, block.columns)
        return kernels.place_greedily(
            self._held, self.loads, block.indptr, block.indices, order, slack, big
        )

    def place_proportionally(self, block: RowBlock, draws: np.ndarray) -> np.ndarray:
        return kernels.place_proportionally(
            self._held, self.loads, block.indptr, block.indices, draws
        )

    def place_as_given(self, block: RowBlock, parts: np.ndarray) -> np.ndarray:
        parts = parts.astype(np.int32, copy=False)
        kernels.place_as_given(self._held, self.loads, block.indptr, block.indices, parts)
        return parts

    def topics(self, part: int) -> np.ndarray:
        return np.flatnonzero(self._held[part // 8] & 1 << part % 8)

    def clustering(self, row_parts: np.ndarray, **details: Any) -> Clustering:
        """With all k parts, used or not, as the normalized load depends on their number."""
        k = len(self.loads)
        return Clustering(
            memberships.from_labels(row_parts, k),
            memberships.from_sets([self.topics(part) for part in range(k)], self._held.shape[1]),
            details=details,
        )
