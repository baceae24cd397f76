"""Inputs and slow, obvious versions that several test files use."""

from collections import Counter

import numpy as np

from bibench.algorithms.sofa.machinery.centres import stack_sets


def random_sets(generator, count, columns, most):
    """Popular and rare columns, so that both kinds of index entry are used."""
    popularity = 1 / np.arange(1, columns + 1)
    popularity /= popularity.sum()
    sizes = generator.integers(0, most + 1, count)
    return [set(generator.choice(columns, size, False, popularity).tolist()) for size in sizes]


def as_block(sets, columns):
    return stack_sets([np.array(sorted(each), np.int32) for each in sets], columns)


def slow_merge(first, second, counters):
    total = Counter(first) + Counter(second)
    cut = sorted(total.values(), reverse=True)[counters] if len(total) > counters else 0
    return {column: count - cut for column, count in total.items() if count > cut}


def as_sets(members):
    """The vertices of each cluster."""
    return [set(np.flatnonzero(cluster).tolist()) for cluster in members.T.toarray()]
