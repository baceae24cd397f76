"""The terminal output of a sweep."""

import shlex
from collections.abc import Sequence
from pathlib import Path

from bibench.records.record import Record
from bibench.records.tracking import Tracking, views
from bibench.reporting.console import console, print_table, say, say_verbatim, text, warn
from bibench.reporting.formatting import format_size, format_summary, job_name
from bibench.reporting.leaderboard import Board, Result
from bibench.reporting.ranking import rankings
from bibench.reporting.tasks import TASKS

_MOST_LABEL_WIDTH = 40
"""The most columns that a leaderboard sets aside for the names of the methods."""
_MARKS = {"best": "*", "tied": "=", "": " "}
"""The sign that follows a value in a leaderboard, by the method's standing."""
_MARK_STYLES = {"*": "bold green", "=": "green"}
"""The colour of a value, by its sign."""


def print_job(folder: Path, record: Record, overrides: Sequence[str]) -> None:
    """Print one line for a job of a sweep: its folder, swept settings, status and time."""
    outcome: str = record.status if not record.reused else "already finished"
    if "fit_seconds" in record.metrics and not record.reused:
        outcome += f" in {record.metrics['fit_seconds']:.2f} s"
    say_verbatim(
        f"#{folder.name} {' '.join(overrides)}: {outcome}", "red" if record.is_failure else ""
    )


def print_boards(boards: Sequence[Board]) -> None:
    """Print the leaderboards, their legend, and each task's ranking across data sets."""
    for board in boards:
        _print_board(board)
    say()
    if any(len(entrant.finished) > 1 for board in boards for entrant in board.entrants):
        say(
            "Values are the mean ± standard deviation over the seeds. * marks the best method, "
            "and = marks methods that tie for best (t-test, 5% level). leaderboard.csv has all "
            "metrics.",
            "dim",
        )
    elif any(len(board.entrants) > 1 for board in boards):
        say(
            "With one seed there is no significance test, so no method is marked best. "
            "Add seed=0,1,2 to get one.",
            "dim",
        )
    for task, ranked in rankings(boards).items():
        say(f"{task.capitalize()}: {ranked[0].conclusion()}")


def _print_board(board: Board) -> None:
    """Print one leaderboard, in several tables if its columns do not fit side by side."""
    say()
    say(f"{board.heading} ({format_size(board.record.dataset)})", "bold")
    columns = [["runs", *(entrant.runs() for entrant in board.entrants)]]
    for metric in board.relevant_metrics():
        cells = [
            format_summary(metric, entrant.summaries.get(metric))
            + _MARKS[board.standing(entrant, metric)]
            for entrant in board.entrants
        ]
        columns.append([f"{metric} ", *cells])
    labels = ["method", *(entrant.label for entrant in board.entrants)]
    room = console().width - min(max(map(len, labels)), _MOST_LABEL_WIDTH) - 2
    while columns:
        # As many columns as fit; the rest go in another table below.
        count = 1
        while (
            count < len(columns) and sum(max(map(len, c)) + 3 for c in columns[: count + 1]) <= room
        ):
            count += 1
        headers, *rows = zip(labels, *columns[:count], strict=True)
        styled = [[text(c, _MARK_STYLES.get(c[-1:], "")) for c in row] for row in rows]
        print_table(list(headers), styled, right=range(1, count + 1))
        if columns := columns[count:]:
            say()


def print_sweep(
    boards: Sequence[Board],
    results: Sequence[Result],
    folder: Path,
    earlier_runs: int,
    warnings: Sequence[str],
    link: str = "",
) -> None:
    """Print the end of a sweep: leaderboards, notes, unfinished jobs and where to look next.

    `earlier_runs` counts the runs in the folder that are not part of this sweep. `link` is the
    address of the sweep's table in MLflow, if it has one.
    """
    print_boards(boards)
    for notice in dict.fromkeys(n for result in results for n in result.record.dataset.notices):
        warn(notice, "Note")
    _print_notes(results)
    for warning in dict.fromkeys(
        [*warnings, *(w for each in results for w in each.record.warnings)]
    ):
        warn(warning)
    if earlier_runs > 0:
        kept = f"The folder also keeps {earlier_runs:,} earlier run{'s' * (earlier_runs > 1)}."
        warn(f"{kept} The leaderboard shows only this sweep. Use `bibench report` for all.", "Note")
    if unfinished := [result for result in results if result.record.status != "finished"]:
        say(f"{len(unfinished)} of {len(results)} jobs did not finish:", "bold")
        for result in unfinished:
            record = result.record
            say(f"#{result.folder.name} {job_name(record)}: {record.status}", indent=2)
            say(record.error or "", indent=4)
    say_verbatim(f"Sweep folder: {relative_path(folder)}")
    say_verbatim(f"Report:       bibench report {shlex.quote(relative_path(folder))}")
    handles = [result.record.tracking for result in results if result.record.tracking]
    if link and handles:
        say_verbatim(f"MLflow UI:    {ui_hint(handles[0])}")
        say_verbatim(f"Comparison:   {link}")


def _print_notes(results: Sequence[Result]) -> None:
    """Print the notes of one run for each method and data set, each distinct note once.

    Trivial baselines are left out, because their results are expected to be poor.
    """
    trivial = {job.trivial for job in TASKS.values()}
    noted = {
        (record.algo.name, record.dataset.name): record
        for record in (result.record for result in reversed(results))
        if record.notes and record.algo.name not in trivial
    }
    firsts = {note: record for record in noted.values() for note in reversed(record.notes)}
    for note, record in reversed(firsts.items()):
        warn(f"{job_name(record)}: {note}", "Note")


def relative_path(folder: Path) -> str:
    """Return the path relative to the working directory, if it lies below it."""
    return str(folder.relative_to(Path.cwd()) if folder.is_relative_to(Path.cwd()) else folder)


def ui_hint(handle: dict[str, str]) -> str:
    """Return the address of a run's experiment on its server, or the command that starts one."""
    uri = handle["uri"]
    if uri.startswith("http"):
        return views.link(handle)
    return "bibench ui" + ("" if uri == Tracking().store_uri() else f" --uri {shlex.quote(uri)}")
