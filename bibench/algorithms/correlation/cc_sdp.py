"""The cc_sdp plugin."""

import numpy as np

from bibench.algorithms.correlation.machinery import sdp
from bibench.algorithms.correlation.machinery.method import OnePassMethod, cluster_limit
from bibench.algorithms.correlation.machinery.problem import Problem, Solution
from bibench.algorithms.toolkit.multilevel.moves import limit_clusters, local_search
from bibench.core.contracts import Size, Task
from bibench.core.plugin import parameter


class CcSdp(OnePassMethod):
    """Most agreements by a low-rank semidefinite relaxation, in one pass.

    The relaxation of Ahn, Cormode, Guha, McGregor and Wirth, "Correlation Clustering in Data
    Streams", ICML 2015, solved one vector at a time.
    """

    rank: int = parameter(32, "Dimension of the vectors; 64 suits 100 clusters.", at_least=1)
    sweeps: int = parameter(100, "Sweeps over the vectors.", at_least=1)
    rounds: int = parameter(20, "Tries of each of the two random roundings.", at_least=1)
    polish: bool = parameter(True, "Also round by largest coordinate, followed by local moves.")

    def dense_bytes(self, size: Size, task: Task) -> int:
        return 4 * size.rows * self.rank

    def solve(self, problem: Problem, task: Task) -> Solution:
        objective, is_exact = self.sparsified(problem, task.seed, sample_negatives=True)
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
