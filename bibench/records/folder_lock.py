"""Locks a run folder for one job, and replaces its outputs safely.

Outputs are written to a draft folder, and replace those of the run folder only once they are
complete. The draft is kept until all are in place, so a kill at any moment loses no finished
result.
"""

import errno
import fcntl
import os
import shutil
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Self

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

_LOCK = ".bibench-lock"
"""The lock file."""
_REPLACED = "replaced.json"
"""The old record's name in the draft during a move. It shows which old files are bibench's."""
_OUTPUTS = run_folder.FILES[:-1]
"""The files of a run folder, without the record."""


class InUse(BibenchError):
    """Another bibench process has locked the folder."""


class Lock:
    """An exclusive lock on a folder, which is created if need be. Raises `InUse` if it is taken.

    The lock ends with its process. Unlike filelock's, it leaves no file in the user's folder.
    """

    def __init__(self, folder: Path) -> None:
        self._path = folder / _LOCK
        with reporting_full_disk(folder):
            folder.mkdir(parents=True, exist_ok=True)
            while not self._take():
                os.close(self._descriptor)

    def _take(self) -> bool:
        """Open and lock the lock file. Return False if its last holder removed it meanwhile."""
        self._descriptor = os.open(self._path, os.O_RDWR | os.O_CREAT, 0o666)
        try:
            fcntl.flock(self._descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            return os.path.samestat(os.fstat(self._descriptor), self._path.stat())
        except FileNotFoundError:
            return False
        except OSError as error:
            if error.errno not in (errno.EAGAIN, errno.EACCES):  # The file system has no locks.
                return True
            os.close(self._descriptor)
            raise InUse(
                f"{self._path.parent} is in use by another bibench. Wait for that to end, or "
                "choose another folder."
            ) from None

    def release(self) -> None:
        """Remove the lock file, and unlock the folder."""
        self._path.unlink(missing_ok=True)
        os.close(self._descriptor)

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
            if os.path.lexists(path) and not self._is_ours(name):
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
    # The first release kept no digests, and wrote no markers, summary or levels.
    if record.status != "finished":
        return path.name == run_folder.TRACEBACK
    later = run_folder.MARKERS, run_folder.SUMMARY, run_folder.LEVELS
    return path.name not in (*later, run_folder.TRACEBACK)


def _link(source: Path, target: Path) -> None:
    """Atomically replace `target` with a hard link to `source`, or a copy if linking fails."""
    with atomically(target) as temporary:
        target.parent.mkdir(exist_ok=True)
        temporary.unlink(missing_ok=True)
        try:
            temporary.hardlink_to(source)
        except OSError:
            shutil.copyfile(source, temporary)
