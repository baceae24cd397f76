"""Leaderboards as CSV, Markdown and LaTeX."""

import csv
import io
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from bibench.core.files.writing import atomically, check_replaceable
from bibench.records.control_characters import escape_control_characters
from bibench.records.spreadsheet import escape_formula
from bibench.reporting.formatting import format_summary
from bibench.reporting.leaderboard import (
    Board,
    Result,
    distinct_entrants,
    ordered_metrics,
    show_value,
)

_KEYS = ("board", "method", "dataset", "algo", "k", "runs", "finished")
# What every release opens each table with.
_SIGNATURES = {
    "leaderboard.csv": "board,method,dataset,algo,k,",
    "leaderboard.md": "Mean ± standard deviation over seeds. The best",
    "leaderboard.tex": r"% Needs \usepackage{booktabs}. Mean and standard deviation",
}
_MARKDOWN_MARKS = {"best": "**%s**", "tied": "*%s*", "": "%s"}
_LATEX_MARKS = {"best": r"\textbf{%s}", "tied": r"\underline{%s}", "": "%s"}
_LATEX = {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
} | {character: f"\\{character}" for character in "&%$#_{}"}


def summary_rows(boards: Sequence[Board]) -> list[dict[str, Any]]:
    """A row for each method on each data set and k, at full precision."""
    metrics = ordered_metrics(metric for board in boards for metric in board.metrics())
    rows = []
    for board, entrant in distinct_entrants(boards):
        record = entrant.record
        row: dict[str, Any] = {"board": board.title, "method": entrant.label}
        row |= {"dataset": record.dataset.name, "algo": record.algo.name, "k": record.k}
        row |= {"runs": len(entrant.results), "finished": len(entrant.finished)}
        for metric in metrics:
            summary = entrant.summaries.get(metric)
            row[f"{metric}_mean"] = summary and summary.mean
            row[f"{metric}_sd"] = summary and summary.spread
        row["algo_parameters"] = show_value(record.algo.parameters)
        row["dataset_parameters"] = show_value(record.dataset.parameters)
        rows.append(row | {"job": board.job.name})
    return rows


def run_rows(results: Sequence[Result]) -> list[dict[str, Any]]:
    """A row for each run, with its parameters and metrics."""
    rows = []
    for result in results:
        record = result.record
        row: dict[str, Any] = {"algo": record.algo.name, "dataset": record.dataset.name}
        row |= {"k": record.k, "seed": record.seed, "status": record.status}
        row |= {name: record.metrics[name] for name in ordered_metrics(record.metrics)}
        row |= {f"algo.{name}": value for name, value in record.algo.parameters.items()}
        row |= {f"dataset.{name}": value for name, value in record.dataset.parameters.items()}
        row |= {"fingerprint": record.dataset.fingerprint, "error": record.error}
        rows.append(row | {"folder": str(result.folder)})
    return rows


def as_csv(boards: Sequence[Board]) -> str:
    rows, output = summary_rows(boards), io.StringIO()
    writer = csv.writer(output)
    for line in (rows[0], *(row.values() for row in rows)) if rows else [_KEYS]:
        writer.writerow(
            escape_formula(escape_control_characters(each)) if isinstance(each, str) else each
            for each in line
        )
    return output.getvalue()


def _markdown_text(text: str) -> str:
    text = (
        escape_control_characters(text)
        .replace("&", "&amp;")
        .replace("<", "&lt;")
        .replace(">", "&gt;")
    )
    return re.sub(r"[\\`*\[\]|$~#!]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", text)


def as_markdown(boards: Sequence[Board]) -> str:
    lines = [
        "Mean ± standard deviation over seeds. The best at the job is bold if the seeds tell it "
        "from the rest (t-test, 5%); a tie for best is in italics. One seed marks nothing."
    ]
    for board in boards:
        metrics = board.metrics()
        rows = [
            ["method", "runs", *map(_markdown_text, metrics)],
            ["---", *["--:"] * (len(metrics) + 1)],
        ]
        for entrant in board.entrants:
            cells = [format_summary(metric, entrant.summaries.get(metric)) for metric in metrics]
            marked = [
                _MARKDOWN_MARKS[board.standing(entrant, metric)] % cell
                for metric, cell in zip(metrics, cells, strict=True)
            ]
            rows.append([_markdown_text(entrant.label), entrant.runs(), *marked])
        lines += ["", f"### {_markdown_text(board.heading)}", ""]
        lines += [f"| {' | '.join(row)} |" for row in rows]
    return "\n".join(lines) + "\n"


def _latex_text(text: str) -> str:
    return "".join(
        _LATEX.get(each, each) for each in escape_control_characters(text) if each.isprintable()
    )


def as_latex(boards: Sequence[Board]) -> str:
    lines = [
        r"% Needs \usepackage{booktabs}. Mean and standard deviation over seeds.",
        "% The best is bold if the seeds tell it from the rest (t-test, 5%); a tie is underlined.",
    ]
    for board in boards:
        metrics = board.metrics()
        lines += ["", r"\begin{table}", r"\centering", rf"\caption{{{_latex_text(board.heading)}}}"]
        lines += [rf"\begin{{tabular}}{{l{'r' * (len(metrics) + 1)}}}", r"\toprule"]
        lines += [" & ".join(["method", "runs", *map(_latex_text, metrics)]) + r" \\", r"\midrule"]
        for entrant in board.entrants:
            cells = [_latex_text(entrant.label), entrant.runs()]
            for metric in metrics:
                cell = format_summary(metric, entrant.summaries.get(metric), r" $\pm$ ")
                cells.append(_LATEX_MARKS[board.standing(entrant, metric)] % cell)
            lines.append(" & ".join(cells) + r" \\")
        lines += [r"\bottomrule", r"\end{tabular}", r"\end{table}"]
    return "\n".join(lines) + "\n"


def check_tables(folder: Path) -> None:
    for name, signature in _SIGNATURES.items():
        # Of no runs at all, the first release wrote an empty line.
        if (folder / name).exists() and (folder / name).stat().st_size != len("\r\n"):
            check_replaceable(folder / name, signature)


def write_tables(boards: Sequence[Board], folder: Path) -> list[Path]:
    check_tables(folder)
    paths = [folder / name for name in _SIGNATURES]
    for path, render in zip(paths, (as_csv, as_markdown, as_latex), strict=True):
        with atomically(path) as draft:
            draft.write_bytes(render(boards).encode(errors="replace"))
    return paths
