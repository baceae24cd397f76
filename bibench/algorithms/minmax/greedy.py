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
"""The default for how far a part's load may exceed the lowest, as in the paper's experiments."""


class OnePass(Algorithm):
    """Base class for min-max methods that place each row once, in one pass.

    A part's column cluster is the set of all columns of its rows.
    """

    jobs: ClassVar[tuple[JobName, ...]] = ("balance",)
    takes = (Input.ROW_STREAM,)
    warm_up = True

    def dense_bytes(self, size: Size, task: Task) -> int:
        """Estimate the bytes of the table that has a bit for each column and part."""
        return size.columns * task.k // 8

    def fit(self, stream: RowStream, task: Task) -> Clustering:
        """Place every row in one of k parts, and return the parts with their columns."""
        parts = Parts(task.k, stream.columns)
        return parts.clustering(self._place(stream, parts, np.random.default_rng(task.seed)))

    @abstractmethod
    def _place(self, stream: RowStream, parts: Parts, generator: np.random.Generator) -> np.ndarray:
        """Place every row of the stream into `parts`, and return each row's part."""


class Greedy(OnePass):
    """One-pass min-max partitioning into k parts that each touch few columns.

    A part's load is its number of distinct columns. Among the parts whose load is within `slack` of
    the lowest, each row goes to the one that already has most of its columns. This is Algorithm 1
    of Alistarh, Iglesias and Vojnovic, "Streaming Min-Max Hypergraph Partitioning", NeurIPS 2015.
    """

    slack: int = parameter(
        SLACK,
        "A part accepts rows only while its load is at most this far above the lowest load.",
        at_least=0,
    )

    def _place(self, stream: RowStream, parts: Parts, generator: np.random.Generator) -> np.ndarray:
        return np.concatenate([parts.place_greedily(block, self.slack) for block in stream])


class OnlineGreedy:
    """Min-max partitioning by the `greedy` rule, for items that arrive one at a time.

    An item is a collection of topics, which may be any hashable values and need not be known in
    advance. A part's load is its number of distinct topics.

    Parameters
    ----------
    k : int
        The number of parts.
    slack : int
        A part accepts items only while its load is at most this far above the lowest load.

    Examples
    --------
    >>> servers = OnlineGreedy(k=2)
    >>> [servers.place(item) for item in (["jazz", "blues"], ["chess"], ["blues", "soul"])]
    [0, 1, 0]
    >>> servers.loads
    [3, 1]
    """

    def __init__(self, k: int, slack: int = SLACK) -> None:
        if not isinstance(k, numbers.Integral) or k < 1:
            raise BibenchError(f"k must be a whole number of at least 1, not {k!r}.")
        self._slack: int = Greedy(slack=slack).slack
        self._parts: Parts = Parts(int(k), 0)
        self._numbers: dict[Hashable, int] = {}

    def place(self, topics: Iterable[Hashable]) -> int:
        """Assign an item with these topics permanently, and return its part, from 0 to k − 1."""
        if isinstance(topics, str | bytes):
            raise BibenchError(
                f"An item must be a collection of topics, not a single string. Write [{topics!r}]."
            )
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
