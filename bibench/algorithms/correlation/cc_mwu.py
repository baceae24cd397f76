"""The cc_mwu plugin: correlation clustering by multiplicative weights, with a lower bound."""

from typing import Any, Literal

import numpy as np

from bibench.algorithms.correlation.machinery.dual_primal import RADIUS, dual_primal
from bibench.algorithms.correlation.machinery.method import cluster_limit
from bibench.algorithms.correlation.machinery.network import (
    Network,
    absent_pairs,
    sample_repelling_pairs,
)
from bibench.algorithms.correlation.machinery.path_lp import PathLpMethod
from bibench.algorithms.correlation.machinery.problem import Problem, Solution
from bibench.algorithms.correlation.machinery.rounding import contract_greedily, grow_regions
from bibench.algorithms.toolkit.multilevel.moves import limit_clusters, local_search
from bibench.algorithms.toolkit.multilevel.objective import Objective
from bibench.core.contracts import Task
from bibench.core.plugin import parameter

_DUAL_PRIMAL_STEP = 0.1
"""The default `epsilon` of the dual-primal solver. A heuristic."""


class CcMwu(PathLpMethod):
    """One-pass correlation clustering with a lower bound on the disagreements.

    It solves a linear programming (LP) relaxation by multiplicative weights, and rounds the
    solution to clusters by region growing. The LP's dual gives the bound, which is reported only
    for a signed graph that was held whole. After Ahn, Cormode, Guha, McGregor and Wirth,
    "Correlation Clustering in Data Streams", ICML 2015.
    """

    schedule = ((300, 0.1, 400), (6_000, 0.25, 40), (200_000, 0.5, 10), (np.inf, 1, 4))

    solver: Literal["packing", "dual_primal"] = parameter(
        "packing",
        "The LP solver: packing, or dual_primal, which follows the paper exactly but suits only "
        "small graphs.",
    )
    iterations: int = parameter(
        10_000, "The most iterations that the dual_primal solver may take.", at_least=1
    )
    snap: tuple[float, ...] = parameter(
        (0.1, 0.2, 0.3),
        "For each of these values, also round the LP solution with all shorter edge lengths set "
        "to 0. The cheapest clustering is kept.",
        at_least=0,
        at_most=1,
    )
    polish: bool = parameter(
        True, "Improve the rounded clusters by greedy contraction and local search."
    )
    restarts: int = parameter(
        5,
        "The number of extra polishing runs, which start with every node in its own cluster.",
        at_least=0,
    )

    def solve(self, problem: Problem, task: Task) -> Solution:
        """Solve the LP, round it to clusters, improve them, and report the bound if it holds."""
        generator, k = np.random.default_rng([task.seed, 0x3A]), cluster_limit(task)
        objective, is_exact = self.sparsify(problem, task.seed)
        network = _lp_network(problem, objective, generator)
        details: dict[str, Any]
        if self.solver == "packing":
            packing, details = self.solve_lp(problem, network, generator)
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
            # Costs on a derived graph prove nothing about the user's data, so they are not figures.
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


def _lp_network(problem: Problem, objective: Objective, generator: np.random.Generator) -> Network:
    """Return the LP's edges: the graph's own, plus negative edges for the implicit repulsion."""
    implicit = absent_pairs if problem.complete else sample_repelling_pairs
    return Network.of(problem.nodes, objective.insertions(), implicit(objective, generator))
