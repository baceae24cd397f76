"""The greedy_refined plugin."""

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

# From the first sweep to the last. All are ratios, and so do not depend on the size of the data.
_SOFTNESS = 5.0, 0.1
_STEEPNESS = 2.0, 20.0
_UNREST = 2.0, 0.0
_PRICE_RISE_A_SWEEP = 3.0


class GreedyRefined(Algorithm):
    """Min-max partitioning with the lowest load: greedy, then annealed moves of single rows."""

    jobs = ("balance",)
    warm_up = True

    sweeps: int = parameter(60, "Passes over the rows after greedy's.", at_least=0)

    def dense_bytes(self, size: Size, task: Task) -> int:
        return 4 * size.columns * (task.k + LANES)

    def fit(self, matrix: sparse.csr_array, task: Task) -> Clustering:
        rows, generator = RowBlock.of(matrix), np.random.default_rng(task.seed)
        start, greedy_load = _best_greedy(rows, task.k, generator)
        parts = Parts(task.k, rows.columns)
        row_parts = parts.place_as_given(rows, self._anneal(rows, start, task.k, generator))
        return parts.clustering(row_parts, greedy_load=greedy_load)

    def _anneal(
        self, rows: RowBlock, start: np.ndarray, k: int, generator: np.random.Generator
    ) -> np.ndarray:
        """The partition of least maximum load among the start and the ends of all sweeps."""

        counts = np.zeros((rows.columns, k + -k % LANES), np.int32)
        partition = Partition(start.copy(), counts, np.zeros(k, np.int64), np.zeros(k))
        count_topics(partition, rows.indptr, rows.indices)
        best, least = start, partition.loads.max()
        movable = np.flatnonzero(np.diff(rows.indptr))
        # Built from the end, so that a single sweep is a last one.
        schedule = zip(
            np.linspace(*_UNREST[::-1], self.sweeps)[::-1],
            np.geomspace(*_SOFTNESS[::-1], self.sweeps)[::-1],
            np.geomspace(*_STEEPNESS[::-1], self.sweeps)[::-1],
            strict=True,
        )
        with progress("refining", self.sweeps) as advance:
            for unrest, softness, steepness in schedule:
                sweep(
                    partition,
                    rows.indptr,
                    rows.indices,
                    generator.permutation(movable),
                    generator.uniform(0, unrest, len(movable)),
                    softness,
                    steepness,
                    _PRICE_RISE_A_SWEEP / max(1, len(movable)),
                )
                if partition.loads.max() < least:
                    best, least = partition.parts.copy(), partition.loads.max()
                advance(1)
        return best


def _best_greedy(rows: RowBlock, k: int, generator: np.random.Generator) -> tuple[np.ndarray, int]:
    """Greedy's parts and maximum load in the best of stored, decreasing and random order."""

    def greedy(order: np.ndarray) -> tuple[np.ndarray, int]:
        parts, row_parts = Parts(k, rows.columns), np.empty(len(rows), np.int32)
        row_parts[order] = parts.place_greedily(rows, SLACK, order)
        return row_parts, int(parts.loads.max())

    decreasing = np.argsort(-np.diff(rows.indptr), kind="stable")
    orders = np.arange(len(rows)), decreasing, generator.permutation(len(rows))
    return min(map(greedy, orders), key=lambda result: result[1])
