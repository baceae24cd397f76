"""Write files atomically, and never overwrite a file that bibench did not write."""

import errno
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from bibench.core.errors import BibenchError, NoRoom

_DISK_FULL_ERRORS = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
"""The error numbers for a full disk, an exceeded quota and an exceeded limit on file size."""
_HEAD_BYTES = 4096
"""How many bytes at the start of a file are searched for its signature."""


@contextmanager
def reporting_full_disk(folder: Path | str) -> Iterator[None]:
    """Turn a full-disk error in the `with` block into a `NoRoom` error that names `folder`.

    The operating system's own error does not say which disk is full.
    """
    try:
        yield
    except OSError as error:
        if error.errno not in _DISK_FULL_ERRORS:
            raise
        # bibench's own hidden folders mean nothing to the user.
        place = re.sub(r"[/\\]\.(?:bibench-draft|sweep)(?:[/\\].*)?$", "", str(folder))
        raise NoRoom(
            f"There is no room left in {place} ({error.strerror}). Make room there, or use "
            "another folder."
        ) from None


@contextmanager
def atomically(path: Path) -> Iterator[Path]:
    """Yield a temporary path to write to, which replaces `path` if the `with` block succeeds.

    If the block fails, the temporary file is removed and `path` is left as it was.
    """
    draft = path.with_name(f".{path.name}.part")
    try:
        with reporting_full_disk(path.parent):
            yield draft
            draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def has_signature(path: Path, signature: str) -> bool:
    """Return whether `signature` occurs near the start of the file. False if it is unreadable.

    A signature is a text that bibench writes into every file of a kind, to recognise its own.
    """
    try:
        with path.open("rb") as file:
            return signature.encode() in file.read(_HEAD_BYTES)
    except OSError:
        return False


def overwrite_error(path: Path) -> BibenchError:
    """Return the error for a file that bibench refuses to overwrite."""
    return BibenchError(
        f"{path} is in the way: bibench did not write it, or it was changed since. "
        "Move it, or choose another folder."
    )


def check_replaceable(path: Path, signature: str) -> None:
    """Raise `BibenchError` if the file exists and lacks the signature of bibench's own files."""
    if path.exists() and not has_signature(path, signature):
        raise overwrite_error(path)
