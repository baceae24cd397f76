"""The greedy plugin, and the same rule for items that arrive one at a time."""

import numbers
from abc import abstractmethod
from collections.abc import Hashable, Iterable
from typing import ClassVar

import numpy as np

from bibench.algorithms.minmax.machinery.parts import Parts
from bibench.core.clustering import Clustering
from bibench.core.contracts import Algorithm, Input, JobName, Size, Task
from bibench.core.errors import BibenchError
from bibench.core.graph import RowBlock, RowStream
from bibench.core.plugin import parameter

SLACK = 100


class OnePass(Algorithm):
    """Places each row for good. A part's column cluster is all the topics of its rows."""

    jobs: ClassVar[tuple[JobName, ...]] = ("balance",)
    takes = (Input.ROW_STREAM,)
    warm_up = True

    def dense_bytes(self, size: Size, task: Task) -> int:
        return size.columns * task.k // 8

    def fit(self, stream: RowStream, task: Task) -> Clustering:
        parts = Parts(task.k, stream.columns)
        return parts.clustering(self._place(stream, parts, np.random.default_rng(task.seed)))

    @abstractmethod
    def _place(self, stream: RowStream, parts: Parts, generator: np.random.Generator) -> np.ndarray:
        """The part of every row."""


class Greedy(OnePass):
    """Min-max partitioning in one pass: k parts of rows that each touch few columns.

    Alistarh, Iglesias and Vojnovic, "Streaming Min-Max Hypergraph Partitioning", NeurIPS 2015:
    Algorithm 1.
    """

    slack: int = parameter(
        SLACK, "A part takes rows while its load is at most this far above the least.", at_least=0
    )

    def _place(self, stream: RowStream, parts: Parts, generator: np.random.Generator) -> np.ndarray:
        return np.concatenate([parts.place_greedily(block, self.slack) for block in stream])


class OnlineGreedy:
    """`greedy` for items that arrive one at a time. Topics are any hashable ids, old or new."""

    def __init__(self, k: int, slack: int = SLACK) -> None:
        if not isinstance(k, numbers.Integral) or k < 1:
            raise BibenchError(f"k must be a whole number of at least 1, not {k!r}.")
        self._slack: int = Greedy(slack=slack).slack
        self._parts: Parts = Parts(int(k), 0)
        self._numbers: dict[Hashable, int] = {}

    def place(self, topics: Iterable[Hashable]) -> int:
        """Place an item with these topics for good. Returns its part, from 0 to k − 1."""
        if isinstance(topics, str | bytes):
            raise BibenchError(f"An item is a collection of topics: write [{topics!r}].")
        known = self._numbers
        indices = np.array(
            [known.setdefault(topic, len(known)) for topic in dict.fromkeys(topics)], np.int32
        )
        self._parts.make_room(len(known))
        indptr, weights = np.array([0, len(indices)]), np.ones(len(indices), np.float32)
        item = RowBlock(0, indptr, np.sort(indices), weights, len(known))
        return int(self._parts.place_greedily(item, self._slack)[0])

    @property
    def loads(self) -> list[int]:
        """The number of distinct topics in each part."""
        return self._parts.loads.tolist()

    @property
    def topics(self) -> list[set[Hashable]]:
        """The topics of each part."""
        ids = list(self._numbers)
        return [{ids[at] for at in self._parts.topics(part)} for part in range(len(self.loads))]
