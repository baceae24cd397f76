"""Turns the bytes of a text file into UTF-8, whatever they were saved as."""

import codecs
import re

from bibench.core.errors import BibenchError

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_OTHER_CODE_PAGES = ["cp1251", "cp1253", "cp1255", "cp1256", "gb18030", "cp932", "cp949", "big5"]
_GUESSING_BYTES = 1 << 16
_COMMON_CHINESE = re.compile(rb"(?:[\xa1\xa3\xa8\xb0-\xd7][\xa1-\xfe])+")


class Undecodable(Exception):
    def __init__(self, lines_before: int, encoding: str) -> None:
        self.lines_before, self.encoding = lines_before, encoding


def declared_encoding(head: bytes) -> str | None:
    """From a byte-order mark, or from the zero bytes that give UTF-16 away without one."""
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 5 and min(even, odd) < max(even, odd) / 8:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _is_common_chinese(data: bytes) -> bool:
    """Whether it is all frequent GBK characters, which shows even in a few words."""
    runs = re.findall(rb"[\x80-\xff]+", data[:_GUESSING_BYTES])
    # Korean uses the same bytes up to C8, but hardly A8, which starts accented letters.
    is_not_korean = any(max(run[::2]) > 0xC8 or run[0] == 0xA8 for run in runs)
    return is_not_korean and all(map(_COMMON_CHINESE.fullmatch, runs))


def _guess_code_page(data: bytes) -> str:
    if _is_common_chinese(data):
        return "gb18030"
    lines = re.findall(rb"(?m)^.*[\x80-\xff].*$", data)
    sample = b"\n".join(lines[:2000])[:_GUESSING_BYTES]
    runs = [len(run) for run in re.findall(rb"[\x80-\xff]+", sample)]
    # Western accents stand alone among ASCII letters; other scripts fill whole words.
    if sum(length for length in runs if length > 2) > sum(runs) / 2:
        from charset_normalizer import from_bytes

        if match := from_bytes(sample, cp_isolation=_OTHER_CODE_PAGES).best():
            return match.encoding
    return "latin-1" if re.search(rb"[\x81\x8d\x8f\x90\x9d]", data) else "cp1252"


class Transcoder:
    """Takes a file piece by piece. Without a mark or a choice, its first non-ASCII bytes decide."""

    def __init__(self, head: bytes, chosen: str | None) -> None:
        self.encoding = declared_encoding(head) if head.startswith(tuple(_MARKS)) else chosen
        self.encoding = self.encoding or declared_encoding(head)
        self.is_guess = False
        self._decoder: codecs.IncrementalDecoder | None = None
        if self.encoding:
            self._use(self.encoding)

    def _use(self, encoding: str) -> None:
        try:
            b"    ".decode(encoding, "ignore")  # Refuses codecs that are not for text.
            self._decoder = codecs.getincrementaldecoder(encoding)()
        except LookupError:
            raise BibenchError(
                f"Unknown encoding '{encoding}'. Use a name such as utf-8, cp1252 or cp1251."
            ) from None
        self.encoding = encoding

    def convert(self, piece: bytes, is_last: bool) -> bytes:
        if self._decoder is None:
            if piece.isascii():
                return piece
            self._decide(piece, is_last)
        assert self._decoder is not None
        assert self.encoding is not None
        try:
            return self._decoder.decode(piece, is_last).encode()
        except UnicodeDecodeError as error:
            raise Undecodable(error.object[: error.start].count(b"\n"), self.encoding) from None
        except UnicodeError:
            raise Undecodable(0, self.encoding) from None

    def _decide(self, piece: bytes, is_last: bool) -> None:
        text = codecs.getincrementaldecoder("utf-8")("replace").decode(piece, is_last)
        invalid = text.count("\ufffd") - piece.count("\ufffd".encode())
        valid = len(text) - len(text.encode("ascii", "ignore")) - invalid
        # Mostly valid UTF-8 is UTF-8 with a fault, which is reported rather than guessed around.
        self.is_guess = invalid > valid or (invalid > 0 and _is_common_chinese(piece))
        self._use(_guess_code_page(piece) if self.is_guess else "utf-8")
