"""The bisbm plugin: a bipartite stochastic block model, fitted by simulated annealing."""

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
"""Where the annealing starts. At temperature 1, groups are drawn in proportion to likelihood."""
_MAX_GREEDY_SWEEPS = 20
"""The most sweeps at temperature 0 after the annealing. They end when no vertex moves."""


class Bisbm(Baseline):
    """Baseline: row groups of a degree-corrected bipartite stochastic block model.

    It groups both rows and columns so that the edge counts between groups are likeliest, by
    simulated annealing, and returns the groups of rows. Edge weights are ignored.

    Larremore, Clauset and Jacobs, "Efficiently inferring community structure in bipartite
    networks", Physical Review E 2014.
    """

    column_groups: int | None = parameter(
        None, "The number of column groups. The default is 2 × k.", at_least=1
    )
    sweeps: int = parameter(100, "The number of annealing sweeps over all vertices.", at_least=1)
    starts: int = parameter(
        4, "The number of random starts. The likeliest result is kept.", at_least=1
    )

    def _groups(self, task: Task) -> tuple[int, int]:
        """Return the numbers of row groups and of column groups."""
        return task.k, self.column_groups or 2 * task.k

    def dense_bytes(self, size: Size, task: Task) -> int:
        """Estimate the memory of the noise and the block counts of the starts that run at once."""
        own, other = self._groups(task)
        cells = max(size.rows * own, size.columns * other) + 2 * own * other
        return 8 * cells * min(task.threads, self.starts)

    def fit(self, matrix: sparse.csr_array, task: Task) -> Clustering:
        """Anneal from each random start, and return the row groups of the likeliest result."""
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
            for temperature in (*cooling, *[0] * _MAX_GREEDY_SWEEPS):
                moved = 0
                for at, side in enumerate(sides):
                    # With Gumbel noise, the best group is a Gibbs sample at this temperature.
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
