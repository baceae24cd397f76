"""The cc_pivot plugin: correlation clustering by random pivots, in a few passes."""

import numpy as np

from bibench.algorithms.correlation.machinery.method import CorrelationMethod, cluster_limit
from bibench.algorithms.correlation.machinery.pivot import limit_clusters_in_one_pass, run_pivots
from bibench.algorithms.correlation.machinery.problem import Problem, Solution
from bibench.core.contracts import Task


class CcPivot(CorrelationMethod):
    """Correlation clustering by random pivots, in O(log log n) passes.

    In random order, each node that has no cluster yet becomes a pivot, and forms a cluster with its
    positive neighbours that have none. Weights must be +1 or -1. On a complete graph, the expected
    cost is at most 3 times the optimum. From Ahn, Cormode, Guha, McGregor and Wirth, "Correlation
    Clustering in Data Streams", ICML 2015, after Ailon, Charikar and Newman.
    """

    def solve(self, problem: Problem, task: Task) -> Solution:
        """Run the pivot method in one random order, then merge clusters down to any given k."""
        [run] = run_pivots(problem, [np.random.default_rng(task.seed).permutation(problem.nodes)])
        labels = limit_clusters_in_one_pass(problem, run.labels, cluster_limit(task))
        return Solution(labels, {"stored_edges": problem.held.most})
