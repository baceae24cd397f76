"""What the benchmarks share. A benchmark is a module here with a `run()` that yields `Figure`s."""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import bibench

THREADS = 2


class Skip(Exception):
    """The benchmark's data is not at hand."""


@dataclass(frozen=True)
class Figure:
    what: str
    value: float
    at_most: float | None = None
    at_least: float | None = None
    detail: str = ""

    @property
    def is_met(self) -> bool:
        return (self.at_most is None or self.value <= self.at_most) and (
            self.at_least is None or self.value >= self.at_least
        )

    def __str__(self) -> str:
        limits = {"<=": self.at_most, ">=": self.at_least}
        target = ", ".join(f"{sign} {at:g}" for sign, at in limits.items() if at is not None)
        verdict = ("met" if self.is_met else "MISSED") if target else ""
        return f"{verdict:<7}{self.what:<66}{self.value:>8.3g}  {target:<10}{self.detail}"


def ratio(what: str, first: float, second: float, unit: str = "s", **target: float) -> Figure:
    detail = f"{first:.3g} {unit} / {second:.3g} {unit}"
    return Figure(what, first / second, detail=detail, **target)


def seconds(work: Callable[[], object], repeats: int = 3) -> float:
    """The best wall time of several."""
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        work()
        times.append(time.perf_counter() - started)
    return min(times)


def seconds_in_turns(*works: Callable[[], object], rounds: int) -> list[float]:
    """The best wall time of each. They take turns, so that a slow spell meets them alike."""
    times = [[seconds(work, 1) for work in works] for _ in range(rounds)]
    return [min(own) for own in zip(*times, strict=True)]


def fit_seconds(algorithm: str, data: bibench.Data, repeats: int = 3, **settings: Any) -> float:
    """The best `fit_seconds` of several fits."""
    fits = (bibench.fit(algorithm, data, threads=THREADS, **settings) for _ in range(repeats))
    return min(clustering.cost["fit_seconds"] for clustering in fits)


def real_path(relative: str) -> Path:
    """A file below `BIBENCH_TEST_DATA`."""
    path = Path(os.environ.get("BIBENCH_TEST_DATA", "."), relative)
    if not path.exists():
        raise Skip(f"BIBENCH_TEST_DATA does not hold {relative}")
    return path.resolve()


def command_line(*arguments: str, folder: str | Path, **environment: str) -> None:
    command = [sys.executable, "-m", "bibench", *arguments]
    subprocess.run(
        command, cwd=folder, env=os.environ | environment, check=True, stdout=subprocess.DEVNULL
    )


def job_cost(*arguments: str) -> dict[str, float]:
    """`fit_seconds` and `peak_memory_mb` of a job that runs in its own worker."""
    with tempfile.TemporaryDirectory() as folder:
        settings = "tracking=none", "metrics=cost", f"threads={THREADS}", "hydra.run.dir=."
        command_line(*settings, *arguments, folder=folder)
        return json.loads(Path(folder, "result.json").read_text())["metrics"]
