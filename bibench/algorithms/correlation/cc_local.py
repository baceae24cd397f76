"""The cc_local plugin: correlation clustering by multilevel local search."""

from bibench.algorithms.correlation.machinery.method import CorrelationMethod, cluster_limit
from bibench.algorithms.correlation.machinery.problem import Problem, Solution
from bibench.algorithms.toolkit.multilevel.moves import local_search
from bibench.core.contracts import Input, Task
from bibench.core.plugin import parameter


class CcLocal(CorrelationMethod):
    """Fast correlation clustering by Louvain-style local search.

    It moves each node to its best cluster, contracts the clusters, and moves those in the same way.
    Several such runs are combined. It holds the whole graph in memory and gives no lower bound. It
    finds the number of clusters itself; a given k is an upper limit. The method is bibench's own.
    """

    takes = (Input.SIGNED_GRAPH, Input.MATRIX)

    restarts: int = parameter(
        5,
        "The number of runs to combine. Each starts with every node in its own cluster.",
        at_least=1,
    )

    def solve(self, problem: Problem, task: Task) -> Solution:
        """Run the local search `restarts` times from singletons, and combine the runs."""
        objective, starts, k = problem.objective(), [None] * self.restarts, cluster_limit(task)
        return Solution(local_search(objective, starts, k, problem.rows, task.seed, task.threads))
