"""One job's hold on a run folder.

Outputs gather in a draft, and take the place of the folder's own only once they are whole. The
draft stays whole until they have, so a kill at any moment loses no finished result.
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
CONFIG_FILES = tuple(f".hydra/{name}.yaml" for name in ("config", "hydra", "overrides"))

_LOCK, _REPLACED = ".bibench-lock", "replaced.json"
_OUTPUTS = run_folder.FILES[:-1]


class InUse(BibenchError):
    """Another bibench holds the folder."""


class Lock:
    """Ends with its process. Unlike filelock's, it leaves no file in the user's folder."""

    def __init__(self, folder: Path) -> None:
        self._path = folder / _LOCK
        with reporting_full_disk(folder):
            folder.mkdir(parents=True, exist_ok=True)
            while not self._take():
                os.close(self._descriptor)

    def _take(self) -> bool:
        """False if the file was one that its last holder has just removed."""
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
        self._path.unlink(missing_ok=True)
        os.close(self._descriptor)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.release()


class ReservedFolder(Lock):
    def __init__(self, folder: Path) -> None:
        super().__init__(folder)
        self.folder, self.draft = folder, folder / DRAFT
        try:
            if (left := try_read_record(self.draft)) and left.status == "finished":
                self._move_in()
            shutil.rmtree(self.draft, ignore_errors=True)
            with reporting_full_disk(folder):
                self.draft.mkdir()
        except BaseException:
            super().release()
            raise

    def release(self) -> None:
        """A finished result that could not move in stays, and so does a traceback."""
        left = try_read_record(self.draft)
        if not (left and left.status == "finished"):
            for path in self.draft.glob("*"):
                if path.is_dir():
                    shutil.rmtree(path, ignore_errors=True)
                elif path.name != run_folder.TRACEBACK:
                    path.unlink()
            with suppress(OSError):
                self.draft.rmdir()
        super().release()

    def check(self, inputs: Iterable[Path] = ()) -> None:
        """Refuse a folder in which a result would replace an input, or a file that is not ours."""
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
        """Where the outputs are then: a failure stays in the draft if a result is in its way."""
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
    if record.files is not None:
        return record.files.get(path.name) == file_digest(path)
    # The first release kept no digests, and wrote no markers.
    if record.status != "finished":
        return path.name == run_folder.TRACEBACK
    return path.name not in (run_folder.MARKERS, run_folder.TRACEBACK)


def _link(source: Path, target: Path) -> None:
    with atomically(target) as twin:
        target.parent.mkdir(exist_ok=True)
        twin.unlink(missing_ok=True)
        try:
            twin.hardlink_to(source)
        except OSError:
            shutil.copyfile(source, twin)
