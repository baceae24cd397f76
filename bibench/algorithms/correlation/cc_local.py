"""The cc_local plugin."""

from bibench.algorithms.correlation.machinery.method import CorrelationMethod, cluster_limit
from bibench.algorithms.correlation.machinery.problem import Problem, Solution
from bibench.algorithms.toolkit.multilevel.moves import local_search
from bibench.core.contracts import Input, Task
from bibench.core.plugin import parameter


class CcLocal(CorrelationMethod):
    """Fast correlation clustering by multilevel moves of nodes and clusters; gives no bound."""

    takes = (Input.SIGNED_GRAPH, Input.MATRIX)

    restarts: int = parameter(5, "Runs from singletons, which are then combined.", at_least=1)

    def solve(self, problem: Problem, task: Task) -> Solution:
        objective, starts, k = problem.objective(), [None] * self.restarts, cluster_limit(task)
        return Solution(local_search(objective, starts, k, problem.rows, task.seed, task.threads))
