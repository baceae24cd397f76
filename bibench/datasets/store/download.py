"""Fetches a file once: under a temporary name, verified, then renamed."""

import glob
import hashlib
import os
import time
from pathlib import Path
from urllib.parse import urlsplit

from filelock import FileLock

from bibench.core.errors import BibenchError
from bibench.core.progress import progress
from bibench.datasets.store.entry import digest_of, file_digest
from bibench.datasets.store.spill import cache_root

_ATTEMPTS = 3
_CONNECT_SECONDS, _READ_SECONDS = 4, 10


class _Failure(Exception):
    def __init__(self, reason: str, may_pass: bool = False) -> None:
        super().__init__(reason)
        self.may_pass = may_pass


def matches(path: Path, checksum: str) -> bool:
    """`checksum` is `md5:HEX` or `sha256:HEX`."""
    algorithm, _, expected = checksum.partition(":")
    if algorithm not in ("md5", "sha256"):
        raise BibenchError(f"The checksum '{checksum}' must be md5:HEX or sha256:HEX.")
    with path.open("rb") as file:
        digest = hashlib.file_digest(file, lambda: hashlib.new(algorithm, usedforsecurity=False))
    return digest.hexdigest() == expected.lower()


def local_copies(name: str) -> list[Path]:
    """Files and folders of this name anywhere below `BIBENCH_LOCAL_DATA`."""
    folder = os.environ.get("BIBENCH_LOCAL_DATA")
    return sorted(Path(folder).expanduser().rglob(glob.escape(name))) if folder else []


def download(url: str, checksum: str | None, key: str = "dataset.path") -> Path:
    """The user's own copy of `url`, or the cached one. `key` is how to pass a copy by hand.

    A bare file name stands for a file without a known address.
    """
    name = Path(urlsplit(url).path).name.lstrip(".") or "download"
    for copy in local_copies(name):
        if copy.is_file() and (not checksum or matches(copy, checksum)):
            return copy
    if "://" not in url:
        raise BibenchError(f"{name} has no download address. Pass your copy as {key}=FILE.")
    target = cache_root() / "downloads" / digest_of([url, checksum])[:16] / name
    seal = target.parent / ".digest"

    def is_intact() -> bool:
        return target.exists() and seal.exists() and seal.read_text() == file_digest(target)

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
                    _fetch_patiently(url, draft, name)
                    if checksum and not matches(draft, checksum):
                        raise _Failure(f"what arrived does not have the checksum {checksum}")
                    seal.write_text(file_digest(draft))
                    draft.replace(target)
                finally:
                    draft.unlink(missing_ok=True)
    except _Failure as failure:
        raise BibenchError(
            f"{name} cannot be downloaded: {failure}. Fetch {url} yourself and pass it as "
            f"{key}=/path/to/{name}."
        ) from None
    return target


def _fetch_patiently(url: str, draft: Path, name: str) -> None:
    for attempt in range(1, _ATTEMPTS + 1):
        try:
            return _fetch(url, draft, name)
        except _Failure as failure:
            if not failure.may_pass or attempt == _ATTEMPTS:
                raise
        time.sleep(attempt / 2)


def _fetch(url: str, draft: Path, name: str) -> None:
    import requests

    try:
        timeout = _CONNECT_SECONDS, _READ_SECONDS
        response = requests.get(
            url, stream=True, timeout=timeout, headers={"Accept-Encoding": "identity"}
        )
    except requests.RequestException as error:
        dropped = "Connection aborted" in str(error)
        raise _Failure(f"the server cannot be reached ({type(error).__name__})", dropped) from None
    with response:
        if response.status_code != 200:
            is_passing = response.status_code >= 500 or response.status_code == 429
            raise _Failure(
                f"the server answered {response.status_code} {response.reason}", is_passing
            )
        length = response.headers.get("Content-Length", "")
        size = int(length) if length.isdigit() else None
        try:
            with draft.open("wb") as file, progress(f"downloading {name}", size) as advance:
                for piece in response.iter_content(1 << 18):
                    advance(file.write(piece))
        except requests.RequestException:
            raise _Failure("the connection was cut", may_pass=True) from None
    with draft.open("rb") as file:
        head = file.read(256).lstrip().lower()
    if not head or head.startswith((b"<!doctype", b"<html")):
        raise _Failure("the server sent a web page or nothing instead of the file")
