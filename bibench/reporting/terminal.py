"""What a run and a sweep print."""

import json
import shlex
from collections.abc import Sequence
from pathlib import Path
from urllib.parse import quote, urlencode

from bibench.records import run_folder
from bibench.records.folder_lock import DRAFT
from bibench.records.record import Record
from bibench.records.tracking import UI_PORT, Tracking
from bibench.reporting.console import console, print_table, say, text, warn
from bibench.reporting.formatting import format_size, format_summary, format_value, job_name
from bibench.reporting.jobs import JOBS, jobs_of
from bibench.reporting.leaderboard import Board, Result, ordered_metrics
from bibench.reporting.ranking import rankings

_METRICS_A_LINE = 3
_COMPARED_RUNS = 60
_MARKS = {"best": "*", "tied": "=", "": " "}
_MARK_STYLES = {"*": "bold green", "=": "green"}


def print_data(record: Record) -> None:
    data = record.dataset
    say(f"{data.name}: {format_size(data)}", "bold")
    if data.reading:
        say(data.reading, "dim")
    for notice in data.notices:
        warn(notice, "Note")


def print_run(record: Record, folder: Path) -> None:
    for warning in record.warnings:
        warn(warning)
    if record.is_failure:
        trace = folder / run_folder.TRACEBACK
        kept = " Nothing in the folder was replaced." * (folder.name == DRAFT)
        warn(f"{record.error}{kept}" + (f" Details: {trace}" if trace.exists() else ""), "Error")
        return
    if record.status == "skipped":
        say(f"Skipped {job_name(record)}. {record.error}")
        return
    say()
    reused = " (already finished, so not run again)" if record.reused else ""
    k = f", k = {record.k}" * record.used_k
    say(f"{record.algo.name}{k}, seed {record.seed}{reused}", "bold")
    _print_metrics(record)
    _print_clusters(record)
    say()
    for note in record.notes:
        warn(note, "Note")
    say(f"Clusters:   {_short(folder / run_folder.PAGE)}")
    say(f"Run folder: {_short(folder)}")
    if record.tracking:
        say(f"MLflow UI:  {_ui_hint(record.tracking)}")


def _print_metrics(record: Record) -> None:
    names = ordered_metrics(record.metrics, JOBS[jobs_of(record)[0]])
    cells = [(text(name, "cyan"), format_value(name, record.metrics[name])) for name in names]
    lines = -(-len(cells) // _METRICS_A_LINE)
    if cells:
        cells += [(text(""), "")] * (lines * _METRICS_A_LINE - len(cells))
        rows = [[part for cell in cells[line::lines] for part in cell] for line in range(lines)]
        print_table(None, rows, right=range(1, 2 * _METRICS_A_LINE, 2))


def _print_clusters(record: Record) -> None:
    if not record.largest_clusters:
        return
    say()
    say("Largest clusters" + " (rows derived by majority)" * (record.derived == "rows"), "bold")
    if record.dataset.signed:
        headers, keys = ["cluster", "nodes", "typical members"], ["cluster", "rows"]
    else:
        keys = ["cluster", "rows", "columns"]
        counted = "significant markers" if record.derived == "columns" else "columns"
        headers = ["cluster", "rows", counted, "top columns"]
    rows = [
        [*(f"{cluster[key]:,}" for key in keys), "; ".join(cluster["top"])]
        for cluster in record.largest_clusters
    ]
    print_table(headers, rows, right=range(len(keys)))


def print_job(folder: Path, record: Record, overrides: Sequence[str]) -> None:
    outcome: str = record.status if not record.reused else "already finished"
    if "fit_seconds" in record.metrics and not record.reused:
        outcome += f" in {record.metrics['fit_seconds']:.2f} s"
    say(f"#{folder.name} {' '.join(overrides)}: {outcome}", "red" if record.is_failure else "")


def print_boards(boards: Sequence[Board]) -> None:
    for board in boards:
        _print_board(board)
    say()
    if any(len(entrant.finished) > 1 for board in boards for entrant in board.entrants):
        legend = "Mean ± standard deviation over seeds; * marks the best and = a tie (t-test, 5%)."
        say(f"{legend} The files have all metrics.", "dim")
    elif any(len(board.entrants) > 1 for board in boards):
        say("One seed cannot tell a lead from chance, so none is marked: add seed=0,1,2.", "dim")
    for job, ranked in rankings(boards).items():
        say(f"{job.capitalize()}: {ranked[0].conclusion()}")


def _print_board(board: Board) -> None:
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
    room = console().width - min(max(map(len, labels)), 40) - 2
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
    others: int,
    warnings: Sequence[str],
) -> None:
    """`others` counts the runs in the folder that are not of this sweep."""
    print_boards(boards)
    for notice in dict.fromkeys(n for result in results for n in result.record.dataset.notices):
        warn(notice, "Note")
    _print_notes(results)
    for warning in dict.fromkeys(
        [*warnings, *(w for each in results for w in each.record.warnings)]
    ):
        warn(warning)
    if others > 0:
        kept = f"The folder also keeps {others:,} earlier run{'s' * (others > 1)}."
        warn(f"{kept} This leaderboard has this sweep's jobs; `bibench report` has all.", "Note")
    if unfinished := [result for result in results if result.record.status != "finished"]:
        say(f"{len(unfinished)} of {len(results)} jobs did not finish:", "bold")
        for result in unfinished:
            record = result.record
            say(f"  #{result.folder.name} {job_name(record)}: {record.status}. {record.error}")
    say(f"Sweep folder: {_short(folder)}")
    say(f"Report:       bibench report {shlex.quote(_short(folder))}")
    handles = [
        r.record.tracking for r in results if r.record.status == "finished" and r.record.tracking
    ]
    if handles:
        say(f"MLflow UI:    {_ui_hint(handles[0])}")
        say(f"Comparison:   {comparison_link(handles)}")


def _print_notes(results: Sequence[Result]) -> None:
    """Those of one run for each method and data set. Nobody expects more of a trivial baseline."""
    trivial = {job.trivial for job in JOBS.values()}
    noted = {
        (record.algo.name, record.dataset.name): record
        for record in (result.record for result in reversed(results))
        if record.notes and record.algo.name not in trivial
    }
    firsts = {note: record for record in noted.values() for note in reversed(record.notes)}
    for note, record in reversed(firsts.items()):
        warn(f"{job_name(record)}: {note}", "Note")


def _short(folder: Path) -> str:
    return str(folder.relative_to(Path.cwd()) if folder.is_relative_to(Path.cwd()) else folder)


def _ui_hint(handle: dict[str, str]) -> str:
    uri = handle["uri"]
    if uri.startswith("http"):
        return uri
    return "bibench ui" + ("" if uri == Tracking().store_uri() else f" --uri {shlex.quote(uri)}")


def comparison_link(handles: Sequence[dict[str, str]]) -> str:
    uri, runs = handles[0]["uri"], list(dict.fromkeys(handle["run_id"] for handle in handles))
    server = uri.rstrip("/") if uri.startswith("http") else f"http://127.0.0.1:{UI_PORT}"
    if len(runs) > _COMPARED_RUNS:  # Too many for the comparison page: choose in the run table.
        experiment = handles[0]["experiment_id"]
        return f"{server}/#/experiments/{experiment}/runs?workflowType=machine_learning"
    lists = {"runs": runs, "experiments": sorted({handle["experiment_id"] for handle in handles})}
    query = {name: json.dumps(values, separators=(",", ":")) for name, values in lists.items()}
    return f"{server}/#/compare-runs?{urlencode(query, quote_via=quote)}"
