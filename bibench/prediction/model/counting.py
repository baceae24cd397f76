"""Adds up the rows of each group in one pass, in a table of bounded size."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from bibench.core.graph import BipartiteGraph, RowBlock
from bibench.core.statistics.weights import has_varying_weights
from bibench.prediction.model.groups import Groups
from bibench.prediction.model.weighting import CappedWeighting, per_edge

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

    weighting: CappedWeighting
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
    weighting = CappedWeighting.of(_probe(graph), has_varying_weights(graph))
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
    sums = table.result() + (sparse.csr_array(members.T) @ weighted).sorted_indices()
    return Counts(weighting, sums, totals.astype(np.float32), test_rows, members)


class _Table:
    """Sums of rows by group, of which the `MOST_CELLS` most telling cells are kept.

    A cell is numbered `group * columns + column`. Unless the table is small enough for an array,
    each entry is one integer: its cell, followed by the leading bits of its float32 value. Sorting
    these brings the entries of a cell together, several times faster than SciPy adds sparse arrays.
    """

    def __init__(self, sizes: np.ndarray, columns: int, edges: int) -> None:
        self._root_sizes, self._columns = np.sqrt(sizes, dtype=np.float32), columns
        cells = len(sizes) * columns
        is_dense = cells <= min(_MOST_DENSE_CELLS, 4 * edges)
        self._dense = np.zeros(cells, np.float32) if is_dense else None
        self._value_bits = min(31, 63 - cells.bit_length())  # A positive float32 has 31 bits.
        self._entries = [np.empty(0, np.int64)]

    def add(self, members: sparse.csr_array, rows: sparse.csr_array) -> None:
        """Add each of the rows to its groups. `members` is rows × groups."""
        groups = members.indices.astype(np.int64)
        if not (np.diff(members.indptr) == 1).all():
            rows, groups = sparse.csr_array(members.T) @ rows, np.arange(members.shape[1])
        cells = np.repeat(groups * self._columns, np.diff(rows.indptr))
        cells += rows.indices
        if self._dense is not None:
            np.add.at(self._dense, cells, rows.data)
            return
        self._entries.append(self._packed(cells, rows.data))
        if sum(map(len, self._entries[1:])) > MOST_CELLS:
            self._entries = [self._packed(*self._pruned(*self._summed()))]

    def result(self) -> sparse.csr_array:
        """Return the sums, as groups × columns."""
        if self._dense is None:
            cells, values = self._summed()
        else:
            cells = np.flatnonzero(self._dense > 0)
            values, self._dense = self._dense[cells], None
        cells, values = self._pruned(cells, values)
        indptr = self._group_bounds(cells)
        cells -= np.repeat(np.arange(len(indptr) - 1) * self._columns, np.diff(indptr))
        return RowBlock(0, indptr, cells.astype(np.int32), values, self._columns).matrix()

    def _packed(self, cells: np.ndarray, values: np.ndarray) -> np.ndarray:
        """Return the entries for these cells and values. It overwrites `cells`."""
        cells <<= self._value_bits
        cells |= values.view(np.int32) >> (31 - self._value_bits)
        return cells

    def _summed(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the distinct cells of the entries in ascending order, and their sums."""
        entries, self._entries = np.concatenate(self._entries), []
        entries.sort()
        bits = entries.astype(np.int32) & ((1 << self._value_bits) - 1)
        values = (bits << (31 - self._value_bits)).view(np.float32)
        entries >>= self._value_bits
        is_first = np.ones(len(entries), bool)
        np.not_equal(entries[1:], entries[:-1], out=is_first[1:])
        repeats, sums = np.flatnonzero(~is_first), values[is_first]
        np.add.at(sums, repeats - np.arange(1, len(repeats) + 1), values[repeats])
        return entries[is_first], sums

    def _pruned(self, cells: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return at most `MOST_CELLS` of these ascending cells, with their values."""
        if len(cells) <= MOST_CELLS:
            return cells, values
        # Plain sums would leave the small groups with nothing, and means the large ones.
        worth = values / np.repeat(self._root_sizes, np.diff(self._group_bounds(cells)))
        least = np.partition(worth, -MOST_CELLS)[-MOST_CELLS]
        is_kept, ties = worth > least, np.flatnonzero(worth == least)
        room = MOST_CELLS - np.count_nonzero(is_kept)
        is_kept[ties[np.arange(room) * len(ties) // room]] = True
        kept = np.flatnonzero(is_kept)
        return cells[kept], values[kept]

    def _group_bounds(self, cells: np.ndarray) -> np.ndarray:
        """Return where each group starts among ascending cells, and where the last one ends."""
        return np.searchsorted(cells, np.arange(len(self._root_sizes) + 1) * self._columns)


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
