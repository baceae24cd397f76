"""Allocate and grow the `SetIndex`, the inverted index that sofa's kernels work on."""

import numpy as np

from bibench.algorithms.sofa.machinery.kernels import (
    DENSE_END,
    DENSE_WANTED,
    LISTS_WANTED,
    SetIndex,
    insert_sets,
)
from bibench.core.graph import RowBlock

_DENSE_SHARE = 1 / 128
"""A column is stored densely once this share of the sets holds it. It affects only speed.

At about this share, adding a dense entry takes as long as following a list.
"""


def empty_index(columns: int, most_sets: int) -> SetIndex:
    """Return an empty index over `columns` columns, with room for `most_sets` sets."""
    used = np.zeros(5, np.int64)
    used[DENSE_END] = 1
    return SetIndex(
        holders=np.zeros(columns, np.int32),
        place=np.zeros(columns, np.int64),
        lists=np.empty(1 << 14, np.int32),
        dense=np.zeros((64, (most_sets + 255) // 256 * 16), np.uint64),
        sizes=np.zeros(most_sets, np.int32),
        used=used,
        popular=max(2, int(most_sets * _DENSE_SHARE)),
    )


def with_more_room(index: SetIndex) -> SetIndex:
    """Return the index with its arrays enlarged for the insertion that just failed."""
    return index._replace(
        lists=_grown(index.lists, index.used[LISTS_WANTED]),
        dense=_grown(index.dense, index.used[DENSE_WANTED]),
    )


def _grown(array: np.ndarray, wanted: int) -> np.ndarray:
    """Return the array if it has `wanted` rows, or else a zero-padded copy with twice that many."""
    if wanted <= len(array):
        return array
    larger = np.zeros((2 * wanted, *array.shape[1:]), array.dtype)
    larger[: len(array)] = array
    return larger


def index_of(sets: RowBlock, most_sets: int | None = None) -> SetIndex:
    """Return an index with each row of the block as a set, and room for `most_sets` in all."""
    index = empty_index(sets.columns, most_sets or len(sets))
    while not insert_sets(index, sets.indptr, sets.indices):
        index = with_more_room(index)
    return index
