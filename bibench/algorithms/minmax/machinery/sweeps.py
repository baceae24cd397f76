"""greedy_refined's hot loops. `counts[topic, part]` is how many of a part's rows have a topic."""

from typing import NamedTuple

import numpy as np

from bibench.core.jit import kernel, leaf_kernel

LANES = 16
"""`counts` is padded to a multiple of this many parts, which fills whole vectors."""

_ONE, _ZERO = np.float32(1), np.float32(0)


class Partition(NamedTuple):
    parts: np.ndarray
    counts: np.ndarray
    loads: np.ndarray
    log_prices: np.ndarray


@leaf_kernel
def _count(partition: Partition, topics: np.ndarray, part: int, step: int) -> None:
    counts, change = partition.counts, 0
    for topic in topics:
        before = counts[topic, part]
        counts[topic, part] = before + step
        change += (before == 0) - (before + step == 0)
    partition.loads[part] += change


@kernel
def count_topics(partition: Partition, indptr: np.ndarray, indices: np.ndarray) -> None:
    for row, part in enumerate(partition.parts):
        _count(partition, indices[indptr[row] : indptr[row + 1]], part, 1)


@leaf_kernel
def _added_loads(
    counts: np.ndarray, topics: np.ndarray, own: int, softness: float, added: np.ndarray
) -> None:
    """What a row, now in part `own`, adds to each part: in soft load, and in true load.

    A topic that x rows of a part have counts as x (1 + softness) / (x + softness) of soft load.
    """
    low = np.float32(softness)
    high = low + _ONE
    soft, true = added[0], added[1]
    for part in range(len(soft)):
        soft[part] = true[part] = 0
    for topic in topics:
        holders = counts[np.uint32(topic)]
        for part in range(len(soft)):
            others = np.float32(holders[part]) - (_ONE if np.int32(part) == own else _ZERO)
            soft[part] += low * high / ((others + low) * (others + high))
            true[part] += _ONE if others == 0 else _ZERO


@kernel
def sweep(
    partition: Partition,
    indptr: np.ndarray,
    indices: np.ndarray,
    order: np.ndarray,
    unrest: np.ndarray,
    softness: float,
    steepness: float,
    price_step: float,
) -> None:
    """Move each row in `order`, which has none without edges, to the part where it costs least.

    The cost is the soft load that it adds, times the part's price, times exp(steepness × the
    part's load over the mean). Staying costs 1 + `unrest` times that.
    """
    parts, counts, loads, log_prices = partition
    added = np.empty((2, counts.shape[1]), np.float32)
    for turn, row in enumerate(order):
        topics, own = indices[indptr[row] : indptr[row + 1]], parts[row]
        _added_loads(counts, topics, own, softness, added)
        per_mean = len(loads) / loads.sum()
        best, least = own, np.inf
        for part in range(len(loads)):
            soft, halfway = added[0, part], loads[part] + added[1, part] / 2
            if part == own:
                soft, halfway = soft * (1 + unrest[turn]), halfway - added[1, part]
            log_cost = np.log(np.float32(soft)) + steepness * halfway * per_mean + log_prices[part]
            if log_cost < least:
                best, least = np.int32(part), log_cost
            log_prices[part] += price_step * (loads[part] * per_mean - 1)
        if best != own:
            parts[row] = best
            _count(partition, topics, own, -1)
            _count(partition, topics, best, 1)
