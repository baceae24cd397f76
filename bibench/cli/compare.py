"""`bibench compare dataset=...`: a sweep of the fitting methods at one k, and its verdict."""

import os
import shlex
import tempfile
from dataclasses import replace
from pathlib import Path

from bibench.cli import config as configs
from bibench.cli import run
from bibench.cli.settings.arguments import key_of
from bibench.cli.settings.blocks import block_of
from bibench.cli.settings.command import Command, has_several
from bibench.core.errors import BibenchError
from bibench.core.files.writing import reporting_full_disk
from bibench.core.registry import ALGORITHMS, DATASETS
from bibench.core.threads import available_cores
from bibench.datasets.store import cache
from bibench.records.folder_lock import ReservedFolder
from bibench.records.record import Choice
from bibench.records.tracking import Tracking
from bibench.records.tracking.mirror import Mirror
from bibench.reporting.console import progress_bars, say
from bibench.reporting.jobs import JOBS, MethodJob
from bibench.reporting.leaderboard import Entrant
from bibench.reporting.verdict import verdict
from bibench.running.job import Job, Limits, Settings
from bibench.running.runner import Run

_USAGE = """\
usage: bibench compare [FILE.yaml] dataset=NAME [dataset.PARAMETER=VALUE ...] [k=N] [seed=0,1,2]

Run the fitting methods and their baselines for each job, and say which is best.
k is what algo=auto finds unless it is given. algo=A,B picks the methods yourself.
Each fit may take a minute, and more on large data; limits.seconds=N changes that."""
_LEAST_SECONDS, _EDGES_A_SECOND = 60, 100_000
_SHARED_KEYS = ("dataset", "metrics", "threads", "tracking", "engine")


def main(arguments: list[str]) -> int:
    if {"-h", "--help"} & set(arguments):
        print(_USAGE)
        return 0
    command = Command.parse(arguments)
    command.refuse_words("compare")
    config = configs.compose_part(command, "compare", lambda key: key != "algo")
    with configs.plain_errors():
        job = replace(run.job_of(config, available_cores()), algo=Choice("auto", "auto"))
    settings, dataset = Settings.create(job.settings), job.dataset
    with progress_bars():
        stored = cache.store(
            dataset.plugin, DATASETS.create(dataset.plugin, dataset.parameters), settings.seed
        )
    is_signed, edges = stored.entry.data().is_signed, stored.entry.manifest["edges"]
    seconds = Limits.create(job.limits).seconds or max(_LEAST_SECONDS, edges // _EDGES_A_SECOND)

    # Methods for signed graphs find their own number of clusters.
    k = settings.k
    if k is None and not is_signed:
        k = _found_k(replace(job, limits=job.limits | {"seconds": seconds}))
        if k is None:
            return 0
    jobs = [each for each in JOBS.values() if is_signed == (each.name == "signed")]
    methods = ",".join(dict.fromkeys(name for each in jobs for name in _methods(each)))
    fixed = block_of([f"k={k or 'null'}", f"limits.seconds={seconds}"])
    blocks = [{"algo": f"algo={methods}"} | block | fixed for block in command.blocks]
    outcome = run.launch(replace(command, blocks=blocks, is_sweep=True))

    for board in outcome.boards:
        sentences, best = verdict(board)
        say()
        say(sentences)
        if best:
            say(f"  {_command(best, command)}", "cyan")
    # A method that runs out of time is a finding here, not a failure.
    entrants = [entrant for board in outcome.boards for entrant in board.entrants]
    broke = any(result.record.status == "failed" for each in entrants for result in each.results)
    return int(broke or not any(each.finished for each in entrants))


def _methods(job: MethodJob) -> list[str]:
    """A method that serves several jobs has a preset for each."""
    names = *job.picks, *job.rivals, job.trivial
    presets = (f"{name}_{job.name}" for name in names)
    return [
        preset if ALGORITHMS.is_preset(preset) else name
        for name, preset in zip(names, presets, strict=True)
    ]


def _found_k(job: Job) -> int | None:
    """None if the data has no clusters."""
    # As part of a sweep, it draws no page.
    job = replace(job, metrics={}, sweep="k")
    with (
        progress_bars(),
        reporting_full_disk(os.environ.get("TMPDIR", "the temporary folder")),
        tempfile.TemporaryDirectory() as folder,
        ReservedFolder(Path(folder)) as claim,
    ):
        record, _ = Run(job, lambda *_: claim, Mirror(Tracking())).execute()
    if record.status != "finished":
        raise BibenchError(f"auto did not find k. {record.error} Or give k=N yourself.")
    k: int = record.algo.details["clusters"]
    if k == 1:
        say(" ".join([*record.notes[:1], "There is nothing to compare; k=N does it all the same."]))
        return None
    say(f"auto finds {k} clusters, so every method gets k = {k}.", "bold")
    return k


def _command(entrant: Entrant, command: Command) -> str:
    """What repeats the entrant's first run alone, and so writes its clusters.html."""
    result = entrant.finished[0]
    record, settings = result.record, list(command.shared.values())
    if command.file or any(
        map(has_several, (e for e in settings if key_of(e).startswith("algo.")))
    ):
        return shlex.join(["bibench", "rerun", os.path.relpath(result.folder)])
    own = {f"algo.{name}" for name in record.algo.parameters}

    def applies(key: str) -> bool:
        return key in own or key.split(".")[0] in _SHARED_KEYS

    settings = [f"algo={record.algo.name}", *(each for each in settings if applies(key_of(each)))]
    settings += [f"k={record.k}"] * record.used_k + [f"seed={record.seed}"] * bool(record.seed)
    settings += [f"--config-dir={command.config_dir}"] * bool(command.config_dir)
    return " ".join(["bibench", *map(_for_shell, settings)])


def _for_shell(word: str) -> str:
    is_readable = "'" in word and not set(word) & set('"$`\\!')
    return f'"{word}"' if is_readable else shlex.quote(word)
