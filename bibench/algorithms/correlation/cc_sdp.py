"""The cc_sdp plugin: correlation clustering by a semidefinite relaxation."""

import numpy as np

from bibench.algorithms.correlation.machinery import sdp
from bibench.algorithms.correlation.machinery.method import OnePassMethod, cluster_limit
from bibench.algorithms.correlation.machinery.problem import Problem, Solution
from bibench.algorithms.toolkit.multilevel.moves import limit_clusters, local_search
from bibench.core.contracts import Size, Task
from bibench.core.plugin import parameter


class CcSdp(OnePassMethod):
    """One-pass correlation clustering by a low-rank semidefinite relaxation.

    It gives each node a non-negative unit vector, optimises one vector at a time to maximise the
    agreements, and rounds the vectors to clusters by random projections. The relaxation is that of
    Ahn, Cormode, Guha, McGregor and Wirth, "Correlation Clustering in Data Streams", ICML 2015.
    """

    rank: int = parameter(
        32, "The dimension of each node's vector. A rank of 64 suits 100 clusters.", at_least=1
    )
    sweeps: int = parameter(100, "How many times each vector is optimised.", at_least=1)
    rounds: int = parameter(
        20, "How many times each of the two random roundings is tried.", at_least=1
    )
    polish: bool = parameter(
        True, "Also round each vector to its largest coordinate, and then apply local search."
    )

    def dense_bytes(self, size: Size, task: Task) -> int:
        """Estimate the bytes of the nodes' vectors."""
        return 4 * size.rows * self.rank

    def solve(self, problem: Problem, task: Task) -> Solution:
        """Optimise the vectors, round them in several ways, and keep the cheapest clustering."""
        objective, is_exact = self.sparsify(problem, task.seed, sample_negatives=True)
        generator, k = np.random.default_rng([task.seed, 0x5D9]), cluster_limit(task)
        vectors = sdp.random_vectors(problem.nodes, self.rank, generator)
        for _ in range(self.sweeps):
            sdp.sweep(*objective.arrays, vectors)
        roundings = sdp.random_roundings(vectors, self.rounds, generator)
        labels = rounded = objective.best(
            limit_clusters(objective, each, k, problem.rows) for each in roundings
        )
        if self.polish:
            start = vectors.argmax(axis=1)
            moved = local_search(objective, [start], k, problem.rows, task.seed, 1)
            labels = objective.best([moved, rounded])
        figures = {}
        if is_exact and not problem.is_reduced:
            relaxed = problem.in_user_units(objective, sdp.relaxed_cost(objective, vectors))
            figures["relaxed_disagreements"] = relaxed
            figures["rounding_disagreements"] = problem.disagreements(objective, rounded)
        return Solution(labels, figures, {"sparsified": not is_exact})
