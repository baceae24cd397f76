"""Numbers the distinct texts of a large column, without making a Python string of each."""

from itertools import pairwise

import numpy as np

from bibench.core.jit import kernel

_MIX = np.uint64(0x9E3779B97F4A7C15)


class Spellings:
    """A hash table of byte strings, which are numbered by first appearance."""

    def __init__(self) -> None:
        self.count = 0
        self._slots = np.zeros(0, np.int32)
        self._bytes = np.zeros(0, np.uint8)
        self._starts = np.zeros(1, np.int64)

    def numbers(self, text: np.ndarray, starts: np.ndarray) -> np.ndarray:
        """The number of each string in `text`, which is added if it is new."""
        most, used = self.count + len(starts), self._starts[self.count]
        self._bytes = _at_least(self._bytes, used + starts[-1] - starts[0])
        self._starts = _at_least(self._starts, most)
        if 3 * most > 2 * len(self._slots):
            self._slots = np.zeros(1 << (2 * most).bit_length(), np.int32)
            known, self.count = self._starts[: self.count + 1].copy(), 0
            self._add(self._bytes[:used].copy(), known)
        return self._add(text, starts)

    def _add(self, text: np.ndarray, starts: np.ndarray) -> np.ndarray:
        text = text.view()
        text.flags.writeable = False  # As Arrow's buffers may be, so that one compilation serves.
        numbers = np.empty(len(starts) - 1, np.int32)
        table = self._slots, self._bytes, self._starts
        self.count = _intern(text, starts.astype(np.int64), *table, self.count, numbers)
        return numbers

    def texts(self, first: int) -> list[str]:
        """The strings from a number on."""
        starts = self._starts[first : self.count + 1]
        text, cuts = self._bytes[starts[0] : starts[-1]].tobytes(), (starts - starts[0]).tolist()
        return [text[start:stop].decode() for start, stop in pairwise(cuts)]


def _at_least(values: np.ndarray, size: int) -> np.ndarray:
    return values if size <= len(values) else np.pad(values, (0, size))


@kernel
def _intern(
    text: np.ndarray,
    starts: np.ndarray,
    slots: np.ndarray,
    known: np.ndarray,
    known_starts: np.ndarray,
    count: int,
    numbers: np.ndarray,
) -> int:
    """`slots` holds 1 + a string's number, or 0. Returns the new count."""
    mask = len(slots) - 1
    # A loop of its own, so that the processor can wait for many slots at once.
    for row in range(len(numbers)):
        digest = _MIX
        for at in range(starts[row], starts[row + 1]):
            digest = (digest ^ np.uint64(text[np.uint64(at)])) * _MIX
        digest = (digest ^ (digest >> np.uint64(32))) * _MIX
        numbers[row] = np.int64(digest >> np.uint64(33)) & mask
    for row in range(len(numbers)):
        start, length, slot = starts[row], starts[row + 1] - starts[row], np.int64(numbers[row])
        while slots[slot]:
            other = known_starts[slots[slot] - 1]
            if known_starts[slots[slot]] - other == length:
                difference = 0
                for at in range(length):
                    difference |= known[np.uint64(other + at)] ^ text[np.uint64(start + at)]
                if difference == 0:
                    break
            slot = (slot + 1) & mask
        if not slots[slot]:
            end = known_starts[count]
            for at in range(length):
                known[end + at] = text[start + at]
            count += 1
            known_starts[count], slots[slot] = end + length, count
        numbers[row] = slots[slot] - 1
    return count
