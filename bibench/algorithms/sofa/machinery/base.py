"""What the plugins of this family share: parameters, and the two passes of Algorithm 2."""

import math
from abc import abstractmethod
from dataclasses import replace
from typing import Any

from scipy import sparse

from bibench.algorithms.sofa.machinery.centres import Centre, CentreSampler
from bibench.algorithms.sofa.machinery.cover import cover_stream
from bibench.algorithms.sofa.machinery.misra_gries import Sketcher
from bibench.algorithms.sofa.machinery.partition import Choice, merge_into_k, partition_rows
from bibench.algorithms.toolkit.k_means import k_means_bytes
from bibench.core.clustering import Clustering
from bibench.core.contracts import Algorithm, Input, Size, Task
from bibench.core.errors import BibenchError
from bibench.core.graph import RowStream
from bibench.core.plugin import parameter


def counters_parameter() -> int | None:
    return parameter(
        None,
        "Counters in a sketch. Default: the larger of 3 × the 99th percentile of the row "
        "degrees and 5% of the columns.",
        at_least=1,
    )


def default_counters(stream: RowStream) -> int:
    return max(3 * stream.degree_p99, math.ceil(0.05 * stream.columns))


def thresholds_parameter() -> tuple[float, ...]:
    return parameter(
        (0.3, 0.4, 0.5, 0.6, 0.7),
        "Shares of a cluster's rows that a column must reach. The best one is kept.",
        above=0,
        at_most=1,
    )


class TwoPassMethod(Algorithm):
    """Finds column clusters in the first pass, and places the rows in the second."""

    jobs = ("cover", "partition")
    takes = (Input.ROW_STREAM,)
    warm_up = True
    distributes = True

    overlap: bool | None = parameter(
        None,
        "true lets a row join several clusters; false partitions the rows. "
        "Default: false if the data has one label a row, else true.",
    )

    def overlaps(self, task: Task) -> bool:
        return not task.wants_partition if self.overlap is None else self.overlap

    def second_pass(
        self, stream: RowStream, families: list[sparse.csr_array], task: Task
    ) -> Choice:
        """Section 4, for each family of column clusters (clusters × columns)."""

        return (cover_stream if self.overlaps(task) else partition_rows)(stream, families, task)


class CentreMethod(TwoPassMethod):
    """Algorithm 2, but for the choice of the threshold in its line 25."""

    c_max: int | None = parameter(None, "Restart at this many centres. Default: 20 k.", at_least=2)
    counters: int | None = counters_parameter()
    alpha: float = parameter(
        0.1, "Cost of a centre's column that a row lacks.", at_least=0, at_most=1
    )
    weighted: bool = parameter(
        True, "In k-means, a centre counts for all its rows. false is the paper's k-means."
    )

    @abstractmethod
    def column_clusters(
        self, centres: list[Centre], columns: int
    ) -> list[tuple[float, sparse.csr_array]]:
        """The families to try in the second pass, each with the threshold to report for it."""

    def dense_bytes(self, size: Size, task: Task) -> int:
        if self.overlaps(task):
            return 0
        centres = min(self.c_max or 20 * task.k, size.rows)
        columns = min(size.columns, centres * size.edges // size.rows)
        return k_means_bytes(0, columns, task.k, task.threads, 10)

    def fit(self, stream: RowStream, task: Task) -> Clustering:
        centres, details = self._first_pass(stream, task)
        thresholds, families = zip(*self.column_clusters(centres, stream.columns), strict=True)
        del centres
        best, clustering = self.second_pass(stream, list(families), task)
        return replace(clustering, details={**details, "threshold": thresholds[best]})

    def _first_pass(self, stream: RowStream, task: Task) -> tuple[list[Centre], dict[str, Any]]:
        c_max = self.c_max or 20 * task.k
        if c_max <= task.k:
            raise BibenchError(
                f"algo.c_max = {c_max} leaves too few centres for k = {task.k}. "
                f"Set it above k; the default is {20 * task.k}."
            )
        counters = self.counters or default_counters(stream)
        sketcher = Sketcher(stream.columns, counters)
        capacity = min(c_max, stream.rows + 1)
        sampler = CentreSampler(stream.columns, task.k, capacity, self.alpha, sketcher, task.seed)
        for block in stream:
            sampler.add(block)
        details = {"c_max": c_max, "counters": counters, "overlap": self.overlaps(task)}
        details |= {"centres": len(sampler.centres), "restarts": sampler.restarts}
        details["stored_entries"] = sampler.most_entries()
        if self.overlaps(task):
            return sampler.centres, details
        return merge_into_k(sampler.centres, stream.columns, sketcher, task, self.weighted), details
