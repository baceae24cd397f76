"""A generator of bipartite graphs with planted biclusters (a stochastic block model)."""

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
    """Select each cell of a rows × columns grid independently with the given probability.

    Return the row and column indices of the selected cells, in row-major order. The gaps between
    selected cells are drawn from a geometric distribution, so the time is linear in the number of
    selected cells and not in the size of the grid.
    """
    cells, last = [np.empty(0, np.int64)], -1
    while probability > 0 and last < rows * columns:
        expected = (rows * columns - last) * probability
        gaps = generator.geometric(probability, int(expected + 4 * expected**0.5) + 1)
        cells.append(last + np.cumsum(np.minimum(gaps, rows * columns + 1)))
        last = int(cells[-1][-1])
    chosen = np.concatenate(cells)
    return np.divmod(chosen[chosen < rows * columns], max(columns, 1))


class Sbm(Dataset):
    """A generated bipartite stochastic block model with planted biclusters.

    Each row belongs to one of k clusters of equal size. Each cluster has its own random set of
    columns, and these sets may overlap. A row has an edge to each column of its cluster with
    probability p, and to any other column with probability q. This is the model of the pcv paper
    (Neumann 2018) and the sofa paper (Neumann and Miettinen 2020). The defaults are the sofa
    paper's.
    """

    is_random = True
    plants_row_clusters = True

    k: int = parameter(50, "The number of planted clusters.", at_least=1)
    cluster_rows: int = parameter(200, "The number of rows in each cluster.", at_least=1)
    columns: int = parameter(8000, "The total number of columns.", at_least=1)
    cluster_columns: int = parameter(
        30, "The number of columns in each cluster. They are drawn at random.", at_least=1
    )
    p: float = parameter(0.7, "The probability of an edge inside a cluster.", above=0, at_most=1)
    q: float | None = parameter(
        None,
        "The probability of any other edge. If set, it replaces noise_degree.",
        at_least=0,
        at_most=1,
    )
    noise_degree: float = parameter(
        20.0, "The expected number of edges that a row has outside its cluster.", at_least=0
    )

    def check(self) -> None:
        """Raise `BibenchError` if the graph is too large or the sizes contradict each other."""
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
        """Return q, the probability of an edge from a row to a column outside its cluster."""
        outside = self.columns - self.cluster_columns
        if self.q is not None:
            return self.q
        return self.noise_degree / outside if outside else 0.0

    def load(self, seed: int) -> RawGraph:
        """Generate the graph from the seed, with the planted clusters as both sides' truth."""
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
        """Yield the edges for one block of rows at a time: those inside clusters, then the noise.

        `labels` holds each row's cluster, and `column_sets` (k × cluster_columns) each cluster's
        columns in ascending order.
        """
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
