"""Cluster repair: cut a few edges of a spanning forest, and regroup the pieces.

A bilinear sketch of the graph estimates the disagreements of each such candidate clustering.
"""

import itertools
import math

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from bibench.core.jit import kernel, leaf_kernel
from bibench.core.sketches import BilinearSketch

_CUTS_AT_ONCE = 1 << 14
"""How many sets of cut edges one kernel call scores. It affects only speed and memory."""


def spanning_forest(nodes: int, *parts: np.ndarray) -> np.ndarray:
    """Return a spanning forest of the edges in all `parts`. All edge arrays are 2 × edges.

    Earlier edges are preferred, so the forest of a stream does not depend on its block size.
    """
    ends = np.concatenate(parts, axis=1)
    firsts = np.unique(ends[0].astype(np.int64) * nodes + ends[1], return_index=True)[1]
    graph = sparse.csr_array((firsts + 1.0, tuple(ends[:, firsts])), (nodes, nodes))
    return ends[:, np.sort(csgraph.minimum_spanning_tree(graph).data).astype(np.int64) - 1]


def regroupings(pieces: int) -> np.ndarray:
    """Return every way to group the cut pieces, as an array of groupings × pieces.

    Group 0 means that a piece stays with the rest of its component. The other groups are new
    clusters.
    """
    found: list[list[int]] = [[]]
    for _ in range(pieces):
        found = [[*each, group] for each in found for group in range(max(each, default=0) + 2)]
    return np.array(found, np.int64).reshape(len(found), pieces)


def count_candidates(forest_edges: int, t: int) -> int:
    """Return the number of ways to cut t edges of a forest and regroup the pieces."""
    pieces = min(t, forest_edges)
    return math.comb(forest_edges, pieces) * len(regroupings(pieces))


@leaf_kernel
def _place_pieces(
    cut: np.ndarray, grouping: np.ndarray, roots: np.ndarray, ends: np.ndarray, moves: np.ndarray
) -> None:
    """Fill `moves` with the slot that each cut subtree leaves and the slot that it joins.

    The first len(cut) slots are new groups, and the others are what is left of a component.
    """
    count = len(cut)
    for piece in range(count):
        home, slot = count + piece, piece
        for earlier in range(piece - 1, -1, -1):
            if roots[cut[earlier]] == roots[cut[piece]]:
                home = count + earlier
                slot = earlier if grouping[earlier] == grouping[piece] else slot
        moves[piece, 0], moves[piece, 1] = home, slot if grouping[piece] else home
        for earlier in range(piece):
            if cut[piece] < ends[cut[earlier]]:
                moves[piece, 0] = moves[earlier, 1]


@kernel
def _best_candidate(
    cuts: np.ndarray,
    groupings: np.ndarray,
    roots: np.ndarray,
    ends: np.ndarray,
    subtrees: np.ndarray,
    residuals: np.ndarray,
    least: float,
) -> tuple[float, int, int]:
    """Return the lowest score below `least`, and the indices of its cut and its grouping.

    A score is the sketch's sum of squared residuals. If none is below `least`, the result is
    (least, -1, -1).

    Nodes are in preorder, so the subtree of i is i to ends[i]. A row of `cuts` lists, in ascending
    order, the nodes that are cut from their parents. `subtrees` holds each subtree's two sums of
    the sketch's random signs.
    """
    count, best = cuts.shape[1], (-1, -1)
    moves, sums = np.empty((count, 2), np.int64), np.zeros((2 * count, 2))
    for number, cut in enumerate(cuts):
        for way, grouping in enumerate(groupings):
            _place_pieces(cut, grouping, roots, ends, moves)
            total = 0.0
            for r in range(len(residuals)):
                for piece in range(count):
                    for side in range(2):
                        sums[moves[piece, 0], side] -= subtrees[cut[piece], r, side]
                        sums[moves[piece, 1], side] += subtrees[cut[piece], r, side]
                error = float(residuals[r])
                for slot in range(2 * count):
                    a, b = sums[slot, 0], sums[slot, 1]
                    sums[slot, 0] = sums[slot, 1] = 0.0
                    error -= a * b
                    if slot >= count:
                        root = roots[cut[slot - count]]
                        error -= subtrees[root, r, 0] * b + subtrees[root, r, 1] * a
                total += error * error
                if total >= least:
                    break
            if total < least:
                least, best = total, (number, way)
    return least, best[0], best[1]


def _in_preorder(nodes: int, forest: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the forest's nodes in preorder, each one's root, and the end of each one's subtree.

    The last two arrays are indexed by position in that order, and hold such positions.
    """
    graph = sparse.csr_array((np.ones(forest.shape[1]), tuple(forest)), (nodes, nodes))
    components = csgraph.connected_components(graph, directed=False)[1]
    both_ways = sparse.csr_array(graph + graph.T)
    order, roots, ends = list[int](), np.empty(nodes, np.int64), np.empty(nodes, np.int64)
    for first in np.unique(components, return_index=True)[1].tolist():
        root, stack = len(order), [(first, -1)]
        while stack:
            node, parent = stack.pop()
            if node < 0:  # The subtree at the place `parent` is complete.
                ends[parent] = len(order)
                continue
            stack.append((-1, len(order)))
            roots[len(order)] = root
            order.append(node)
            children = both_ways.indices[both_ways.indptr[node] : both_ways.indptr[node + 1]]
            stack += [(child, node) for child in children.tolist() if child != parent]
    return np.array(order), roots, ends


def repair(sketch: BilinearSketch, forest: np.ndarray, t: int, ceiling: float) -> np.ndarray | None:
    """Return the best clustering that cuts t edges of the forest and regroups the pieces.

    The best has the fewest disagreements by the sketch's estimate. The result is None if no
    estimate is below `ceiling`. Regrouping can undo a cut, so clusterings with fewer cuts are
    covered too.
    """
    order, roots, ends = _in_preorder(sketch.nodes, forest)
    places, pieces = np.argsort(order), min(t, forest.shape[1])
    running = np.zeros((sketch.nodes + 1, sketch.repetitions, 2), np.int32)
    np.cumsum(np.stack(sketch.signs(order), axis=2), axis=0, out=running[1:])
    tree = roots, ends, running[ends] - running[:-1], sketch.residuals(roots[places])
    children, groupings = np.flatnonzero(roots != np.arange(sketch.nodes)), regroupings(pieces)
    all_cuts = itertools.combinations(children.tolist(), pieces)
    least, labels = 2.0 * sketch.repetitions * ceiling, None
    while cuts := list(itertools.islice(all_cuts, _CUTS_AT_ONCE)):
        least, number, way = _best_candidate(np.array(cuts, np.int64), groupings, *tree, least)
        if number >= 0:
            labels = roots.copy()
            for node, group in zip(cuts[number], groupings[way], strict=True):
                labels[node : ends[node]] = roots[node] + group * sketch.nodes
    return None if labels is None else np.unique(labels, return_inverse=True)[1][places]
