"""Approximate nearest neighbours of unit vectors, from the leaves of random projection trees."""

import numpy as np
from scipy import sparse

from bibench.core.threads import map_in_threads

_TREES = 4
_LEAF_ROWS = 512


def neighbour_graph(points: np.ndarray, count: int, seed: int, threads: int) -> sparse.csr_array:
    """Rows × rows, each row summing to 1. A neighbour weighs more the more trees find it.

    A point counts among its own neighbours. The time is O(rows log rows).
    """
    count = min(count, len(points), _LEAF_ROWS // 2)
    trees = np.random.default_rng(seed).spawn(_TREES if len(points) > _LEAF_ROWS else 1)
    found = np.hstack(map_in_threads(lambda tree: _search(points, count, tree), trees, threads))
    weights = np.full(found.size, 1 / found.shape[1], np.float32)
    offsets = np.arange(0, found.size + 1, found.shape[1])
    return sparse.csr_array((weights, found.ravel(), offsets), (len(points), len(points)))


def _search(points: np.ndarray, count: int, generator: np.random.Generator) -> np.ndarray:
    """Each point's nearest within its leaf of one tree."""
    nearest = np.empty((len(points), count), np.int32)
    nodes = [np.arange(len(points))]
    while nodes:
        members = nodes.pop()
        local = points[members]
        if len(members) <= _LEAF_ROWS:
            nearest[members] = members[np.argpartition(local @ local.T, -count)[:, -count:]]
        else:
            first, second = local[generator.choice(len(members), 2, replace=False)]
            order = np.argpartition(local @ (first - second), len(members) // 2)
            nodes += np.split(members[order], [len(members) // 2])
    return nearest
