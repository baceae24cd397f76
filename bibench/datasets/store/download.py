"""Downloads a file once. It gets its final name only after it has been verified."""

import glob
import gzip
import hashlib
import os
import shutil
import time
import zlib
from collections.abc import Sequence
from pathlib import Path
from urllib.parse import urlsplit

from filelock import FileLock

from bibench.core.errors import BibenchError
from bibench.core.files.writing import reporting_full_disk
from bibench.core.progress import progress
from bibench.core.system.credentials import redact
from bibench.datasets.store.entry import digest_of, file_digest
from bibench.datasets.store.spill import cache_root

Addresses = str | Sequence[str]
"""One URL, or several that offer the same file and are tried in order."""

_ATTEMPTS = 3
"""How often an address is tried in all, if its failures are transient."""
_GZIP = b"\x1f\x8b"
"""The first bytes of every gzip file."""
_CONNECT_SECONDS = 4
"""How long to wait for a connection."""
_READ_SECONDS = 10
"""How long to wait for the next bytes from a server."""


class DownloadError(BibenchError):
    """A file could not be downloaded. `cause` is the message without its remedy."""

    cause = ""


class _Failure(Exception):
    """A failed download. `is_transient` is true if another attempt might succeed."""

    def __init__(self, reason: str, is_transient: bool = False) -> None:
        super().__init__(reason)
        self.is_transient = is_transient


def matches(path: Path, checksum: str) -> bool:
    """Return whether the file has the checksum, which is `md5:HEX` or `sha256:HEX`."""
    algorithm, _, expected = checksum.partition(":")
    if algorithm not in ("md5", "sha256"):
        raise BibenchError(f"The checksum '{checksum}' must be md5:HEX or sha256:HEX.")
    with path.open("rb") as file:
        digest = hashlib.file_digest(file, lambda: hashlib.new(algorithm, usedforsecurity=False))
    return digest.hexdigest() == expected.lower()


def local_copies(name: str) -> list[Path]:
    """Return the files and folders of this name anywhere below `BIBENCH_LOCAL_DATA`."""
    folder = os.environ.get("BIBENCH_LOCAL_DATA")
    return sorted(Path(folder).expanduser().rglob(glob.escape(name))) if folder else []


def as_list(addresses: Addresses) -> list[str]:
    """Return one address, or several, as a list."""
    return [addresses] if isinstance(addresses, str) else list(addresses)


def file_name(addresses: Addresses) -> str:
    """Return the file name at the end of the first address, or "download" if it has none."""
    return Path(urlsplit(as_list(addresses)[0]).path).name.lstrip(".") or "download"


def download(addresses: Addresses, checksum: str | None, key: str = "dataset.path") -> Path:
    """Return the path of a local copy of the file, downloading it only if there is none.

    A copy below `BIBENCH_LOCAL_DATA` is preferred, then an intact earlier download. The addresses
    are tried in order. A bare file name in place of an address means that only a local copy can be
    used. `key` is the setting through which an error tells the user to pass their own copy.
    """
    urls, name = as_list(addresses), file_name(addresses)
    for copy in local_copies(name):
        if copy.is_file() and (not checksum or matches(copy, checksum)):
            return copy
    if "://" not in urls[0]:
        raise BibenchError(f"{name} has no download address. Pass your copy as {key}=FILE.")
    target = cache_root() / "downloads" / digest_of([urls[0], checksum])[:16] / name
    hash_path = target.parent / ".digest"

    def is_intact() -> bool:
        return (
            target.exists() and hash_path.exists() and hash_path.read_text() == file_digest(target)
        )

    if is_intact():
        return target
    draft = target.parent / ".part"
    try:
        if os.environ.get("BIBENCH_OFFLINE", "").lower() not in ("", "0", "false", "no"):
            raise _Failure("BIBENCH_OFFLINE is set")
        target.parent.mkdir(parents=True, exist_ok=True)
        with FileLock(target.parent / ".lock"):
            if not is_intact():
                try:
                    with reporting_full_disk(cache_root()):
                        _fetch_from_any(urls, checksum, draft, name)
                    hash_path.write_text(file_digest(draft))
                    draft.replace(target)
                finally:
                    draft.unlink(missing_ok=True)
    except _Failure as failure:
        cause = redact(f"{name} cannot be downloaded: {failure}.")
        error = DownloadError(
            f"{cause} Fetch {redact(urls[0])} yourself and pass it as {key}=/path/to/{name}."
        )
        error.cause = cause
        raise error from None
    return target


def _fetch_from_any(urls: list[str], checksum: str | None, draft: Path, name: str) -> None:
    """Download into `draft` from the first address that gives a file with the checksum.

    Every address is tried once before any with a transient failure is tried again.
    """
    failures: dict[str, _Failure] = {}
    for attempt in range(_ATTEMPTS):
        worth_trying = [url for url in urls if url not in failures or failures[url].is_transient]
        if worth_trying:
            time.sleep(attempt / 2)
        for url in worth_trying:
            try:
                _fetch(url, draft, name)
                if checksum and not matches(draft, checksum):
                    raise _Failure(f"the downloaded file does not have the checksum {checksum}")
                return
            except _Failure as failure:
                failures[url] = failure
    raise _Failure("; ".join(f"{why} (at {url})" for url, why in failures.items()))


def _fetch(url: str, draft: Path, name: str) -> None:
    """Download one address into `draft`, or raise `_Failure`. `name` is the file's name."""
    import requests
    import urllib3

    try:
        timeout = _CONNECT_SECONDS, _READ_SECONDS
        response = requests.get(
            url, stream=True, timeout=timeout, headers={"Accept-Encoding": "identity"}
        )
    except requests.exceptions.SSLError:
        raise _Failure("the server's certificate is not valid") from None
    except requests.RequestException as error:
        is_transient = isinstance(error, requests.Timeout) or "Connection aborted" in str(error)
        raise _Failure(
            f"the server cannot be reached ({type(error).__name__})", is_transient
        ) from None
    with response:
        if response.status_code != 200:
            is_transient = response.status_code >= 500 or response.status_code == 429
            raise _Failure(
                f"the server answered {response.status_code} {response.reason}", is_transient
            )
        length = response.headers.get("Content-Length", "")
        size = int(length) if length.isdigit() else None
        # Some servers declare a .gz file's own compression as its Content-Encoding. Decoding it
        # would change the file, and so its checksum.
        is_gzip_file = name.endswith((".gz", ".tgz")) and "gzip" in response.headers.get(
            "Content-Encoding", ""
        )
        try:
            with draft.open("wb") as file, progress(f"downloading {name}", size) as advance:
                for piece in response.raw.stream(1 << 18, decode_content=not is_gzip_file):
                    advance(file.write(piece))
        except urllib3.exceptions.HTTPError:
            raise _Failure("the connection was cut", is_transient=True) from None
    if is_gzip_file:
        _undo_double_gzip(draft)
    with draft.open("rb") as file:
        head = file.read(256).lstrip().lower()
    if not head or head.startswith((b"<!doctype", b"<html")):
        raise _Failure("the server sent a web page or nothing instead of the file")


def _undo_double_gzip(draft: Path) -> None:
    """Remove the outer layer in place, if the server compressed a gzip file a second time."""
    unpacked = draft.with_name(f"{draft.name}.inner")
    try:
        with gzip.open(draft) as inner:
            if not inner.peek(len(_GZIP)).startswith(_GZIP):
                return
            with unpacked.open("wb") as file:
                shutil.copyfileobj(inner, file)
        unpacked.replace(draft)
    except (gzip.BadGzipFile, EOFError, zlib.error):
        raise _Failure("the downloaded file is damaged", is_transient=True) from None
    finally:
        unpacked.unlink(missing_ok=True)
