"""Output to the terminal: wrapped messages, tables and progress bars."""

import re
import textwrap
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from rich import box
from rich.console import Console
from rich.progress import (
    BarColumn,
    Progress,
    TaskID,
    TaskProgressColumn,
    TextColumn,
    TimeElapsedColumn,
    TimeRemainingColumn,
)
from rich.table import Table
from rich.text import Text

from bibench.core import progress
from bibench.core.system.credentials import redact
from bibench.records.control_characters import escape_control_characters

WIDTH = 80
"""The most columns that a sentence takes. Tables use the whole width of a terminal."""
LOG_SECONDS = 30.0
"""The least time between two lines of progress when the output is not a terminal."""
_QUIET_SECONDS = 0.3
"""Work of a known size gets a progress bar only after it has run this long."""
_MARKS = {"best": ("*", "bold green"), "tied": ("=", "green"), "": (" ", "")}
"""The sign that follows a value in a table, and its colour, by the method's standing."""


def console(stderr: bool = False) -> Console:
    """Return a console that reads no markup. Outside a terminal it is `WIDTH` columns wide."""
    output = Console(stderr=stderr, highlight=False, markup=False, emoji=False)
    if not output.is_terminal:
        output.width = WIDTH
    return output


def text(value: object, style: str = "") -> Text:
    """Return a value as styled text, with every control character but the newline escaped.

    Users' ids and names can hold escape codes, which the terminal must not obey.
    """
    return Text("\n".join(map(escape_control_characters, str(value).split("\n"))), style)


def marked(value: str, standing: str) -> Text:
    """Return a table's value with the sign and colour of a method's standing, such as `best`."""
    sign, style = _MARKS[standing]
    return text(value + sign, style)


def _wrapped(message: object, width: int, indent: str = "", later_indent: str = "") -> str:
    """Break a message into lines at spaces, but never inside a word or a `quoted command`."""
    wrapper = textwrap.TextWrapper(
        min(width, WIDTH), indent, later_indent, break_long_words=False, break_on_hyphens=False
    )
    # NUL can stand in for a protected space, because the message's own NULs have been escaped.
    joined = re.sub(r"`[^`]{1,60}`", lambda code: code[0].replace(" ", "\0"), text(message).plain)
    return "\n".join(map(wrapper.fill, joined.split("\n"))).replace("\0", " ")


def say(message: object = "", style: str = "", indent: int = 0) -> None:
    """Print a message to standard output, wrapped to fit, with each line indented."""
    output, margin = console(), " " * indent
    output.print(Text(_wrapped(message, output.width, margin, margin), style), soft_wrap=True)


def say_verbatim(line: object, style: str = "") -> None:
    """Print a line without wrapping it, so that a path, command or link in it can be copied."""
    console().print(text(line, style), soft_wrap=True)


def warn(message: object, label: str = "Warning") -> None:
    """Print a labelled message to standard error, wrapped to fit and with credentials removed.

    In a pipe or a log file, an error or a report of progress stays on one line, for `grep`.
    """
    output, line = console(stderr=True), f"{label}: {redact(str(message))}"
    if output.is_terminal or label not in ("Error", "Progress"):
        line = _wrapped(line, output.width, later_indent="  ")
    styled = text(line)
    styled.stylize("bold red" if label == "Error" else "yellow", 0, len(label) + 1)
    output.print(styled, soft_wrap=True)


def print_table(
    headers: list[str] | None, rows: Iterable[Iterable[object]], right: Iterable[int] = ()
) -> None:
    """Print a table, whose text cells wrap to fit the console.

    `right` lists the positions of the columns that hold numbers, which are aligned to the right.
    """
    rule = box.SIMPLE_HEAD if headers else None
    table = Table(
        box=rule, show_header=bool(headers), show_edge=False, collapse_padding=bool(headers)
    )
    cells = [[cell if isinstance(cell, Text) else text(cell) for cell in row] for row in rows]
    for number, header in enumerate(headers or [""] * len(cells[0])):
        is_number = number in right
        table.add_column(
            text(header),
            justify="right" if is_number else "left",
            no_wrap=is_number,
            overflow="fold",
        )
    for row in cells:
        table.add_row(*row)
    output = console()
    with output.capture() as captured:
        output.print(table)
    print("\n".join(line.rstrip() for line in captured.get().splitlines()), flush=True)


class _LogLines:
    """A progress listener for log files, which prints a line every `LOG_SECONDS`.

    The line has all unfinished work of a known size, with the time left at its pace so far.
    """

    def __init__(self) -> None:
        self._last = time.monotonic()
        # For each label: when the work started, the share that is done, and its expected end.
        self._work: dict[str, tuple[float, float, float]] = {}

    def __call__(self, label: str, done: float, total: float | None) -> None:
        now = time.monotonic()
        if not total or done == total:
            self._work.pop(label, None)
            return
        started = self._work.get(label, (now,))[0]
        self._work[label] = started, done / total, started + (now - started) * total / (done or 1)
        if done and now - self._last >= LOG_SECONDS:
            self._last = now
            parts = (
                f"{name} {share:.0%}, about {max(0, end - now):,.0f} s left"
                for name, (_, share, end) in list(self._work.items())
                if share
            )
            warn("; ".join(parts), "Progress")


@contextmanager
def progress_bars() -> Iterator[None]:
    """Show the progress of long work: as bars in a terminal, and otherwise as log lines."""
    screen = console(stderr=True)
    if not screen.is_terminal:
        with progress.listen(_LogLines()):
            yield
        return
    label = TextColumn("{task.description}", markup=False)
    columns = label, BarColumn(), TaskProgressColumn(), TimeElapsedColumn(), TimeRemainingColumn()
    bars = Progress(*columns, console=screen, transient=True, refresh_per_second=4)
    tasks: dict[str, tuple[TaskID, float]] = {}

    def show(label: str, done: float, total: float | None) -> None:
        if done == total:
            if label in tasks:
                bars.remove_task(tasks.pop(label)[0])
            if not tasks:
                bars.stop()
            return
        if label not in tasks:
            bars.start()
            tasks[label] = bars.add_task(label, total=total, visible=False), time.monotonic()
        task, started = tasks[label]
        is_long = total is None or time.monotonic() - started > _QUIET_SECONDS
        bars.update(task, completed=done, visible=is_long)

    try:
        with progress.listen(show):
            yield
    finally:
        bars.stop()
