"""What a run's output costs: its scores, tables, predictor, picture and page.

With BIBENCH_BASELINE set to a folder in which `pip install --no-deps --target` put another version,
the default run is timed in both.
"""

import os
import tempfile
from collections.abc import Iterator
from pathlib import Path

import bibench
from benchmarks.harness import THREADS, Figure, command_line, ratio, seconds, seconds_in_turns
from bibench.core.registry import ALGORITHMS
from bibench.records import run_folder
from bibench.records.record import FORMAT, AlgoRecord, DatasetRecord, Record
from bibench.running import outputs, scoring


def output_against_fit(data: bibench.Data) -> Iterator[Figure]:
    """Time all that a single run does after its fit."""
    result = bibench.fit("auto", data, threads=THREADS)
    # Only what the method returned, so that deriving the columns is part of the output.
    levels = [level.row_labels for level in result.levels]
    bare = bibench.Clustering.from_levels(levels, result.level, confidence=result.confidence)
    dataset = DatasetRecord("power_law", {}, *data.graph.shape, data.graph.edges)
    record = Record(FORMAT, "finished", None, AlgoRecord("auto", {}), dataset, None, 0, THREADS)
    method, metrics = ALGORITHMS.create("auto"), {scoring.DEFAULT_SET: {}}
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        # The first time counts, as in a run, which also has to import the code.
        spent = seconds(
            lambda: outputs.write_outputs(
                record, data, bare, method, metrics, folder, with_page=True
            ),
            repeats=1,
        )
        megabytes = (folder / run_folder.PAGE).stat().st_size / 1e6
    what = f"all output / auto's fit, {data.graph.edges / 1e6:.0f} M edges"
    yield ratio(what, spent, result.cost["fit_seconds"], at_most=0.5)
    yield Figure("  its clusters.html, MB", megabytes, at_most=3)


def against_baseline(baseline: Path) -> Figure:
    """Time the default run. The best of several leaves out the first, which fills the caches."""
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryDirectory() as other:
        environment = {"PYTHONPATH": str(baseline.resolve()), "BIBENCH_DATA": other}
        own, before = seconds_in_turns(
            lambda: command_line(folder=folder),
            lambda: command_line(folder=other, **environment),
            rounds=7,
        )
    return ratio("warm default run / the same in BIBENCH_BASELINE", own, before, at_most=1)


def run() -> Iterator[Figure]:
    if baseline := os.environ.get("BIBENCH_BASELINE"):
        yield against_baseline(Path(baseline))
    yield from output_against_fit(bibench.load("power_law"))
