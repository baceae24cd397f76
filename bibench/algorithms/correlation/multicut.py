"""The multicut plugin: separate given pairs of nodes by cutting little weight."""

from dataclasses import replace
from pathlib import Path
from typing import Self

import numpy as np
from scipy import sparse

from bibench.algorithms.correlation.machinery.network import (
    Network,
    pairs_without_edges,
    sample_repelling_pairs,
)
from bibench.algorithms.correlation.machinery.pairs import NodeIds
from bibench.algorithms.correlation.machinery.path_lp import PathLpMethod
from bibench.algorithms.correlation.machinery.problem import Problem, Solution
from bibench.algorithms.correlation.machinery.rounding import contract_greedily, grow_regions
from bibench.algorithms.toolkit.multilevel.moves import Search
from bibench.algorithms.toolkit.multilevel.objective import Objective
from bibench.core.contracts import Task
from bibench.core.errors import BibenchError, NotApplicable
from bibench.core.plugin import parameter
from bibench.core.signed import SignedGraph, make_updates, net_updates

_RADIUS = 0.499
"""The largest radius of a region. Derived: the LP keeps each pair at distance 1, so a radius below
1/2 cannot hold both of its nodes."""
_PAIR_WEIGHT_FACTOR = 1e9
"""A pair's negative weight in the LP, as a multiple of the total positive weight. Any value so
large that the LP never leaves a pair together will do."""
_MAX_PATHS = 50_000_000
"""The most two-edge paths to enumerate when listing the negative pairs of a complete graph. A
heuristic limit on memory."""


class Multicut(PathLpMethod):
    """Separate given pairs of nodes by cutting little positive edge weight.

    It solves a linear programming (LP) relaxation, rounds it by region growing, and reports a lower
    bound on the cut if the signed graph was held whole. The pairs decide the number of clusters, so
    k is not used. After Ahn, Cormode, Guha, McGregor and Wirth, "Correlation Clustering in Data
    Streams", ICML 2015.
    """

    jobs = ("signed",)
    at_most_k = False
    schedule = ((300, 0.1, 400), (np.inf, 0.25, 60))

    pairs: str | tuple[tuple[int | str, ...], ...] | None = parameter(
        None,
        "The pairs to separate: a file with two ids on each line, or a list of pairs. By default, "
        "the graph's negative pairs are separated.",
    )
    polish: bool = parameter(
        True, "Improve the rounded clusters by greedy contraction and local search."
    )

    def files(self) -> list[Path]:
        """Return the file of pairs, if `pairs` names one that exists."""
        path = Path(self.pairs).expanduser() if isinstance(self.pairs, str) else None
        return [path] if path and path.is_file() else []

    def with_ids(self, row_ids: np.ndarray) -> Self:
        """Return a copy whose `pairs` are row positions, reading their file if there is one."""
        if self.pairs is None:
            return self
        ids = NodeIds(row_ids)
        if not isinstance(self.pairs, str):
            return replace(self, pairs=tuple(ids.pair(each, "algo.pairs") for each in self.pairs))
        if pairs := tuple(ids.read(Path(self.pairs).expanduser())):
            return replace(self, pairs=pairs)
        raise BibenchError(f"{self.pairs} names no pair of ids in the data. Check algo.pairs.")

    def solve(self, problem: Problem, task: Task) -> Solution:
        """Solve the LP with each pair as a very heavy negative edge, and round it to clusters."""
        generator = np.random.default_rng([task.seed, 0x3C])
        signed, is_exact = self.sparsify(problem, task.seed)
        edges = signed.insertions()
        edges = edges[edges["weight"] > 0]
        if self.pairs is None:
            pairs = net_updates([_negative_pairs(problem, signed, is_exact, generator)])
        else:
            # The remainder changes nothing but lets the tiny graph of a warm-up take the pairs.
            pairs = net_updates([make_updates(*np.array(self.pairs).T % problem.nodes)])
        total = edges["weight"].sum() or 1
        pairs["weight"] = -np.ceil(_PAIR_WEIGHT_FACTOR * total)
        network = Network.of(problem.nodes, edges, pairs)
        packing, details = self.solve_lp(problem, network, generator)

        # The local search gives a pair a far smaller weight, because the other edges would
        # otherwise be lost in floating-point rounding.
        pairs["weight"] = -2 * total
        objective = Objective.of(SignedGraph.of(problem.nodes, [edges, pairs]).adjacency)
        lengths = _scaled_for_pairs(packing.lengths, network.positives)
        labels = regions = grow_regions(network, lengths, _RADIUS).labels(network)
        if self.polish:
            weights = network.weights
            guide = np.where(weights > 0, weights * ((1 - lengths) ** 4 + 1e-9), weights)
            starts = contract_greedily(network, weights, regions), contract_greedily(network, guide)
            search = Search([task.seed, 0x3C])
            labels = search.combine(objective, *(search.improve(objective, s) for s in starts))

        def cut(labels: np.ndarray) -> float:
            return float(edges["weight"][labels[edges["u"]] != labels[edges["v"]]].sum())

        costs = {"cut_weight": cut(labels), "rounding_cut_weight": cut(regions)}
        report = details | {"pairs": len(pairs), "finished": packing.is_finished}
        report |= {"sparsified": not is_exact}
        bound = packing.bound(network)
        if problem.is_reduced or not is_exact:
            graph = "reduced" if problem.is_reduced else "sparsifier"
            return Solution(labels, {}, {**report, graph: costs | {"bound": bound}})
        return Solution(labels, costs | {"lower_bound": bound}, report)


def _scaled_for_pairs(lengths: np.ndarray, positives: int) -> np.ndarray:
    """Rescale the LP's lengths so that every positive path between a pair is at least 1 long.

    The LP guarantees this only for the path together with the pair's own negative edge. The first
    `positives` lengths are those of the positive edges.
    """
    slack = 1 - lengths[positives:].max(initial=0)
    return np.minimum(1, lengths / slack) if slack > 0 else np.ones(len(lengths))


def _negative_pairs(
    problem: Problem, objective: Objective, is_exact: bool, generator: np.random.Generator
) -> np.ndarray:
    """Return the pairs to separate if the user gave none: the graph's negative pairs.

    For a complete graph, these are the absent pairs that have a common neighbour. For a graph made
    from bipartite data, they include a sample of the pairs that repel. Raises `NotApplicable` if a
    complete graph has too many, or another graph has none.
    """
    if problem.complete:
        degrees = np.diff(objective.indptr).astype(np.float64)
        if not is_exact or degrees @ degrees > _MAX_PATHS:
            raise NotApplicable(
                "The graph has too many negative pairs to separate them all. List the pairs to "
                "separate in a file, and add algo.pairs=FILE."
            )
        # A connected cluster that is not a clique has a negative pair with a common neighbour.
        adjacency = objective.adjacency()
        u, v = sparse.triu(adjacency @ adjacency, 1).coords
        return pairs_without_edges(u, v, objective)
    edges = objective.insertions()
    drawn = sample_repelling_pairs(objective, generator)
    pairs = np.concatenate(
        [edges[edges["weight"] < 0], pairs_without_edges(drawn["u"], drawn["v"], objective)]
    )
    if not len(pairs):
        raise NotApplicable(
            "The graph has no negative pairs to separate. List the pairs to separate in a file, "
            "and add algo.pairs=FILE."
        )
    return pairs
