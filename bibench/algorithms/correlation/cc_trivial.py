"""The cc_trivial plugin: the baseline for correlation clustering."""

import numpy as np

from bibench.algorithms.correlation.machinery.problem import Problem
from bibench.core.clustering import Clustering
from bibench.core.contracts import Algorithm, Input, Task
from bibench.core.signed import SignedGraph


class CcTrivial(Algorithm):
    """Signed baseline: one cluster for all nodes, or one for each node.

    It returns whichever of the two has fewer disagreements. A given k below the number of nodes
    allows only the single cluster.
    """

    jobs = ("signed",)
    is_baseline = True
    takes = (Input.SIGNED_GRAPH,)
    warm_up = True
    finds_k = True

    def fit(self, graph: SignedGraph, task: Task) -> Clustering:
        """Return the cheaper of the two trivial clusterings that k allows."""
        answers = [np.zeros(graph.nodes, np.int32)]
        if not task.k_is_given or task.k == graph.nodes:
            answers.append(np.arange(graph.nodes, dtype=np.int32))
        return Clustering.from_labels(Problem.of(graph).objective().best(answers))
