"""Finds the finished run, if any, that a job would only repeat."""

import contextlib
import csv
import os
import shutil
from collections.abc import Callable, Iterable
from pathlib import Path

from bibench.core.clustering import membership_lines
from bibench.core.errors import BibenchError
from bibench.core.files.writing import reporting_full_disk
from bibench.datasets.store.entry import digest_of, file_digest
from bibench.records import clusters_file, run_folder
from bibench.records.folder_lock import DRAFT, FIRST_OUTPUTS, ReservedFolder
from bibench.records.record import Record, run_folders, try_read_record

_ESSENTIAL = ("rows.csv", clusters_file.FILE_NAME)
"""The files that every finished run has."""


class FinishedRuns:
    """An index from job keys to the folders of finished runs.

    It is a folder with a subfolder for each key and a file there for each run, so that parallel
    jobs can share it.
    """

    def __init__(self, index: Path) -> None:
        self._index = index

    def add(self, record: Record, folder: Path) -> None:
        """Add the run in `folder` to the index, if it finished."""
        if record.status == "finished" and record.key and record.key.isalnum():
            runs = self._index / record.key
            with reporting_full_disk(self._index):
                runs.mkdir(parents=True, exist_ok=True)
                name = f"{len(list(runs.iterdir())):09}-{digest_of(str(folder))[:8]}"
                (runs / name).write_bytes(os.fsencode(folder))

    def add_all_below(self, roots: Iterable[Path]) -> None:
        """Add every finished run at or below the roots, including those left in a draft."""
        for folder in run_folders(roots):
            if folder.name == DRAFT:  # A kill left it there. Reserving the folder moves it in.
                folder = folder.parent
                with contextlib.suppress(BibenchError, OSError):
                    ReservedFolder(folder).release()
            if record := try_read_record(folder):
                self.add(record, folder)

    def find(self, job: Record, announce: Callable[[str], None]) -> tuple[Record, Path] | None:
        """Return the record and folder of an intact finished run of the job, or None.

        The run that was added last is tried first. `announce` is told of each damaged one.
        """
        entries = sorted((self._index / job.key).glob("*"), reverse=True) if job.key else []
        for name in dict.fromkeys(entry.read_bytes() for entry in entries):
            # The folder may have been reused or tidied up since it was listed.
            folder = Path(os.fsdecode(name))
            record = finished_run(folder, job) if name else None
            # If a refit failed, it may succeed now, as with a higher limit.
            if record is None or ("stability" in record.requested and not record.stability):
                continue
            if not (damaged := damaged_files(record, folder)):
                return record, folder
            announce(
                f"The finished run in {folder} is not reused, because these of its files are "
                f"missing or have changed: {', '.join(damaged)}."
            )
        return None


def finished_run(folder: Path, job: Record) -> Record | None:
    """Return the record in `folder` if it is that of a finished run of the job."""
    record = try_read_record(folder)
    if not (record and record.status == "finished" and record.key == job.key):
        return None
    # Its files would show names or attributes that have changed since. Older records cannot tell.
    return record if record.dataset.annotations in (None, job.dataset.annotations) else None


def damaged_files(record: Record, folder: Path) -> list[str]:
    """Return the names of the run's files that are missing from `folder` or have changed.

    A missing page does not count, because it is built again when it is wanted.
    """
    if record.files is None:
        return _damaged_without_digests(folder)
    damaged = []
    for name in dict.fromkeys([*_ESSENTIAL, *record.files]):
        path = folder / name
        if name == run_folder.PAGE and not os.path.lexists(path):
            continue
        with contextlib.suppress(OSError):
            if path.is_file() and file_digest(path) == record.files.get(name):
                continue
        damaged.append(name)
    return damaged


def _damaged_without_digests(folder: Path) -> list[str]:
    """Check a run whose record has no digests, by comparing its tables' lengths with clusters.npz.

    That file has checksums of its own.
    """
    try:
        clustering = clusters_file.read_clustering(folder / clusters_file.FILE_NAME)
    except BibenchError:
        return [clusters_file.FILE_NAME]
    return [
        name
        for name, members in {
            "rows.csv": clustering.rows,
            "columns.csv": clustering.columns,
        }.items()
        if members is not None and _lines(folder / name) != 1 + len(membership_lines(members)[0])
    ]


def _lines(path: Path) -> int | None:
    """Return the number of records in a CSV file, or None if it cannot be read."""
    try:
        with path.open(encoding="utf-8", newline="") as file:
            return sum(1 for _ in csv.reader(file))
    except (OSError, ValueError, csv.Error):
        return None


def copy_run(record: Record, source: Path, folder: Path) -> bool:
    """Copy the files that the run in `source` wrote into `folder`, and verify the copies.

    Return False, and leave none of them, if the run has changed since it was found.
    """
    written = FIRST_OUTPUTS if record.files is None else record.files
    names = [name for name in run_folder.FILES[:-1] if name in written]
    for name in names:
        with contextlib.suppress(FileNotFoundError):
            shutil.copyfile(source / name, folder / name)
    if not damaged_files(record, folder):
        return True
    for name in names:
        (folder / name).unlink(missing_ok=True)
    return False
