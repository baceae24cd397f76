"""Numbers the distinct texts of a large column, without making a Python string of each.

A text is known by a 96-bit digest under a secret seed. Among the 200 million ids that a side may
have, two share one with a chance below 1e-12.
"""

import secrets
from typing import NamedTuple, Self

import numpy as np

from bibench.core.jit import kernel, leaf_kernel

_SEEDS = np.array([secrets.randbits(64), secrets.randbits(64)], np.uint64)
# Unsigned throughout, which spares numba a test for negative indices at every access.
_ONE, _WORD, _LOW_HALF, _ALL_BITS = map(np.uint64, (1, 8, 2**32 - 1, 2**64 - 1))
_AHEAD = 256


class Texts(NamedTuple):
    """Stretches of UTF-8, with their digests."""

    data: np.ndarray
    starts: np.ndarray
    stops: np.ndarray
    digests: np.ndarray

    @classmethod
    def of(cls, data: np.ndarray, starts: np.ndarray, stops: np.ndarray) -> Self:
        data = np.pad(data, (0, 8)) if len(data) < 8 else data
        # The eight bytes from each place on, as one word.
        words = np.ndarray(len(data) - 7, "<u8", data, strides=(1,))
        words.flags.writeable = False
        starts, stops = (each.astype(np.int64, copy=False) for each in (starts, stops))
        digests = np.empty((len(starts), 2), np.uint64)
        _digest(words, starts, stops, _SEEDS, digests)
        return cls(data, starts, stops, digests)

    def decoded(self, rows: np.ndarray) -> list[str]:
        spans = map(slice, self.starts[rows].tolist(), self.stops[rows].tolist())
        return [str(span, "utf-8") for span in map(self.data.data.__getitem__, spans)]


class Spellings:
    """A hash table of digests, which are numbered by first appearance."""

    def __init__(self) -> None:
        self.count = 0
        self._slots = np.zeros((0, 2), np.uint64)
        """A digest, with 1 + its number in the last 32 bits; or 0."""

    def numbers(self, digests: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The number of each, and the rows that brought a new one."""
        if 3 * (most := self.count + len(digests)) >= 2 * len(self._slots):
            held = self._slots[self._slots[:, 1] > 0]
            self._slots, self.count = np.zeros((1 << (2 * most).bit_length(), 2), np.uint64), 0
            self._entered(held[np.argsort(held[:, 1] & _LOW_HALF)])
        return self._entered(digests)

    def _entered(self, digests: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        numbers, firsts = np.empty((2, len(digests)), np.intp)
        new = _enter(digests, self._slots, self.count, numbers, firsts)
        self.count += new
        return numbers, firsts[:new]


@leaf_kernel
def _mixed(bits: np.uint64) -> np.uint64:
    """SplitMix64's finaliser."""
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@kernel
def _digest(
    words: np.ndarray, starts: np.ndarray, stops: np.ndarray, seeds: np.ndarray, out: np.ndarray
) -> None:
    last = np.uint64(len(words) - 1)
    for row in range(len(out)):
        at, stop = np.uint64(starts[row]), np.uint64(stops[row])
        first, second = seeds[0] * (stop - at + _ONE), seeds[1] + (stop - at) * seeds[0]
        while at < stop:
            word = words[min(at, last)] >> (_WORD * (at - min(at, last)))
            word &= _ALL_BITS >> (_WORD * (_WORD - min(_WORD, stop - at)))
            first, second, at = _mixed(first ^ word), _mixed(second + word), at + _WORD
        out[row, 0], out[row, 1] = first, second


@kernel
def _enter(
    digests: np.ndarray, slots: np.ndarray, count: int, numbers: np.ndarray, firsts: np.ndarray
) -> int:
    """Fills `numbers`, and as many `firsts` as it returns."""
    mask, new = np.uint64(len(slots) - 1), 0
    for start in range(0, len(numbers), _AHEAD):
        rows = range(start, min(start + _AHEAD, len(numbers)))
        for row in rows:  # Without branches, so that the processor fetches many slots at once.
            numbers[row] = slots[digests[row, 0] & mask, 1]
        for row in rows:
            first, second = digests[row, 0], digests[row, 1] & ~_LOW_HALF
            slot = first & mask
            while slots[slot, 1] and (
                slots[slot, 0] != first or slots[slot, 1] & ~_LOW_HALF != second
            ):
                slot = (slot + _ONE) & mask
            if slots[slot, 1] == 0:
                slots[slot, 0], slots[slot, 1] = first, second | np.uint64(count + new + 1)
                firsts[new], new = row, new + 1
            numbers[row] = (slots[slot, 1] & _LOW_HALF) - _ONE
    return new
