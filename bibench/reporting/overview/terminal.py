"""Prints a table of methods by data sets in the terminal."""

from rich.cells import cell_len

from bibench.reporting.console import console, marked, print_table, say, text
from bibench.reporting.overview.layout import side_by_side, wrap_name
from bibench.reporting.overview.table import Overview

_LABEL_WIDTH = 30
"""The width at which the name of a data set is wrapped."""
_HEADER_WIDTH = 10
"""The width at which the name of a method is wrapped."""
_GAP = 2
"""The space between two columns."""


def print_overview(table: Overview) -> None:
    """Print a table with its notes, in several parts if its methods do not fit side by side."""
    say()
    say(table.title, "bold")
    labels = [wrap_name(row.label, _LABEL_WIDTH, cell_len) for row in table.rows]
    # The space after each line of a header stands above the cells' marks.
    headers = {m: [f"{e} " for e in wrap_name(m, _HEADER_WIDTH, cell_len)] for m in table.methods}
    widths = {
        method: _GAP
        + max(map(cell_len, (*lines, *(f"{r.cells[method].text} " for r in table.rows))))
        for method, lines in headers.items()
    }
    label_width = max(cell_len(line) for lines in (["data set"], *labels) for line in lines)
    for number, methods in enumerate(side_by_side(widths, console().width - label_width - _GAP)):
        rows: list[list[object]] = []
        for section in table.sections:
            rows += [[""] * (len(methods) + 1)] * bool(rows)
            for row in section:
                label = "\n".join(wrap_name(row.label, _LABEL_WIDTH, cell_len))
                cells = (row.cells[method] for method in methods)
                style = "" if row.role == "dataset" else "bold"
                rows.append([text(label, style), *(marked(c.text, c.standing) for c in cells)])
        if number:
            say()
        names = ["data set", *("\n".join(headers[method]) for method in methods)]
        print_table(names, rows, right=range(1, len(names)))
    say(table.legend("*", "="), "dim")
    if table.notes:
        say(" ".join(table.notes), "dim")
    if table.ranking and table.ranking.has_enough_sets:
        say(table.ranking.conclusion())
