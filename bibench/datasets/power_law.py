"""A generator of graphs with the heavy tails of rating data, for speed and memory tests."""

from collections.abc import Iterator

import numpy as np

from bibench.core.contracts import Dataset
from bibench.core.data import Edges, RawGraph
from bibench.core.errors import BibenchError
from bibench.core.graph import BLOCK_EDGES, block_bounds
from bibench.core.plugin import parameter
from bibench.core.vertices import Vertices, check_shape

# The distributions were chosen to resemble MovieLens 20M: a mean row degree of 144 with a 99th
# percentile near 1,100, and a most popular column that a third of the rows have.
_DEGREE_SPREAD = 1.3
"""The sigma of the log-normal distribution of the rows' activity."""
_LEAST_DEGREE_SHARE = 0.14
"""The smallest row degree, as a share of the mean."""
_POPULARITY_EXPONENT = 2.0
"""The exponent of the power law by which a column's popularity falls with its rank."""
_POPULAR_SHARE = 0.015
"""The share of the columns that form the flat head of that power law."""
_TASTE_SHARE = 0.4
"""The probability that an edge is drawn from the favourite columns of the row's group."""
_TASTE_COLUMN_SHARE = 0.1
"""The share of the columns that are favourites of one group."""
_TABLE_SLOTS_PER_COLUMN = 128
"""The resolution of the lookup tables from which columns are drawn."""
_WEIGHTED_ROUNDS = 12
"""After this many rounds of redrawing duplicate edges, columns are drawn uniformly."""


class PowerLaw(Dataset):
    """A generated graph with heavy-tailed degrees, the size of MovieLens 20M.

    Row degrees are roughly log-normal, and the popularity of columns follows a power law. Each row
    belongs to one of `tastes` groups, and draws a part of its edges from that group's favourite
    columns. The graph is meant for speed and memory tests, and has no true labels.
    """

    is_random = True

    rows: int = parameter(138_000, "The number of rows.", at_least=1)
    columns: int = parameter(27_000, "The number of columns.", at_least=2)
    edges: int = parameter(20_000_000, "The exact number of distinct edges.", at_least=1)
    tastes: int = parameter(
        20, "The number of groups of rows, each with its own favourite columns.", at_least=1
    )

    def check(self) -> None:
        """Raise `BibenchError` if the graph is too large or the edges do not fit its shape."""
        check_shape(self.rows, self.columns)
        most = self.rows * (self.columns // 2)
        if not self.rows <= self.edges <= most:
            raise BibenchError(
                f"dataset.edges must be from {self.rows:,} (one per row) to {most:,} "
                f"(half of all cells), not {self.edges:,}."
            )

    def load(self, seed: int) -> RawGraph:
        """Generate the graph from the seed."""
        return RawGraph(
            Vertices.numbered(self.rows),
            Vertices.numbered(self.columns),
            self._edges(np.random.default_rng([seed, 0x9A3])),
            f"generated with heavy tails and {self.tastes} tastes",
            is_sorted=True,
        )

    def _degrees(self, generator: np.random.Generator) -> np.ndarray:
        """Draw the row degrees. They add up to `edges`, and none exceeds half the columns."""
        most = self.columns // 2
        degrees = np.full(self.rows, max(1, int(_LEAST_DEGREE_SHARE * self.edges / self.rows)))
        activity = generator.lognormal(0, _DEGREE_SPREAD, self.rows)
        while missing := self.edges - int(degrees.sum()):
            shares = activity * (degrees < most)
            degrees = np.minimum(
                most, degrees + generator.multinomial(missing, shares / shares.sum())
            )
        return degrees

    def _edges(self, generator: np.random.Generator) -> Iterator[Edges]:
        """Yield the edges in row order, redrawing duplicates until each row has its degree."""
        degrees = self._degrees(generator)
        ranks = generator.permutation(self.columns)
        popularity = (1 + ranks / (_POPULAR_SHARE * self.columns)) ** -_POPULARITY_EXPONENT
        favourites = max(1, int(_TASTE_COLUMN_SHARE * self.columns))
        tables = [_lookup_table(popularity)]
        for _ in range(self.tastes):
            liked = generator.choice(self.columns, favourites, replace=False)
            tables.append(liked[_lookup_table(popularity[liked])].astype(np.int32))
        general, by_taste = tables[0], np.stack(tables[1:])
        tastes = generator.integers(self.tastes, size=self.rows)

        def draw(rows: np.ndarray, round_number: int) -> np.ndarray:
            """Draw one column for each entry of `rows`."""
            if round_number >= _WEIGHTED_ROUNDS:  # These rows have used up the popular columns.
                return generator.integers(self.columns, size=len(rows))
            columns = general[generator.integers(len(general), size=len(rows))]
            own = np.flatnonzero(generator.random(len(rows)) < _TASTE_SHARE)
            slots = generator.integers(by_taste.shape[1], size=len(own))
            columns[own] = by_taste[tastes[rows[own]], slots]
            return columns

        indptr = np.concatenate([[0], degrees.cumsum()])
        for start, stop in block_bounds(indptr, BLOCK_EDGES // 4, self.rows):
            block_rows = np.arange(start, stop)
            cells, missing, round_number = np.empty(0, np.int64), degrees[start:stop], 0
            while missing.any():
                rows = np.repeat(block_rows, missing)
                drawn = np.sort(rows * self.columns + draw(rows, round_number))
                cells = np.sort(np.concatenate([cells, drawn]), kind="stable")
                cells = cells[np.concatenate([[True], cells[1:] != cells[:-1]])]
                ends = np.searchsorted(cells, (block_rows + 1) * self.columns)
                missing = degrees[start:stop] - np.diff(ends, prepend=0)
                round_number += 1
            yield Edges(*np.divmod(cells, self.columns))


def _lookup_table(weights: np.ndarray) -> np.ndarray:
    """Return the indices of `weights`, each repeated in proportion to its weight.

    A uniform draw from the result is a weighted draw of an index.
    """
    slots = _TABLE_SLOTS_PER_COLUMN * len(weights)
    ends = np.rint(np.cumsum(weights) / weights.sum() * slots).astype(np.int64)
    return np.repeat(np.arange(len(weights), dtype=np.int32), np.diff(ends, prepend=0))
