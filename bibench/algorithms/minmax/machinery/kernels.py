"""The streaming rules. Bit b of `held[g, topic]` says that part 8 g + b holds the topic."""

import numpy as np

from bibench.core.jit import kernel, leaf_kernel

# Each bit of a byte moved to a byte of its own, so that one addition counts for eight parts.
_SPREAD = np.array(
    [sum((byte >> bit & 1) << 8 * bit for bit in range(8)) for byte in range(256)], np.uint64
)
_MOST_PER_BYTE = 255


@leaf_kernel
def _count_overlaps(held: np.ndarray, topics: np.ndarray, overlaps: np.ndarray) -> None:
    for group in range(len(held)):
        holders = held[group]
        for bit in range(8):
            overlaps[8 * group + bit] = 0
        for start in range(0, len(topics), _MOST_PER_BYTE):
            sums = np.uint64(0)
            for at in range(start, min(start + _MOST_PER_BYTE, len(topics))):
                sums += _SPREAD[holders[np.uint32(topics[np.uint64(at)])]]
            for bit in range(8):
                overlaps[8 * group + bit] += np.uint8(sums >> np.uint64(8 * bit))


@leaf_kernel
def _give(held: np.ndarray, loads: np.ndarray, topics: np.ndarray, part: int) -> None:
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
    """The parts of the rows in `order`. One with over `big` topics goes to the least loaded."""
    parts = np.empty(len(order), np.int32)
    overlaps = np.empty(8 * len(held), np.int64)
    for turn, row in enumerate(order):
        topics = indices[indptr[row] : indptr[row + 1]]
        best = 0
        for part in range(len(loads)):
            if loads[part] < loads[best]:
                best = part
        if len(topics) > big:
            _give(held, loads, topics, best)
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
                _give(held, loads, topics, best)
        parts[turn] = best
    return parts


@kernel
def place_proportionally(
    held: np.ndarray, loads: np.ndarray, indptr: np.ndarray, indices: np.ndarray, draws: np.ndarray
) -> np.ndarray:
    """Each row's part, by its uniform draw: in proportion to the overlaps, or evenly if none."""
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
        _give(held, loads, topics, part)
    return parts


@kernel
def place_as_given(
    held: np.ndarray, loads: np.ndarray, indptr: np.ndarray, indices: np.ndarray, parts: np.ndarray
) -> None:
    for row, part in enumerate(parts):
        _give(held, loads, indices[indptr[row] : indptr[row + 1]], part)
