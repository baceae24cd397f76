"""The file of pairs that a multicut must separate. Every id is checked against the data's."""

import csv
import io
import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np

from bibench.core.errors import BibenchError

_DELIMITERS = "\t;,| "
_HEADING = re.compile(
    r"(?:first|second|source|target|sink|from|to|left|right|node|id|[abstuv])[\W_]*[12ab]?",
    re.IGNORECASE,
)
_WHOLE_AS_FLOAT = re.compile(r"(-?\d+)\.0+")


def _spelling(value: object) -> str:
    return unicodedata.normalize("NFC", str(value).strip(" \t\u00a0\u200b\ufeff"))


def _text_of(path: Path) -> str:
    if not path.is_file():
        raise BibenchError(f"There is no file at '{path.absolute()}'. Check algo.pairs.")
    data = path.read_bytes()
    encodings = ["utf-16"] if data[:2] in (b"\xff\xfe", b"\xfe\xff") else ["utf-8-sig", "cp1252"]
    for encoding in encodings:
        try:
            if "\0" not in (text := data.decode(encoding)):
                return text.rstrip("\x1a")
        except UnicodeDecodeError:
            continue
    raise BibenchError(f"{path.name} is not text. Save it as UTF-8, with two ids on each line.")


class NodeIds:
    def __init__(self, ids: np.ndarray) -> None:
        self._positions = {str(each): at for at, each in enumerate(ids.tolist())}
        self._are_numbers = ids.dtype != object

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

    def _fields(self, line: str) -> list[str]:
        """The line, split by the delimiter that finds the most ids in it."""
        splits = (
            [field for field in next(csv.reader([line], delimiter=each)) if _spelling(field)]
            for each in _DELIMITERS
        )
        return max(splits, key=lambda fields: (self._known(fields), len(fields) == 2, -len(fields)))

    def _known(self, fields: Iterable[str]) -> int:
        return sum(self.position(field) is not None for field in fields)

    def _reads_as_header(self, fields: list[str]) -> bool:
        """Among ids that are words, any other words may be a misspelt pair."""
        if self._are_numbers:
            return all(any(map(str.isalpha, field)) for field in fields)
        return all(_HEADING.fullmatch(_spelling(field)) for field in fields)

    def read(self, path: Path) -> Iterator[tuple[int, int]]:
        """Comments are skipped, and so is a header."""
        is_first = True
        for number, line in enumerate(io.StringIO(_text_of(path), newline=None), 1):
            fields = self._fields(line.strip())
            is_marked = line.lstrip().startswith(("#", "%", "sep="))
            if not fields or (is_marked and self.position(fields[0]) is None):
                continue
            is_header = is_first and not self._known(fields) and self._reads_as_header(fields)
            is_first = False
            if not is_header:
                yield self.pair(fields, f"{path.name}, line {number}")
