"""How often each cluster's rows touch each column."""

from collections.abc import Iterable

import numpy as np
from scipy import sparse

from bibench.core.graph import RowBlock, pattern


def column_counts(
    blocks: Iterable[RowBlock], rows: sparse.csr_array, columns: int
) -> sparse.csr_array:
    """Clusters × columns: the number of a cluster's rows that have an edge to a column."""
    total = sparse.csr_array((rows.shape[1], columns), dtype=np.int32)
    waiting: list[sparse.csr_array] = []
    for block in blocks:
        members = sparse.csr_array(rows[block.start : block.stop].T, dtype=np.int32)
        waiting.append(members @ pattern(block.matrix(), np.int32))
        # Adding costs the size of the total, so wait until that much has gathered.
        if sum(part.nnz for part in waiting) >= total.nnz:
            total, waiting = _add_up([total, *waiting]), []
    total = _add_up([total, *waiting])
    total.sort_indices()
    return total


def _add_up(parts: list[sparse.csr_array]) -> sparse.csr_array:
    if len(parts) == 1:
        return parts[0]
    half = len(parts) // 2
    return _add_up(parts[:half]) + _add_up(parts[half:])


def frequent_columns(counts: sparse.csr_array, least: np.ndarray) -> sparse.csr_array:
    """Memberships of the columns whose count in a cluster reaches that cluster's `least`."""
    keep = counts.data >= np.repeat(least, np.diff(counts.indptr))
    chosen = sparse.csr_array((keep, counts.indices, counts.indptr), counts.shape).T.tocsr()
    chosen.eliminate_zeros()
    return chosen
