"""Numbers the distinct texts of a large column, without making a Python string of each."""

import numpy as np

from bibench.core.jit import kernel, leaf_kernel

_MIX = np.uint64(0x9E3779B97F4A7C15)
_ALL_BITS = np.uint64(2**64 - 1)
# Unsigned throughout, which spares numba a test for negative indices at every access.
_ONE, _WORD, _HEAD_WORDS = np.uint64(1), np.uint64(8), 3
_DIGEST, _NUMBER, _LENGTH, _TEXT = map(np.uint64, range(_HEAD_WORDS + 1))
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
        starts = (starts - starts[0]).astype(np.uint64)
        needed = self._used + (_HEAD_WORDS + 1) * len(starts) + len(text) // 8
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
        slot = np.int64(entries[place + _DIGEST]) & (len(slots) - 1)
        while slots[slot]:
            slot = (slot + 1) & (len(slots) - 1)
        slots[slot] = place


@leaf_kernel
def _word(words: np.ndarray, at: np.uint64, stop: np.uint64) -> np.uint64:
    """The bytes from `at` on, up to `stop`."""
    return words[at] & (_ALL_BITS >> (_WORD * (_WORD - min(_WORD, stop - at))))


@leaf_kernel
def _holds(
    entries: np.ndarray, place: np.uint64, words: np.ndarray, at: np.uint64, stop: np.uint64
) -> bool:
    if entries[place + _LENGTH] != stop - at:
        return False
    while at < stop and entries[place + _TEXT] == _word(words, at, stop):
        place, at = place + _ONE, at + _WORD
    return bool(at >= stop)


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
    mask, digests = np.uint64(len(slots) - 1), np.empty(len(numbers), np.uint64)
    for row in range(len(numbers)):
        digest, at, stop = _MIX, starts[row], starts[row + 1]
        while at < stop:
            digest = (digest ^ _word(words, at, stop)) * _MIX
            digest, at = digest ^ (digest >> np.uint64(29)), at + _WORD
        digests[row] = digest * _MIX >> np.uint64(32)
    for first in range(0, len(numbers), 256):
        rows = range(first, min(first + 256, len(numbers)))
        for row in rows:  # Without branches, so that the processor fetches many entries at once.
            place = slots[digests[row] & mask]
            numbers[row] = entries[place] + entries[place + _TEXT + _ONE]
        for row in rows:
            at, stop, slot = starts[row], starts[row + 1], digests[row] & mask
            while slots[slot] and not _holds(entries, np.uint64(slots[slot]), words, at, stop):
                slot = (slot + _ONE) & mask
            if slots[slot] == 0:
                place = slots[slot] = np.uint64(used)
                entries[place + _DIGEST], entries[place + _LENGTH] = digests[row], stop - at
                entries[place + _NUMBER], count, used = count, count + 1, used + _HEAD_WORDS
                while at < stop:
                    entries[used] = _word(words, at, stop)
                    at, used = at + _WORD, used + 1
            numbers[row] = entries[slots[slot] + _NUMBER]
    return count, used
