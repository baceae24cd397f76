"""`bibench key=value ...`: a single run or a sweep. Hydra composes each job and calls `run_job`."""

import contextlib
import math
import os
import sys
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import hydra
from hydra.core.hydra_config import HydraConfig
from omegaconf import DictConfig, OmegaConf

from bibench.cli import config as configs
from bibench.cli import sweep as sweeps
from bibench.cli.settings.arguments import key_of
from bibench.cli.settings.command import Command
from bibench.cli.settings.own_methods import as_typed
from bibench.cli.sweep.state import Sweep, earlier_output
from bibench.core.errors import BibenchError, NoRoom
from bibench.core.files.writing import reporting_full_disk
from bibench.core.registry import ALGORITHMS, DATASETS
from bibench.core.system import process
from bibench.core.threads import available_cores
from bibench.records.folder_lock import CONFIG_FILES, ReservedFolder
from bibench.records.record import Record
from bibench.records.resume import FinishedRuns
from bibench.records.tracking import Tracking
from bibench.records.tracking.mirror import Mirror
from bibench.reporting import terminal
from bibench.reporting.clusters import run_output
from bibench.reporting.console import progress_bars, warn
from bibench.reporting.leaderboard import higher_is_better
from bibench.running.job import Job
from bibench.running.runner import Run

_INFO_FLAGS = {"-c", "--cfg", "-i", "--info"}
"""Hydra's flags that print information and run nothing."""

single_runs: list[Record] = []
"""The records of this process's single runs. Hydra does not pass on a job's return value."""


def main(arguments: list[str]) -> int:
    """Run the single run or the sweep that the arguments describe, and return the exit code."""
    command = Command.parse(arguments)
    command.refuse_words("A run")
    return exit_code(launch(command))


def exit_code(outcome: sweeps.Outcome) -> int:
    """Return 1 if a single run or any job of the sweep failed, and otherwise 0."""
    return int(outcome.failed or any(record.is_failure for record in single_runs))


def launch(command: Command) -> sweeps.Outcome:
    """Hand a command to Hydra, wait for all its jobs, and return the outcome.

    This replaces `sys.argv`, which is where Hydra reads its arguments.
    """
    configs.register_plugins(command.config_dir, bool({"-c", "--cfg"} & set(command.flags)))
    configs.register_own_methods(command.blocks)
    (first, *others), name = configs.search_path(command)
    flags = [*command.flags, *(f"--config-dir={each}" for each in others)]
    flags += ["-m"] * (command.is_sweep and not _INFO_FLAGS & set(flags))
    sys.argv = ["bibench", *command.shared.values(), *flags]
    os.environ["HYDRA_FULL_ERROR"] = "1"  # Hydra then raises its errors instead of printing them.
    sweep_of_job: list[Sweep] = []

    # A launcher sends this closure to each job's process, and with it the sweep, if one started.
    def job_function(config: DictConfig) -> float | None:
        return run_job(config, sweep_of_job[0] if sweep_of_job else None)

    with sweeps.supervised(command, sweep_of_job.append) as outcome, configs.plain_errors():
        hydra.main(str(first), name, version_base="1.3")(job_function)()
    return outcome


def run_job(config: DictConfig, sweep: Sweep | None) -> float | None:
    """Run one job, in whichever process the launcher chose. `sweep` is None for a single run.

    Return the value of the `objective` metric for a parameter search, and otherwise None.
    """
    runtime = HydraConfig.get()
    hydra_folder = Path(runtime.runtime.output_dir).resolve()
    os.chdir(runtime.runtime.cwd)  # Relative paths are the user's, even with hydra.job.chdir.
    configs.withhold_config_secrets(config)
    if sweep is None:
        try:
            with configs.plain_errors():
                single_runs.append(_run_alone(config, hydra_folder))
        except (BibenchError, OSError) as error:
            raise sweeps.Stop(error) from None
        return None
    launcher = runtime.runtime.choices["hydra/launcher"]
    if launcher == "joblib" and os.getpid() != sweep.pid:
        process.watch_parent(sweep.pid)
    try:
        with progress_bars() if launcher == "basic" else contextlib.nullcontext():
            record = _run_in_sweep(sweep, config, hydra_folder, runtime.job.num)
    except NoRoom as error:
        if launcher in ("basic", "joblib"):
            raise sweeps.Stop(error) from None
        raise
    if config.objective is None:
        return None
    # A job without the metric gets the worst value, so that the search goes on.
    worst = -math.inf if higher_is_better(config.objective) is not False else math.inf
    return record.metrics.get(config.objective, worst)


def _run_in_sweep(sweep: Sweep, config: DictConfig, hydra_folder: Path, number: int) -> Record:
    """Run job `number` of a sweep, print its status line, and return its record.

    `hydra_folder` is the folder that Hydra assigned. The job uses another if that one is taken.
    """
    overrides = HydraConfig.get().overrides.task
    swept = [as_typed(each) for each in overrides if key_of(each) in sweep.swept_keys]
    job = replace(_composed_job(config, sweep), swept=tuple(swept))
    with contextlib.ExitStack() as held:

        def reserve_folder(record: Record, found: Path | None) -> ReservedFolder:
            return held.enter_context(sweep.reserve_folder(record, found, hydra_folder, number))

        mirror, finished = sweep.mirror(_tracking(config)), sweep.finished_runs()
        record, folder = Run(job, reserve_folder, mirror, finished, announce=_note).execute()
    sweep.register_job(number, folder, hydra_folder)
    terminal.print_job(folder, record, swept)
    return record


def _run_alone(config: DictConfig, folder: Path) -> Record:
    """Run a single job in `folder`, print its outcome, and return its record."""
    if config.blocks:
        raise BibenchError("These settings have blocks of jobs. Add -m to run them as a sweep.")
    with progress_bars(), ReservedFolder(folder) as reserved, reporting_full_disk(folder):
        finished = FinishedRuns(reserved.draft / "finished") if config.resume is True else None
        if finished:
            finished.add_all_below(earlier_output(folder))
        else:
            reserved.check()
        job, mirror = _composed_job(config, None), Mirror(_tracking(config))
        run = Run(job, lambda *_: reserved, mirror, finished, run_output.print_data, _note)
        record, outputs = run.execute()
    run_output.print_run(record, outputs)
    return record


_note = partial(warn, label="Note")


def _tracking(config: DictConfig) -> Tracking:
    return Tracking.create(configs.section(config, "tracking"))


def _composed_job(config: DictConfig, sweep: Sweep | None) -> Job:
    """Return the job that Hydra is running, with its experiment and its .hydra files."""
    runtime: Any = HydraConfig.get()
    threads = (sweep and sweep.threads) or available_cores()
    job = job_of(config, threads, sweep, runtime.runtime.choices)
    parts = config, HydraConfig.instance().cfg, runtime.overrides.task
    files = dict(zip(CONFIG_FILES, map(OmegaConf.to_yaml, parts), strict=True))
    hydra_writes_files = "hydra.output_subdir" in map(key_of, runtime.overrides.hydra)
    experiment = runtime.runtime.choices.get("experiment")
    return replace(job, experiment=experiment, config_files={} if hydra_writes_files else files)


def job_of(
    config: DictConfig, default_threads: int, sweep: Sweep | None = None, options: Any = None
) -> Job:
    """Build a job from a composed config.

    `options` maps each config group to the option that was chosen in it.
    """
    algo, dataset = (
        configs.choice_of(
            config,
            registry,
            sweep.parameters[registry.config_group] if sweep else (),
            options and options.get(registry.config_group),
        )
        for registry in (ALGORITHMS, DATASETS)
    )
    engine = configs.section(config, "engine") if "engine" in config else {}
    if sweep and "engine" in sweep.swept_keys and engine.get("name") == "local":
        engine = {}  # Its other keys are meant for the sweep's jobs on Dask.
    return Job(
        algo,
        dataset,
        configs.settings_of(config),
        configs.section(config, "limits"),
        configs.section(config, "metrics"),
        default_threads,
        sweep.id if sweep else None,
        engine=engine,
    )
