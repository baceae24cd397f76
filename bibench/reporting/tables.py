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
"""The header of a CSV file without any rows."""
_SIGNATURES = {
    "leaderboard.csv": "board,method,dataset,algo,k,",
    "leaderboard.md": "Mean ± standard deviation over seeds. The best",
    "leaderboard.tex": r"% Needs \usepackage{booktabs}. Mean and standard deviation",
}
"""How each table starts in every release. Only a file that has this text is replaced."""
_MARKDOWN_MARKS = {"best": "**%s**", "tied": "*%s*", "": "%s"}
"""How Markdown marks a cell, by the method's standing."""
_LATEX_MARKS = {"best": r"\textbf{%s}", "tied": r"\underline{%s}", "": "%s"}
"""How LaTeX marks a cell, by the method's standing."""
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
"""The escape for each character that is special in LaTeX."""


def summary_rows(boards: Sequence[Board]) -> list[dict[str, Any]]:
    """Return a row for each method on each data set and k, with unrounded means and SDs."""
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
        # The released name of the task's column is "job".
        rows.append(row | {"job": board.task.name})
    return rows


def run_rows(results: Sequence[Result]) -> list[dict[str, Any]]:
    """Return a row for each run, with its parameters and metrics."""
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
    """Return the summary rows as CSV, with text escaped against spreadsheet formulas."""
    rows, output = summary_rows(boards), io.StringIO()
    writer = csv.writer(output)
    for line in (rows[0], *(row.values() for row in rows)) if rows else [_KEYS]:
        writer.writerow(
            escape_formula(escape_control_characters(each)) if isinstance(each, str) else each
            for each in line
        )
    return output.getvalue()


def _markdown_text(text: str) -> str:
    """Escape a text so that Markdown shows it literally."""
    text = (
        escape_control_characters(text)
        .replace("&", "&amp;")
        .replace("<", "&lt;")
        .replace(">", "&gt;")
    )
    return re.sub(r"[\\`*\[\]|$~#!]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", text)


def as_markdown(boards: Sequence[Board]) -> str:
    """Return a Markdown table for each board, with the best values marked."""
    lines = [
        "Mean ± standard deviation over seeds. The best method is bold if it is significantly "
        "better than all others (t-test, 5% level), and methods that tie for best are in italics. "
        "With one seed there is no significance test, so no method is marked best."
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
    """Escape a text so that LaTeX shows it literally."""
    return "".join(
        _LATEX.get(each, each) for each in escape_control_characters(text) if each.isprintable()
    )


def as_latex(boards: Sequence[Board]) -> str:
    """Return a LaTeX table (booktabs) for each board, with the best values marked."""
    lines = [
        r"% Needs \usepackage{booktabs}. Mean and standard deviation over seeds.",
        "% Bold: significantly better than all others (t-test, 5% level). Underlined: a tie.",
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
    """Raise a `BibenchError` if a table would replace a file that bibench did not write."""
    for name, signature in _SIGNATURES.items():
        # The first release wrote one empty line for a sweep without runs; that may be replaced.
        if (folder / name).exists() and (folder / name).stat().st_size != len("\r\n"):
            check_replaceable(folder / name, signature)


def write_tables(boards: Sequence[Board], folder: Path) -> list[Path]:
    """Write leaderboard.csv, .md and .tex into a folder, and return their paths."""
    check_tables(folder)
    paths = [folder / name for name in _SIGNATURES]
    for path, render in zip(paths, (as_csv, as_markdown, as_latex), strict=True):
        with atomically(path) as draft:
            draft.write_bytes(render(boards).encode(errors="replace"))
    return paths
