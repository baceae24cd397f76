"""Choose the few levels of a tree that are worth showing."""

import numpy as np

from bibench.algorithms.auto.machinery.tree import Tree
from bibench.core.hierarchy import MOST_LEVELS

_WINDOWS = ((0, 0.5), (0.5, 0.87), (1.1, 1.4), (1.4, 2.1), (2.1, 4.5))
"""Ranges of cluster counts, as multiples of the default's. Each gives at most one level. Tuned."""
_MIN_WEAKNESS_RATIO = 1.25
"""A level below the natural one must leave out a split that is this much weaker than its own."""


def choose_counts(tree: Tree, default: int) -> list[int]:
    """Return the numbers of clusters of the levels to show, ascending. `default` is among them.

    They are spread around the default. Within each window, the level with the widest gap wins,
    and the natural and the finest level beat any other. These two also take places that are left.
    """
    gaps, chosen = level_gaps(tree), {default}
    for low, high in _WINDOWS:
        candidates = [count for count in gaps if low * default < count <= high * default]
        chosen.add(max(candidates, key=gaps.__getitem__, default=default))
    for count in (tree.natural_count, tree.max_count):
        if len(chosen) < MOST_LEVELS:
            chosen.add(count)
    return sorted(chosen)


def level_gaps(tree: Tree) -> dict[int, float]:
    """Return a score for each number of clusters that makes a meaningful level.

    The score is the log ratio of the next split's weakness to that of the level's weakest split,
    times the number of clusters, as splits lie closer together further down.
    """
    natural, gaps = tree.natural_count, {}
    above, below = tree.splits[: natural - 1], tree.splits[natural - 1 :]
    for first_count, splits in ((2, above), (natural + 1, below)):
        weakest = np.maximum.accumulate([split.weakness + 1e-12 for split in splits])
        for at in range(len(splits) - 1):
            if splits is above:
                is_meaningful = not tree.is_flat
            else:
                is_meaningful = weakest[-1] > _MIN_WEAKNESS_RATIO * weakest[at]
            if is_meaningful:
                count = first_count + at
                gaps[count] = count * float(np.log(weakest[at + 1] / weakest[at]))
    return gaps | {natural: np.inf, tree.max_count: np.inf}
