"""Groups and counts the arcs of a signed graph in bounded memory. An arc is one edge as read."""

from collections.abc import Iterable, Iterator

import numpy as np

from bibench.core.graph import block_bounds
from bibench.core.signed import UPDATE
from bibench.datasets.store.sorting import RUN_EDGES
from bibench.datasets.store.spill import Spill

ARC = np.dtype([*UPDATE.descr, ("line", "<i8")])
"""The record of an arc: an update (u, v, weight, change) and the line on which it stands."""


def by_first_node(arcs: Iterable[np.ndarray], nodes: int) -> Iterator[np.ndarray]:
    """Yield the arcs in groups that each cover a range of first nodes `u`, in ascending order.

    All arcs of a pair are in the same group, in their original order. The arcs wait on disk, and a
    group holds about `RUN_EDGES` of them.
    """
    keep, runs, indptr = Spill().keep, [], np.zeros(nodes + 1, np.int64)
    for part in arcs:
        runs.append(keep(part[np.argsort(part["u"], kind="stable")]))
        np.add.at(indptr[1:], part["u"], 1)
    stops = [0, *(stop for _, stop in block_bounds(np.cumsum(indptr), RUN_EDGES, nodes))]
    cuts = [np.searchsorted(run[:]["u"], stops) for run in runs]
    for at in range(len(stops) - 1 if runs else 0):
        yield np.concatenate(
            [run[cut[at] : cut[at + 1]] for run, cut in zip(runs, cuts, strict=True)]
        )


def live_copies(arcs: np.ndarray) -> np.ndarray:
    """Return, for each update, how many edges with its pair and weight exist right after it."""
    keys = np.stack([arcs["weight"], arcs["u"], arcs["v"]])
    order = np.lexsort(keys)
    is_first = np.diff(keys[:, order], prepend=np.inf).any(axis=0)
    changes = arcs["change"][order]
    running = np.cumsum(changes)
    copies = np.empty(len(order), np.int64)
    copies[order] = running - (running - changes)[is_first][np.cumsum(is_first) - 1]
    return copies
