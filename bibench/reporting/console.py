"""The terminal: plain text that stays text, tables and progress bars."""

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

_WIDTH_IN_A_PIPE = 240
_QUIET_SECONDS = 0.3
LOG_SECONDS = 30.0


def console(stderr: bool = False) -> Console:
    made = Console(stderr=stderr, highlight=False, markup=False, emoji=False)
    if not made.is_terminal:
        made.width = _WIDTH_IN_A_PIPE
    return made


def text(value: object, style: str = "") -> Text:
    """Users' text can hold escape codes, which must not reach the terminal as such."""
    return Text("\n".join(map(escape_control_characters, str(value).split("\n"))), style)


def say(line: object = "", style: str = "") -> None:
    console().print(text(line, style), soft_wrap=True)


def warn(line: object, label: str = "Warning") -> None:
    style = "bold red" if label == "Error" else "yellow"
    console(stderr=True).print(text(f"{label}: ", style) + text(redact(str(line))), soft_wrap=True)


def print_table(
    headers: list[str] | None, rows: Iterable[Iterable[object]], right: Iterable[int] = ()
) -> None:
    """`right` lists the columns that hold numbers."""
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
    """Tells of all work in hand that has a known size, with the time left at its pace so far."""

    def __init__(self) -> None:
        self._last = time.monotonic()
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
    """Show a bar for all work that lasts; in a log, a line every half minute."""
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
