"""`bibench key=value ...`: Hydra composes each job and calls `run_job`."""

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
from bibench.reporting.console import progress_bars, warn
from bibench.reporting.leaderboard import higher_is_better
from bibench.running.job import Job
from bibench.running.runner import Run

_SHOWING = {"-c", "--cfg", "-i", "--info"}

single_runs: list[Record] = []


def main(arguments: list[str]) -> int:
    command = Command.parse(arguments)
    command.refuse_words("A run")
    return exit_code(launch(command))


def exit_code(outcome: sweeps.Outcome) -> int:
    return int(outcome.failed or any(record.is_failure for record in single_runs))


def launch(command: Command) -> sweeps.Outcome:
    configs.register_plugins(command.config_dir, bool({"-c", "--cfg"} & set(command.flags)))
    (first, *others), name = configs.search_path(command)
    flags = [*command.flags, *(f"--config-dir={each}" for each in others)]
    flags += ["-m"] * (command.is_sweep and not _SHOWING & set(flags))
    sys.argv = ["bibench", *command.shared.values(), *flags]
    os.environ["HYDRA_FULL_ERROR"] = "1"  # Hydra then raises its errors instead of printing them.
    sweep_of_job: list[Sweep] = []

    # A launcher hands this function to its jobs, and with it the sweep that has begun by then.
    def task(config: DictConfig) -> float | None:
        return run_job(config, sweep_of_job[0] if sweep_of_job else None)

    with sweeps.supervised(command, sweep_of_job.append) as outcome, configs.plain_errors():
        hydra.main(str(first), name, version_base="1.3")(task)()
    return outcome


def run_job(config: DictConfig, sweep: Sweep | None) -> float | None:
    """One job, in whichever process the launcher chose. Returns the objective of a search."""
    runtime = HydraConfig.get()
    given = Path(runtime.runtime.output_dir).resolve()
    os.chdir(runtime.runtime.cwd)  # Relative paths are the user's, even with hydra.job.chdir.
    configs.withhold_config_secrets(config)
    if sweep is None:
        try:
            with configs.plain_errors():
                single_runs.append(_run_alone(config, given))
        except (BibenchError, OSError) as error:
            raise sweeps.Stop(error) from None
        return None
    launcher = runtime.runtime.choices["hydra/launcher"]
    if launcher == "joblib" and os.getpid() != sweep.pid:
        process.watch_parent()
    try:
        with progress_bars() if launcher == "basic" else contextlib.nullcontext():
            record = _run_in(sweep, config, given, runtime.job.num)
    except NoRoom as error:
        if launcher in ("basic", "joblib"):
            raise sweeps.Stop(error) from None
        raise
    if config.objective is None:
        return None
    # A job without the metric gets the worst value, so that the search goes on.
    worst = -math.inf if higher_is_better(config.objective) is not False else math.inf
    return record.metrics.get(config.objective, worst)


def _run_in(sweep: Sweep, config: DictConfig, given: Path, number: int) -> Record:
    swept = [each for each in HydraConfig.get().overrides.task if key_of(each) in sweep.swept_keys]
    job = replace(_composed_job(config, sweep), swept=tuple(swept))
    with contextlib.ExitStack() as held:

        def claim_for(record: Record, found: Path | None) -> ReservedFolder:
            return held.enter_context(sweep.claim(record, found, given, number))

        mirror, finished = sweep.mirror(_tracking(config)), sweep.finished_runs()
        record, folder = Run(job, claim_for, mirror, finished, announce=_note).execute()
    sweep.note_job(number, folder, given)
    terminal.print_job(folder, record, swept)
    return record


def _run_alone(config: DictConfig, folder: Path) -> Record:
    if config.blocks:
        raise BibenchError("These settings have blocks of jobs. Add -m to run them as a sweep.")
    with progress_bars(), ReservedFolder(folder) as claim, reporting_full_disk(folder):
        finished = FinishedRuns(claim.draft / "finished") if config.resume is True else None
        if finished:
            finished.add_all_below(earlier_output(folder))
        else:
            claim.check()
        job, mirror = _composed_job(config, None), Mirror(_tracking(config))
        run = Run(job, lambda *_: claim, mirror, finished, terminal.print_data, _note)
        record, outputs = run.execute()
    terminal.print_run(record, outputs)
    return record


_note = partial(warn, label="Note")


def _tracking(config: DictConfig) -> Tracking:
    return Tracking.create(configs.section(config, "tracking"))


def _composed_job(config: DictConfig, sweep: Sweep | None) -> Job:
    runtime: Any = HydraConfig.get()
    threads = (sweep and sweep.threads) or available_cores()
    job = job_of(config, threads, sweep, runtime.runtime.choices)
    parts = config, HydraConfig.instance().cfg, runtime.overrides.task
    files = dict(zip(CONFIG_FILES, map(OmegaConf.to_yaml, parts), strict=True))
    is_hydras = "hydra.output_subdir" in map(key_of, runtime.overrides.hydra)
    experiment = runtime.runtime.choices.get("experiment")
    return replace(job, experiment=experiment, config_files={} if is_hydras else files)


def job_of(
    config: DictConfig, default_threads: int, sweep: Sweep | None = None, options: Any = None
) -> Job:
    """`options` has the option that was chosen in each config group."""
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
