"""The baselines of Alistarh, Iglesias and Vojnovic (NeurIPS 2015, section 4) for `greedy`."""

import numpy as np
from scipy import sparse

from bibench.algorithms.minmax.greedy import Greedy, OnePass
from bibench.algorithms.minmax.machinery.parts import Parts
from bibench.core.graph import RowBlock, RowStream
from bibench.core.plugin import parameter


class AllOnOne(OnePass):
    """Min-max baseline: every row goes to the same part.

    This is the worst case, in which one part touches every column that has an edge. It is a
    baseline in Alistarh, Iglesias and Vojnovic, "Streaming Min-Max Hypergraph Partitioning",
    NeurIPS 2015.
    """

    is_baseline = True

    def _place(self, stream: RowStream, parts: Parts, generator: np.random.Generator) -> np.ndarray:
        return np.concatenate(
            [parts.place_as_given(block, np.zeros(len(block))) for block in stream]
        )


class Random(OnePass):
    """Baseline for any partition: each row goes to a uniformly random part.

    It shows what a metric gives by chance. It is a baseline in Alistarh, Iglesias and Vojnovic,
    "Streaming Min-Max Hypergraph Partitioning", NeurIPS 2015.
    """

    jobs = ("balance", "partition")
    is_baseline = True

    def _place(self, stream: RowStream, parts: Parts, generator: np.random.Generator) -> np.ndarray:
        drawn = generator.integers(len(parts.loads), size=stream.rows, dtype=np.int32)
        for block in stream:
            parts.place_as_given(block, drawn[block.start : block.stop])
        return drawn


class Proportional(OnePass):
    """Min-max baseline: a row draws a part in proportion to shared columns.

    A row that shares no column with any part draws one uniformly. It is a baseline in Alistarh,
    Iglesias and Vojnovic, "Streaming Min-Max Hypergraph Partitioning", NeurIPS 2015.
    """

    is_baseline = True

    def _place(self, stream: RowStream, parts: Parts, generator: np.random.Generator) -> np.ndarray:
        return np.concatenate(
            [parts.place_proportionally(block, generator.random(len(block))) for block in stream]
        )


class BalanceBig(Greedy):
    """Min-max baseline: greedy, but big rows go to the least loaded part.

    A row is big if it has more than `big` edges. It is a baseline in Alistarh, Iglesias and
    Vojnovic, "Streaming Min-Max Hypergraph Partitioning", NeurIPS 2015.
    """

    is_baseline = True

    big: int = parameter(100, "A row with more edges than this is big.", at_least=0)

    def _place(self, stream: RowStream, parts: Parts, generator: np.random.Generator) -> np.ndarray:
        return np.concatenate(
            [parts.place_greedily(block, self.slack, big=self.big) for block in stream]
        )


class PreferBig(BalanceBig):
    """Min-max baseline: balance_big, but small rows wait in a buffer.

    Big rows are placed at once, and small ones when the buffer is full or the stream ends. It is a
    baseline in Alistarh, Iglesias and Vojnovic, "Streaming Min-Max Hypergraph Partitioning",
    NeurIPS 2015.
    """

    buffer: int = parameter(
        100, "Small rows are placed once this many of them are waiting.", at_least=1
    )

    def _place(self, stream: RowStream, parts: Parts, generator: np.random.Generator) -> np.ndarray:
        placed = np.empty(stream.rows, np.int32)
        waiting = sparse.csr_array((0, stream.columns), dtype=np.float32)
        waiting_rows = np.empty(0, np.int64)
        for block in stream:
            items = sparse.vstack([waiting, block.matrix()], format="csr")
            rows = np.concatenate([waiting_rows, np.arange(block.start, block.stop)])
            order, left = self._placement_order(np.diff(items.indptr))
            placed[rows[order]] = parts.place_greedily(
                RowBlock.of(items), self.slack, order, self.big
            )
            waiting, waiting_rows = items[left], rows[left]
        placed[waiting_rows] = parts.place_greedily(RowBlock.of(waiting), self.slack)
        return placed

    def _placement_order(self, degrees: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the rows that can be placed now, in order, and those left in the buffer."""
        small = np.flatnonzero(degrees <= self.big)
        flushed, left = np.split(small, [len(small) - len(small) % self.buffer])
        turns = np.arange(len(degrees))
        turns[flushed] = np.repeat(flushed[self.buffer - 1 :: self.buffer], self.buffer)
        turns[left] = len(degrees)
        return np.argsort(turns, kind="stable")[: len(degrees) - len(left)], left
