"""Looks up ids that may have been saved in another way than in the data."""

import re
from collections import Counter
from decimal import Decimal
from functools import cached_property

import numpy as np

from bibench.core.vertices import Vertices
from bibench.datasets.reading.source.text import clean
from bibench.datasets.reading.tables import vocabulary

_WHOLE = re.compile(r"(?:\+|(-))?0*([0-9]+)(\.0+)?")
"""A whole number, perhaps with a sign, leading zeros or a zero fraction."""
_NUMPY_FLOAT = re.compile(r"-?[0-9]\.[0-9]{15,}e\+(0[0-9]|1[0-4])")
"""A number below 1e15 as `numpy.savetxt` writes it."""
_EXACT_DIGITS = 15
"""A whole number with more digits may have been rounded if it was saved as a float."""


class IdIndex:
    """The ids of one side of the data.

    With a `prefix`, only the ids that start with it can be found, and they are found without it.
    `heading` is the name of the field that holds them in the data's own table, if there is one.
    """

    def __init__(self, vertices: Vertices, prefix: str = "", heading: str = "") -> None:
        self.is_numbered, self._heading = vertices.is_numbered, _letters(heading)
        texts = enumerate(clean(str(each)) for each in vertices.ids.tolist())
        self.positions = {t.removeprefix(prefix): at for at, t in texts if t.startswith(prefix)}
        """The position of each id, as text."""

    def __len__(self) -> int:
        return len(self.positions)

    def is_called(self, name: str) -> bool:
        """Return whether the data has this name for the ids, and it says more than `id` does."""
        return _letters(name) == self._heading and not vocabulary.is_counter_name(self._heading)

    @cached_property
    def _by_number(self) -> dict[str, int]:
        """The position of each whole number, in plain digits, that exactly one id stands for."""
        numbers = list(map(_plain_digits, self.positions))
        counts = Counter(numbers)
        pairs = zip(numbers, self.positions.values(), strict=True)
        return {number: at for number, at in pairs if number and counts[number] == 1}

    def find(self, texts: list[str] | np.ndarray) -> np.ndarray:
        """Return the position of each text among the ids, or -1.

        Equal text always matches. Otherwise 007, 7 and 7.0 match each other, but only if neither
        the data nor `texts` has that number in two spellings, which may be different things.
        """
        found = np.fromiter((self.positions.get(each, -1) for each in texts), np.int64, len(texts))
        rest = np.flatnonzero(found < 0)
        if len(rest) and self._by_number:
            found[rest] = [
                self._by_number.get(_plain_digits(texts[at]), -1) for at in rest.tolist()
            ]
            is_contested = np.bincount(found + 1)[found[rest] + 1] > 1
            found[rest[is_contested]] = -1
        return found


def _letters(name: str) -> str:
    """Return a field's name without case and punctuation, so that `userId` equals `user_id`."""
    return re.sub(r"[\W_]", "", name.casefold())


def _plain_digits(text: str) -> str:
    """Return the usual spelling of the whole number that the text stands for, or else ""."""
    if match := _WHOLE.fullmatch(text):
        sign, digits, fraction = match.groups("")
        return "" if fraction and len(digits) > _EXACT_DIGITS else sign + digits
    if _NUMPY_FLOAT.fullmatch(text) and (value := Decimal(text)) == int(value):
        return str(int(value))
    return ""
