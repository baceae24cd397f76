"""The sofa_greedy plugin: Algorithm 1 of the sofa paper."""

from dataclasses import replace

from bibench.algorithms.sofa.machinery.base import counters_parameter, default_counters
from bibench.algorithms.sofa.machinery.centres import greedy_centres, heavy_columns
from bibench.algorithms.sofa.machinery.misra_gries import Sketcher
from bibench.algorithms.sofa.machinery.partition import partition_rows
from bibench.core.clustering import Clustering
from bibench.core.contracts import Algorithm, Input, Task
from bibench.core.graph import RowStream
from bibench.core.plugin import parameter


class SofaGreedy(Algorithm):
    """A simpler sofa for well-separated clusters. It takes a radius and ignores k.

    A row opens a new cluster if it is farther than `radius` from every centre, and otherwise joins
    the nearest. A second pass assigns all rows to the clusters' frequent columns. This is the
    version for which the paper proves that planted clusters are recovered.

    Neumann and Miettinen, "Biclustering and Boolean Matrix Factorization in Data Streams", PVLDB
    2020: Algorithm 1, then section 4.1.
    """

    jobs = ("partition",)
    takes = (Input.ROW_STREAM,)
    warm_up = True
    at_most_k = False
    finds_k = True

    radius: float | None = parameter(
        None,
        "A row opens a cluster if its Hamming distance to every centre is larger. "
        "The default is 1.5 × the mean row degree.",
        at_least=0,
    )
    threshold: float = parameter(
        0.5, "The share of a cluster's rows that a column needs to join it.", above=0, at_most=1
    )
    counters: int | None = counters_parameter()

    def fit(self, stream: RowStream, task: Task) -> Clustering:
        """Choose centres greedily in the first pass, and partition the rows in the second."""
        radius = 1.5 * stream.edges / stream.rows if self.radius is None else self.radius
        counters = self.counters or default_counters(stream)
        centres = greedy_centres(stream, radius, Sketcher(stream.columns, counters))
        details = {"radius": radius, "counters": counters, "centres": len(centres)}
        sets = heavy_columns(centres, self.threshold, stream.columns)
        del centres
        return replace(partition_rows(stream, [sets], task).clustering, details=details)
