"""Writes files whole or not at all, and never over somebody else's."""

import errno
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from bibench.core.errors import BibenchError, NoRoom

_FULL = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_HEAD_BYTES = 4096


@contextmanager
def reporting_full_disk(folder: Path | str) -> Iterator[None]:
    """The system's own error for a full disk names no place."""
    try:
        yield
    except OSError as error:
        if error.errno not in _FULL:
            raise
        # bibench's own hidden folders mean nothing to the user.
        place = re.sub(r"/\.(?:bibench-draft|sweep)(?:/.*)?$", "", str(folder))
        raise NoRoom(
            f"There is no room left in {place} ({error.strerror}). Make room there, or use "
            "another folder."
        ) from None


@contextmanager
def atomically(path: Path) -> Iterator[Path]:
    """Yields a temporary path that takes the place of `path` if the block succeeds."""
    draft = path.with_name(f".{path.name}.part")
    try:
        with reporting_full_disk(path.parent):
            yield draft
            draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def has_signature(path: Path, signature: str) -> bool:
    """Whether the file opens with what bibench writes into every file of its kind."""
    try:
        with path.open("rb") as file:
            return signature.encode() in file.read(_HEAD_BYTES)
    except OSError:
        return False


def overwrite_error(path: Path) -> BibenchError:
    return BibenchError(
        f"{path} is in the way: bibench did not write it, or it was changed since. "
        "Move it, or choose another folder."
    )


def check_replaceable(path: Path, signature: str) -> None:
    if path.exists() and not has_signature(path, signature):
        raise overwrite_error(path)
