"""The cc_mwu plugin."""

from typing import Any, Literal

import numpy as np

from bibench.algorithms.correlation.machinery.dual_primal import RADIUS, dual_primal
from bibench.algorithms.correlation.machinery.method import cluster_limit
from bibench.algorithms.correlation.machinery.network import Network, absent_pairs, repelled_pairs
from bibench.algorithms.correlation.machinery.path_lp import PathLpMethod
from bibench.algorithms.correlation.machinery.problem import Problem, Solution
from bibench.algorithms.correlation.machinery.rounding import contract_greedily, grow_regions
from bibench.algorithms.toolkit.multilevel.moves import limit_clusters, local_search
from bibench.algorithms.toolkit.multilevel.objective import Objective
from bibench.core.contracts import Task
from bibench.core.plugin import parameter

_DUAL_PRIMAL_STEP = 0.1


class CcMwu(PathLpMethod):
    """Correlation clustering in one pass, with a proven lower bound on the disagreements.

    Multiplicative weights on the path LP, rounded by region growing. After Ahn, Cormode, Guha,
    McGregor and Wirth, "Correlation Clustering in Data Streams", ICML 2015.
    """

    schedule = ((300, 0.1, 400), (6_000, 0.25, 40), (200_000, 0.5, 10), (np.inf, 1, 4))

    solver: Literal["packing", "dual_primal"] = parameter(
        "packing", "packing, or dual_primal: the paper's literal scheme, for small graphs."
    )
    iterations: int = parameter(10_000, "Most iterations of dual_primal.", at_least=1)
    snap: tuple[float, ...] = parameter(
        (0.1, 0.2, 0.3),
        "Also round with the lengths below each of these set to 0, and keep the cheapest.",
        at_least=0,
        at_most=1,
    )
    polish: bool = parameter(True, "Improve the rounding by contraction and local moves.")
    restarts: int = parameter(5, "Further runs of the polish, from singletons.", at_least=0)

    def solve(self, problem: Problem, task: Task) -> Solution:
        generator, k = np.random.default_rng([task.seed, 0x3A]), cluster_limit(task)
        objective, is_exact = self.sparsified(problem, task.seed)
        network = _network(problem, objective, generator)
        details: dict[str, Any]
        if self.solver == "packing":
            packing, details = self.packed(problem, network, generator)
            snapped = (
                packing.lengths * (packing.lengths >= each) for each in sorted({0, *self.snap})
            )
            regions = [grow_regions(network, each, RADIUS).labels(network) for each in snapped]
        else:
            affordable = self.work_budget(problem) // (10 * len(network) + 1)
            iterations, details = max(1, min(self.iterations, affordable)), {}
            grown, packing = dual_primal(network, self.epsilon or _DUAL_PRIMAL_STEP, iterations)
            regions = [grown]
        labels = rounded = objective.best(
            limit_clusters(objective, e, k, problem.rows) for e in regions
        )
        if self.polish:
            guided = contract_greedily(network, network.weights * (1 - packing.lengths))
            starts = [rounded, guided, *[None] * self.restarts]
            found = local_search(objective, starts, k, problem.rows, task.seed, task.threads)
            labels = objective.best([found, rounded])

        details |= {"cycles": len(packing.flows), "finished": packing.is_finished}
        details |= {"sparsified": not is_exact}
        if problem.is_reduced or not is_exact:
            costs = {"polished": objective.cost(labels), "rounded": objective.cost(rounded)}
            if not (problem.is_reduced or problem.complete):
                costs["bound"] = packing.bound(network)
            prefix = "reduced" if problem.is_reduced else "sparsifier"
            return Solution(labels, {}, details | {prefix: costs})
        bound, cost = packing.bound(network), problem.disagreements(objective, labels)
        figures = {
            "lower_bound": bound,
            "rounding_disagreements": problem.disagreements(objective, rounded),
        }
        if bound or not cost:
            figures["cost_over_bound"] = cost / bound if bound else 1.0
        return Solution(labels, figures, details | {"flow": packing.flows.sum()})


def _network(problem: Problem, objective: Objective, generator: np.random.Generator) -> Network:
    implicit = absent_pairs if problem.complete else repelled_pairs
    return Network.of(problem.nodes, objective.insertions(), implicit(objective, generator))
