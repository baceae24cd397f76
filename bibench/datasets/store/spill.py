"""Temporary storage of arrays on disk, which keeps memory bounded, and the cache's location."""

import os
import tempfile
import weakref
from dataclasses import dataclass
from pathlib import Path
from typing import IO

import numpy as np
import platformdirs

_IN_MEMORY_BYTES = 1 << 25
"""How many bytes of arrays a `Spill` holds in memory by default."""


def cache_root() -> Path:
    """Return the cache's folder: `BIBENCH_DATA` if it is set, or else the user's cache folder."""
    chosen = os.environ.get("BIBENCH_DATA")
    return (
        Path(chosen).expanduser().absolute() if chosen else platformdirs.user_cache_path("bibench")
    )


def scratch_file() -> IO[bytes]:
    """Open a temporary binary file that is deleted when it is closed or the process ends.

    It lies in the cache's folder, because the system's temporary folder may be held in memory.
    """
    cache_root().mkdir(parents=True, exist_ok=True)
    return tempfile.TemporaryFile(dir=cache_root())


@dataclass(frozen=True)
class SpilledArray:
    """A one-dimensional array in the file of a `Spill`. Slicing it reads that part back."""

    spill: "Spill"
    offset: int
    """Where the array starts in the file, in bytes."""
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
"""An array in memory or on disk. Slicing either kind gives a NumPy array."""


class Spill:
    """A store that keeps arrays in memory up to a budget, and all later ones in a file."""

    def __init__(self, in_memory_bytes: int = _IN_MEMORY_BYTES) -> None:
        self._free_bytes = in_memory_bytes
        self._file: IO[bytes] | None = None

    def keep(self, values: np.ndarray) -> Kept:
        """Return the array itself if it fits the budget, or else a handle to a copy on disk."""
        self._free_bytes -= values.nbytes
        if self._free_bytes >= 0:
            return values
        if self._file is None:
            self._file = scratch_file()
            weakref.finalize(self, self._file.close)
        offset = self._file.seek(0, os.SEEK_END)
        self._file.write(np.ascontiguousarray(values).data)
        return SpilledArray(self, offset, len(values), values.dtype)

    def read_into(self, values: np.ndarray, offset: int) -> None:
        """Fill `values` in place with the bytes of the file from `offset` on."""
        assert self._file is not None
        self._file.seek(offset)
        self._file.readinto(values)  # type: ignore[attr-defined]
