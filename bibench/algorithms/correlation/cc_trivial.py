"""The cc_trivial plugin."""

import numpy as np

from bibench.algorithms.correlation.machinery.problem import Problem
from bibench.core.clustering import Clustering
from bibench.core.contracts import Algorithm, Input, Task
from bibench.core.signed import SignedGraph


class CcTrivial(Algorithm):
    """The trivial answer, to compare with: all nodes together or all apart, as costs less."""

    jobs = ("signed",)
    is_baseline = True
    takes = (Input.SIGNED_GRAPH,)
    warm_up = True

    def fit(self, graph: SignedGraph, task: Task) -> Clustering:
        answers = [np.zeros(graph.nodes, np.int32)]
        if not task.k_is_given or task.k == graph.nodes:
            answers.append(np.arange(graph.nodes, dtype=np.int32))
        return Clustering.from_labels(Problem.of(graph).objective().best(answers))
