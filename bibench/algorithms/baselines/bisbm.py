"""The bisbm plugin."""

from operator import itemgetter

import numpy as np
from scipy import sparse
from scipy.special import xlogy

from bibench.algorithms.baselines.machinery.block_moves import log_likelihood, sweep
from bibench.algorithms.baselines.machinery.guards import Baseline, Trimmed
from bibench.core.clustering import Clustering
from bibench.core.contracts import Size, Task
from bibench.core.graph import RowBlock
from bibench.core.plugin import parameter
from bibench.core.threads import map_in_threads

_FIRST_TEMPERATURE = 1.0
_MOST_GREEDY_SWEEPS = 20


class Bisbm(Baseline):
    """Baseline: the row groups of a degree-corrected bipartite stochastic block model.

    Larremore, Clauset and Jacobs, "Efficiently inferring community structure in bipartite
    networks", Physical Review E 2014. Its likelihood is maximised by simulated annealing.
    """

    column_groups: int | None = parameter(None, "Groups of columns. Default: 2 k.", at_least=1)
    sweeps: int = parameter(100, "Sweeps of the annealing.", at_least=1)
    starts: int = parameter(4, "Random starts. The likeliest is kept.", at_least=1)

    def _groups(self, task: Task) -> tuple[int, int]:
        return task.k, self.column_groups or 2 * task.k

    def dense_bytes(self, size: Size, task: Task) -> int:
        own, other = self._groups(task)
        cells = max(size.rows * own, size.columns * other) + 2 * own * other
        return 8 * cells * min(task.threads, self.starts)

    def fit(self, matrix: sparse.csr_array, task: Task) -> Clustering:
        trimmed = Trimmed(matrix)
        sides = [RowBlock.of(each) for each in (trimmed.matrix, trimmed.matrix.T.tocsr())]
        counts = np.arange(trimmed.matrix.nnz + 1.0)
        x_log_x, groups = xlogy(counts, counts), self._groups(task)
        cooling = np.linspace(_FIRST_TEMPERATURE, 0, self.sweeps, endpoint=False)

        def anneal(generator: np.random.Generator) -> tuple[float, np.ndarray]:
            labels = [
                generator.integers(n, size=len(s)) for n, s in zip(groups, sides, strict=True)
            ]
            between = np.zeros(groups, np.int64)
            ends = np.repeat(labels[0], np.diff(sides[0].indptr)), labels[1][sides[0].indices]
            np.add.at(between, ends, 1)
            for temperature in (*cooling, *[0] * _MOST_GREEDY_SWEEPS):
                moved = 0
                for at, side in enumerate(sides):
                    # With Gumbel noise, the best group is a draw from the heat bath.
                    noise = generator.standard_exponential((len(side), groups[at]), np.float32)
                    noise = np.log(noise + np.float32(1e-30)) * np.float32(-temperature)
                    state = labels[at], labels[1 - at], between, x_log_x
                    order = generator.permutation(len(side))
                    moved += sweep(side.indptr, side.indices, *state, order, noise)
                    between = np.ascontiguousarray(between.T)
                if not (moved or temperature):
                    break
            return log_likelihood(between, x_log_x), labels[0]

        generators = np.random.default_rng(task.seed).spawn(self.starts)
        _, labels = max(map_in_threads(anneal, generators, task.threads), key=itemgetter(0))
        return trimmed.clustering(np.unique(labels, return_inverse=True)[1])
