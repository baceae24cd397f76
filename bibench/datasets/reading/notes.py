"""What a reader tells the user: its doubts, and what it left out."""

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from bibench.core.errors import BibenchError, describe_error


class Doubt(BibenchError):
    """The reading that was tried does not fit. The detector adds the others that might."""


class NoRows(BibenchError):
    """A table without data, which is no fault in one part of many."""


class LeftOut:
    """Counts what does not become part of the graph, by kind."""

    def __init__(self, name: str, unit: str = "line") -> None:
        self._name, self._unit = name, unit
        self._counts: Counter[str] = Counter()
        self._firsts: dict[str, int] = {}

    def add(self, what: str, line: int, count: int = 1) -> None:
        if count:
            self._counts[what] += count
            self._firsts.setdefault(what, line)

    def add_lines(self, what: str, lines: np.ndarray) -> None:
        self.add(what, int(lines[0]) if len(lines) else 0, len(lines))

    def total(self) -> int:
        return self._counts.total()

    def notices(self) -> list[str]:
        return [
            f"Left out of {self._name}: {what} ({count:,}, from {self._unit} {self._firsts[what]})."
            for what, count in self._counts.items()
        ]


@contextmanager
def reading_as(kind: str, name: str) -> Iterator[None]:
    """Libraries report a damaged file with any kind of exception."""
    try:
        yield
    except (BibenchError, MemoryError):
        raise
    except Exception as error:
        raise BibenchError(
            f"{name} cannot be read as {kind} ({describe_error(error)}). It may be cut short or "
            "damaged: save it again, or check dataset.format."
        ) from None
