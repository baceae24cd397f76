"""What a reader tells the user: errors about a file, and notes on what was ignored in it."""

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from bibench.core.errors import BibenchError, describe_error

_MOST_FIELDS_SHOWN = 8
"""A note names at most this many ignored fields, and counts the rest."""

_WORDING = {
    "comment lines": ("", "it is a comment", "{unit}s", "they are comments"),
    "headings": ("", "it is a title or a header", "{unit}s", "they are titles or a header"),
    "repeats of the header": ("", "it repeats the header", "{unit}s", "they repeat the header"),
    "totals": ("", "it holds totals", "{unit}s", "they hold totals"),
    "the shape": ("", "it gives the table's shape", "{unit}s", "they give the table's shape"),
    "lines with a blank id": ("", "it has a blank id", "{unit}s", "they have a blank id"),
    "lines with a blank weight": (
        "",
        "it has a blank weight",
        "{unit}s",
        "they have a blank weight",
    ),
    "lines after the first network": (
        "",
        "it comes after the first network",
        "{unit}s",
        "they come after the first network",
    ),
    "cells without a value": ("A cell", "it has no value", "cells", "they have no value"),
    "descriptions in the second field": (
        "The second field",
        "it describes the row",
        "second fields",
        "they describe the rows",
    ),
    "query ids": ("The query id", "it is not a column", "query ids", "they are not columns"),
    "other attributes": (
        "An edge attribute",
        "it is not used as the weight",
        "edge attributes",
        "they are not used as the weight",
    ),
}
"""The words for each kind that `LeftOut` counts: the subject and reason for one, then for several.

An empty first subject means that the whole line was ignored.
"""


class Doubt(BibenchError):
    """The format that was tried does not fit the file. Detection then suggests other formats."""


class NoRows(BibenchError):
    """A table has no data. That is allowed for one part of a table that spans several files."""


class LeftOut:
    """Counts what does not become part of the graph, by kind, and words a note on each kind.

    `name` is the file's name, and `unit` is what a place in it is called: "line" or "row".
    """

    def __init__(self, name: str, unit: str = "line") -> None:
        self._name, self._unit = name, unit
        self._counts: Counter[str] = Counter()
        self._first_lines: dict[str, int] = {}

    def add(self, kind: str, line: int, count: int = 1) -> None:
        """Count `count` ignored items from `line` on. `kind` is a key of `_WORDING`."""
        if count:
            self._counts[kind] += count
            self._first_lines.setdefault(kind, line)

    def add_lines(self, kind: str, lines: np.ndarray) -> None:
        """Count one ignored item for each of the ascending line numbers in `lines`."""
        self.add(kind, int(lines[0]) if len(lines) else 0, len(lines))

    def total(self) -> int:
        """Return the number of ignored items of all kinds."""
        return self._counts.total()

    def notices(self) -> list[str]:
        """Return one note for each kind that occurred."""
        return [self.notice(kind, self._first_lines[kind], n) for kind, n in self._counts.items()]

    def notice(self, kind: str, first_line: int, count: int) -> str:
        """Return the note that says how many items of a kind were ignored, why, and from where."""
        subject, reason, plural_subject, plural_reason = _WORDING[kind]
        place = f"{self._unit} {first_line}"
        if count == 1:
            subject = f"{subject} in {place}" if subject else place.capitalize()
            return f"{subject} of {self._name} was ignored, because {reason}."
        first = f"in {place}" if subject else place
        return (
            f"{count:,} {plural_subject.format(unit=self._unit)} of {self._name} were ignored, "
            f"because {plural_reason}. The first is {first}."
        )


def field_subject(title: str) -> str:
    """Return a field's `Table.title` as the start of a sentence: Field 4, or The field 'price'."""
    return title.capitalize() if title.startswith("field ") else f"The field {title}"


def ignored_fields(titles: list[str], name: str, reason: str, plural_reason: str) -> list[str]:
    """Return a note that the fields with these titles were ignored, or none if there are none."""
    if len(titles) <= 1:
        return [f"{field_subject(t)} of {name} was ignored, because {reason}." for t in titles]
    return [
        f"{len(titles):,} fields of {name} were ignored, because {plural_reason}. "
        f"They are {listed(titles)}."
    ]


def listed(texts: list[str]) -> str:
    """Return the texts as "a, b and c". Beyond the first few, they are only counted."""
    shown, rest = texts[:_MOST_FIELDS_SHOWN], texts[_MOST_FIELDS_SHOWN:]
    last = f"{len(rest):,} more" if rest else shown.pop()
    return f"{', '.join(shown)} and {last}" if shown else last


def counted(count: int, singular: str, plural: str) -> str:
    """Return the count followed by the words that agree with it, as in "1 cell was"."""
    return f"{count:,} {singular if count == 1 else plural}"


@contextmanager
def reading_as(kind: str, name: str) -> Iterator[None]:
    """Turn any exception in the block into an error that `name` cannot be read as `kind`.

    Libraries report a damaged file with any type of exception. A `BibenchError` and a
    `MemoryError` pass unchanged.
    """
    try:
        yield
    except (BibenchError, MemoryError):
        raise
    except Exception as error:
        raise BibenchError(
            f"{name} cannot be read as {kind} ({describe_error(error)}). It may be cut short or "
            "damaged: save it again, or check dataset.format."
        ) from None
