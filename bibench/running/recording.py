"""Fills in a job's record as the job proceeds, so that a failure keeps all that was known."""

import traceback
from datetime import UTC, datetime
from pathlib import Path

from bibench.core.contracts import Algorithm, Task
from bibench.core.data import Data
from bibench.core.errors import BibenchError, NotApplicable, describe_error
from bibench.core.plugin.paths import file_method
from bibench.core.registry import ALGORITHMS
from bibench.core.system.credentials import redact
from bibench.datasets.store import cache
from bibench.datasets.store.entry import digest_of, file_digest
from bibench.records.record import (
    FORMAT,
    PYTHON_OBJECT,
    AlgoRecord,
    Choice,
    DatasetRecord,
    KSource,
    Record,
    machine,
    versions,
)
from bibench.running import fitting
from bibench.running.job import Job
from bibench.running.methods import Method, display_name
from bibench.running.own.source_file import SourceFile
from bibench.running.supervisor import FitFailure


def new_record(job: Job) -> Record:
    """Return the record of a job that starts now. Its status is "failed" until it finishes."""
    algo, dataset, settings = job.algo, job.dataset, job.settings
    return Record(
        format=FORMAT,
        status="failed",
        error=None,
        algo=AlgoRecord(algo.name, redact(algo.parameters), plugin=algo.plugin),
        dataset=DatasetRecord(dataset.name, redact(dataset.parameters), plugin=dataset.plugin),
        k=settings["k"] if isinstance(settings["k"], int) else None,
        seed=settings["seed"],
        requested={
            "k": settings["k"],
            "threads": settings["threads"],
            "limits": job.limits,
            "metrics": redact(job.metrics),
        },
        sweep=job.sweep,
        experiment=job.experiment,
        started=datetime.now(UTC).isoformat(timespec="milliseconds"),
        directory=str(Path.cwd()),
        versions=versions(),
        machine=machine(),
    )


def method_choice(method: Method, algorithm: Algorithm) -> Choice:
    """Return the name and the plugin of a method that was given in Python, and is `algorithm`."""
    if isinstance(method, str):
        in_file = file_method(method)
        return Choice(display_name(in_file) if in_file else method, method)
    name = ALGORITHMS.name_of(algorithm)
    is_installed = name in ALGORITHMS.names() and ALGORITHMS.load(name) is type(algorithm)
    return Choice(name, name if is_installed else PYTHON_OBJECT)


def record_algorithm(record: Record, algorithm: Algorithm) -> None:
    """Add the method's parameters, and for a user's file what reports may not ask the file."""
    record.algo.parameters = redact(algorithm.parameters())
    if in_file := file_method(record.algo.source):
        record.algo.digest = SourceFile.read(in_file.path).digest
        # A plugin may have a parameter that is called `jobs`.
        record.algo.tasks = list(algorithm.jobs) if isinstance(algorithm.jobs, tuple) else []


def record_data(record: Record, stored: cache.Stored, data: Data) -> None:
    """Add the data's size, fingerprint, notices and credit to the record."""
    dataset = record.dataset
    dataset.rows, dataset.columns = data.graph.shape
    dataset.edges, dataset.signed = stored.entry.manifest["edges"], data.is_signed
    dataset.fingerprint, dataset.series = stored.fingerprint, stored.series
    dataset.annotations, dataset.has_chosen_names = stored.annotations, stored.has_chosen_names
    dataset.reading, dataset.credit = data.reading, data.credit
    dataset.notices = redact(list(data.notices))


def record_task(
    record: Record, algorithm: Algorithm, data: Data, task: Task, memory_mb: float | None
) -> None:
    """Add k, the seed and the key by which `resume` finds the run. Call `record_data` first."""
    record.k, record.seed = task.k, task.seed
    record.ignored_k = fitting.ignores_k(algorithm, task)
    record.k_source = _k_source(record, data)
    # A method that is short of memory may fit a smaller sample, so the limit affects its result.
    limits = [memory_mb] if fitting.wants_stream(algorithm, data.graph, task) else []
    record.key = _job_key(record, algorithm, limits)


def _k_source(record: Record, data: Data) -> KSource:
    """Return where the run's number of clusters comes from."""
    if record.ignored_k:
        return "found"
    if record.requested["k"] in (None, "classes"):
        return "classes" if data.rows.true_clusters() else "default"
    return "given"


def _job_key(record: Record, algorithm: Algorithm, limits: list[float | None]) -> str:
    """Return a digest of everything that can affect the job's result."""
    return digest_of(
        [
            [record.algo.name, record.algo.parameters, record.algo.package],
            [file_digest(path) for path in algorithm.files()],
            [record.dataset.name, record.dataset.fingerprint, record.dataset.series],
            [record.seed, record.k, record.versions["bibench"]],
            [record.requested[name] for name in ("k", "threads", "metrics")],
            *limits,
            *filter(None, [record.requested.get("engine")]),
            *([["stability", refits]] if (refits := record.requested.get("stability")) else []),
            # `algo.name` can give two methods of one file the same name.
            *[method.name for method in [file_method(record.algo.source)] if method],
            *[["annotations", record.dataset.annotations]] * record.dataset.has_chosen_names,
        ]
    )


def record_failure(record: Record, error: BaseException) -> str:
    """Set the record's status and error. Return the traceback, or "" if the error was foreseen."""
    if isinstance(error, FitFailure):
        record.status, record.error = error.status, redact(str(error))
        return error.trace
    record.status, record.error = "failed", describe_error(error)
    if isinstance(error, NotApplicable):
        record.status = "skipped"
    elif isinstance(error, MemoryError):
        record.status = "out_of_memory"
    elif not isinstance(error, BibenchError):
        return "".join(traceback.format_exception(error))
    return ""
