"""A text file as chunks of whole lines, in UTF-8 with plain line ends."""

import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, islice

import numpy as np

from bibench.core.errors import BibenchError
from bibench.core.progress import progress
from bibench.datasets.reading.source.encoding import Transcoder, Undecodable
from bibench.datasets.reading.source.files import Source

CHUNK_BYTES = 1 << 22
MAX_LINE_BYTES = 1 << 26
_QUOTED_LINES = 200
_SHOWN_CHARACTERS = 120
_FIRST_LINES, _FIRST_BYTES = 2000, 1 << 20
SPACE = " \t\n\u00a0\u200b\u3000\ufeff"


def clean(text: str) -> str:
    """Without surrounding space, and with each accented letter as one character."""
    text = text.strip(SPACE)
    return text if text.isascii() else unicodedata.normalize("NFC", text)


def line_error(name: str, number: int, line: str, problem: str) -> BibenchError:
    shown = line if len(line) <= _SHOWN_CHARACTERS else line[:_SHOWN_CHARACTERS] + "..."
    return BibenchError(f"{name}, line {number} ({shown!r}): {problem}")


def _count(data: bytes, byte: bytes) -> int:
    return int(np.count_nonzero(np.frombuffer(data, np.uint8) == byte[0])) if byte in data else 0


@dataclass(frozen=True)
class Chunk:
    first_line: int
    """Counted from 1."""
    line_count: int
    data: bytes
    """Each line ends in a line feed."""

    def lines(self) -> list[str]:
        return self.data.decode().split("\n")[:-1]

    def from_line(self, number: int) -> "Chunk":
        skipped = min(max(0, number - self.first_line), self.line_count)
        data = self.data.split(b"\n", skipped)[-1] if skipped else self.data
        return Chunk(self.first_line + skipped, self.line_count - skipped, data)


class TextFile:
    def __init__(
        self, source: Source, encoding: str | None = None, chunk_bytes: int = CHUNK_BYTES
    ) -> None:
        self.name = source.name
        self._source = source
        self._chosen = encoding
        self._chunk_bytes = chunk_bytes
        self._transcoder = Transcoder(source.head(), encoding)

    def chunks(self) -> Iterator[Chunk]:
        self._transcoder = Transcoder(self._source.head(), self._chosen)
        rest, line = b"", 1
        with progress(f"reading {self.name}", self._source.size) as advance:
            for piece in chain(self._source.pieces(self._chunk_bytes), [b""]):
                data = rest + self._converted(piece, line + rest.count(b"\n"))
                # A CR at the very end may be the first half of a CRLF.
                body = data.rstrip(b"\r") if piece else data
                held, data = data[len(body) :], _plain_line_ends(body)
                if not piece:
                    data = data.rstrip(b"\x1a")  # The end-of-file mark of old Windows programs.
                    data += b"\n" * (not data.endswith(b"\n") and len(data) > 0)
                cut = _last_record_end(data) if piece else len(data)
                data, rest = data[:cut], data[cut:] + held
                self._check(data, rest, line)
                if data:
                    chunk = Chunk(line, _count(data, b"\n"), data)
                    yield chunk
                    line += chunk.line_count
                advance(len(piece))

    def _converted(self, piece: bytes, line: int) -> bytes:
        try:
            return self._transcoder.convert(piece, is_last=not piece)
        except Undecodable as error:
            raise BibenchError(
                f"{self.name}, line {line + error.lines_before}: these bytes are not valid "
                f"{error.encoding}. Save the file as UTF-8, or name its dataset.encoding."
            ) from None

    def _check(self, data: bytes, rest: bytes, line: int) -> None:
        for part in (data, rest):
            if (at := part.find(b"\0")) >= 0:
                line += part.count(b"\n", 0, at)
                raise BibenchError(
                    f"{self.name}, line {line}: there is a zero byte, so the file is damaged or "
                    "not text. Save it again in a format that `bibench list file` names."
                )
            line += part.count(b"\n") if b"\0" in rest else 0
        if len(rest) > MAX_LINE_BYTES:
            raise BibenchError(
                f"{self.name}, line {line + _count(data, bytes([10]))}: it is longer than the "
                f"limit of {MAX_LINE_BYTES >> 20} MB. Save the data as an edge list."
            )

    def lines(self) -> Iterator[tuple[int, str]]:
        for chunk in self.chunks():
            yield from enumerate(chunk.lines(), chunk.first_line)

    @cached_property
    def first_lines(self) -> list[str]:
        """Enough of the file to judge it by."""
        lines, size, filled = [], 0, 0
        for _, line in islice(self.lines(), 100 * _FIRST_LINES):
            lines.append(line)
            size += len(line)
            filled += bool(line.strip()) and not line.startswith(("# ", "% "))
            if filled >= _FIRST_LINES or (size > _FIRST_BYTES and filled > 8):
                break
        return lines

    def error(self, number: int, problem: str) -> BibenchError:
        """An error that shows the line, looked up again so that reading need not keep it."""
        chunks = (each for each in self.chunks() if number < each.first_line + each.line_count)
        line = next(chunks).from_line(number).data.partition(b"\n")[0].decode()
        return line_error(self.name, number, line, problem)

    def encoding_note(self) -> str:
        """The encoding, unless it is plain UTF-8."""
        encoding = self._transcoder.encoding
        return "" if encoding in (None, "utf-8", "utf-8-sig") else str(encoding)

    def notices(self) -> list[str]:
        if not self._transcoder.is_guess:
            return []
        return [
            f"{self.name} is not UTF-8 and was read as {self._transcoder.encoding}. "
            "If ids look garbled, set dataset.encoding."
        ]


def _plain_line_ends(data: bytes) -> bytes:
    if b"\r" not in data:
        return data
    data = data.replace(b"\r\n", b"\n")
    # Python's csv module on Windows ends lines in CR CR LF.
    return data.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in data else data


def _last_record_end(data: bytes) -> int:
    """After the last line feed that is outside quotes, or else after the very last."""
    last = cut = data.rfind(b"\n") + 1
    quotes = _count(data[:cut], b'"') if b'"' in data else 0
    for _ in range(_QUOTED_LINES):
        if quotes % 2 == 0:
            return cut
        previous = data.rfind(b"\n", 0, cut - 1) + 1
        quotes, cut = quotes - data.count(b'"', previous, cut), previous
    return last
