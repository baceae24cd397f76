"""Mergeable Misra-Gries sketches, which count the frequent columns in bounded memory.

See Misra and Gries 1982, and Agarwal et al. 2012. The kernels work on a sketch that is loaded into
two arrays: `table` has the count of every column, and `held[:size]` lists the columns whose count
is positive.
"""

from typing import NamedTuple, cast

import numpy as np

from bibench.core.graph import RowBlock
from bibench.core.jit import kernel


class Sketch(NamedTuple):
    """Frequent columns with their approximate counts.

    A count is never too high, and is too low by at most (edges seen) / (counters + 1).
    """

    columns: np.ndarray
    counts: np.ndarray


EMPTY = Sketch(np.empty(0, np.int32), np.empty(0, np.int32))
"""The sketch of no rows."""
_ZERO = cast(int, np.int64(0))
"""0 as an int64. For a literal argument, numba would compile the called kernel once more."""
_ONE = cast(int, np.int64(1))
"""1 as an int64, for the same reason."""


class Sketcher:
    """Updates and merges sketches that have at most `counters` columns each.

    A sketch takes only the memory that its content needs.
    """

    def __init__(self, columns: int, counters: int) -> None:
        self._counters = min(counters, columns)
        # One table of all columns, zero between calls, stands in for a hash table per sketch.
        self._table = np.zeros(columns, np.int32)
        self._held = np.empty(columns + 1, np.int32)

    def add_rows(self, sketch: Sketch, block: RowBlock, rows: np.ndarray) -> Sketch:
        """Return the sketch after counting these rows of the block, one after the other."""
        edges = block.indptr, block.indices
        return Sketch(*_add_rows(*sketch, *edges, rows, self._counters, self._table, self._held))

    def merge(self, first: Sketch, second: Sketch) -> Sketch:
        """Return a sketch of the rows of both sketches."""
        return Sketch(*_merge(*first, *second, self._counters, self._table, self._held))


@kernel
def _load(
    columns: np.ndarray, counts: np.ndarray, table: np.ndarray, held: np.ndarray, size: int
) -> int:
    """Add a sketch's counts to `table` and its new columns to `held`, and return the new size."""
    for position in range(len(columns)):
        column = np.uint32(columns[position])
        held[size] = column
        size += table[column] == 0
        table[column] += counts[position]
    return size


@kernel
def _subtract(amount: int, table: np.ndarray, held: np.ndarray, size: int) -> int:
    """Lower every loaded count by `amount`, drop those that reach 0, and return the new size."""
    kept = 0
    for position in range(size):
        column = np.uint32(held[position])
        left = max(0, table[column] - amount)
        table[column] = left
        held[kept] = column
        kept += left > 0
    return kept


@kernel
def _unload(table: np.ndarray, held: np.ndarray, size: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the loaded columns and their counts, and leave `table` all zero."""
    columns, counts = np.empty(size, np.int32), np.empty(size, np.int32)
    for position in range(size):
        column = np.uint32(held[position])
        columns[position], counts[position] = column, table[column]
        table[column] = 0
    return columns, counts


@kernel
def _add_rows(
    columns: np.ndarray,
    counts: np.ndarray,
    indptr: np.ndarray,
    indices: np.ndarray,
    rows: np.ndarray,
    counters: int,
    table: np.ndarray,
    held: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Return a sketch's columns and counts after counting the given `rows` of a CSR matrix."""
    size = _load(columns, counts, table, held, _ZERO)
    for row in rows:
        for edge in range(np.uint64(indptr[row]), np.uint64(indptr[row + 1])):
            column = np.uint32(indices[edge])
            held[size] = column
            size += table[column] == 0
            table[column] += 1
        # Subtracting 1 is enough: it drops all the row's new columns, which caused the surplus.
        if size > counters:
            size = _subtract(_ONE, table, held, size)
    return _unload(table, held, size)


@kernel
def _merge(
    columns: np.ndarray,
    counts: np.ndarray,
    other_columns: np.ndarray,
    other_counts: np.ndarray,
    counters: int,
    table: np.ndarray,
    held: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Return the columns and counts of the sum of two sketches, cut to at most `counters`."""
    size = _load(columns, counts, table, held, _ZERO)
    size = _load(other_columns, other_counts, table, held, size)
    if size > counters:
        size = _subtract(_count_at_rank(counters + 1, table, held, size), table, held, size)
    return _unload(table, held, size)


@kernel
def _count_at_rank(rank: int, table: np.ndarray, held: np.ndarray, size: int) -> int:
    """Return the rank-th largest loaded count, by exponential search, as it is usually small."""
    low, high, probe = 1, 0, 2
    while high == 0 or high - low > 1:
        reaching = 0
        for position in range(size):
            reaching += table[np.uint32(held[position])] >= probe
        if reaching >= rank:
            low = probe
        else:
            high = probe
        probe = 2 * low if high == 0 else (low + high) // 2
    return low
