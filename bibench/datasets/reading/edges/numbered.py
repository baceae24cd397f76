"""Tools for the formats whose first line gives counts and whose other lines list numbers."""

import re
from collections.abc import Iterator
from itertools import dropwhile, islice

import numpy as np

from bibench.core.errors import BibenchError
from bibench.datasets.reading.notes import LeftOut
from bibench.datasets.reading.source.files import Source
from bibench.datasets.reading.source.text import TextFile, clean

Line = tuple[int, list[str]]
"""A line's number and its words."""

_BATCH_LINES = 1 << 12
"""How many lines are parsed at a time, which bounds the memory."""


def first_words(lines: list[str]) -> list[list[str]]:
    """Return the words of each of these lines that is neither blank nor a comment."""
    return [line.split() for line in lines if line.strip()[:1] not in ("", "%", "#")]


def split_lines(text: TextFile) -> Iterator[Line]:
    """Yield the number and words of each line, without comments and leading blank lines."""
    lines = ((at, line.split()) for at, line in text.lines() if line.lstrip()[:1] not in ("%", "#"))
    return dropwhile(lambda line: not line[1], lines)


def comment_notices(text: TextFile, marks: bytes = b"%#", first_line: int = 1) -> list[str]:
    """Return a note that counts the comments from `first_line` on, if there are any.

    A comment is a line that starts with one of the characters in `marks` and has some text.
    """
    left_out, comment = LeftOut(text.name), re.compile(rb"(?m)^[ \t]*[%b].*[^\s#%%]" % marks)
    for chunk in (each.from_line(first_line) for each in text.chunks()):
        if any(mark in chunk.data for mark in marks) and (first := comment.search(chunk.data)):
            line = chunk.first_line + chunk.data.count(b"\n", 0, first.start())
            left_out.add("comment lines", line, len(comment.findall(chunk.data)))
    return left_out.notices()


def counted_lines(text: TextFile, expected: int) -> Iterator[Line]:
    """Return the `expected` lines below the header, or raise a `BibenchError` if they differ.

    Blank lines are skipped, unless they are needed to reach the expected number.
    """
    filled = last = total = 0
    for total, (_, words) in enumerate(islice(split_lines(text), 1, None), 1):
        filled, last = (filled + 1, total) if words else (filled, last)
    lines = islice(split_lines(text), 1, None)
    if filled == expected:
        return (line for line in lines if line[1])
    if last <= expected <= total:
        return islice(lines, expected)
    raise BibenchError(
        f"{text.name} has {filled:,} lines below a header that promises {expected:,}. "
        "Fetch or save it again."
    )


def batches(lines: Iterator[Line]) -> Iterator[list[Line]]:
    """Yield the lines in lists of at most `_BATCH_LINES`."""
    while batch := list(islice(lines, _BATCH_LINES)):
        yield batch


def names_in(sources: list[Source], count: int) -> np.ndarray | None:
    """Return the lines of a file of names, or None unless there is one file with `count` names."""
    if len(sources) != 1:
        return None
    names = [clean(line) for _, line in TextFile(sources[0]).lines()]
    return (
        np.array(names[:count], object) if len(names) >= count and not any(names[count:]) else None
    )
