"""Read the pairs that a multicut must separate, and check their ids against the data's."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from bibench.core.errors import BibenchError
from bibench.core.registry import DATASETS

_HEADING = re.compile(
    r"(?:first|second|source|target|sink|from|to|left|right|node|id|[abstuv])[\W_]*[12ab]?",
    re.IGNORECASE,
)
"""Matches the usual column names in a file of pairs, such as `source`, `to` and `node_1`."""
_WHOLE_AS_FLOAT = re.compile(r"(-?\d+)\.0+")
"""Matches a whole number written like `7.0`, as spreadsheets export it."""


def _normalized_id(value: object) -> str:
    """Return an id as text in Unicode form NFC, without surrounding spaces or invisible marks."""
    return unicodedata.normalize("NFC", str(value).strip(" \t\u00a0\u200b\ufeff"))


class NodeIds:
    """Translates the user's node ids to positions in the graph."""

    def __init__(self, ids: np.ndarray) -> None:
        self._positions = {_normalized_id(each): at for at, each in enumerate(ids.tolist())}
        self._are_numbers = ids.dtype != object

    def __contains__(self, value: object) -> bool:
        return self.position(value) is not None

    def position(self, value: object) -> int | None:
        """Return the position of the node with this id, or None. `7.0` also matches the id `7`."""
        text = _normalized_id(value)
        if text not in self._positions and (whole := _WHOLE_AS_FLOAT.fullmatch(text)):
            text = whole[1]
        return self._positions.get(text)

    def pair(self, fields: Sequence[object], place: str) -> tuple[int, int]:
        """Return the positions of two different ids, or raise an error that starts with `place`."""
        if len(fields) != 2:
            raise BibenchError(
                f"{place}: a pair must have two ids, not {len(fields)}. Correct or remove it."
            )
        first, second = map(self.position, fields)
        if first is None or second is None:
            unknown = fields[first is not None]
            raise BibenchError(
                f"{place}: {unknown!r} is not an id in the data. Correct or remove this pair."
            )
        if first == second:
            raise BibenchError(f"{place}: a node cannot be cut from itself. Remove the pair.")
        return first, second

    def _is_header(self, fields: list[str]) -> bool:
        """Return whether a first line that holds no known id is a header.

        If the ids are numbers, any words are a header. If they are words, only the usual column
        names are, because other words may be misspelt ids.
        """
        if self._are_numbers:
            return all(any(map(str.isalpha, field)) for field in fields)
        return all(_HEADING.fullmatch(_normalized_id(field)) for field in fields)

    def read(self, path: Path) -> Iterator[tuple[int, int]]:
        """Yield the pair of positions on each line of a file, skipping comments and a header."""
        if not path.is_file():
            raise BibenchError(f"There is no file at '{path.absolute()}'. Check algo.pairs.")
        # Methods know data sets only through the registry.
        file: Any = DATASETS.create("file", {"path": path})
        for at, (number, fields) in enumerate(file.records(self)):
            is_unknown = not any(field in self for field in fields)
            is_comment = is_unknown and fields[0].startswith(("#", "%"))
            if not (is_comment or (at == 0 and is_unknown and self._is_header(fields))):
                yield self.pair(fields, f"{path.name}, line {number}")
