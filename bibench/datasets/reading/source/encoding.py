"""Detects the encoding of a text file and converts its bytes to UTF-8."""

import codecs
import re

from bibench.core.errors import BibenchError

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
"""The encoding that each mark declares. UTF-32 is first, as its mark can start like UTF-16's."""
_OTHER_CODE_PAGES = ["cp1251", "cp1253", "cp1255", "cp1256", "gb18030", "cp932", "cp949", "big5"]
"""The candidates for text that is neither Unicode nor in a Western European script."""
_GUESSING_BYTES = 1 << 16
"""The most bytes from which an encoding is guessed."""
_COMMON_CHINESE = re.compile(rb"(?:[\xa1\xa3\xa8\xb0-\xd7][\xa1-\xfe])+")
"""A run of frequent Chinese characters, punctuation or pinyin letters in GBK."""


class Undecodable(Exception):
    """Bytes that are not valid in `encoding`, after `lines_before` whole lines of a piece."""

    def __init__(self, lines_before: int, encoding: str) -> None:
        self.lines_before, self.encoding = lines_before, encoding


def declared_encoding(head: bytes) -> str | None:
    """Return the encoding that a file's first bytes show, or None.

    The evidence is a byte-order mark, or the alternating zero bytes of UTF-16 without a mark.
    """
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if head.startswith(mark):
            return encoding
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 5 and min(even, odd) < max(even, odd) / 8:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _is_common_chinese(data: bytes) -> bool:
    """Return whether all non-ASCII bytes form frequent Chinese characters in GBK.

    This test works even on a few words.
    """
    runs = re.findall(rb"[\x80-\xff]+", data[:_GUESSING_BYTES])
    # Korean uses the same bytes up to C8, but hardly A8, which starts accented letters.
    is_not_korean = any(max(run[::2]) > 0xC8 or run[0] == 0xA8 for run in runs)
    return is_not_korean and all(map(_COMMON_CHINESE.fullmatch, runs))


def _guess_code_page(data: bytes) -> str:
    """Return the most likely legacy encoding of bytes that are not UTF-8."""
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
    """Converts a file to UTF-8, one piece after another.

    A byte-order mark in `head`, the file's first bytes, decides the encoding. Next comes the user's
    `chosen` encoding, and then the zero bytes of UTF-16. Otherwise the first piece with non-ASCII
    bytes decides, and `is_guess` tells whether a legacy encoding had to be guessed.
    """

    def __init__(self, head: bytes, chosen: str | None) -> None:
        self.encoding = (
            declared_encoding(head) if head.startswith(tuple(_BYTE_ORDER_MARKS)) else chosen
        )
        self.encoding = self.encoding or declared_encoding(head)
        self.is_guess = False
        self._decoder: codecs.IncrementalDecoder | None = None
        if self.encoding:
            self._use(self.encoding)

    def _use(self, encoding: str) -> None:
        """Decode with this encoding from now on, or raise `BibenchError` if it is unknown."""
        try:
            b"    ".decode(encoding, "ignore")  # Refuses codecs that are not for text.
            self._decoder = codecs.getincrementaldecoder(encoding)()
        except LookupError:
            raise BibenchError(
                f"Unknown encoding '{encoding}'. Use a name such as utf-8, cp1252 or cp1251."
            ) from None
        self.encoding = encoding

    def convert(self, piece: bytes, is_last: bool) -> bytes:
        """Return the next piece as UTF-8, or raise `Undecodable`.

        A character that is split between two pieces is returned with the second.
        """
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
        """Choose between UTF-8 and a legacy encoding, from the first piece that is not ASCII."""
        text = codecs.getincrementaldecoder("utf-8")("replace").decode(piece, is_last)
        invalid = text.count("\ufffd") - piece.count("\ufffd".encode())
        valid = len(text) - len(text.encode("ascii", "ignore")) - invalid
        # Text that is mostly valid UTF-8 is taken for UTF-8, so that its bad bytes are reported.
        self.is_guess = invalid > valid or (invalid > 0 and _is_common_chinese(piece))
        self._use(_guess_code_page(piece) if self.is_guess else "utf-8")
