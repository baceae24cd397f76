"""The greedy_refined plugin: greedy min-max partitioning, improved by annealed moves."""

import numpy as np
from scipy import sparse

from bibench.algorithms.minmax.greedy import SLACK
from bibench.algorithms.minmax.machinery.parts import Parts
from bibench.algorithms.minmax.machinery.sweeps import LANES, Partition, count_topics, sweep
from bibench.core.clustering import Clustering
from bibench.core.contracts import Algorithm, Size, Task
from bibench.core.graph import RowBlock
from bibench.core.plugin import parameter
from bibench.core.progress import progress

# The annealing schedule is heuristic. A pair holds the values of the first sweep and of the last.
# All are ratios, and so do not depend on the size of the data.
_SMOOTHING = 5.0, 0.1
"""How much the load is smoothed. Near 0, a column counts once however many of a part's rows have
it."""
_STEEPNESS = 2.0, 20.0
"""How sharply the cost of joining a part rises with its load relative to the mean."""
_STAY_PENALTY = 2.0, 0.0
"""The upper limit of a random penalty on staying, which lets rows escape from local optima."""
_PRICE_RISE_PER_SWEEP = 3.0
"""How much a part's log price rises in one sweep, per unit of relative load above the mean."""


class GreedyRefined(Algorithm):
    """Min-max partitioning for the lowest load: greedy, then local search.

    It starts from the best of three runs of greedy, and moves single rows between parts by
    annealing a smoothed load. It holds the whole sparse matrix in memory. The method is bibench's
    own.
    """

    jobs = ("balance",)
    warm_up = True

    sweeps: int = parameter(
        60, "The number of refining passes over the rows, after greedy has placed them.", at_least=0
    )

    def dense_bytes(self, size: Size, task: Task) -> int:
        """Estimate the bytes of the table that counts each part's rows for each column."""
        return 4 * size.columns * (task.k + LANES)

    def fit(self, matrix: sparse.csr_array, task: Task) -> Clustering:
        """Run greedy and refine its parts. The detail `greedy_load` is the start's maximum load."""
        rows, generator = RowBlock.of(matrix), np.random.default_rng(task.seed)
        start, greedy_load = _best_greedy(rows, task.k, generator)
        parts = Parts(task.k, rows.columns)
        row_parts = parts.place_as_given(rows, self._anneal(rows, start, task.k, generator))
        return parts.clustering(row_parts, greedy_load=greedy_load)

    def _anneal(
        self, rows: RowBlock, start: np.ndarray, k: int, generator: np.random.Generator
    ) -> np.ndarray:
        """Anneal from the parts `start`, and return each row's part in the best partition seen.

        The best has the lowest maximum load among the start and the ends of all sweeps.
        """

        counts = np.zeros((rows.columns, k + -k % LANES), np.int32)
        partition = Partition(start.copy(), counts, np.zeros(k, np.int64), np.zeros(k))
        count_topics(partition, rows.indptr, rows.indices)
        best, least = start, partition.loads.max()
        movable = np.flatnonzero(np.diff(rows.indptr))
        # Built from the end, so that a lone sweep gets the last sweep's values.
        schedule = zip(
            np.linspace(*_STAY_PENALTY[::-1], self.sweeps)[::-1],
            np.geomspace(*_SMOOTHING[::-1], self.sweeps)[::-1],
            np.geomspace(*_STEEPNESS[::-1], self.sweeps)[::-1],
            strict=True,
        )
        with progress("refining", self.sweeps) as advance:
            for stay_penalty, smoothing, steepness in schedule:
                sweep(
                    partition,
                    rows.indptr,
                    rows.indices,
                    generator.permutation(movable),
                    generator.uniform(0, stay_penalty, len(movable)),
                    smoothing,
                    steepness,
                    _PRICE_RISE_PER_SWEEP / max(1, len(movable)),
                )
                if partition.loads.max() < least:
                    best, least = partition.parts.copy(), partition.loads.max()
                advance(1)
        return best


def _best_greedy(rows: RowBlock, k: int, generator: np.random.Generator) -> tuple[np.ndarray, int]:
    """Run greedy in three row orders, and return the best run's parts and maximum load.

    The orders are the stored one, decreasing degree, and a random one.
    """

    def greedy(order: np.ndarray) -> tuple[np.ndarray, int]:
        parts, row_parts = Parts(k, rows.columns), np.empty(len(rows), np.int32)
        row_parts[order] = parts.place_greedily(rows, SLACK, order)
        return row_parts, int(parts.loads.max())

    decreasing = np.argsort(-np.diff(rows.indptr), kind="stable")
    orders = np.arange(len(rows)), decreasing, generator.permutation(len(rows))
    return min(map(greedy, orders), key=lambda result: result[1])
