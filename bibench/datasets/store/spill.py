"""Arrays that wait in a temporary file, so that memory stays bounded."""

import os
import tempfile
import weakref
from dataclasses import dataclass
from pathlib import Path
from typing import IO

import numpy as np
import platformdirs

_IN_MEMORY_BYTES = 1 << 25


def cache_root() -> Path:
    """`BIBENCH_DATA`, or the user's cache folder."""
    chosen = os.environ.get("BIBENCH_DATA")
    return (
        Path(chosen).expanduser().absolute() if chosen else platformdirs.user_cache_path("bibench")
    )


def scratch_file() -> IO[bytes]:
    """A file that vanishes with its process, beside the cache as /tmp may live in memory."""
    cache_root().mkdir(parents=True, exist_ok=True)
    return tempfile.TemporaryFile(dir=cache_root())


@dataclass(frozen=True)
class SpilledArray:
    spill: "Spill"
    offset: int
    length: int
    dtype: np.dtype

    def __len__(self) -> int:
        return self.length

    def __getitem__(self, span: slice) -> np.ndarray:
        start, stop, _ = span.indices(self.length)
        values = np.empty(stop - start, self.dtype)
        self.spill.read_into(values, self.offset + start * self.dtype.itemsize)
        return values


Kept = np.ndarray | SpilledArray


class Spill:
    """Keeps the first arrays in memory and the rest on disk. Slicing gives them back."""

    def __init__(self, in_memory_bytes: int = _IN_MEMORY_BYTES) -> None:
        self._room = in_memory_bytes
        self._file: IO[bytes] | None = None

    def keep(self, values: np.ndarray) -> Kept:
        self._room -= values.nbytes
        if self._room >= 0:
            return values
        if self._file is None:
            self._file = scratch_file()
            weakref.finalize(self, self._file.close)
        offset = self._file.seek(0, os.SEEK_END)
        self._file.write(np.ascontiguousarray(values).data)
        return SpilledArray(self, offset, len(values), values.dtype)

    def read_into(self, values: np.ndarray, offset: int) -> None:
        assert self._file is not None
        self._file.seek(offset)
        self._file.readinto(values)  # type: ignore[attr-defined]
