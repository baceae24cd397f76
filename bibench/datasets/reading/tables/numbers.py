"""Numbers as people write them: 1234.5, 1234,5, 1,234.5, 1.234,5 and 1 234,5."""

import re
import unicodedata
from collections.abc import Collection

import numpy as np
import pyarrow as pa

_NUMBER = re.compile(
    r"[+\-\u2212]?(?:\d+(?:[.,' \u00a0\u202f\u2019]\d+)*[.,]?|[.,]\d+)(?:[eE][+-]?\d+| ?%)?"
)
_GROUPED = {
    ".": re.compile(r"[+-]?[1-9]\d{0,2}(?:,\d{3})+(?:\.\d*)?"),
    ",": re.compile(r"[+-]?[1-9]\d{0,2}(?:\.\d{3})+(?:,\d*)?"),
}
_GROUP_SPACE = re.compile(r"(?<=\d)[ '\u2019](?=\d{3}(?!\d))")
_TRUTH_VALUES = {"true": 1.0, "false": 0.0}
TICKS = dict.fromkeys(("x", "yes", "y", "t", "\u2713", "\u2714"), "1")
TICKS |= dict.fromkeys(("no", "n", "f"), "0")
BLANK = frozenset({"", "na", "n/a", "#n/a", "<na>", "null", "none", "\\n", "?"})
"""What programs write for an empty cell, in lower case."""
MISSING = BLANK | {"nan", "-"}


def is_number(text: str) -> bool:
    return _NUMBER.fullmatch(text) is not None


def is_whole(text: str) -> bool:
    return text.isascii() and text.isdigit() and len(text) < 40


class BadNumber(Exception):
    def __init__(self, position: int, problem: str) -> None:
        self.position, self.problem = position, problem


def _read(text: str, decimal: str) -> float | None:
    if text.endswith("%"):
        value = _read(text[:-1].rstrip(), decimal)
        return value and value / 100
    other = "," if decimal == "." else "."
    if other in text:
        if not _GROUPED[decimal].fullmatch(text):
            return None
        text = text.replace(other, "")
    try:
        return None if "_" in text else float(text.replace(decimal, "."))
    except ValueError:
        return _TRUTH_VALUES.get(text.lower())


def loose_value(text: str) -> float | None:
    """The number under either convention, for judging what a column holds."""
    text = _tidy(text)
    value = _read(text, ".")
    return _read(text, ",") if value is None else value


def cell_value(text: str) -> float | None:
    """What it stands for in a dense table, if one could hold it."""
    word = text.lower()
    return 0.0 if word in MISSING else loose_value(TICKS.get(word, text))


def is_cell(text: str) -> bool:
    return cell_value(text) is not None


def _tidy(text: str) -> str:
    return _GROUP_SPACE.sub("", unicodedata.normalize("NFKC", text).replace("\u2212", "-").strip())


def doubtful_point(texts: list[str]) -> str | None:
    """A number such as 1.200, if most are whole and every point may mark thousands."""
    pointed = [text for text in texts if "." in text and is_number(text)]
    are_groups = all(map(_GROUPED[","].fullmatch, pointed)) and 4 * len(pointed) < len(texts)
    return pointed[0] if pointed and are_groups else None


class NumberReader:
    """Reads one file's numbers. The first that shows the decimal mark settles it for all."""

    def __init__(self, decimal: str | None = None, usual: str | None = None) -> None:
        self.decimal = decimal
        self._usual = usual
        """The mark to assume if every number, like 1,234, can be read both ways."""

    def read(self, texts: pa.Array, missing: Collection[str] = ()) -> np.ndarray:
        """The words in `missing` give NaN."""
        if self.decimal != ",":
            try:
                values = texts.cast(pa.float64()).to_numpy(zero_copy_only=False)
            except pa.ArrowInvalid:
                pass
            else:
                if not np.isnan(values).any():
                    self.decimal = "." if (values != np.round(values)).any() else self.decimal
                    return self._finite(values, texts)
        tidy = [_tidy(text) for text in texts.to_pylist()]
        is_missing = [text.lower() in missing for text in tidy]
        tidy = ["0" if gap else text for text, gap in zip(tidy, is_missing, strict=True)]
        decimal = self.decimal or self._settle(tidy)
        read = [_read(text, decimal) for text in tidy]
        if None in read:
            at = read.index(None)
            if is_number(tidy[at]):
                raise BadNumber(
                    at, f"{tidy[at]!r} does not fit the decimal mark {decimal!r} of the rest"
                )
            raise BadNumber(
                at, f"{tidy[at]!r} is not a number" if tidy[at] else "the value is missing"
            )
        return np.where(is_missing, np.nan, self._finite(np.array(read, float), texts))

    def _settle(self, texts: list[str]) -> str:
        unclear = None
        for at, text in enumerate(texts):
            with_point, with_comma = _read(text, "."), _read(text, ",")
            if (with_point is None) != (with_comma is None):
                self.decimal = "," if with_point is None else "."
                return self.decimal
            if "," in text and with_point is not None and unclear is None:
                unclear = at
        if unclear is None:
            return "."
        if self._usual is None:
            raise BadNumber(
                unclear,
                f"the comma in {texts[unclear]!r} may mark decimals or thousands; set "
                "dataset.decimal=comma or dataset.decimal=point",
            )
        self.decimal = self._usual
        return self.decimal

    @staticmethod
    def _finite(values: np.ndarray, texts: pa.Array) -> np.ndarray:
        if not (fits := np.abs(values) <= np.finfo(np.float32).max).all():
            at = int(np.argmin(fits))
            raise BadNumber(at, f"{texts[at].as_py()!r} is not a finite number below 3.4e38")
        return values
