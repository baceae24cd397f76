"""The hidden co-cluster model of the min-max paper (its Definition 1)."""

from collections.abc import Iterator

import numpy as np

from bibench.core.contracts import Dataset
from bibench.core.data import Edges, RawGraph
from bibench.core.errors import BibenchError
from bibench.core.graph import BLOCK_EDGES
from bibench.core.plugin import parameter
from bibench.core.vertices import Vertices, check_shape
from bibench.datasets.sbm import bernoulli_cells


class HiddenCoclusters(Dataset):
    """Disjoint column clusters, each row at home in one; the min-max paper's model."""

    is_random = True

    rows: int = parameter(20_000, "Rows (the paper's n).", at_least=1)
    k: int = parameter(40, "Hidden clusters (its l).", at_least=1)
    cluster_columns: int = parameter(64, "Columns of each cluster (its r).", at_least=1)
    p: float = parameter(0.2, "Chance of an edge into a row's home cluster.", above=0, at_most=1)
    q: float = parameter(
        0.002, "Chance of an edge into that cluster's noise set.", at_least=0, at_most=1
    )
    noise_columns: int | None = parameter(
        None,
        "Columns of each cluster's noise set, drawn from outside it. "
        "Default: half of cluster_columns, the most that the paper's theorem allows.",
        at_least=0,
    )

    def check(self) -> None:
        check_shape(self.rows, self.k * self.cluster_columns)
        if self._noise_columns() > self._outside():
            raise BibenchError(
                f"dataset.noise_columns = {self.noise_columns} is more than the "
                f"{self._outside()} columns outside a cluster. Lower it."
            )

    def _outside(self) -> int:
        return (self.k - 1) * self.cluster_columns

    def _noise_columns(self) -> int:
        if self.noise_columns is None:
            return min(self.cluster_columns // 2, self._outside())
        return self.noise_columns

    def load(self, seed: int) -> RawGraph:
        generator = np.random.default_rng([seed, 0x4C0])
        homes = generator.integers(self.k, size=self.rows)
        columns = self.k * self.cluster_columns
        return RawGraph(
            Vertices.numbered(self.rows, homes),
            Vertices.numbered(columns, np.arange(columns) // self.cluster_columns),
            self._edges(generator, homes),
            f"{self.k} hidden clusters, p = {self.p:g}, q = {self.q:g}",
        )

    def _edges(self, generator: np.random.Generator, homes: np.ndarray) -> Iterator[Edges]:
        width, noisy = self.cluster_columns, self._noise_columns()
        noise_sets = np.array(
            [generator.choice(self._outside(), noisy, replace=False) for _ in range(self.k)]
        )
        noise_sets += width * (noise_sets >= width * np.arange(self.k)[:, None])
        step = max(1, int(BLOCK_EDGES / (1 + self.p * width + self.q * noisy)))
        for start in range(0, self.rows, step):
            clusters = homes[start : start + step]
            rows, slots = bernoulli_cells(generator, len(clusters), width, self.p)
            yield Edges(rows + start, width * clusters[rows] + slots)
            rows, slots = bernoulli_cells(generator, len(clusters), noisy, self.q)
            yield Edges(rows + start, noise_sets[clusters[rows], slots])
