"""What `bibench report` writes for a single run: its page, its workbook and its figures."""

import shutil
from pathlib import Path

from bibench.core.errors import BibenchError
from bibench.core.evaluation import Evaluation
from bibench.core.files.writing import atomically, check_replaceable, has_signature
from bibench.records import clusters_file
from bibench.records.record import Record
from bibench.records.run_folder import PAGE, PAGE_SIGNATURE
from bibench.records.stored_data import load_run_data
from bibench.reporting.clusters.clusters_page import EXPLORER_SIGNATURE, write_page
from bibench.reporting.console import progress_bars, say_verbatim, warn
from bibench.reporting.exports.run_figures import write_run_figures
from bibench.reporting.exports.workbook import WORKBOOK, write_workbook
from bibench.reporting.exports.xlsx import check_workbook

_NEWER_PAGE = "explorer.html"
"""The page's name in a run folder that has the simpler page of an older release, which is kept."""


def check_run_report(folder: Path, output: Path) -> None:
    """Raise `BibenchError` if the page or the workbook would replace a user's file in `output`."""
    check_replaceable(_page_path(folder, output), PAGE_SIGNATURE)
    check_workbook(output / WORKBOOK)


def write_run_report(
    record: Record, folder: Path, output: Path, data_path: str | None, kind: str
) -> None:
    """Write the page, workbook and figures of the run in `folder` into `output`, and list them.

    `data_path` locates the data if its file has moved, and `kind` is the figures' format. Without
    the data, all that the run folder allows is written, and a note says what is missing.
    """
    clustering, evaluation, problem = None, None, ""
    try:
        clustering = clusters_file.read_clustering(folder / clusters_file.FILE_NAME)
        with progress_bars():
            evaluation = Evaluation(load_run_data(record, folder, data_path), clustering)
    except BibenchError as error:
        problem = str(error)
    missing = [] if _put_page(record, folder, output, evaluation) else [PAGE]
    if clustering is None:
        missing.append(WORKBOOK)
    else:
        with progress_bars():
            notes = write_workbook(record, clustering, evaluation, folder, output / WORKBOOK)
        say_verbatim(f"Wrote {output / WORKBOOK}")
        for note in notes:
            warn(note, "Note")
    if evaluation is None:
        warn(f"Not written: {', '.join([*missing, 'the figures'])}. {problem}", "Note")
        return
    title = f"{record.algo.name} on {record.dataset.name}" + f", k = {record.k}" * record.used_k
    with progress_bars():
        paths = write_run_figures(evaluation, title, output / "plots", kind)
    for path in paths:
        say_verbatim(f"Wrote {path}")


def _page_path(folder: Path, output: Path) -> Path:
    """Return where the page goes. That is never over the page that an older release stored."""
    own = folder / PAGE
    is_older = has_signature(own, PAGE_SIGNATURE) and not has_signature(own, EXPLORER_SIGNATURE)
    return output / (_NEWER_PAGE if is_older and output.resolve() == folder.resolve() else PAGE)


def _put_page(record: Record, folder: Path, output: Path, evaluation: Evaluation | None) -> bool:
    """Copy the run's page, or build it if the run has none or an older one. Return if it exists."""
    own = folder / PAGE
    if evaluation is not None and not has_signature(own, EXPLORER_SIGNATURE):
        path = _page_path(folder, output)
        with progress_bars():
            write_page(evaluation, record, path)
        say_verbatim(f"Wrote {path}")
        return True
    if not has_signature(own, PAGE_SIGNATURE):
        return False
    if (output / PAGE).resolve() != own.resolve():
        with atomically(output / PAGE) as draft:
            shutil.copyfile(own, draft)
    say_verbatim(f"Clusters: {output / PAGE}")
    return True
