"""`bibench report FOLDER...`."""

import argparse
from pathlib import Path

from bibench.reporting import leaderboard, tables, terminal
from bibench.reporting.console import say, warn
from bibench.reporting.report import render_report
from bibench.running.record.run_folder import atomically


def main(arguments: list[str]) -> int:
    parser = argparse.ArgumentParser(
        "bibench report", description="Write an HTML page and CSV, Markdown and LaTeX tables."
    )
    parser.add_argument("folders", nargs="+", type=Path, metavar="FOLDER", help="runs or sweeps")
    parser.add_argument(
        "-o", "--output", type=Path, help="where to write; default: the first FOLDER"
    )
    options = parser.parse_args(arguments)
    results, unreadable = leaderboard.read_results([each.expanduser() for each in options.folders])
    boards = leaderboard.leaderboards(results)
    output = (options.output or options.folders[0]).expanduser()
    page = output if output.suffix == ".html" else output / "report.html"
    page.parent.mkdir(parents=True, exist_ok=True)
    with atomically(page) as draft:
        draft.write_bytes(render_report(results, boards, unreadable).encode(errors="replace"))
    for board in boards:
        terminal.print_board(board)
    for message in unreadable:
        warn(message)
    say()
    for path in (page, *tables.write_tables(boards, page.parent)):
        say(f"Wrote {path}")
    return 0
