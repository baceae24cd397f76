"""`bibench report`: an HTML page, tables and plots for stored runs."""

import argparse
import shutil
from pathlib import Path

from bibench.core.errors import BibenchError
from bibench.core.evaluation import Evaluation
from bibench.core.files.writing import atomically, check_replaceable, has_signature
from bibench.records import clusters_file, run_folder
from bibench.records.stored_data import load_run_data
from bibench.reporting import leaderboard, tables, terminal
from bibench.reporting.clusters.clusters_page import write_page
from bibench.reporting.console import progress_bars, say_verbatim, warn
from bibench.reporting.leaderboard import Result
from bibench.reporting.overview.table import overviews
from bibench.reporting.plots import write_plots
from bibench.reporting.report import SIGNATURE, render_report


def main(arguments: list[str]) -> int:
    """Run `bibench report` and return its exit code."""
    parser = argparse.ArgumentParser(
        "bibench report",
        description="Write an HTML report of stored runs, and their leaderboards as CSV, "
        "Markdown and LaTeX. For several data sets, also write the table of methods by data sets. "
        "For a single run, also write its clusters.html.",
    )
    parser.add_argument(
        "folders", nargs="+", type=Path, metavar="FOLDER", help="The folder of a run or a sweep."
    )
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        help="The folder or .html file to write to. The default is the first FOLDER.",
    )
    parser.add_argument(
        "--data",
        metavar="PATH",
        help="The run's data file, if it has moved. It is needed to write clusters.html.",
    )
    parser.add_argument(
        "--plots", choices=["pdf", "svg"], help="Also save the plots in this format, in plots/."
    )
    parser.add_argument(
        "--metric",
        help="The metric of the table of methods by data sets, and of the saved plots. "
        "The default is each task's main metric.",
    )
    options = parser.parse_args(arguments)
    results, unreadable = leaderboard.read_results([each.expanduser() for each in options.folders])
    boards = leaderboard.leaderboards(results)
    metrics = leaderboard.ordered_metrics(name for board in boards for name in board.metrics())
    if options.metric and options.metric not in metrics:
        raise BibenchError(f"No run has the metric {options.metric}. Try: {', '.join(metrics)}.")
    by_data_set = overviews(boards, options.metric, leaderboard.without_data(results))
    if options.metric and not (options.plots or by_data_set):
        parser.error(
            "With one data set, --metric only affects the saved plots. "
            "Add --plots pdf or --plots svg."
        )
    output = (options.output or options.folders[0]).expanduser()
    page = output if output.suffix == ".html" else output / "report.html"
    page.parent.mkdir(parents=True, exist_ok=True)
    check_replaceable(page, SIGNATURE)
    tables.check_tables(page.parent, bool(by_data_set))
    with atomically(page) as draft:
        html = render_report(results, boards, by_data_set, unreadable)
        draft.write_bytes(html.encode(errors="replace"))
    terminal.print_boards(boards, by_data_set)
    if (sweeps := len({result.record.sweep for result in results} - {None})) > 1:
        warn(
            f"These runs come from {sweeps} sweeps. "
            "If a job was repeated, its latest result counts.",
            "Note",
        )
    for message in unreadable:
        warn(message)
    for path in (page, *tables.write_tables(boards, page.parent, by_data_set)):
        say_verbatim(f"Wrote {path}")
    if options.plots:
        folder = page.parent / "plots"
        paths = write_plots(boards, folder, options.plots, options.metric)
        for path in paths:
            say_verbatim(f"Wrote {path}")
        if not paths:
            warn(
                "No plot was saved, because a plot needs two methods or a swept parameter.", "Note"
            )
    if len(results) == 1 and results[0].record.status == "finished":
        _write_clusters_page(results[0], page.parent / run_folder.PAGE, options.data)
    return 0


def _write_clusters_page(result: Result, path: Path, data_path: str | None) -> None:
    """Put a run's clusters.html at `path`: copy it, or build it if the run has none.

    Building it needs the run's data, which `data_path` locates if the file has moved. If the page
    cannot be built, a note says why.
    """
    record, own = result.record, result.folder / run_folder.PAGE
    check_replaceable(path, run_folder.PAGE_SIGNATURE)
    if has_signature(own, run_folder.PAGE_SIGNATURE):
        if path.resolve() != own.resolve():
            with atomically(path) as draft:
                shutil.copyfile(own, draft)
        say_verbatim(f"Clusters: {path}")
        return
    try:
        clustering = clusters_file.read_clustering(result.folder / clusters_file.FILE_NAME)
        with progress_bars():
            write_page(
                Evaluation(load_run_data(record, result.folder, data_path), clustering),
                record,
                path,
            )
    except BibenchError as error:
        warn(f"{run_folder.PAGE} was not written. {error}", "Note")
    else:
        say_verbatim(f"Wrote {path}")
