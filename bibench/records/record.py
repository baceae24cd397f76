"""result.json: the record of one run."""

import dataclasses
import json
import os
import platform
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any, Literal, Self, TypeVar

import psutil

from bibench.core.errors import BibenchError

T = TypeVar("T")

FORMAT = 1
FILE_NAME = "result.json"

Status = Literal["finished", "failed", "timeout", "out_of_memory", "skipped"]


@dataclass(frozen=True)
class Choice:
    """An algorithm or data set as the config names it."""

    name: str
    """For people: `cora`."""
    plugin: str
    """For the registry: `public`."""
    parameters: dict[str, Any] = field(default_factory=dict)


@dataclass
class _Chosen:
    name: str
    parameters: dict[str, Any]
    plugin: str | None = field(default=None, kw_only=True)

    @property
    def source(self) -> str:
        """The name by which the registry knows it, which a user's preset is not."""
        return self.plugin or self.name


@dataclass
class AlgoRecord(_Chosen):
    package: str | None = None
    details: dict[str, Any] = field(default_factory=dict)
    """What the method chose for itself."""


@dataclass
class DatasetRecord(_Chosen):
    rows: int | None = None
    columns: int | None = None
    edges: int | None = None
    signed: bool = False
    fingerprint: str | None = None
    series: str | None = None
    """Equal for graphs that differ only by the run's seed."""
    reading: str = ""
    notices: list[str] = field(default_factory=list)
    credit: str = ""


@dataclass
class Record:
    format: int
    status: Status
    error: str | None
    algo: AlgoRecord
    dataset: DatasetRecord
    k: int | None
    seed: int
    threads: int | None = None
    ignored_k: bool = False
    """True if k is the default, and the method found its own number of clusters."""
    requested: dict[str, Any] = field(default_factory=dict)
    """k, threads, limits and metrics as asked for; null where the default was used."""
    metrics: dict[str, float] = field(default_factory=dict)
    omitted: dict[str, str] = field(default_factory=dict)
    derived: str | None = None
    largest_clusters: list[dict[str, Any]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    """What is amiss with the result, or worth knowing about it."""
    warnings: list[str] = field(default_factory=list)
    key: str | None = None
    """Equal for jobs that must give the same result."""
    sweep: str | None = None
    experiment: str | None = None
    reused: bool = False
    started: str = ""
    directory: str | None = None
    """The working directory, to which relative paths refer."""
    files: dict[str, str] | None = None
    """The digest of each file beside the record, as it was written."""
    tracking: dict[str, str] = field(default_factory=dict)
    versions: dict[str, str] = field(default_factory=dict)
    machine: dict[str, Any] = field(default_factory=dict)

    @property
    def is_failure(self) -> bool:
        return self.status not in ("finished", "skipped")

    @property
    def used_k(self) -> bool:
        """False if k is only a default that the method had no use for."""
        is_free = self.dataset.signed and self.requested.get("k") is None
        return self.k is not None and not (is_free or self.ignored_k)

    def run_name(self, settings: Iterable[str] = ()) -> str:
        parts = [f"{self.algo.name} on {self.dataset.name}", *settings]
        return ", ".join(parts + [f"k={self.k}"] * self.used_k + [f"seed={self.seed}"])

    def to_json(self) -> str:
        return json.dumps(dataclasses.asdict(self), indent=2, default=str) + "\n"

    @classmethod
    def read(cls, folder: Path, name: str = FILE_NAME) -> Self:
        path = folder / name
        try:
            values = json.loads(path.read_bytes())
            if values["format"] <= FORMAT:
                values["algo"] = _known_fields(AlgoRecord, values["algo"])
                values["dataset"] = _known_fields(DatasetRecord, values["dataset"])
                return _known_fields(cls, values)
        except (OSError, ValueError, KeyError, TypeError, AttributeError) as error:
            raise BibenchError(f"{path} is not a readable bibench record ({error}).") from None
        raise BibenchError(f"{path} has the newer format {values['format']}. Upgrade bibench.")


def try_read_record(folder: Path, name: str = FILE_NAME) -> Record | None:
    """None if there is none that can be read."""
    try:
        return Record.read(folder, name)
    except BibenchError:
        return None


def _known_fields(kind: type[T], values: dict[str, Any]) -> T:
    names = {each.name for each in dataclasses.fields(kind)}  # type: ignore[arg-type]
    return kind(**{name: value for name, value in values.items() if name in names})


def run_folders(roots: Iterable[Path]) -> Iterator[Path]:
    """Every folder at or below the roots that holds a record, once, in a stable order."""
    seen = set()
    for root in roots:
        for path in sorted(root.rglob(FILE_NAME), key=lambda path: (len(str(path)), path)):
            if (folder := path.parent.resolve()) not in seen:
                seen.add(folder)
                yield folder


@cache
def versions() -> dict[str, str]:
    packages = ("bibench", "numpy", "scipy", "numba", "scikit-learn")
    return {"python": platform.python_version()} | {p: metadata.version(p) for p in packages}


@cache
def machine() -> dict[str, Any]:
    processor = platform.machine()
    if (description := Path("/proc/cpuinfo")).exists():
        models = [line for line in description.read_text().splitlines() if "model name" in line]
        processor = models[0].partition(":")[2].strip() if models else processor
    return {
        "system": platform.system(),
        "processor": processor,
        "cores": os.cpu_count(),
        "memory_mb": psutil.virtual_memory().total >> 20,
    }
