"""Detects the delimiter of a text file, and splits its lines into fields."""

import csv
import math
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from enum import IntEnum, auto
from functools import cached_property
from itertools import islice
from typing import NamedTuple

from bibench.datasets.reading.notes import LeftOut
from bibench.datasets.reading.source.text import clean
from bibench.datasets.reading.tables.numbers import is_number
from bibench.datasets.reading.tables.vocabulary import is_column_name

DELIMITERS = {"tab": "\t", "colons": "::", "semicolon": ";", "comma": ",", "bar": "|", "space": " "}
"""The delimiters that are detected, by the names that `dataset.delimiter` accepts."""

_STAND_IN = "\x1f"
"""Replaces a delimiter of several characters, because the csv module takes only one."""
_QUOTED_LINES = 200
"""The most lines that one record with a quoted field may span."""
_SNIFFED_LINES = 300
"""The number of lines from which the delimiter is detected."""
_DECORATION = re.compile(r"```\w*|[-=+|\s]{3,}")
"""A line that only decorates a table: a Markdown code fence or a horizontal rule."""
_SURE_COMMENT = re.compile(r"(?:[#%]|//)(?:[\s#%!\-=*]|$)")
"""A comment mark followed by a space, punctuation or nothing, unlike a hashtag."""
_QUOTED = re.compile(r'"[^"]*"')
"""Text between quotes."""
_TAG = re.compile(r"\s*#\w")
"""The start of a hashtag."""

csv.field_size_limit(1 << 26)  # A field may be as long as the longest line that is accepted.


class Row(NamedTuple):
    """One record of a table."""

    line: int
    """The number of the line on which it starts, counted from 1."""
    fields: list[str]
    """The values, without surrounding space. The list is empty for a blank line."""

    @property
    def width(self) -> int:
        """Return the number of fields, not counting empty ones at the end."""
        width = len(self.fields)
        while width and not self.fields[width - 1]:
            width -= 1
        return width


@dataclass(frozen=True)
class Dialect:
    """The rules by which one file's lines are split into fields and told from comments."""

    delimiter: str
    """The text between fields. A space stands for any run of spaces and tabs."""
    marked_width: int | None = None
    """A line such as `#python,alice` is data, not a comment, if it has this many fields."""
    data_line: float = math.inf
    """The line of the first row. Below it, even a line such as `# 1 Crush,alice` may be data."""
    ids: frozenset[str] = frozenset()
    """Known values of the first field. `# python,alice` is a comment if `python` is one."""

    @property
    def name(self) -> str:
        """Return the delimiter's name, such as "comma", or else the delimiter in quotes."""
        names = {delimiter: name for name, delimiter in DELIMITERS.items()}
        return names.get(self.delimiter, repr(self.delimiter))

    def rows(
        self, lines: list[str], first_line: int, left_out: LeftOut | None = None
    ) -> Iterator[Row]:
        """Yield the records in `lines`, the first of which has the number `first_line`.

        Comments are skipped, and are counted in `left_out` if it is given.
        """
        at = 0
        while at < len(lines):
            line, used = lines[at], 1
            if not self.is_comment(line, first_line + at):
                if '"' in line:
                    fields, used = self._split_quoted(lines, at)
                else:
                    fields = self._split_plain(line)
                if used > 1 or not line.isascii() or " " in line or "\t" in line:
                    fields = [clean(field) for field in fields]
                yield Row(first_line + at, fields if any(fields) else [])
            elif left_out is not None:
                left_out.add("comment lines", first_line + at)
            at += used

    def is_comment(self, line: str, number: int) -> bool:
        """Return whether the line with this number is a comment or decoration, and not data."""
        line = line.lstrip(" \ufeff")
        if line.startswith(("!Series_", "!Sample_", "!series_matrix_")):  # As GEO writes them.
            return True
        if not line.startswith(("#", "%", "//", "`", "--", "==", "+-")):
            return False
        if _DECORATION.fullmatch(line):
            return True
        fields = self._split_quoted([line], 0)[0] if '"' in line else self._split_plain(line)
        if _SURE_COMMENT.match(line):
            is_prose = self.delimiter == " " or f"{self.delimiter} " in _QUOTED.sub("", line)
            is_id = fields[0].lstrip("#%/ ") not in self.ids and line[1:2] == " "
            is_record = len(fields) == self.marked_width and is_id and not is_prose
            return not (is_record and number > self.data_line)
        are_tags = len(fields) > 1 and all(map(_TAG.match, fields[:2]))
        return line[0] in "#%" and len(fields) != self.marked_width and not are_tags

    def split(self, line: str) -> list[str]:
        """Return the fields of one line, even if it is a comment."""
        return [clean(field) for field in self._split_quoted([line], 0)[0]]

    def breaks_quotes(self, line: str, fields: list[str]) -> bool:
        """Return whether the `fields` that a line gave have quotes that could not be parsed."""
        is_unparsed = fields == [clean(field) for field in self._split_plain(line)]
        return is_unparsed and any(field.startswith('"') for field in fields)

    def _split_plain(self, line: str) -> list[str]:
        """Split a line without regard to quotes. With spaces, drop a trailing ` # comment`."""
        if self.delimiter == " ":
            return [
                field for field in line.partition(" # ")[0].replace("\t", " ").split(" ") if field
            ]
        return line.split(self.delimiter)

    def _split_quoted(self, lines: list[str], at: int) -> tuple[list[str], int]:
        """Return the fields of the record at `lines[at]`, and how many lines it spans.

        Quotes that do not follow the rules of CSV are kept as part of the text.
        """
        for escape in (None, "\\"):
            if (fields := self._parse_csv(lines[at], escape)) is not None:
                return fields, 1
        plain = self._split_plain(lines[at])
        is_open = self._parse_csv(lines[at] + '"', None) is not None
        below = range(at + 1, min(at + _QUOTED_LINES, len(lines)) if is_open else 0)
        for end in islice((end for end in below if lines[end].count('"') % 2), 2):
            record = lines[at : end + 1]
            fields = self._parse_csv("\n".join(record), None)
            # Two stray quotes must not swallow the whole records between them.
            are_records = len(plain) > 1 and all(
                len(self._split_plain(each)) == len(plain) for each in record
            )
            if fields is not None and not are_records:
                return fields, len(record)
        return plain, 1  # The quote is part of the text, as in "Weird Al" Yankovic.

    @cached_property
    def _space_after_quote(self) -> re.Pattern[str]:
        """Return the pattern of the spaces between a closing quote and the end of its field."""
        return re.compile(rf'(?<=") +(?={re.escape(self.delimiter)}|$)')

    def _parse_csv(self, text: str, escape: str | None) -> list[str] | None:
        """Return the fields of one record by the strict rules of CSV, or None if it breaks them."""
        single = self.delimiter if len(self.delimiter) == 1 else _STAND_IN
        text = text.replace("\t", " ").strip() if single == " " else text
        for attempt in (text, self._space_after_quote.sub("", text)):
            reader = csv.reader(
                [attempt.replace(self.delimiter, single)],
                delimiter=single,
                skipinitialspace=True,
                escapechar=escape,
                strict=True,
            )
            try:
                return [field.replace(single, self.delimiter) for field in next(reader)]
            except csv.Error:
                continue
        return None


def sniff_dialect(lines: list[str], chosen: str | None) -> Dialect:
    """Detect the dialect of a file from its first lines.

    `chosen` is the user's delimiter, if any: a name from `DELIMITERS`, or the characters
    themselves. Without it, Excel's `sep=;` line decides, or else the delimiter that fits best.
    """
    lines = lines[:_SNIFFED_LINES]
    if chosen:
        delimiter = DELIMITERS.get(chosen, chosen.replace("\\t", "\t"))
    elif declared := re.fullmatch(r'"?sep=(.)"?', lines[0] if lines else ""):
        delimiter = declared[1]
    else:
        delimiter = max(DELIMITERS.values(), key=lambda each: _score_delimiter(each, lines))
    rows = [row for row in Dialect(delimiter).rows(lines, 1) if row.fields]
    if not rows:  # Every line looks like a comment, so the comment marks may be part of ids.
        rows = [Row(0, Dialect(delimiter)._split_plain(line)) for line in lines if line.strip()]
    # Among numeric ids, `#1,2` is an edge that was commented out.
    if not rows or sum(is_number(row.fields[0]) for row in rows) * 2 >= len(rows):
        return Dialect(delimiter)
    return Dialect(delimiter, Counter(len(row.fields) for row in rows).most_common(1)[0][0])


class _Fit(IntEnum):
    """How well a delimiter explains a file, from worst to best."""

    ABSENT = auto()
    BREAKS_QUOTES = auto()
    # Spaces are also found inside fields and after other delimiters, so they count for less.
    SOME_SPACES = auto()
    RAGGED = auto()
    REGULAR_SPACES = auto()
    REGULAR = auto()
    SPACES_BETWEEN_NUMBERS = auto()
    """Spaces separate plain numbers, or split the header into known column names."""


def _score_delimiter(delimiter: str, lines: list[str]) -> tuple[_Fit, float, float]:
    """Return a sort key that is higher the better the delimiter explains the lines.

    It consists of the kind of fit and two numbers that break ties within that kind. If all three
    are equal, the delimiter that is earliest in `DELIMITERS` wins.
    """
    unmarked = [line.lstrip("#%") for line in lines if not _SURE_COMMENT.match(line)]
    dialect = Dialect(delimiter)
    records = [row for row in dialect.rows(unmarked, 0) if row.fields]
    rows = [row.fields for row in records]
    body = rows[len(rows) // 4 :]  # Titles and headers are at the top.
    widths = [len(fields) for fields in body if len(fields) > 1]
    if not widths:
        return _Fit.SOME_SPACES if delimiter == " " else _Fit.ABSENT, 0, 0
    width, count = Counter(widths).most_common(1)[0]
    share = count / len(body)
    if delimiter == "\t" and share == 1:
        return _Fit.REGULAR, 1, math.inf
    quoted = (row for row in records[len(rows) // 4 :] if '"' in unmarked[row.line])
    if sum(dialect.breaks_quotes(unmarked[at], fields) for at, fields in quoted) * 3 > len(body):
        return _Fit.BREAKS_QUOTES, share, 0
    if delimiter == " ":
        are_numbers = all(_is_bare_number(field) for fields in body for field in fields)
        is_headed = (
            share == 1
            and len(rows[0]) == width
            and all(name.isalpha() and is_column_name(name) for name in rows[0])
        )
        if (is_headed or (share > 0.5 and are_numbers)) and "\t" not in lines[-1]:
            return _Fit.SPACES_BETWEEN_NUMBERS, share, 0
        return _Fit.REGULAR_SPACES if share > 0.9 else _Fit.SOME_SPACES, share, 0
    is_prose = delimiter == "," and all(line.count(",") == line.count(", ") for line in lines)
    if (
        is_prose
        and share < 1
        and sum(";" in each or "\t" in each for each in lines) > len(lines) / 3
    ):
        return _Fit.SOME_SPACES, 0, 0
    if share >= 0.6:
        overall = sum(len(fields) == width for fields in rows) / len(rows)
        # Commas and bars also occur inside fields. Of the two, the one with more fields wins.
        return _Fit.REGULAR, overall, width if delimiter in ",|" else math.inf
    return (
        _Fit.RAGGED
        if len(widths) >= (0.1 if delimiter == "\t" else 0.3) * len(body)
        else _Fit.ABSENT,
        sum(widths) - len(widths),
        0,
    )


def _is_bare_number(field: str) -> bool:
    """Return whether the field is a number that ends in a digit, unlike `12,` or `5%`."""
    return is_number(field) and field[-1].isdigit()
