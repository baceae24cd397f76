"""What the jobs of a sweep share. They may run elsewhere, so whatever changes is in files."""

import contextlib
import os
import re
import shutil
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path

from bibench.core.errors import BibenchError, NoRoom
from bibench.core.files.writing import reporting_full_disk
from bibench.records.folder_lock import CONFIG_FILES, ReservedFolder
from bibench.records.record import FILE_NAME, Record, try_read_record
from bibench.records.resume import FinishedRuns
from bibench.records.run_folder import TRACEBACK
from bibench.records.tracking import Tracking
from bibench.records.tracking.mirror import Mirror
from bibench.reporting.leaderboard import Result

_STATE = ".sweep"


@dataclass
class Sweep:
    id: str
    folder: Path
    pid: int
    parameters: dict[str, list[str]]
    """For `algo` and `dataset`: every parameter that some swept plugin has."""
    swept_keys: list[str]
    threads: int | None
    """A job's share of this machine; None if each job has a machine or an allocation."""
    tracking: dict[str, str] = field(default_factory=dict)
    first_spare: int = 0
    """The lowest number above those of the job folders that were there at the start."""

    @property
    def _state(self) -> Path:
        return self.folder / _STATE / self.id

    def open(self) -> None:
        """The folder must be locked."""
        for stale in (self.folder / _STATE).glob("*"):
            if re.fullmatch(r"[0-9a-f]{32}", stale.name):
                shutil.rmtree(stale, ignore_errors=True)
        for path in list(self.folder.glob(f"*/{FILE_NAME}")):
            _forget_false_start(path.parent)
        numbers = (each.name for each in self.folder.iterdir() if each.name.isdecimal())
        self.first_spare = max(map(int, numbers), default=-1) + 1
        with reporting_full_disk(self.folder):
            (self._state / "jobs").mkdir(parents=True)

    def close(self) -> None:
        # Hydra makes a folder for each job, even if its result is in another.
        for _, given in self._notes():
            with contextlib.suppress(OSError):
                given.rmdir()
        shutil.rmtree(self._state, ignore_errors=True)

    def finished_runs(self) -> FinishedRuns:
        return FinishedRuns(self._state / "finished")

    def mirror(self, tracking: Tracking) -> Mirror:
        return Mirror(tracking, self.tracking, self._state / "given up")

    def note_job(self, number: int, folder: Path, given: Path) -> None:
        with reporting_full_disk(self.folder):
            note = os.fsencode(folder) + b"\0" + os.fsencode(given) + b"\0"
            (self._state / "jobs" / str(number)).write_bytes(note)

    def _notes(self) -> Iterator[tuple[Path, Path]]:
        for note in sorted((self._state / "jobs").glob("*"), key=lambda note: int(note.name)):
            if len(parts := os.fsdecode(note.read_bytes()).split("\0")) == 3:
                yield Path(parts[0]), Path(parts[1])

    def results(self) -> list[Result]:
        folders = dict.fromkeys(folder for folder, _ in self._notes())
        return [Result(record, folder) for folder in folders if (record := try_read_record(folder))]

    def claim(self, record: Record, found: Path | None, given: Path, number: int) -> ReservedFolder:
        """A job's folder: where its result already is, else Hydra's if free, else a new one.

        `found` holds a result that the job may reuse.
        """
        for folder in (given, found) if found else ():
            held = try_read_record(folder) if folder.parent == given.parent else None
            is_its_own = held and held.status == "finished" and held.key == record.key
            if held and is_its_own and (folder == given or held.sweep not in (None, self.id)):
                with contextlib.suppress(BibenchError):
                    return ReservedFolder(folder)
        for folder in self._candidates(given, number):
            if self._is_free(folder, record) and (claim := _clean_claim(folder)):
                if self._is_free(folder, record):
                    return claim
                claim.release()
        raise AssertionError

    def _candidates(self, given: Path, number: int) -> Iterator[Path]:
        yield given
        if given.name.isdecimal():
            yield from (given.with_name(str(each)) for each in count(self.first_spare + number))
        yield from (given.with_name(f"{given.name}-{each}") for each in count(2))

    def _is_free(self, folder: Path, record: Record) -> bool:
        """Only a job's own earlier failure makes way."""
        held = try_read_record(folder)
        if held is None:
            return folder.is_dir() or not os.path.lexists(folder)
        return (
            held.status != "finished" and held.sweep != self.id and held.key in (record.key, None)
        )


def _clean_claim(folder: Path) -> ReservedFolder | None:
    """None if the folder is in use, or has files of others."""
    try:
        claim = ReservedFolder(folder)
    except NoRoom:
        raise
    except BibenchError:
        return None
    try:
        claim.check()
    except BibenchError:
        claim.release()
        return None
    return claim


def _forget_false_start(folder: Path) -> None:
    """An earlier job that never reached its data says nothing of the jobs to come."""
    held = try_read_record(folder)
    if not (held and held.sweep and held.status == "failed" and held.key is None):
        return
    if claim := _clean_claim(folder):
        with claim:
            for name in (TRACEBACK, *CONFIG_FILES, FILE_NAME):
                (folder / name).unlink(missing_ok=True)
        for each in (folder / ".hydra", folder):
            with contextlib.suppress(OSError):
                each.rmdir()


def earlier_output(folder: Path) -> list[Path]:
    """Where `resume` looks: Hydra's default folders, this one, and the sweeps beside it."""
    beside = [state.parent for state in folder.parent.glob(f"*/{_STATE}") if state.parent != folder]
    return [Path("outputs"), Path("multirun"), *beside, folder]
