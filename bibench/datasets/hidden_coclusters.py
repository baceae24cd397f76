"""A generator of graphs from the hidden co-cluster model of the min-max paper."""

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
    """A generated graph with disjoint hidden clusters of rows and columns.

    The columns form k disjoint clusters of equal size, and each row picks one as its home cluster.
    It has an edge to each column of that cluster with probability p, and to each column of the
    cluster's noise set with probability q. This is Definition 1 of Alistarh, Iglesias and Vojnovic,
    "Streaming Min-Max Hypergraph Partitioning" (NeurIPS 2015).
    """

    is_random = True
    plants_row_clusters = True

    rows: int = parameter(20_000, "The number of rows (n in the paper).", at_least=1)
    k: int = parameter(40, "The number of hidden clusters (l in the paper).", at_least=1)
    cluster_columns: int = parameter(
        64, "The number of columns in each cluster (r in the paper).", at_least=1
    )
    p: float = parameter(
        0.2, "The probability of an edge from a row to a column of its cluster.", above=0, at_most=1
    )
    q: float = parameter(
        0.002,
        "The probability of an edge from a row to a column of its cluster's noise set.",
        at_least=0,
        at_most=1,
    )
    noise_columns: int | None = parameter(
        None,
        "The number of columns in each cluster's noise set, which is drawn from outside the "
        "cluster. The default is half of cluster_columns, the limit in the paper's theorem.",
        at_least=0,
    )

    def check(self) -> None:
        """Raise `BibenchError` if the graph or the noise sets are too large."""
        check_shape(self.rows, self.k * self.cluster_columns)
        if self._noise_columns() > self._outside():
            raise BibenchError(
                f"dataset.noise_columns = {self.noise_columns} is more than the "
                f"{self._outside()} columns outside a cluster. Lower it."
            )

    def _outside(self) -> int:
        """Return the number of columns outside any one cluster."""
        return (self.k - 1) * self.cluster_columns

    def _noise_columns(self) -> int:
        """Return the size of each cluster's noise set."""
        if self.noise_columns is None:
            return min(self.cluster_columns // 2, self._outside())
        return self.noise_columns

    def load(self, seed: int) -> RawGraph:
        """Generate the graph from the seed, with the hidden clusters as both sides' truth."""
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
        """Yield the edges for one block of rows at a time. `homes` holds each row's cluster."""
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
