"""Fetches a file once: under a temporary name, verified, then renamed."""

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

_ATTEMPTS = 3
_GZIP = b"\x1f\x8b"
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


def as_list(addresses: Addresses) -> list[str]:
    return [addresses] if isinstance(addresses, str) else list(addresses)


def file_name(addresses: Addresses) -> str:
    return Path(urlsplit(as_list(addresses)[0]).path).name.lstrip(".") or "download"


def download(addresses: Addresses, checksum: str | None, key: str = "dataset.path") -> Path:
    """The user's own copy of the file, or the cached one. `key` is how to pass a copy by hand.

    The addresses are tried in order. A bare file name stands for a file without a known one.
    """
    urls, name = as_list(addresses), file_name(addresses)
    for copy in local_copies(name):
        if copy.is_file() and (not checksum or matches(copy, checksum)):
            return copy
    if "://" not in urls[0]:
        raise BibenchError(f"{name} has no download address. Pass your copy as {key}=FILE.")
    target = cache_root() / "downloads" / digest_of([urls[0], checksum])[:16] / name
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
                    with reporting_full_disk(cache_root()):
                        _fetch_from_any(urls, checksum, draft, name)
                    seal.write_text(file_digest(draft))
                    draft.replace(target)
                finally:
                    draft.unlink(missing_ok=True)
    except _Failure as failure:
        raise BibenchError(
            redact(f"{name} cannot be downloaded: {failure}. Fetch {urls[0]} yourself and pass ")
            + f"it as {key}=/path/to/{name}."
        ) from None
    return target


def _fetch_from_any(urls: list[str], checksum: str | None, draft: Path, name: str) -> None:
    """Every address has its turn before one that failed is tried again."""
    failures: dict[str, _Failure] = {}
    for attempt in range(_ATTEMPTS):
        if hopeful := [url for url in urls if url not in failures or failures[url].may_pass]:
            time.sleep(attempt / 2)
        for url in hopeful:
            try:
                _fetch(url, draft, name)
                if checksum and not matches(draft, checksum):
                    raise _Failure(f"what arrived does not have the checksum {checksum}")
                return
            except _Failure as failure:
                failures[url] = failure
    raise _Failure("; ".join(f"{why} (at {url})" for url, why in failures.items()))


def _fetch(url: str, draft: Path, name: str) -> None:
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
        may_pass = isinstance(error, requests.Timeout) or "Connection aborted" in str(error)
        raise _Failure(f"the server cannot be reached ({type(error).__name__})", may_pass) from None
    with response:
        if response.status_code != 200:
            is_passing = response.status_code >= 500 or response.status_code == 429
            raise _Failure(
                f"the server answered {response.status_code} {response.reason}", is_passing
            )
        length = response.headers.get("Content-Length", "")
        size = int(length) if length.isdigit() else None
        # Some servers call a .gz file's own compression an encoding of the transfer.
        is_own = name.endswith((".gz", ".tgz")) and "gzip" in response.headers.get(
            "Content-Encoding", ""
        )
        try:
            with draft.open("wb") as file, progress(f"downloading {name}", size) as advance:
                for piece in response.raw.stream(1 << 18, decode_content=not is_own):
                    advance(file.write(piece))
        except urllib3.exceptions.HTTPError:
            raise _Failure("the connection was cut", may_pass=True) from None
    if is_own:
        _unwrap(draft)
    with draft.open("rb") as file:
        head = file.read(256).lstrip().lower()
    if not head or head.startswith((b"<!doctype", b"<html")):
        raise _Failure("the server sent a web page or nothing instead of the file")


def _unwrap(draft: Path) -> None:
    """If the server did compress the compressed file once more."""
    try:
        with gzip.open(draft) as inner:
            if inner.peek(len(_GZIP)).startswith(_GZIP):
                draft.unlink()  # It stays readable while it is open.
                with draft.open("wb") as file:
                    shutil.copyfileobj(inner, file)
    except (gzip.BadGzipFile, EOFError, zlib.error):
        raise _Failure("what arrived is damaged", may_pass=True) from None
