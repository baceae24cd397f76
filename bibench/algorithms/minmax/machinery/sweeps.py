"""The compiled loops of greedy_refined, which move single rows between parts."""

from typing import NamedTuple

import numpy as np

from bibench.core.jit import kernel, leaf_kernel

LANES = 16
"""`Partition.counts` is padded to a multiple of this many parts, to fill whole SIMD vectors."""

# Plain literals would make numba widen the float32 arithmetic to float64.
_ONE = np.float32(1)
_ZERO = np.float32(0)


class Partition(NamedTuple):
    """The state of the search, which the kernels change in place."""

    parts: np.ndarray
    """The part of each row."""
    counts: np.ndarray
    """Topics × parts: how many of a part's rows have each topic (column)."""
    loads: np.ndarray
    """The number of distinct topics in each part."""
    log_prices: np.ndarray
    """The log of a factor on each part's cost, which rises while its load is above the mean."""


@leaf_kernel
def _update_counts(partition: Partition, topics: np.ndarray, part: int, step: int) -> None:
    """Add a row's topics to a part's counts and load if `step` is 1, or remove them if it is -1."""
    counts, change = partition.counts, 0
    for topic in topics:
        before = counts[topic, part]
        counts[topic, part] = before + step
        change += (before == 0) - (before + step == 0)
    partition.loads[part] += change


@kernel
def count_topics(partition: Partition, indptr: np.ndarray, indices: np.ndarray) -> None:
    """Fill the partition's `counts` and `loads`, which must be zero, from its `parts`."""
    for row, part in enumerate(partition.parts):
        _update_counts(partition, indices[indptr[row] : indptr[row + 1]], part, 1)


@leaf_kernel
def _added_loads(
    counts: np.ndarray, topics: np.ndarray, own: int, smoothing: float, added: np.ndarray
) -> None:
    """Fill `added` with the load that a row, now in part `own`, would add to each part.

    `added[0]` is the smoothed load and `added[1]` the true load. A topic that x rows of a part have
    counts as x (1 + smoothing) / (x + smoothing) of smoothed load.
    """
    low = np.float32(smoothing)
    high = low + _ONE
    smoothed, true = added[0], added[1]
    for part in range(len(smoothed)):
        smoothed[part] = true[part] = 0
    for topic in topics:
        holders = counts[np.uint32(topic)]
        for part in range(len(smoothed)):
            others = np.float32(holders[part]) - (_ONE if np.int32(part) == own else _ZERO)
            smoothed[part] += low * high / ((others + low) * (others + high))
            true[part] += _ONE if others == 0 else _ZERO


@kernel
def sweep(
    partition: Partition,
    indptr: np.ndarray,
    indices: np.ndarray,
    order: np.ndarray,
    stay_penalty: np.ndarray,
    smoothing: float,
    steepness: float,
    price_step: float,
) -> None:
    """Move each row in `order` to the part where it costs least, updating `partition` in place.

    The cost is the smoothed load that the row adds, times the part's price, times exp(steepness ×
    the part's load over the mean). The cost of staying is multiplied by 1 + the row's entry of
    `stay_penalty`. After each row, the log prices change by `price_step` times the parts' relative
    excess load. Every row in `order` must have an edge.
    """
    parts, counts, loads, log_prices = partition
    added = np.empty((2, counts.shape[1]), np.float32)
    for turn, row in enumerate(order):
        topics, own = indices[indptr[row] : indptr[row + 1]], parts[row]
        _added_loads(counts, topics, own, smoothing, added)
        per_mean = len(loads) / loads.sum()
        best, least = own, np.inf
        for part in range(len(loads)):
            smoothed, halfway = added[0, part], loads[part] + added[1, part] / 2
            if part == own:
                smoothed, halfway = smoothed * (1 + stay_penalty[turn]), halfway - added[1, part]
            log_cost = (
                np.log(np.float32(smoothed)) + steepness * halfway * per_mean + log_prices[part]
            )
            if log_cost < least:
                best, least = np.int32(part), log_cost
            log_prices[part] += price_step * (loads[part] * per_mean - 1)
        if best != own:
            parts[row] = best
            _update_counts(partition, topics, own, -1)
            _update_counts(partition, topics, best, 1)
