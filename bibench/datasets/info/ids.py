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
_SCIENTIFIC = re.compile(r"-?[0-9](\.[0-9]+)?e\+(0[0-9]|1[0-4])")
"""A number below 1e15 as `numpy.savetxt` and R write it."""
_EXACT_DIGITS = 15
"""A whole number with more digits may have been rounded if it was saved as a float."""
UNKNOWN = -1
"""The position of an id that is not found."""


class IdIndex:
    """The ids of one side of the data.

    With a `prefix`, only the ids that start with it can be found, and they are found without it.
    `heading` is the name of the field that holds them in the data's own table, if there is one.
    """

    def __init__(self, vertices: Vertices, prefix: str = "", heading: str = "") -> None:
        self.is_numbered, self._heading = vertices.is_numbered, plain_name(heading)
        texts = enumerate(clean(str(each)) for each in vertices.ids.tolist())
        self.positions = {t.removeprefix(prefix): at for at, t in texts if t.startswith(prefix)}
        """The position of each id, as text."""

    def __len__(self) -> int:
        return len(self.positions)

    def is_called(self, name: str) -> bool:
        """Return whether the data has this name for the ids, and it says more than `id` does."""
        return plain_name(name) == self._heading and not vocabulary.is_counter_name(self._heading)

    @cached_property
    def _by_spelling(self) -> dict[str, int]:
        """The position for each plain spelling that exactly one id has."""
        spellings = list(map(_plain_spelling, self.positions))
        counts = Counter(spellings)
        pairs = zip(spellings, self.positions.values(), strict=True)
        return {spelling: at for spelling, at in pairs if counts[spelling] == 1}

    def find(self, texts: list[str] | np.ndarray) -> np.ndarray:
        """Return the position of each of these distinct texts among the ids, or `UNKNOWN`.

        Equal text always matches. Otherwise 007, 7 and 7.0 match each other, but only if neither
        the data nor `texts` has that number in two spellings, which may be different things.
        """
        exact = (self.positions.get(each, UNKNOWN) for each in texts)
        found = np.fromiter(exact, np.int64, len(texts))
        if len(rest := np.flatnonzero(found == UNKNOWN)):
            spellings = (_plain_spelling(texts[at]) for at in rest.tolist())
            found[rest] = [self._by_spelling.get(each, UNKNOWN) for each in spellings]
            is_contested = np.bincount(found + 1)[found[rest] + 1] > 1
            found[rest[is_contested]] = UNKNOWN
        return found


def plain_name(name: str) -> str:
    """Return a field's name without case and punctuation, so that `userId` equals `user_id`."""
    return re.sub(r"[\W_]", "", name.casefold())


def _plain_spelling(text: str) -> str:
    """Return an id without what saving may add: zeros, an exponent or a protective apostrophe.

    Only whole numbers are respelled, because codes such as 1.10 and 1.1 are different things.
    """
    text = text.removeprefix("'")
    if match := _WHOLE.fullmatch(text):
        sign, digits, fraction = match.groups("")
        return text if fraction and len(digits) > _EXACT_DIGITS else sign + digits
    if _SCIENTIFIC.fullmatch(text) and (value := Decimal(text)) == int(value):
        return str(int(value))
    return text
