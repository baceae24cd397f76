"""Numbers the distinct texts of a large column, without making a Python string of each."""

import numpy as np

from bibench.core.jit import kernel, leaf_kernel

_MIX = np.uint64(0x9E3779B97F4A7C15)
_ALL_BITS = np.uint64(2**64 - 1)
_DIGEST, _NUMBER, _LENGTH, _TEXT = range(4)
"""The 64-bit words of an entry. Its text fills as many as it needs."""


class Spellings:
    """A hash table of byte strings, which are numbered by first appearance."""

    def __init__(self) -> None:
        self.count = 0
        self._slots = np.zeros(0, np.uint32)
        """Where an entry starts, or 0."""
        self._entries, self._used = np.zeros(0, np.uint64), 1

    def numbers(self, text: np.ndarray, starts: np.ndarray) -> np.ndarray:
        """The number of each string in `text`, which is added if it is new."""
        text = np.concatenate([text[starts[0] : starts[-1]], np.zeros(8, np.uint8)])
        starts = starts.astype(np.int64) - starts[0]
        needed = self._used + (_TEXT + 1) * len(starts) + len(text) // 8
        if needed > len(self._entries):
            self._entries = np.pad(self._entries, (0, needed))
        if 3 * (self.count + len(starts)) > 2 * len(self._slots):
            places = self._slots[self._slots > 0]
            self._slots = np.zeros(1 << (2 * (self.count + len(starts))).bit_length(), np.uint32)
            _place(places, self._entries, self._slots)
        # The eight bytes from each place on, as one word.
        words = np.ndarray(len(text) - 7, "<u8", text, strides=(1,))
        numbers = np.empty(len(starts) - 1, np.int32)
        self.count, self._used = _intern(
            words, starts, self._slots, self._entries, self.count, self._used, numbers
        )
        return numbers


@kernel
def _place(places: np.ndarray, entries: np.ndarray, slots: np.ndarray) -> None:
    for place in places:
        slot = np.int64(entries[place + _DIGEST] >> np.uint64(32)) & (len(slots) - 1)
        while slots[slot]:
            slot = (slot + 1) & (len(slots) - 1)
        slots[slot] = place


@leaf_kernel
def _kept(word: np.uint64, count: int) -> np.uint64:
    """The word's first bytes."""
    return word & (_ALL_BITS >> np.uint64(8 * max(0, 8 - count)))


@kernel
def _intern(
    words: np.ndarray,
    starts: np.ndarray,
    slots: np.ndarray,
    entries: np.ndarray,
    count: int,
    used: int,
    numbers: np.ndarray,
) -> tuple[int, int]:
    """Fills `numbers`, and returns the new `count` and `used`."""
    mask, digests = len(slots) - 1, np.empty(len(numbers), np.uint64)
    for row in range(len(numbers)):
        digest = _MIX
        at, stop = starts[row], starts[row + 1]
        while at < stop:
            digest = (digest ^ _kept(words[at], stop - at)) * _MIX
            digest, at = digest ^ (digest >> np.uint64(29)), at + 8
        digests[row] = digest * _MIX
    for first in range(0, len(numbers), 64):
        rows = range(first, min(first + 64, len(numbers)))
        for row in rows:  # Without branches, so that the processor fetches many entries at once.
            numbers[row] = entries[slots[np.int64(digests[row] >> np.uint64(32)) & mask] + _NUMBER]
        for row in rows:
            start, length = starts[row], starts[row + 1] - starts[row]
            slot = np.int64(digests[row] >> np.uint64(32)) & mask
            size = (length + 7) >> 3
            while slots[slot]:
                place = np.int64(slots[slot])
                if entries[place + _LENGTH] == length:
                    difference = np.uint64(0)
                    for n in range(size):
                        difference |= entries[place + _TEXT + n] ^ _kept(
                            words[start + 8 * n], length - 8 * n
                        )
                    if difference == 0:
                        break
                slot = (slot + 1) & mask
            if slots[slot] == 0:
                slots[slot], entries[used + _DIGEST] = used, digests[row]
                entries[used + _NUMBER], entries[used + _LENGTH] = count, length
                for n in range(size):
                    entries[used + _TEXT + n] = _kept(words[start + 8 * n], length - 8 * n)
                count, used = count + 1, used + _TEXT + size
            numbers[row] = entries[slots[slot] + _NUMBER]
    return count, used
