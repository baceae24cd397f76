"""The number of clusters, and the time, memory and passes that the fit took."""

from typing import ClassVar

import numpy as np

from bibench.core import memberships
from bibench.core.contracts import Metric
from bibench.core.errors import NotApplicable
from bibench.core.evaluation import Evaluation


class Clusters(Metric):
    """Number of clusters that have at least one row.

    It can differ from k, because a method may leave clusters empty or choose their number itself.
    """

    meaning = "number of clusters that have a row"
    higher_is_better = None

    def measure(self, evaluation: Evaluation) -> float:
        """Return the number of non-empty row clusters."""
        return int(np.count_nonzero(memberships.sizes(evaluation.clustering.rows)))


class _Measured(Metric):
    """The base class of the metrics that report a cost measured during the fit."""

    higher_is_better = False
    key: ClassVar[str]
    """The entry of `Clustering.cost` to report."""
    why_missing: ClassVar[str]
    """The reason that is recorded if there is no such entry."""

    def measure(self, evaluation: Evaluation) -> float:
        """Return the measured cost, or raise `NotApplicable` if it was not measured."""
        if self.key not in evaluation.clustering.cost:
            raise NotApplicable(self.why_missing)
        return evaluation.clustering.cost[self.key]


class Passes(_Measured):
    """Number of passes that a streaming method made over the data.

    The stream counts them itself. The metric is left out if the method took the whole graph.
    """

    meaning = "number of passes over the data"
    key = "passes"
    why_missing = "the method takes the whole graph, not a stream"


class FitSeconds(_Measured):
    """Wall-clock time of the fit alone, in seconds.

    Loading the matrix, the warm-up that compiles the method, and scoring are not included. A
    streaming method's reads are included.
    """

    meaning = "time of the fit alone, in seconds"
    key = "fit_seconds"
    why_missing = "the fit was not timed"


class PeakMemory(_Measured):
    """Peak resident memory of the worker process during the fit, in MiB.

    It includes Python and its libraries, but not Dask's workers. Only the command line measures it.
    """

    meaning = "peak memory during the fit, in MiB"
    key = "peak_memory_mb"
    why_missing = "the fit did not run in a worker process"
