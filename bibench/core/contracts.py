"""The three roles a plugin can play: data set, algorithm and metric."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Literal, NamedTuple, Self

from bibench.core.declarations import Input, JobName, Need
from bibench.core.plugin import Plugin, parameter

if TYPE_CHECKING:
    import numpy as np

    from bibench.core.clustering import Clustering
    from bibench.core.data import RawGraph
    from bibench.core.evaluation import Evaluation
    from bibench.core.signed import RawSignedGraph


@dataclass(frozen=True)
class Task:
    """All that an algorithm is told besides its data."""

    k: int
    """The number of clusters, from 1 to the number of rows."""
    seed: int = 0
    threads: int = 1
    """numba and BLAS are already held to this many."""
    k_is_given: bool = True
    """False if k is only a default: a method that finds its own number may then ignore it."""
    wants_partition: bool = False
    """True if the result will be compared with a partition of the rows."""
    free_bytes: int | None = None
    """The memory that the fit has for its data, within any limit. None if it is not known."""

    def has_room_for(self, size: int) -> bool:
        return self.free_bytes is None or size <= self.free_bytes


class Size(NamedTuple):
    """Of the data. Both sides of a signed graph are its nodes."""

    rows: int
    columns: int
    edges: int


class Algorithm(Plugin, ABC):
    """A clustering method."""

    config_key = "algo."

    takes: ClassVar[tuple[Input, ...]] = (Input.MATRIX,)
    """`fit` receives the first of these that the data can provide."""
    jobs: ClassVar[tuple[JobName, ...]] = ()
    """What it is for, its main job first. Without any, each result is judged by its form."""
    is_baseline: ClassVar[bool] = False
    """True for a method that is there to be compared with."""
    warm_up: ClassVar[bool] = False
    """Fit a tiny graph first, which keeps imports and compilation out of `fit_seconds`."""
    at_most_k: ClassVar[bool] = True
    """False for a method that may return more clusters than a given k."""
    finds_k: ClassVar[bool] = False
    """True for a method that ignores `task.k` unless `task.k_is_given`."""
    is_stored: ClassVar[bool] = False
    """True if `fit` only hands over a result, with its own `cost`. It needs no worker then."""
    distributes: ClassVar[bool] = False
    """True if its passes go through `RowStream.map`, so that `engine=dask` can share them out."""

    def files(self) -> list[Path]:
        """Files that parameters point to. `resume` repeats a job when their content changes."""
        return []

    def dense_bytes(self, size: Size, task: Task) -> int:
        """About how large its arrays get that grow faster than the edges. Asked before `fit`."""
        return 0

    def wants_stream(self, size: Size, task: Task) -> bool:
        """For a method that takes a matrix or a row stream: true if the matrix is too large."""
        return False

    def with_ids(self, row_ids: np.ndarray) -> Self:
        """A copy in which parameters that name rows by their ids name them by position."""
        return self

    def with_all_ids(self, row_ids: np.ndarray, column_ids: np.ndarray) -> Self:
        """As `with_ids`, for a method whose parameters name columns too."""
        return self.with_ids(row_ids)

    @abstractmethod
    def fit(self, data: Any, task: Task, /) -> Clustering:
        """Cluster the data. Raise `NotApplicable` to have the job recorded as skipped."""


class Dataset(Plugin, ABC):
    """A source of graphs. The fields here prepare any of them, in the order listed."""

    config_key = "dataset."

    is_random: ClassVar[bool] = False
    """True if `load` depends on its seed."""
    revision: ClassVar[int] = 1
    """Raise it when `load` changes its output, so that cached graphs are rebuilt."""

    seed: int | None = parameter(None, "Seed of the data. Default: the run's.", at_least=0)
    transpose: bool = parameter(False, "Swap rows and columns.")
    min_weight: float | None = parameter(None, "Drop lighter edges.", at_least=0)
    binarize: bool = parameter(False, "Give every edge weight 1.")
    min_row_degree: int = parameter(0, "Drop rows with fewer edges.", at_least=0)
    min_column_degree: int = parameter(0, "Drop columns with fewer edges.", at_least=0)
    order: Literal["stored", "random", "decreasing"] = parameter(
        "stored", "Order of the rows: stored, random, or by decreasing degree."
    )

    def files(self) -> list[Path]:
        """The files that `load` reads, fetched if need be. Their content keys the cache."""
        return []

    @abstractmethod
    def load(self, seed: int, /) -> RawGraph | RawSignedGraph:
        """Read or generate the graph. Called only when the cache does not hold it."""


class Metric(Plugin, ABC):
    """One number that describes a clustering."""

    config_key = "metrics."

    needs: ClassVar[tuple[Need, ...]] = ()
    higher_is_better: ClassVar[bool | None] = True
    """None if neither direction is better."""
    on_request: ClassVar[bool] = False
    """True keeps the metric out of the default set."""
    meaning: ClassVar[str] = ""
    """A few plain words, at most 48 characters, that the terminal prints beside the value."""

    @abstractmethod
    def measure(self, evaluation: Evaluation, /) -> float:
        """The value. Raise `NotApplicable` to leave the metric out with a reason."""
