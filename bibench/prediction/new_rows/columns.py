"""Matches the columns of new rows with those that a predictor knows."""

import re
from collections.abc import Iterable
from decimal import Decimal
from functools import cached_property

import numpy as np

from bibench.datasets.reading.source.text import clean

_NUMBER = re.compile(r"[+-]?[0-9]{1,40}(?:\.[0-9]{0,40})?(?:[eE][+-]?[0-9]{1,2})?")
"""A number in any of the spellings that programs give to a numeric id."""
UNKNOWN = -1
"""The position of an id that is not known."""


class KnownIds:
    """The ids of a predictor's columns, which are found however another program saved them.

    An id that is spelled exactly alike always wins. Otherwise 7, "7", "007" and "7.0" are one id,
    unless that would make two known ids or two new ids equal.
    """

    def __init__(self, ids: np.ndarray) -> None:
        self.ids = ids

    @cached_property
    def _exact(self) -> dict[str, int]:
        return {str(each): at for at, each in enumerate(self.ids.tolist())}

    @cached_property
    def _loose(self) -> dict[str, int]:
        """The position for each plain spelling, which is `UNKNOWN` if several ids share it."""
        positions: dict[str, int] = {}
        for text, at in self._exact.items():
            key = _plain(text)
            positions[key] = UNKNOWN if key in positions else at
        return positions

    @cached_property
    def are_numbers(self) -> bool:
        """Whether the ids are numbers, which a weight or a row's id can equal by accident."""
        return all(_NUMBER.fullmatch(str(each)) for each in self.ids[:100].tolist())

    def count(self, texts: Iterable[str]) -> int:
        """Return how many different ones of the texts are known ids."""
        return int(np.count_nonzero(self.positions(np.array([*set(texts)], object)) != UNKNOWN))

    def positions(self, ids: np.ndarray) -> np.ndarray:
        """Return the position of each of these distinct ids among the known ones, or `UNKNOWN`."""
        if ids.dtype.kind == self.ids.dtype.kind == "i" and len(self.ids):
            order = np.argsort(self.ids)
            found = order[np.minimum(np.searchsorted(self.ids, ids, sorter=order), len(order) - 1)]
            return np.where(self.ids[found] == ids, found, UNKNOWN)
        texts = list(map(str, ids.tolist()))
        positions = np.array([self._exact.get(text, UNKNOWN) for text in texts], np.int64)
        taken = set(positions.tolist())
        for at in np.flatnonzero(positions == UNKNOWN):
            if (position := self._loose.get(_plain(texts[at]), UNKNOWN)) not in taken:
                positions[at] = position
                taken.add(position)
        return positions


def _plain(text: str) -> str:
    """Return an id without what saving may add: spaces, a protective apostrophe, zeros."""
    text = clean(text).lstrip("'")
    if not _NUMBER.fullmatch(text):
        return text
    return "{}/{}".format(*Decimal(text).as_integer_ratio()).removesuffix("/1")
