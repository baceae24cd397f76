"""Allocates and grows the index that the kernels work on."""

import numpy as np

from bibench.algorithms.sofa.machinery.kernels import (
    DENSE_END,
    DENSE_WANTED,
    LISTS_WANTED,
    SetIndex,
    insert_sets,
)
from bibench.core.graph import RowBlock

# Adding a dense entry costs about as much as following a list of this share of the sets.
_DENSE_SHARE = 1 / 128


def empty_index(columns: int, most_sets: int) -> SetIndex:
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
    """The same index with the room that the last insertion lacked."""
    return index._replace(
        lists=_grown(index.lists, index.used[LISTS_WANTED]),
        dense=_grown(index.dense, index.used[DENSE_WANTED]),
    )


def _grown(array: np.ndarray, wanted: int) -> np.ndarray:
    if wanted <= len(array):
        return array
    larger = np.zeros((2 * wanted, *array.shape[1:]), array.dtype)
    larger[: len(array)] = array
    return larger


def index_of(sets: RowBlock, most_sets: int | None = None) -> SetIndex:
    """The index of the rows of a block, with room for `most_sets` in all."""
    index = empty_index(sets.columns, most_sets or len(sets))
    while not insert_sets(index, sets.indptr, sets.indices):
        index = with_more_room(index)
    return index
