"""The bytes of a file, whatever it is packed in. Members are read, never extracted by name."""

import bz2
import gzip
import lzma
import re
import shutil
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import IO, Any

from bibench.core.errors import BibenchError
from bibench.datasets.store.spill import scratch_file

MAX_UNPACKED_BYTES = 500 * 10**9
_MAX_NESTING = 4
_COPY_BYTES = 1 << 20

_DECOMPRESSORS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"\xfd7zXZ\x00": lzma.open,
    rb"BZh[1-9](1AY|\x17rE)": bz2.open,
}
_DAMAGE = (EOFError, OSError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, tarfile.TarError)


def existing_path(path: str, key: str = "dataset.path") -> Path:
    """The user's path, with `~` expanded, or an error that names it."""
    found = Path(path).expanduser() if path.startswith("~/") else Path(path)
    if not path or not found.exists():
        raise BibenchError(f"There is no file at '{found.absolute()}'. Check {key}.")
    if not (found.is_file() or found.is_dir()):
        raise BibenchError(
            f"{found} is a pipe or device, which can be read only once. Save it first."
        )
    return found


def label_file(path: str | None) -> Path | None:
    return None if path is None else existing_path(path, "dataset.labels")


def files_at(path: Path) -> list[Path]:
    """The file itself, or the visible files in a folder and one level below."""
    if not path.is_dir():
        return [path]
    found = sorted([*path.glob("*"), *path.glob("*/*")])
    return [
        each for each in found if each.is_file() and _is_visible(each.relative_to(path).as_posix())
    ]


def _is_visible(name: str) -> bool:
    parts = PurePosixPath(name).parts
    return not any(part == "__MACOSX" or (part.startswith(".") and part != "..") for part in parts)


@dataclass(frozen=True)
class Source:
    """A file, or a member of an archive, that can be opened any number of times."""

    name: str
    """Without folders and compression suffixes."""
    opener: Callable[[], AbstractContextManager[IO[bytes]]]
    size: int | None = None
    is_seekable: bool = False

    @classmethod
    def of(cls, path: Path) -> "Source":
        return cls(path.name, lambda: path.open("rb"), path.stat().st_size, is_seekable=True)

    @classmethod
    def of_scratch(cls, name: str, file: IO[bytes]) -> "Source":
        def rewound() -> AbstractContextManager[IO[bytes]]:
            file.seek(0)
            return nullcontext(file)

        return cls(name, rewound, file.seek(0, 2), is_seekable=True)

    @property
    def suffix(self) -> str:
        return PurePosixPath(self.name).suffix.lower()

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        try:
            with self.opener() as file:
                yield file
        except _DAMAGE as error:
            if isinstance(error, OSError) and error.errno:
                raise
            raise BibenchError(
                f"{self.name} is cut short or damaged ({error}). Fetch or save it again."
            ) from None

    def head(self, count: int = 512) -> bytes:
        with self.open() as file:
            return file.read(count)

    def pieces(self, size: int) -> Iterator[bytes]:
        total = 0
        with self.open() as file:
            while piece := file.read(size):
                total += len(piece)
                _check_size(self.name, total)
                yield piece

    def seekable(self) -> "Source":
        """The same bytes in a real file, for libraries that jump about."""
        if self.is_seekable:
            return self
        copy = scratch_file()
        copy.writelines(self.pieces(_COPY_BYTES))
        return Source.of_scratch(self.name, copy)


def _check_size(name: str, size: int) -> None:
    if size > MAX_UNPACKED_BYTES:
        raise BibenchError(
            f"{name} unpacks to more than the limit of {MAX_UNPACKED_BYTES // 10**9} GB. "
            "Use a part of the data."
        )


def zip_entries(source: Source) -> list[zipfile.ZipInfo]:
    with source.open() as file:
        return zipfile.ZipFile(file).infolist()


def sources_at(path: Path) -> list[Source]:
    """Every file at a path, decompressed, with archives opened."""
    return [source for each in files_at(path) for source in _unpacked(Source.of(each), 0)]


def _unpacked(source: Source, depth: int) -> list[Source]:
    if depth > _MAX_NESTING:
        raise BibenchError(
            f"{source.name} is packed more than {_MAX_NESTING} deep. Unpack it first."
        )
    head = source.head()
    decompress = next((f for magic, f in _DECOMPRESSORS.items() if re.match(magic, head)), None)
    if decompress:
        inner = [_decompressed(source, decompress)]
    elif head[257:263] in (b"ustar\0", b"ustar "):
        inner = _tar_members(source)
    elif head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        source = source.seekable()
        entries = zip_entries(source)
        names = [entry.filename for entry in entries]
        is_npz = names and all(name.endswith(".npy") for name in names)
        if is_npz or "[Content_Types].xml" in names or "mimetype" in names:
            return [source]
        inner = [
            _zip_member(source, e) for e in entries if not e.is_dir() and _is_visible(e.filename)
        ]
    else:
        return [source]
    return [each for member in inner for each in _unpacked(member, depth + 1)]


def _decompressed(source: Source, decompress: Callable[[IO[bytes]], Any]) -> Source:
    @contextmanager
    def opener() -> Iterator[IO[bytes]]:
        with source.opener() as packed, decompress(packed) as file:
            yield file

    has_suffix = source.suffix in (".gz", ".bz2", ".xz")
    return Source(source.name.rpartition(".")[0] if has_suffix else source.name, opener)


def _zip_member(archive: Source, entry: zipfile.ZipInfo) -> Source:
    _check_size(entry.filename, entry.file_size)

    @contextmanager
    def opener() -> Iterator[IO[bytes]]:
        with archive.opener() as packed:
            try:
                member = zipfile.ZipFile(packed).open(entry)  # noqa: SIM115
            except RuntimeError as error:  # A password, or a method that Python lacks.
                raise BibenchError(
                    f"{archive.name} cannot be opened ({error}). Unpack it first."
                ) from None
            with member:
                yield member

    return Source(PurePosixPath(entry.filename).name, opener, entry.file_size)


def _tar_members(archive: Source) -> list[Source]:
    """A tar file can only be read from its start, so its members are copied out as they pass."""
    members, total = [], 0
    with archive.open() as file:
        with tarfile.open(fileobj=file, mode="r|") as tar:
            for entry in tar:
                _check_size(archive.name, total := total + entry.size)
                if entry.isfile() and _is_visible(entry.name):
                    content, copy = tar.extractfile(entry), scratch_file()
                    assert content is not None
                    shutil.copyfileobj(content, copy, _COPY_BYTES)
                    members.append(Source.of_scratch(PurePosixPath(entry.name).name, copy))
        file.read(_COPY_BYTES)  # Reaching the end makes the decompressor verify its checksum.
    return members
