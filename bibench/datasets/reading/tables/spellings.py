"""Numbers the distinct strings of a large column, without making a Python string of each.

A string is identified by a 96-bit hash (its digest) under a secret seed. Among the 200 million ids
that a side may have, the probability that any two share a digest is below 1e-12.
"""

import secrets
from typing import NamedTuple, Self

import numpy as np

from bibench.core.jit import kernel, leaf_kernel

_SEEDS = np.array([secrets.randbits(64), secrets.randbits(64)], np.uint64)
"""The seeds of the hash, drawn anew in each process. The numbering does not depend on them."""
_ONE = np.uint64(1)
"""An unsigned 1. Unsigned indices spare numba a test for negative ones at every access."""
_WORD = np.uint64(8)
"""The number of bytes in a 64-bit word, and also the number of bits in a byte."""
_LOW_HALF = np.uint64(2**32 - 1)
"""The mask of a word's low 32 bits."""
_ALL_BITS = np.uint64(2**64 - 1)
"""The mask of a whole word."""
_AHEAD = 256
"""How many slots of the hash table are fetched into the processor's cache at a time."""


class Texts(NamedTuple):
    """Strings in one UTF-8 buffer, with their hashes.

    String i is `data[starts[i]:stops[i]]`, and `digests` (strings × 2, uint64) holds its hash.
    """

    data: np.ndarray
    starts: np.ndarray
    stops: np.ndarray
    digests: np.ndarray

    @classmethod
    def of(cls, data: np.ndarray, starts: np.ndarray, stops: np.ndarray) -> Self:
        """Hash the strings that lie between `starts` and `stops` in the byte array `data`."""
        data = np.pad(data, (0, 8)) if len(data) < 8 else data
        # An overlapping view: words[i] holds the eight bytes that start at position i.
        words = np.ndarray(len(data) - 7, "<u8", data, strides=(1,))
        words.flags.writeable = False
        starts, stops = (each.astype(np.int64, copy=False) for each in (starts, stops))
        digests = np.empty((len(starts), 2), np.uint64)
        _digest(words, starts, stops, _SEEDS, digests)
        return cls(data, starts, stops, digests)

    def decoded(self, rows: np.ndarray) -> list[str]:
        """Return the strings at the positions `rows` as Python strings."""
        spans = map(slice, self.starts[rows].tolist(), self.stops[rows].tolist())
        return [str(span, "utf-8") for span in map(self.data.data.__getitem__, spans)]


class Spellings:
    """A hash table that numbers distinct strings from 0, in order of first appearance.

    It holds only their digests. `count` is the number of distinct strings seen so far.
    """

    def __init__(self) -> None:
        self.count = 0
        self._slots = np.zeros((0, 2), np.uint64)
        """Each slot is 0 if empty, or else a digest with 1 + its number in the last 32 bits."""

    def numbers(self, digests: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the number of each digest, and the positions at which new ones first appear.

        New digests are added to the table, which grows so as to stay under two thirds full.
        """
        if 3 * (most := self.count + len(digests)) >= 2 * len(self._slots):
            held = self._slots[self._slots[:, 1] > 0]
            self._slots, self.count = np.zeros((1 << (2 * most).bit_length(), 2), np.uint64), 0
            self._look_up_or_insert(held[np.argsort(held[:, 1] & _LOW_HALF)])
        return self._look_up_or_insert(digests)

    def _look_up_or_insert(self, digests: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Do the work of `numbers`, given that the table has room for all digests."""
        numbers, firsts = np.empty((2, len(digests)), np.intp)
        new = _probe(digests, self._slots, self.count, numbers, firsts)
        self.count += new
        return numbers, firsts[:new]


@leaf_kernel
def _mixed(bits: np.uint64) -> np.uint64:
    """Scramble the bits of a word with the finaliser of SplitMix64."""
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@kernel
def _digest(
    words: np.ndarray, starts: np.ndarray, stops: np.ndarray, seeds: np.ndarray, out: np.ndarray
) -> None:
    """Write a hash of two words for each string into `out` (strings × 2).

    `words[i]` holds the eight bytes of the buffer that start at position i.
    """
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
def _probe(
    digests: np.ndarray, slots: np.ndarray, count: int, numbers: np.ndarray, firsts: np.ndarray
) -> int:
    """Find or insert each digest in `slots` by linear probing, and return how many were new.

    `count` is the number of digests that the table held before. `numbers` gets each digest's
    number, and the start of `firsts` gets the positions of the new ones.
    """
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
