"""The planted bipartite graph of the sofa and pcv papers."""

from collections.abc import Iterator

import numpy as np

from bibench.core import memberships
from bibench.core.contracts import Dataset
from bibench.core.data import Edges, RawGraph
from bibench.core.errors import BibenchError
from bibench.core.graph import BLOCK_EDGES
from bibench.core.plugin import parameter
from bibench.core.vertices import Vertices, check_shape


def bernoulli_cells(
    generator: np.random.Generator, rows: int, columns: int, probability: float
) -> tuple[np.ndarray, np.ndarray]:
    """The cells of a grid that come up, each on its own, in time linear in their number."""
    cells, last = [np.empty(0, np.int64)], -1
    while probability > 0 and last < rows * columns:
        expected = (rows * columns - last) * probability
        gaps = generator.geometric(probability, int(expected + 4 * expected**0.5) + 1)
        cells.append(last + np.cumsum(np.minimum(gaps, rows * columns + 1)))
        last = int(cells[-1][-1])
    chosen = np.concatenate(cells)
    return np.divmod(chosen[chosen < rows * columns], max(columns, 1))


class Sbm(Dataset):
    """Planted biclusters with noise; the defaults are the sofa paper's."""

    is_random = True

    k: int = parameter(50, "Planted clusters.", at_least=1)
    cluster_rows: int = parameter(200, "Rows in each cluster.", at_least=1)
    columns: int = parameter(8000, "Columns in all.", at_least=1)
    cluster_columns: int = parameter(30, "Columns of each cluster, drawn at random.", at_least=1)
    p: float = parameter(0.7, "Chance of an edge inside a cluster.", above=0, at_most=1)
    q: float | None = parameter(
        None, "Chance of any other edge. If set, it replaces noise_degree.", at_least=0, at_most=1
    )
    noise_degree: float = parameter(20.0, "A row's expected edges outside its cluster.", at_least=0)

    def check(self) -> None:
        check_shape(self.k * self.cluster_rows, self.columns)
        if self.cluster_columns > self.columns:
            raise BibenchError(
                f"dataset.cluster_columns = {self.cluster_columns} is more than "
                f"dataset.columns = {self.columns}. Lower the first or raise the second."
            )
        if self._noise_probability() > 1:
            raise BibenchError(
                f"dataset.noise_degree = {self.noise_degree:g} is more than the "
                f"{self.columns - self.cluster_columns} columns outside a cluster. "
                "Lower it, or set dataset.q."
            )

    def _noise_probability(self) -> float:
        outside = self.columns - self.cluster_columns
        if self.q is not None:
            return self.q
        return self.noise_degree / outside if outside else 0.0

    def load(self, seed: int) -> RawGraph:
        generator = np.random.default_rng([seed, 0x5B3])
        rows = self.k * self.cluster_rows
        labels = generator.permutation(rows) // self.cluster_rows
        column_sets = np.sort(
            [generator.choice(self.columns, self.cluster_columns, False) for _ in range(self.k)]
        )
        return RawGraph(
            Vertices.numbered(rows, labels),
            Vertices(
                np.arange(self.columns),
                truth=memberships.from_sets(list(column_sets), self.columns),
            ),
            self._edges(generator, labels, column_sets),
            f"{self.k} planted clusters, p = {self.p:g}, q = {self._noise_probability():.3g}",
        )

    def _edges(
        self, generator: np.random.Generator, labels: np.ndarray, column_sets: np.ndarray
    ) -> Iterator[Edges]:
        q, outside = self._noise_probability(), self.columns - self.cluster_columns
        # The n-th column outside a cluster is n plus the number of its columns that come before.
        offsets = np.arange(self.k)[:, None] * self.columns
        skips = (column_sets - np.arange(self.cluster_columns) + offsets).ravel()
        step = max(1, int(BLOCK_EDGES / (1 + self.p * self.cluster_columns + q * outside)))
        for start in range(0, len(labels), step):
            clusters = labels[start : start + step]
            rows, slots = bernoulli_cells(generator, len(clusters), self.cluster_columns, self.p)
            yield Edges(rows + start, column_sets[clusters[rows], slots])
            rows, slots = bernoulli_cells(generator, len(clusters), outside, q)
            before = np.searchsorted(skips, slots + clusters[rows] * self.columns, side="right")
            yield Edges(rows + start, slots + before - clusters[rows] * self.cluster_columns)
