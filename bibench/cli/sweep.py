"""What happens once in a sweep: checks and the parent run before, the leaderboard after."""

import dataclasses
import json
import math
import os
import shutil
import signal
import uuid
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import psutil
from hydra.core.global_hydra import GlobalHydra
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Override
from hydra.experimental.callback import Callback
from hydra.types import RunMode
from omegaconf import DictConfig, read_write

from bibench.cli import config as configs
from bibench.core.errors import BibenchError, describe_error, unknown_name
from bibench.core.registry import ALGORITHMS, DATASETS, METRICS, Registry
from bibench.core.threads import available_cores
from bibench.reporting import tables, terminal
from bibench.reporting.console import warn
from bibench.reporting.leaderboard import Board, Result, leaderboards
from bibench.running.record import Record
from bibench.running.record.resume import FinishedRuns
from bibench.running.tracking import Tracking

_STATE = ".sweep"


@dataclass
class Sweep:
    """What the jobs need to know of their sweep. They may run elsewhere, so it is a file."""

    id: str
    folder: str
    pid: int
    parameters: dict[str, list[str]]
    """For `algo` and `dataset`: every parameter that some swept plugin has."""
    swept_keys: list[str]
    threads: int | None
    """A job's share of this machine; None if each job has a machine or an allocation."""
    tracking: dict[str, str]

    @classmethod
    def read(cls, folder: Path) -> "Sweep":
        return cls(**json.loads((folder / _STATE / "sweep.json").read_bytes()))

    def write(self) -> None:
        state = Path(self.folder, _STATE)
        shutil.rmtree(state, ignore_errors=True)
        (state / "jobs").mkdir(parents=True)
        (state / "sweep.json").write_text(json.dumps(dataclasses.asdict(self)))

    def finished_runs(self) -> FinishedRuns:
        return FinishedRuns(Path(self.folder, _STATE, "finished"))

    def note_job(self, number: int, folder: Path) -> None:
        Path(self.folder, _STATE, "jobs", str(number)).write_bytes(os.fsencode(folder))

    def results(self) -> list[Result]:
        notes = sorted(Path(self.folder, _STATE, "jobs").iterdir(), key=lambda note: int(note.name))
        folders = [Path(os.fsdecode(content)) for note in notes if (content := note.read_bytes())]
        return [Result(Record.read(folder), folder) for folder in folders]


def earlier_output(folder: Path) -> list[Path]:
    """Where `resume` looks: Hydra's default folders, this one, and the sweeps beside it."""
    beside = [state.parent for state in folder.parent.glob(f"*/{_STATE}") if state.parent != folder]
    return [Path("outputs"), Path("multirun"), *beside, folder]


def key_of(override: str) -> str:
    return override.partition("=")[0].lstrip("+~")


@dataclass
class Outcome:
    sweep: Sweep | None = None
    tracking: Tracking | None = None
    failed: bool = False
    boards: Sequence[Board] = ()


class _Refusal(BaseException):
    """Carries an error out of a callback, where Hydra would turn an Exception into a warning."""


_outcome = Outcome()


class StartSweep(Callback):
    def on_multirun_start(self, config: DictConfig, **_: Any) -> None:
        try:
            _outcome.tracking = Tracking.create(configs.section(config, "tracking"))
            with configs.plain_errors():
                _outcome.sweep = _start(config, _outcome.tracking)
        except Exception as error:
            raise _Refusal(error) from None


def _start(config: DictConfig, tracking: Tracking) -> Sweep:
    parser = OverridesParser.create(GlobalHydra.instance().config_loader())
    planned = [
        f"{key}={value}" for key, value in (config.hydra.sweeper.get("params") or {}).items()
    ]
    overrides = parser.parse_overrides([*planned, *config.hydra.overrides.task])
    values = {override.key_or_group: _values(override) for override in overrides}
    swept = [key for key, each in values.items() if len(each) != 1]
    _aim_search(config)
    sweep = Sweep(
        uuid.uuid4().hex,
        str(Path(config.hydra.sweep.dir).resolve()),
        os.getpid(),
        {
            each.config_group: _parameters(each, config, overrides)
            for each in (ALGORITHMS, DATASETS)
        },
        swept,
        _threads_a_job(
            config, math.prod(len(each) or available_cores() for each in values.values())
        ),
        {},
    )
    sweep.write()
    if config.resume is True:
        sweep.finished_runs().add_all_below(earlier_output(Path(sweep.folder)))
    name = [each for each in config.hydra.overrides.task if key_of(each) in (*swept, "experiment")]
    try:
        sweep.tracking = tracking.open().start_sweep(" ".join(name) or "one job")
    except Exception as error:
        warn(f"The sweep cannot be opened in MLflow: {describe_error(error)[:300]}")
    Path(sweep.folder, _STATE, "sweep.json").write_text(json.dumps(dataclasses.asdict(sweep)))
    return sweep


def _values(override: Override) -> list[str]:
    """Empty for an interval, which a search samples from."""
    if override.is_interval_sweep():
        return []
    if override.is_sweep_override():
        return list(override.sweep_string_iterator())
    return [str(override.value())]


def _parameters(
    registry: Registry[Any], config: DictConfig, overrides: list[Override]
) -> list[str]:
    """The parameters of the swept plugins. Refuses an override that fits none of them."""
    group, loader = registry.config_group, GlobalHydra.instance().config_loader()
    options = [name for each in overrides if each.key_or_group == group for name in _values(each)]
    known: set[str] = set()
    is_complete = True
    for option in options or [""]:
        if not option:
            node = config[group]
        elif option in registry.names():
            node = {"name": option}
        else:
            node = loader.load_configuration("config", [f"{group}={option}"], RunMode.RUN)[group]
        try:
            known |= registry.load(node.get("plugin", node["name"])).defaults().keys()
        except BibenchError:  # Its own jobs will say why.
            is_complete = False
    for override in overrides:
        prefix, *names = override.key_or_group.split(".")
        if prefix == group and names and names[0] not in known | {"name", "plugin"}:
            if is_complete:
                choices = (f"{group}.{name}" for name in known)
                raise unknown_name("parameter", override.key_or_group, choices)
            known.add(names[0])
    return sorted(known)


def _aim_search(config: DictConfig) -> None:
    sweeper = config.hydra.sweeper
    if "direction" not in sweeper:
        return
    if config.objective is None:
        raise BibenchError("A search needs a metric to optimise. Add one, such as objective=nmi.")
    if "hydra.sweeper.direction" not in map(key_of, config.hydra.overrides.hydra):
        higher_is_better = METRICS.load(config.objective).higher_is_better
        if higher_is_better is None:
            raise BibenchError(
                f"Neither more nor less {config.objective} is better. Set hydra.sweeper.direction."
            )
        with read_write(sweeper):
            sweeper.direction = "maximize" if higher_is_better else "minimize"


def _threads_a_job(config: DictConfig, jobs: int) -> int | None:
    launcher, cores = config.hydra.runtime.choices["hydra/launcher"], available_cores()
    if launcher == "joblib":
        workers = config.hydra.launcher.n_jobs
        jobs = min(jobs, workers if workers > 0 else max(1, cores + 1 + workers))
    elif launcher != "submitit_local":
        return config.hydra.launcher.get("cpus_per_task")
    return max(1, cores // jobs)


@contextmanager
def supervised() -> Iterator[Outcome]:
    """Around Hydra: whatever ends a sweep, its processes stop and its runs are closed."""
    try:
        yield _outcome
    except _Refusal as refusal:
        raise refusal.args[0] from None
    except BaseException as error:
        if _outcome.sweep:
            for number in (signal.SIGINT, signal.SIGTERM):
                signal.signal(number, signal.SIG_IGN)
            _stop_children()
            _end(_outcome.sweep, "KILLED" if isinstance(error, KeyboardInterrupt) else "FAILED")
        raise
    if _outcome.sweep:
        _end(_outcome.sweep, None)


def _stop_children() -> None:
    # Resource trackers clean up after the others and leave by themselves.
    children = []
    for child in psutil.Process().children(recursive=True):
        with suppress(psutil.Error):
            if "resource_tracker" not in " ".join(child.cmdline()):
                child.kill()
                children.append(child)
    psutil.wait_procs(children, timeout=3)


def _end(sweep: Sweep, status: str | None) -> None:
    results, folder = sweep.results(), Path(sweep.folder)
    boards = _outcome.boards = leaderboards(results)
    _outcome.failed = any(result.record.is_failure for result in results)
    files = tables.write_tables(boards, folder) if boards else []
    if sweep.tracking and _outcome.tracking:
        try:
            status = status or ("FAILED" if _outcome.failed else "FINISHED")
            _outcome.tracking.open().end_sweep(sweep.tracking, status, files)
        except Exception as error:
            warn(f"The sweep cannot be closed in MLflow: {describe_error(error)[:300]}")
    if results:
        terminal.print_sweep(boards, results, folder)
