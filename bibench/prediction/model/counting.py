"""Adds up the rows of each group in one pass, in a table of bounded size."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from bibench.core.graph import BipartiteGraph, RowBlock
from bibench.prediction.model.groups import Groups
from bibench.prediction.model.weighting import Weighting, per_edge

MOST_CELLS = 1 << 21
"""The limit on the cells of the table, which take 16 MiB. Beyond it, the smallest are dropped."""
MOST_EDGES = 1 << 24
"""About this many edges are counted at most. Beyond it, the largest groups are sampled."""
_MOST_DENSE_CELLS = 1 << 23
"""A table of at most this many groups × columns is counted in an array, which is faster."""
_TEST_ROWS = 2000
"""The number of rows that are set aside to calibrate the classifier."""
_TEST_EDGES = 1 << 19
"""Fewer rows are set aside if they would have more edges than this."""
_PROBES = 32
"""The weighting is estimated from this many evenly spaced stretches of the graph."""
_PROBE_EDGES = 1 << 13
"""The number of edges in each of those stretches."""


@dataclass(frozen=True)
class Counts:
    """What the pass over the data found. All weights are transformed by `weighting`."""

    weighting: Weighting
    table: sparse.csr_array
    """Groups × columns: the sum of each group's rows, with long rows scaled down."""
    column_totals: np.ndarray
    """The sum of the same rows, whatever their groups."""
    test_rows: sparse.csr_array
    """A uniform sample of the rows, in random order. The table holds all of their edges."""
    test_members: sparse.csr_array
    """Test rows × groups: their memberships."""


def count(graph: BipartiteGraph, groups: Groups) -> Counts:
    """Read the graph once, and return the sums of its groups and the rows for calibration."""
    weighting = Weighting.fitted(_probe(graph), _weights_vary(graph))
    rates, test_positions = _sampling_rates(groups.edges), _test_positions(graph)
    table, totals = _Table(groups.sizes, graph.shape[1], graph.edges), np.zeros(graph.shape[1])
    generator, ordered, test_parts = np.random.default_rng(0), np.sort(test_positions), []
    for block in graph.blocks():
        matrix, is_counted = block.matrix(), np.diff(block.indptr) > 0
        tested = ordered[slice(*np.searchsorted(ordered, [block.start, block.stop]))] - block.start
        test_parts.append(matrix[tested])
        is_counted[tested] = False
        rows = np.flatnonzero(is_counted)
        members = groups.members(block.start + rows)
        if rates.min() < 1:
            draws = generator.random(len(rows))
            is_drawn = per_edge(draws, members) < rates[members.indices]
            is_loose = (np.diff(members.indptr) == 0) & (draws < rates.min())
            members.data *= is_drawn
            members.eliminate_zeros()
            kept = np.flatnonzero((np.diff(members.indptr) > 0) | is_loose)
            rows, members = rows[kept], members[kept]
        weighted = weighting.capped(weighting.transform(matrix[rows]))
        table.add(members, weighted)
        np.add.at(totals, weighted.indices, weighted.data.astype(np.float64))
    # The test rows come last and are never dropped, so that each can be left out again exactly.
    test_rows = sparse.vstack(test_parts, format="csr")[np.searchsorted(ordered, test_positions)]
    test_rows, members = weighting.transform(test_rows), groups.members(test_positions)
    weighted = weighting.capped(test_rows)
    np.add.at(totals, weighted.indices, weighted.data.astype(np.float64))
    sums = table.result() + sparse.csr_array(members.T) @ weighted
    return Counts(weighting, sums, totals.astype(np.float32), test_rows, members)


class _Table:
    """Sums of rows by group, of which the `MOST_CELLS` most telling cells are kept."""

    def __init__(self, sizes: np.ndarray, columns: int, edges: int) -> None:
        self._sizes, self._shape = sizes, (len(sizes), columns)
        is_dense = len(sizes) * columns <= min(_MOST_DENSE_CELLS, 4 * edges)
        self._dense = np.zeros(self._shape, np.float32) if is_dense else None
        self._parts = [sparse.csr_array(self._shape, dtype=np.float32)]

    def add(self, members: sparse.csr_array, rows: sparse.csr_array) -> None:
        """Add each of the rows to its groups. `members` is rows × groups."""
        if self._dense is not None and (np.diff(members.indptr) == 1).all():
            cells = np.repeat(members.indices * self._shape[1], np.diff(rows.indptr)) + rows.indices
            np.add.at(self._dense.ravel(), cells, rows.data)
            return
        self._parts.append(sparse.csr_array(members.T) @ rows)
        if sum(part.nnz for part in self._parts[1:]) > MOST_CELLS:
            self._merge()

    def result(self) -> sparse.csr_array:
        """Return the sums, as groups × columns."""
        if self._dense is not None:
            cells = np.flatnonzero(self._dense)
            indptr = np.searchsorted(cells, np.arange(self._shape[0] + 1) * self._shape[1])
            values, columns = self._dense.ravel()[cells], (cells % self._shape[1]).astype(np.int32)
            self._parts.append(RowBlock(0, indptr, columns, values, self._shape[1]).matrix())
            self._dense = cells = None  # type: ignore[assignment]
        self._merge()
        return self._parts[0]

    def _merge(self) -> None:
        """Add up the parts, and drop the smallest cells if there are too many."""
        total = self._parts.pop()
        while self._parts:
            total = total + self._parts.pop()
        if total.nnz > MOST_CELLS:
            # Plain sums would leave the small groups with nothing, and means the large ones.
            worth = total.data / per_edge(np.sqrt(self._sizes), total)
            least = np.partition(worth, -MOST_CELLS)[-MOST_CELLS]
            ties, room = np.flatnonzero(worth == least), MOST_CELLS - np.sum(worth > least)
            worth[ties[np.arange(room) * len(ties) // room]] = np.inf
            total.data[worth <= least] = 0
            total.eliminate_zeros()
        self._parts = [total]


def _weights_vary(graph: BipartiteGraph) -> bool:
    """Return whether the edges have more than one weight."""
    if graph.weights is None:
        return False
    first, starts = graph.weights[0:1][0], range(0, graph.edges, _TEST_EDGES)
    return any((graph.weights[start : start + _TEST_EDGES] != first).any() for start in starts)


def _probe(graph: BipartiteGraph) -> sparse.csr_array:
    """Return the rows with edges of a few stretches that are spread over the graph."""
    offsets = np.arange(_PROBES) * graph.edges // _PROBES
    starts = np.unique(np.searchsorted(graph.indptr, offsets, side="right") - 1)
    limits = np.searchsorted(graph.indptr, graph.indptr[starts] + _PROBE_EDGES)
    stops = np.minimum(limits, [*starts[1:], graph.shape[0]])
    parts = [graph.block(start, stop).matrix() for start, stop in zip(starts, stops, strict=True)]
    rows = sparse.vstack(parts, format="csr")
    return rows[np.flatnonzero(np.diff(rows.indptr))]


def _sampling_rates(edges: np.ndarray) -> np.ndarray:
    """Return the share of each group's rows to count, given its edges. Small groups stay whole."""
    if edges.sum() <= MOST_EDGES:
        return np.ones(len(edges))
    ordered = np.sort(edges)
    left_over = MOST_EDGES - (np.cumsum(ordered) - ordered)
    return np.minimum((left_over / np.arange(len(edges), 0, -1)).max() / edges, 1)


def _test_positions(graph: BipartiteGraph) -> np.ndarray:
    """Return the positions of a uniform sample of the rows that have edges, in random order."""
    rows = graph.shape[0]
    # Many are drawn, because most rows may be empty.
    drawn = np.random.default_rng(0).choice(rows, min(rows, 50 * _TEST_ROWS), replace=False)
    degrees = graph.indptr[drawn + 1] - graph.indptr[drawn]
    is_taken = (degrees > 0) & (degrees <= _TEST_EDGES)
    drawn, degrees = drawn[is_taken][:_TEST_ROWS], degrees[is_taken][:_TEST_ROWS]
    return drawn[np.cumsum(degrees) <= _TEST_EDGES]
