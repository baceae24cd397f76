"""`bibench key=value ...`: Hydra composes each job and calls `run_job`."""

import contextlib
import math
import os
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import hydra
from hydra.core.hydra_config import HydraConfig
from hydra.types import RunMode
from omegaconf import DictConfig

from bibench.cli import config as configs
from bibench.cli import sweep as sweeps
from bibench.cli.arguments import for_hydra
from bibench.core.registry import ALGORITHMS, CONF, DATASETS
from bibench.core.threads import available_cores
from bibench.reporting import terminal
from bibench.reporting.console import progress_bars
from bibench.reporting.leaderboard import higher_is_better
from bibench.running import process
from bibench.running.job import Job
from bibench.running.record import Record
from bibench.running.record.resume import FinishedRuns
from bibench.running.runner import Run
from bibench.running.tracking import Tracking

_single_runs: list[Record] = []


def main(arguments: list[str]) -> int:
    return int(launch(arguments).failed or any(record.is_failure for record in _single_runs))


def launch(arguments: list[str]) -> sweeps.Outcome:
    configs.register_plugins(show_defaults=bool({"-c", "--cfg"} & set(arguments)))
    sys.argv = ["bibench", *for_hydra(arguments)]
    os.environ["HYDRA_FULL_ERROR"] = "1"  # Hydra then raises its errors instead of printing them.
    with sweeps.supervised() as outcome, configs.plain_errors():
        hydra.main(str(CONF), "config", version_base="1.3")(run_job)()
    return outcome


def run_job(config: DictConfig) -> float | None:
    """One job, in whichever process the launcher chose. Returns the objective of a search."""
    runtime = HydraConfig.get()
    folder = Path(runtime.runtime.output_dir).resolve()
    os.chdir(runtime.runtime.cwd)  # Relative paths are the user's, even with hydra.job.chdir.
    if runtime.mode != RunMode.MULTIRUN:
        _single_runs.append(_run_alone(config, folder))
        return None
    launcher = runtime.runtime.choices["hydra/launcher"]
    sweep = sweeps.Sweep.read(Path(runtime.runtime.cwd, runtime.sweep.dir))
    if launcher == "joblib" and os.getpid() != sweep.pid:
        process.watch_parent()
    swept = [each for each in runtime.overrides.task if sweeps.key_of(each) in sweep.swept_keys]
    job = job_of(config, sweep.threads or available_cores(), sweep)
    job = replace(job, swept=tuple(swept), experiment=runtime.runtime.choices.get("experiment"))
    with progress_bars() if launcher == "basic" else contextlib.nullcontext():
        record = Run(
            job, folder, _tracking(config), sweep.tracking, sweep.finished_runs()
        ).execute()
    sweep.note_job(runtime.job.num, folder)
    terminal.print_job(runtime.job.num, record, swept)
    if config.objective is None:
        return None
    # A job without the metric gets the worst value, so that the search goes on.
    worst = -math.inf if higher_is_better(config.objective) is not False else math.inf
    return record.metrics.get(config.objective, worst)


def _run_alone(config: DictConfig, folder: Path) -> Record:
    with progress_bars(), tempfile.TemporaryDirectory() as index:
        finished = FinishedRuns(Path(index))
        if config.resume is True:
            finished.add_all_below(sweeps.earlier_output(folder))
        experiment = HydraConfig.get().runtime.choices.get("experiment")
        job = replace(job_of(config, available_cores()), experiment=experiment)
        record = Run(job, folder, _tracking(config), {}, finished, terminal.print_data).execute()
    terminal.print_run(record, folder)
    return record


def _tracking(config: DictConfig) -> Tracking:
    return Tracking.create(configs.section(config, "tracking"))


def job_of(config: DictConfig, default_threads: int, sweep: sweeps.Sweep | None = None) -> Job:
    return Job(
        configs.choice_of(config, ALGORITHMS, sweep.parameters["algo"] if sweep else ()),
        configs.choice_of(config, DATASETS, sweep.parameters["dataset"] if sweep else ()),
        configs.settings_of(config),
        configs.section(config, "limits"),
        configs.section(config, "metrics"),
        default_threads,
        sweep.id if sweep else None,
    )
