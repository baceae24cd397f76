"""Compiled loops that place rows into parts, one row at a time.

A topic is a column. Bit b of `held[g, topic]` says that part 8 g + b holds the topic, and `loads`
counts each part's topics. The `place` functions update both in place. `indptr` and `indices` give
the rows in CSR form.
"""

import numpy as np

from bibench.core.jit import kernel, leaf_kernel

_SPREAD = np.array(
    [sum((byte >> bit & 1) << 8 * bit for bit in range(8)) for byte in range(256)], np.uint64
)
"""Moves each bit of a byte to a byte of its own, so that one addition counts for eight parts."""
_MAX_PER_BYTE = 255
"""The most topics that can be counted before a one-byte counter could overflow."""


@leaf_kernel
def _count_overlaps(held: np.ndarray, topics: np.ndarray, overlaps: np.ndarray) -> None:
    """Fill `overlaps` with the number of these topics that each part already holds."""
    for group in range(len(held)):
        holders = held[group]
        for bit in range(8):
            overlaps[8 * group + bit] = 0
        for start in range(0, len(topics), _MAX_PER_BYTE):
            sums = np.uint64(0)
            for at in range(start, min(start + _MAX_PER_BYTE, len(topics))):
                sums += _SPREAD[holders[np.uint32(topics[np.uint64(at)])]]
            for bit in range(8):
                overlaps[8 * group + bit] += np.uint8(sums >> np.uint64(8 * bit))


@leaf_kernel
def _add_topics(held: np.ndarray, loads: np.ndarray, topics: np.ndarray, part: int) -> None:
    """Add the topics to a part, and raise its load by the number that are new to it."""
    holders, bit = held[part // 8], np.uint8(1 << part % 8)
    new = 0
    for at in range(len(topics)):
        topic = np.uint32(topics[at])
        new += holders[topic] & bit == 0
        holders[topic] |= bit
    loads[part] += new


@kernel
def place_greedily(
    held: np.ndarray,
    loads: np.ndarray,
    indptr: np.ndarray,
    indices: np.ndarray,
    order: np.ndarray,
    slack: int,
    big: int,
) -> np.ndarray:
    """Place the rows in `order` by the greedy rule, and return their parts in that order.

    Among the parts within `slack` of the lowest load, a row goes to the one that holds most of its
    topics, with ties going to the lower load. A row with more than `big` topics goes to the least
    loaded part.
    """
    parts = np.empty(len(order), np.int32)
    overlaps = np.empty(8 * len(held), np.int64)
    for turn, row in enumerate(order):
        topics = indices[indptr[row] : indptr[row + 1]]
        best = 0
        for part in range(len(loads)):
            if loads[part] < loads[best]:
                best = part
        if len(topics) > big:
            _add_topics(held, loads, topics, best)
        else:
            _count_overlaps(held, topics, overlaps)
            least = loads[best]
            for part in range(len(loads)):
                ahead = overlaps[part] - overlaps[best]
                if loads[part] - least <= slack and (
                    ahead > 0 or (ahead == 0 and loads[part] < loads[best])
                ):
                    best = part
            if overlaps[best] < len(topics):
                _add_topics(held, loads, topics, best)
        parts[turn] = best
    return parts


@kernel
def place_proportionally(
    held: np.ndarray, loads: np.ndarray, indptr: np.ndarray, indices: np.ndarray, draws: np.ndarray
) -> np.ndarray:
    """Place each row in a part drawn in proportion to their shared topics; return the parts.

    `draws` has a uniform random number for each row. If no part shares a topic with the row, all
    parts are equally likely.
    """
    parts = np.empty(len(draws), np.int32)
    overlaps = np.empty(8 * len(held), np.int64)
    for row in range(len(draws)):
        topics = indices[indptr[row] : indptr[row + 1]]
        _count_overlaps(held, topics, overlaps)
        for part in range(1, len(loads)):
            overlaps[part] += overlaps[part - 1]
        total = overlaps[len(loads) - 1]
        part = 0 if total else int(draws[row] * len(loads))
        while total and overlaps[part] <= int(draws[row] * total):
            part += 1
        parts[row] = part
        _add_topics(held, loads, topics, part)
    return parts


@kernel
def place_as_given(
    held: np.ndarray, loads: np.ndarray, indptr: np.ndarray, indices: np.ndarray, parts: np.ndarray
) -> None:
    """Add each row's topics to the part that `parts` names for it."""
    for row, part in enumerate(parts):
        _add_topics(held, loads, indices[indptr[row] : indptr[row + 1]], part)
