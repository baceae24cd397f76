"""The cc_pivot plugin."""

import numpy as np

from bibench.algorithms.correlation.machinery.method import CorrelationMethod, cluster_limit
from bibench.algorithms.correlation.machinery.pivot import limited_in_a_pass, run_pivots
from bibench.algorithms.correlation.machinery.problem import Problem, Solution
from bibench.core.contracts import Task


class CcPivot(CorrelationMethod):
    """Random pivots in O(log log n) passes: 3 times the least cost on complete unit graphs.

    Ahn, Cormode, Guha, McGregor and Wirth, "Correlation Clustering in Data Streams", ICML 2015,
    after Ailon, Charikar and Newman. The ratio holds in expectation.
    """

    def solve(self, problem: Problem, task: Task) -> Solution:
        [run] = run_pivots(problem, [np.random.default_rng(task.seed).permutation(problem.nodes)])
        labels = limited_in_a_pass(problem, run.labels, cluster_limit(task))
        return Solution(labels, {"stored_edges": problem.held.most})
