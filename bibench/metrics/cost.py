"""What a clustering cost, as measured around the fit."""

from typing import ClassVar

import numpy as np

from bibench.core import memberships
from bibench.core.contracts import Metric
from bibench.core.errors import NotApplicable
from bibench.core.evaluation import Evaluation


class Clusters(Metric):
    """Number of clusters that have a row."""

    meaning = "number of clusters that have a row"
    higher_is_better = None

    def measure(self, evaluation: Evaluation) -> float:
        return int(np.count_nonzero(memberships.sizes(evaluation.clustering.rows)))


class _Measured(Metric):
    higher_is_better = False
    key: ClassVar[str]
    why_missing: ClassVar[str]

    def measure(self, evaluation: Evaluation) -> float:
        if self.key not in evaluation.clustering.cost:
            raise NotApplicable(self.why_missing)
        return evaluation.clustering.cost[self.key]


class Passes(_Measured):
    """Passes over the stream, counted by the stream itself."""

    meaning = "number of passes over the data"
    key = "passes"
    why_missing = "the method takes the whole graph, not a stream"


class FitSeconds(_Measured):
    """Wall time of the fit alone, without loading, compiling and scoring."""

    meaning = "time of the fit alone, in seconds"
    key = "fit_seconds"
    why_missing = "the fit was not timed"


class PeakMemory(_Measured):
    """Peak resident memory of the worker process during the fit, in MiB."""

    meaning = "peak memory during the fit, in MiB"
    key = "peak_memory_mb"
    why_missing = "the fit did not run in a worker process"
