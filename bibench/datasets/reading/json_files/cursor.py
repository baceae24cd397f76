"""Walks through a JSON text while only a few megabytes of it are in memory.

Values are parsed by Python's `json`. Streaming parsers such as ijson refuse the `NaN` that Python
writes for a missing number, which is common in exported data.
"""

import json
import re
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Any

from bibench.core.errors import BibenchError
from bibench.datasets.reading.source.text import MAX_LINE_BYTES, TextFile
from bibench.datasets.reading.tables.table import SAMPLE_ROWS

_SPACE = re.compile(r"[ \t\r\n\x1a]*")
"""The white space between values, and the end-of-file mark of old Windows programs."""
_COMMA = re.compile(r"[ \t\r\n]*,[ \t\r\n]*(?=[^ \t\r\n])")
"""A comma, up to the start of the next value."""
_MARGIN = 32
"""A value or an error this close to the end of the buffer may be due to where the buffer ends."""
_OUTLINE_CHARACTERS = 1 << 23
"""After this much text, the outline of an object ends at its next key if it has `_FEW_KEYS`."""
_FEW_KEYS = 50
"""An object with fewer keys has all of them in its outline, however large its values are."""
_DEEPEST_OUTLINE = 20
"""The most levels of nesting at which large values are shortened rather than loaded."""
_CUT = object()
"""Stands for a value that goes on beyond the buffer."""
_decode = json.JSONDecoder().raw_decode


class Cursor:
    """A position in a JSON text, which only moves forward. Invalid JSON raises `BibenchError`."""

    def __init__(self, text: TextFile) -> None:
        self._name, self._pieces = text.name, text.pieces()
        self._buffer, self._at, self._is_last = "", 0, False
        self._lines_before = self._characters_before = 0

    def peek(self) -> str:
        """Move past white space, and return the next character, or "" at the end of the text."""
        while True:
            self._at = _SPACE.match(self._buffer, self._at).end()  # type: ignore[union-attr]
            if self._at < len(self._buffer) or not self._refill():
                return self._buffer[self._at : self._at + 1]

    def value(self) -> Any:
        """Parse the next value whole."""
        self.peek()
        while (value := self._buffered_value()) is _CUT:
            if len(self._buffer) - self._at > MAX_LINE_BYTES:
                raise self.error(
                    f"one record is longer than the limit of {MAX_LINE_BYTES >> 20} MB. Save the "
                    "data as an edge list."
                )
            self._refill()
        return value

    def values(self) -> Iterator[Any]:
        """Yield the values of the array that comes next."""
        for _ in self._members("[]"):
            yield self.value()
            # A shorter way for the usual case, in which the next values are in the buffer.
            while comma := _COMMA.match(self._buffer, self._at):
                self._at = comma.end()
                value = self._buffered_value()
                yield self.value() if value is _CUT else value

    def keys(self) -> Iterator[str]:
        """Yield the keys of the object that comes next. Read or skip the value after each key."""
        for _ in self._members("{}"):
            if self.peek() != '"':
                raise self._invalid("a key in double quotes is expected")
            key = self.value()
            self._take(":")
            yield key

    def skip(self) -> None:
        """Move past the next value."""
        self.outline()

    def follow(self, path: Sequence[str]) -> Iterator[None]:
        """Move to the value that the keys in `path` lead to, and yield once while it is read.

        Afterwards, check that the rest of the text is valid.
        """
        yield from self._follow(path)
        if self.peek():
            raise self.error(
                "more text follows the end of the JSON. Remove it, or set dataset.format=jsonl if "
                "each line is a record."
            )

    def _follow(self, path: Sequence[str]) -> Iterator[None]:
        if not path:
            yield
            return
        for key in self.keys():
            if key == path[0]:
                yield from self._follow(path[1:])
            else:
                self.skip()

    def outline(self, depth: int = 0, may_stop: bool = False) -> Any:
        """Parse the next value, but keep only the first members of large arrays and objects.

        With `may_stop`, the rest of a large object is not read, and the cursor is of no more use.
        """
        opening = self.peek()
        if opening not in ("[", "{") or depth > _DEEPEST_OUTLINE:
            return self.value()
        if (value := self._buffered_value()) is not _CUT:
            return _shortened(value)
        if opening == "[":
            values = self.values()
            first = list(islice(values, SAMPLE_ROWS))
            for _ in values:
                pass
            return first
        kept, start, is_full = dict[str, Any](), self._position(), False
        for key in self.keys():
            is_long = len(kept) >= _FEW_KEYS and self._position() - start > _OUTLINE_CHARACTERS
            is_full = is_full or is_long or len(kept) >= SAMPLE_ROWS
            if is_full and may_stop:
                self._buffer, self._at, self._is_last = "", 0, True
                break
            value = self.outline(depth + 1)
            if not is_full:
                kept[key] = value
        return kept

    def error(self, problem: str) -> BibenchError:
        """Return an error that names the line and quotes the text at the cursor."""
        line = 1 + self._lines_before + self._buffer.count("\n", 0, self._at)
        shown = self._buffer[self._at : self._at + 40].partition("\n")[0].strip()
        place = f"at {shown!r}" if shown else "at its end"
        return BibenchError(f"{self._name}, line {line} ({place}): {problem}")

    def _invalid(self, cause: str) -> BibenchError:
        return self.error(
            f"it is not valid JSON ({cause}). The file may be cut short: correct it, or save it "
            "again."
        )

    def _position(self) -> int:
        return self._characters_before + self._at

    def _members(self, brackets: str) -> Iterator[None]:
        """Yield before each member of the array or object that these brackets enclose."""
        self._take(brackets[0])
        if self.peek() == brackets[1]:
            self._at += 1
            return
        yield
        while self._take("," + brackets[1]) == ",":
            yield

    def _take(self, expected: str) -> str:
        """Move past the next character, which must be among `expected`, and return it."""
        if not (found := self.peek()) or found not in expected:
            raise self._invalid(f"{' or '.join(map(repr, expected))} is expected")
        self._at += 1
        return found

    def _buffered_value(self) -> Any:
        """Parse the value at the cursor, or return `_CUT` if the buffer may lack a part of it."""
        safe_end = len(self._buffer) - _MARGIN
        try:
            value, end = _decode(self._buffer, self._at)
        except json.JSONDecodeError as error:
            is_cut = error.pos > safe_end or error.msg.startswith("Unterminated string")
            if is_cut and not self._is_last:
                return _CUT
            self._at = error.pos
            raise self._invalid(error.msg.removesuffix(" at").lower()) from None
        except (ValueError, RecursionError):
            raise self._invalid("a number is too long, or the nesting too deep") from None
        if end > safe_end and not self._is_last:
            return _CUT
        self._at = end
        return value

    def _refill(self) -> bool:
        """Drop the text before the cursor and add the next piece. Return whether there was one."""
        piece = "" if self._is_last else next(self._pieces, "")
        self._lines_before += self._buffer.count("\n", 0, self._at)
        self._characters_before += self._at
        self._buffer, self._at, self._is_last = self._buffer[self._at :] + piece, 0, not piece
        return bool(piece)


def _shortened(value: Any) -> Any:
    """Return an array or object with at most `SAMPLE_ROWS` of its members."""
    if isinstance(value, list):
        return value[:SAMPLE_ROWS]
    return dict(islice(value.items(), SAMPLE_ROWS))
