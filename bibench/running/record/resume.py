"""Finds the finished run, if any, that a job would only repeat."""

import contextlib
import os
from collections.abc import Iterable
from pathlib import Path

from bibench.core.errors import BibenchError
from bibench.core.files.writing import writing_in
from bibench.running.record import Record, record_in, run_folders
from bibench.running.record.claim import DRAFT, Claim


class FinishedRuns:
    """Job key → run folder, kept as a file per key so that parallel jobs can share it."""

    def __init__(self, index: Path) -> None:
        self._index = index

    def add(self, record: Record, folder: Path) -> None:
        if record.status == "finished" and record.key and record.key.isalnum():
            with writing_in(self._index):
                self._index.mkdir(parents=True, exist_ok=True)
                (self._index / record.key).write_bytes(os.fsencode(folder))

    def add_all_below(self, roots: Iterable[Path]) -> None:
        for folder in run_folders(roots):
            if folder.name == DRAFT:  # A kill left it there. Claiming its folder moves it in.
                folder = folder.parent
                with contextlib.suppress(BibenchError, OSError):
                    Claim(folder).release()
            if record := record_in(folder):
                self.add(record, folder)

    def find(self, key: str) -> tuple[Record, Path] | None:
        try:
            folder = Path(os.fsdecode((self._index / key).read_bytes()))
            record = Record.read(folder)
        except (OSError, BibenchError):
            return None
        # The folder may have been reused or tidied up since it was listed.
        is_whole = all((folder / name).exists() for name in ("rows.csv", "clusters.npz"))
        is_same = record.key == key and record.status == "finished"
        return (record, folder) if is_whole and is_same else None
