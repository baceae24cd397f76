"""Locks a run folder for one job, and replaces its outputs safely.

Outputs are written to a draft folder, and replace those of the run folder only once they are
complete. The draft is kept until all are in place, so a kill at any moment loses no finished
result.
"""

import os
import shutil
from collections.abc import Iterable
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import Self

import filelock

from bibench.core.errors import BibenchError
from bibench.core.files.writing import (
    atomically,
    has_signature,
    overwrite_error,
    reporting_full_disk,
)
from bibench.datasets.store.entry import file_digest
from bibench.records import run_folder
from bibench.records.record import FILE_NAME, Record, try_read_record

DRAFT = ".bibench-draft"
"""The subfolder of a run folder in which new outputs are written."""
CONFIG_FILES = tuple(f".hydra/{name}.yaml" for name in ("config", "hydra", "overrides"))
"""Hydra's files in a run folder."""
FIRST_OUTPUTS = ("rows.csv", "columns.csv", "clusters.npz", run_folder.PICTURE)
"""The files that a finished run of the first release could have."""

_LOCK = ".bibench-lock"
"""The lock file."""
_LOCK_SECONDS = 0.1
"""How long to try for the lock, which allows another try if its holder is just removing it."""
_REPLACED = "replaced.json"
"""The old record's name in the draft during a move. It shows which old files are bibench's."""
_OUTPUTS = run_folder.FILES[:-1]
"""The files of a run folder, without the record."""


class InUse(BibenchError):
    """Another bibench process has locked the folder."""


class Lock:
    """An exclusive lock on a folder, which is created if need be. Raises `InUse` if it is taken.

    The lock ends with its process, and leaves no file in the user's folder. On a file system
    without locks, the folder is not locked.
    """

    def __init__(self, folder: Path) -> None:
        self._path = folder / _LOCK
        # The fallback would be a marker file, which a job that was killed would leave behind.
        self._lock = filelock.FileLock(self._path, thread_local=False, fallback_to_soft=False)
        with reporting_full_disk(folder):
            folder.mkdir(parents=True, exist_ok=True)
            try:
                self._lock.acquire(_LOCK_SECONDS)
            except filelock.Timeout:
                raise InUse(
                    f"{folder} is in use by another bibench. Wait for that to end, or choose "
                    "another folder."
                ) from None
            except OSError as error:
                if error.filename:  # Otherwise the file was opened, but cannot be locked.
                    raise

    def release(self) -> None:
        """Remove the lock file, and unlock the folder."""
        # Other kinds of lock remove their own file, and Windows would not allow it here.
        if isinstance(self._lock, filelock.UnixFileLock):
            self._path.unlink(missing_ok=True)
        self._lock.release()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.release()


class ReservedFolder(Lock):
    """A locked run folder, `folder`, with an empty `draft` folder for the new outputs.

    If a killed job left a finished result in the draft, that result is first moved into place.
    """

    def __init__(self, folder: Path) -> None:
        super().__init__(folder)
        self.folder, self.draft = folder, folder / DRAFT
        self._aside: Path | None = None
        try:
            if (drafted := try_read_record(self.draft)) and drafted.status == "finished":
                self._move_in()
            shutil.rmtree(self.draft, ignore_errors=True)
            with reporting_full_disk(folder):
                self.draft.mkdir()
        except BaseException:
            super().release()
            raise

    def release(self) -> None:
        """Unlock the folder and clear the draft, except for a finished result or a traceback."""
        drafted = try_read_record(self.draft)
        if not (drafted and drafted.status == "finished"):
            for path in self.draft.glob("*"):
                if path.is_dir():
                    shutil.rmtree(path, ignore_errors=True)
                elif path.name != run_folder.TRACEBACK:
                    path.unlink()
            with suppress(OSError):
                self.draft.rmdir()
        super().release()

    def keep_earlier_run(self) -> Path:
        """Allow a result to replace the folder's run even if its files have changed.

        Just before that happens, the run is copied as it is to a new subfolder, which is returned.
        """
        names = (self.folder / f"replaced-{number}" for number in count(1))
        self._aside = next(each for each in names if not os.path.lexists(each))
        return self._aside

    def _set_aside(self, aside: Path) -> None:
        """Copy the folder's run to `aside`, and remove the changed files that are in the way.

        The record gets another name there, so that the copy does not count as a run.
        """
        with reporting_full_disk(self.folder):
            aside.mkdir()
        for name in (*run_folder.FILES, *CONFIG_FILES):
            if (self.folder / name).is_file():
                _link(self.folder / name, aside / (_REPLACED if name == FILE_NAME else name))
        for name in _OUTPUTS:
            if (self.folder / name).is_file() and not self._is_ours(name):
                (self.folder / name).unlink()

    def check(self, inputs: Iterable[Path] = ()) -> None:
        """Raise `BibenchError` if a result would replace one of `inputs` or a user's own file."""
        read = {path.resolve() for path in inputs}
        for name in (*run_folder.FILES, *CONFIG_FILES):
            path = self.folder / name
            if path.resolve() in read:
                raise BibenchError(
                    f"{path} is an input of this run, and its result would replace it. "
                    "Choose another folder."
                )
            is_kept = self._aside is not None and path.is_file()
            if os.path.lexists(path) and not is_kept and not self._is_ours(name):
                raise overwrite_error(path)

    def _is_ours(self, name: str) -> bool:
        """Return whether bibench wrote the folder's file `name`, so that it may be replaced.

        A file whose digest is recorded counts only if it has not been edited since.
        """
        path = self.folder / name
        own = try_read_record(self.folder)
        records = list(
            filter(None, [own, try_read_record(self.draft), try_read_record(self.draft, _REPLACED)])
        )
        if name == FILE_NAME:
            return own is not None
        if name in CONFIG_FILES:
            return bool(records) or has_signature(self.folder / CONFIG_FILES[1], "bibench.cli")
        if name == run_folder.PAGE:  # `bibench report` writes it too.
            return has_signature(path, run_folder.PAGE_SIGNATURE)
        return path.is_file() and any(_wrote(record, path) for record in records)

    def publish(self, record: Record) -> Path:
        """Write the record, move the draft into the run folder, and return where the files are.

        `record.files` is set to the outputs' digests. A job that did not finish stays in the draft
        if it would replace a finished result or a user's file.
        """
        written = [self.draft / name for name in _OUTPUTS if (self.draft / name).exists()]
        record.files = {path.name: file_digest(path) for path in written}
        if self._aside and record.status == "finished":
            self._set_aside(self._aside)
        self._aside = None
        run_folder.write_record(record, self.draft)
        earlier = try_read_record(self.folder)
        if record.status != "finished" and earlier and earlier.status == "finished":
            return self.draft
        try:
            self._move_in()
        except BibenchError as error:
            if record.status != "finished":
                return self.draft
            raise type(error)(f"{error} The new result is whole in {self.draft}.") from None
        return self.folder

    def _move_in(self) -> None:
        """Replace the run folder's outputs with the draft's, then remove the draft.

        The old record goes first and the new one comes last, so that no record ever stands beside
        another run's files.
        """
        self.check()
        with suppress(FileNotFoundError):
            (self.folder / FILE_NAME).replace(self.draft / _REPLACED)
        for name in (*_OUTPUTS, *CONFIG_FILES, FILE_NAME):
            if (self.draft / name).exists():
                _link(self.draft / name, self.folder / name)
            elif name in _OUTPUTS:
                (self.folder / name).unlink(missing_ok=True)
        (self.draft / FILE_NAME).unlink()
        shutil.rmtree(self.draft)


def _wrote(record: Record, path: Path) -> bool:
    """Return whether the run of `record` wrote the file at `path`, as it is now."""
    if record.files is not None:
        return record.files.get(path.name) == file_digest(path)
    # The first release kept no digests.
    return path.name in (FIRST_OUTPUTS if record.status == "finished" else [run_folder.TRACEBACK])


def _link(source: Path, target: Path) -> None:
    """Atomically replace `target` with a hard link to `source`, or a copy if linking fails."""
    with atomically(target) as temporary:
        target.parent.mkdir(exist_ok=True)
        temporary.unlink(missing_ok=True)
        try:
            temporary.hardlink_to(source)
        except OSError:
            shutil.copyfile(source, temporary)
