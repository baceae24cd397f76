"""Approximate nearest neighbours of dense points, in time that is linear in their number."""

import numpy as np
from scipy import sparse

from bibench.core.jit import kernel
from bibench.core.threads import map_in_threads

LEAF_POINTS = 1024
"""The most points in a leaf of a random projection tree. It trades time against recall."""
_TREES = 4
"""The number of trees. It trades time against recall."""
_EXACT_POINTS = 3 * LEAF_POINTS
"""Up to this many points, comparing all pairs is no slower than the trees."""


def nearest_points(points: np.ndarray, count: int, seed: int, threads: int) -> sparse.csr_array:
    """Return a points × points matrix with each point's `count` highest positive dot products.

    `points` is float32. Many points are compared only within the leaves of a few random projection
    trees. The result does not depend on `threads`.
    """
    neighbours = np.zeros((len(points), count), np.int32)
    scores = np.zeros((len(points), count), np.float32)

    def compare(queries_and_candidates: tuple[np.ndarray, np.ndarray]) -> None:
        queries, candidates = queries_and_candidates
        products = points[queries] @ points[candidates].T
        keep_nearest(products, queries, candidates, neighbours, scores)

    if len(points) <= _EXACT_POINTS:
        everyone = np.arange(len(points))
        parts = np.split(everyone, range(LEAF_POINTS // 4, len(points), LEAF_POINTS // 4))
        map_in_threads(compare, [(part, everyone) for part in parts], threads)
    else:
        generators = np.random.default_rng(seed).spawn(_TREES)
        for leaves in map_in_threads(lambda each: _leaves(points, each), generators, threads):
            map_in_threads(compare, [(leaf, leaf) for leaf in leaves], threads)
    is_found = scores > 0
    offsets = np.append(0, is_found.sum(axis=1).cumsum())
    offsets = offsets.astype(np.int32) if offsets[-1] < 2**31 else offsets
    return sparse.csr_array((scores[is_found], neighbours[is_found], offsets), (len(points),) * 2)


def _leaves(points: np.ndarray, generator: np.random.Generator) -> list[np.ndarray]:
    """Grow a random projection tree with leaves of equal size, and return their points' numbers."""
    nodes, leaves = [np.arange(len(points))], []
    while nodes:
        members = nodes.pop()
        leaf_count = -(-len(members) // LEAF_POINTS)
        if leaf_count == 1:
            leaves.append(members)
            continue
        first, second = points[generator.choice(members, 2, replace=False)]
        middle = len(members) * (leaf_count // 2) // leaf_count
        order = np.argpartition(points[members] @ (first - second), middle)
        nodes += np.split(members[order], [middle])
    return leaves


@kernel
def keep_nearest(
    products: np.ndarray,
    queries: np.ndarray,
    candidates: np.ndarray,
    neighbours: np.ndarray,
    scores: np.ndarray,
) -> None:
    """Update each query's best neighbours, in place, with the candidates that beat them.

    `products` is queries × candidates. `neighbours` and `scores` have a row for every point, best
    first, and a score of 0 marks a free place. A point is never its own neighbour.
    """
    last = scores.shape[1] - 1
    for row, query in enumerate(queries):
        best, best_scores = neighbours[query], scores[query]
        worst, has_earlier = best_scores[last], best_scores[0] > 0
        for column in range(len(candidates)):
            score = products[row, column]
            if score <= worst or candidates[column] == query:
                continue
            repeats = 0
            if has_earlier:  # Another tree may have found this neighbour already.
                for place in range(last + 1):
                    repeats += (best[place] == candidates[column]) & (best_scores[place] > 0)
            if repeats:
                continue
            place = last
            while place > 0 and best_scores[place - 1] < score:
                best[place], best_scores[place] = best[place - 1], best_scores[place - 1]
                place -= 1
            best[place], best_scores[place] = candidates[column], score
            worst = best_scores[last]
