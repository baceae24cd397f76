"""Matches the columns of new rows with those that a predictor knows."""

from collections.abc import Iterable
from functools import cached_property

import numpy as np

from bibench.core.vertices import Vertices
from bibench.datasets.info.ids import UNKNOWN, IdIndex
from bibench.datasets.reading.source.text import clean
from bibench.datasets.reading.tables.numbers import is_number


class KnownIds:
    """The ids of a predictor's columns, which are found as `IdIndex` finds them."""

    def __init__(self, ids: np.ndarray) -> None:
        self.ids = ids

    @cached_property
    def _index(self) -> IdIndex:
        return IdIndex(Vertices(self.ids))

    @cached_property
    def are_numbers(self) -> bool:
        """Whether the ids are numbers, which a weight or a row's id can equal by accident."""
        return all(is_number(str(each)) for each in self.ids[:100].tolist())

    def count(self, texts: Iterable[str]) -> int:
        """Return how many different ones of the texts are known ids."""
        return int(np.count_nonzero(self.positions(np.array([*set(texts)], object)) != UNKNOWN))

    def positions(self, ids: np.ndarray) -> np.ndarray:
        """Return the position of each of these distinct ids among the known ones, or `UNKNOWN`."""
        if ids.dtype.kind == self.ids.dtype.kind == "i" and len(self.ids):  # No text is needed.
            order = np.argsort(self.ids)
            found = order[np.minimum(np.searchsorted(self.ids, ids, sorter=order), len(order) - 1)]
            return np.where(self.ids[found] == ids, found, UNKNOWN)
        return self._index.find([clean(str(each)) for each in ids.tolist()])
