"""The file of pairs that a multicut must separate. Every id is checked against the data's."""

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
_WHOLE_AS_FLOAT = re.compile(r"(-?\d+)\.0+")


def _spelling(value: object) -> str:
    return unicodedata.normalize("NFC", str(value).strip(" \t\u00a0\u200b\ufeff"))


class NodeIds:
    def __init__(self, ids: np.ndarray) -> None:
        self._positions = {_spelling(each): at for at, each in enumerate(ids.tolist())}
        self._are_numbers = ids.dtype != object

    def __contains__(self, value: object) -> bool:
        return self.position(value) is not None

    def position(self, value: object) -> int | None:
        text = _spelling(value)
        if text not in self._positions and (whole := _WHOLE_AS_FLOAT.fullmatch(text)):
            text = whole[1]
        return self._positions.get(text)

    def pair(self, fields: Sequence[object], place: str) -> tuple[int, int]:
        if len(fields) != 2:
            raise BibenchError(f"{place}: a pair is two ids, not {len(fields)}. Mend it.")
        first, second = map(self.position, fields)
        if first is None or second is None:
            unknown = fields[first is not None]
            raise BibenchError(f"{place}: {unknown!r} is not an id in the data. Mend it.")
        if first == second:
            raise BibenchError(f"{place}: a node cannot be cut from itself. Remove the pair.")
        return first, second

    def _reads_as_header(self, fields: list[str]) -> bool:
        """Among ids that are words, any other words may be a misspelt pair."""
        if self._are_numbers:
            return all(any(map(str.isalpha, field)) for field in fields)
        return all(_HEADING.fullmatch(_spelling(field)) for field in fields)

    def read(self, path: Path) -> Iterator[tuple[int, int]]:
        """Comments are skipped, and so is a header."""
        if not path.is_file():
            raise BibenchError(f"There is no file at '{path.absolute()}'. Check algo.pairs.")
        # Methods know data sets only through the registry.
        file: Any = DATASETS.create("file", {"path": path})
        for at, (number, fields) in enumerate(file.records(self)):
            is_unknown = not any(field in self for field in fields)
            is_comment = is_unknown and fields[0].startswith(("#", "%"))
            if not (is_comment or (at == 0 and is_unknown and self._reads_as_header(fields))):
                yield self.pair(fields, f"{path.name}, line {number}")
