"""The size of the HOPE paper's largest graph. It runs only on request, and deletes its data."""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import psutil

from benchmarks.harness import THREADS, Figure
from bibench.datasets.store.spill import cache_root

GRAPH = "rows=10500000", "columns=2780000", "edges=1100000000", "tastes=8"
MOST_GB = {"hope_plus": 8, "sofa_plus_cover": 1, "sofa_plus_partition": 1}


def watched(*arguments: str, folder: str) -> tuple[float, float]:
    """The seconds of a whole command, and the most GB that all its processes held together."""
    data = "dataset=power_law", *(f"dataset.{each}" for each in GRAPH)
    started, peak = time.perf_counter(), 0
    process = psutil.Popen(
        [sys.executable, "-m", "bibench", *arguments, *data],
        cwd=folder,
        env=os.environ | {"BIBENCH_DATA": folder},
        stdout=subprocess.DEVNULL,
    )
    while process.poll() is None:
        with suppress(psutil.Error):
            family = process, *process.children(recursive=True)
            peak = max(peak, sum(each.memory_info().rss for each in family))
        time.sleep(0.02)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, arguments)
    return time.perf_counter() - started, peak / 1e9


def gigabytes_in(folder: Path) -> float:
    return sum(each.stat().st_size for each in folder.rglob("*") if each.is_file()) / 1e9


def run() -> Iterator[Figure]:
    cache_root().mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=cache_root()) as folder:  # /tmp may live in memory.
        seconds, peak = watched("describe", folder=folder)
        detail = f"generated in {seconds:.0f} s and {peak:.1f} GB of memory"
        yield Figure("GB of the cached graph", gigabytes_in(Path(folder)), detail=detail)
        for method, most in MOST_GB.items():
            job = f"algo={method}", "k=8", f"threads={THREADS}", f"hydra.run.dir={method}"
            seconds, peak = watched(*job, folder=folder)
            metrics = json.loads(Path(folder, method, "result.json").read_text())["metrics"]
            scores = (
                f"{name} {metrics[name]:.4f}"
                for name in ("bits_saved", "hamming_gain")
                if name in metrics
            )
            detail = f"{gigabytes_in(Path(folder, method)):.2f} GB written; {', '.join(scores)}"
            yield Figure(f"{method}: GB of the whole run", peak, at_most=most, detail=detail)
            detail = f"the whole run: {seconds / 60:.1f}"
            yield Figure(
                f"{method}: minutes of the fit", metrics["fit_seconds"] / 60, 10, None, detail
            )
