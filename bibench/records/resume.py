"""Finds the finished run, if any, that a job would only repeat."""

import contextlib
import os
from collections.abc import Iterable
from pathlib import Path

from bibench.core.errors import BibenchError
from bibench.core.files.writing import reporting_full_disk
from bibench.records.folder_lock import DRAFT, ReservedFolder
from bibench.records.record import Record, run_folders, try_read_record
from bibench.records.run_folder import LEVELS, SUMMARY


class FinishedRuns:
    """An index from job keys to the folders of finished runs.

    It is a folder with one file for each key, so that parallel jobs can share it.
    """

    def __init__(self, index: Path) -> None:
        self._index = index

    def add(self, record: Record, folder: Path) -> None:
        """Add the run in `folder` to the index, if it finished."""
        if record.status == "finished" and record.key and record.key.isalnum():
            with reporting_full_disk(self._index):
                self._index.mkdir(parents=True, exist_ok=True)
                (self._index / record.key).write_bytes(os.fsencode(folder))

    def add_all_below(self, roots: Iterable[Path]) -> None:
        """Add every finished run at or below the roots, including those left in a draft."""
        for folder in run_folders(roots):
            if folder.name == DRAFT:  # A kill left it there. Reserving the folder moves it in.
                folder = folder.parent
                with contextlib.suppress(BibenchError, OSError):
                    ReservedFolder(folder).release()
            if record := try_read_record(folder):
                self.add(record, folder)

    def find(self, key: str) -> tuple[Record, Path] | None:
        """Return the record and folder of the finished run with this key, or None."""
        try:
            folder = Path(os.fsdecode((self._index / key).read_bytes()))
            record = Record.read(folder)
        except (OSError, BibenchError):
            return None
        # The folder may have been reused or tidied up since it was listed.
        needed = ["rows.csv", "clusters.npz", *({LEVELS, SUMMARY} & set(record.files or ()))]
        is_whole = all((folder / name).exists() for name in needed)
        # If a refit failed, it may succeed now, as with a higher limit.
        is_whole &= bool(record.stability) or "stability" not in record.requested
        is_same = record.key == key and record.status == "finished"
        return (record, folder) if is_whole and is_same else None
