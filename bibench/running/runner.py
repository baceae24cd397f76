"""Runs one job from its config to its run folder. A failure becomes a status, not an exception."""

import contextlib
import dataclasses
import tempfile
import traceback
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path

from bibench.core.clustering import Clustering
from bibench.core.contracts import Algorithm, Dataset
from bibench.core.data import Data
from bibench.core.errors import BibenchError, NotApplicable, describe_error
from bibench.core.evaluation import Evaluation
from bibench.core.progress import progress
from bibench.core.registry import ALGORITHMS, DATASETS
from bibench.datasets.store import cache
from bibench.datasets.store.entry import digest_of, file_digest
from bibench.running import fitting, process, scoring
from bibench.running.job import Job, Limits, Settings
from bibench.running.portrait.markers_file import write_markers
from bibench.running.portrait.notes import guard_notes, notes_on
from bibench.running.portrait.traits import Traits
from bibench.running.record import (
    FORMAT,
    AlgoRecord,
    DatasetRecord,
    Record,
    clusters_file,
    machine,
    run_folder,
    versions,
)
from bibench.running.record.resume import FinishedRuns
from bibench.running.supervisor import FitFailure, worker_for
from bibench.running.tracking import Tracking
from bibench.running.tracking.tracker import Tracker


@dataclass
class Run:
    """One job on its way."""

    job: Job
    folder: Path
    tracking: Tracking
    parent: dict[str, str] = field(default_factory=dict)
    """The tracker's handle of the sweep."""
    finished: FinishedRuns | None = None
    """Runs that need not be repeated."""
    on_data: Callable[[Record], None] = lambda record: None
    """Called once the data is loaded, before the fit."""

    def __post_init__(self) -> None:
        job = self.job
        self._tracker: Tracker | None = None
        self._trace = ""
        self._record = Record(
            FORMAT,
            "failed",
            None,
            AlgoRecord(job.algo.name, job.algo.parameters),
            DatasetRecord(job.dataset.name, job.dataset.parameters),
            job.settings["k"],
            job.settings["seed"],
            requested={"k": job.settings["k"], "threads": job.settings["threads"]}
            | {"limits": job.limits, "metrics": job.metrics},
            sweep=job.sweep,
            experiment=job.experiment,
            started=datetime.now(UTC).isoformat(timespec="milliseconds"),
            versions=versions(),
            machine=machine(),
        )

    def execute(self) -> Record:
        try:
            self._work()
        except KeyboardInterrupt:
            self._record.error = "Interrupted."
            if self._tracker is not None:
                self._finish()
            raise
        except (Exception, SystemExit) as error:
            self._note_failure(error)
        self._finish()
        return self._record

    def _work(self) -> None:
        job, record = self.job, self._record
        settings, limits = Settings.create(job.settings), Limits.create(job.limits)
        algorithm = ALGORITHMS.create(job.algo.plugin, job.algo.parameters)
        record.algo.parameters = algorithm.parameters()
        record.algo.package = ALGORITHMS.package(job.algo.plugin)
        dataset = DATASETS.create(job.dataset.plugin, job.dataset.parameters)
        record.dataset.parameters = dataset.parameters()
        scoring.check_metrics(job.metrics)
        threads = record.threads = settings.threads or job.default_threads

        with (
            worker_for(job.algo.plugin, threads) as worker,
            tempfile.TemporaryDirectory() as scratch,
        ):
            stored, data = self._load(dataset, settings.seed)
            task = fitting.plan_task(data, settings.k, settings.seed, threads)
            record.k, record.seed, record.key = task.k, task.seed, self._key(algorithm)
            record.ignored_k = fitting.ignores_k(algorithm, task)
            self.on_data(record)
            fitting.choose_input(algorithm, data.graph)
            if self._reuse():
                if job.sweep is None and not (self.folder / run_folder.PAGE).exists():
                    earlier = clusters_file.read_clustering(self.folder / clusters_file.FILE_NAME)
                    self._draw(Evaluation(data, earlier))
                return
            run_folder.clear(self.folder)
            algorithm = algorithm.with_ids(data.rows.ids)
            worker.prepare(job.algo.plugin, algorithm, stored.entry.folder, task, Path(scratch))
            self._start_tracking()
            clustering = worker.fit(limits)
        self._report(data, fitting.complete(clustering, data), algorithm)
        record.status = "finished"

    def _load(self, dataset: Dataset, seed: int) -> tuple[cache.Stored, Data]:
        stored = cache.store(self.job.dataset.plugin, dataset, seed)
        data, record = stored.entry.data(), self._record.dataset
        record.rows, record.columns = data.graph.shape
        record.edges, record.signed = stored.entry.manifest["edges"], data.is_signed
        record.fingerprint, record.series = stored.fingerprint, stored.series
        record.reading, record.notices, record.credit = (
            data.reading,
            list(data.notices),
            data.credit,
        )
        return stored, data

    def _key(self, algorithm: Algorithm) -> str:
        record = self._record
        return digest_of(
            [
                [record.algo.name, record.algo.parameters, record.algo.package],
                [file_digest(path) for path in algorithm.files()],
                [record.dataset.name, record.dataset.fingerprint, record.dataset.series],
                [record.seed, record.k, record.versions["bibench"]],
                [record.requested[name] for name in ("k", "threads", "metrics")],
            ]
        )

    def _reuse(self) -> bool:
        assert self._record.key is not None
        found = self.finished and self.finished.find(self._record.key)
        if not found:
            return False
        earlier, folder = found
        if folder != self.folder:
            run_folder.clear(self.folder)
            run_folder.copy_outputs(folder, self.folder)
        self._record = dataclasses.replace(
            earlier, sweep=self.job.sweep, experiment=self.job.experiment, reused=True, warnings=[]
        )
        return True

    def _report(self, data: Data, clustering: Clustering, algorithm: Algorithm) -> None:
        record = self._record
        record.algo.details, record.derived = dict(clustering.details), clustering.derived
        with progress("scoring"), process.importing():
            run_folder.write_clusters(data, clustering, self.folder)
            evaluation = Evaluation(data, clustering, record.seed)
            scores = scoring.measure(evaluation, self.job.metrics)
            record.metrics, record.omitted = scores.values, scores.omitted
            record.warnings += scores.faults
            traits = evaluation.shared(Traits)
            write_markers(traits, self.folder)
            record.largest_clusters = traits.largest_clusters()
            record.notes = notes_on(traits, record.metrics, algorithm, record.algo.name)
            record.notes += guard_notes(data)
            self._draw(evaluation)

    def _draw(self, evaluation: Evaluation) -> None:
        from bibench.running.portrait import clusters_page, picture

        record = self._record
        title = f"{record.algo.name} on {record.dataset.name}"
        title += f", k = {record.k}" * record.used_k
        with run_folder.atomically(self.folder / run_folder.PICTURE) as draft:
            picture.draw_matrix(evaluation, title, draft)
        if self.job.sweep is None:
            clusters_page.write_page(evaluation, record, self.folder / run_folder.PAGE)

    def _note_failure(self, error: BaseException) -> None:
        record = self._record
        record.error = describe_error(error)
        if isinstance(error, FitFailure):
            record.status, record.error, self._trace = error.status, str(error), error.trace
        elif isinstance(error, NotApplicable):
            record.status = "skipped"
        elif isinstance(error, MemoryError):
            record.status = "out_of_memory"
        elif not isinstance(error, BibenchError):
            self._trace = "".join(traceback.format_exception(error))

    def _finish(self) -> None:
        record = self._record
        if self._tracker is None:
            if not record.reused:
                run_folder.clear(self.folder)
            self._start_tracking()
        if self._trace:
            (self.folder / run_folder.TRACEBACK).write_text(self._trace, "utf-8", "replace")
        run_folder.write_record(record, self.folder)
        if self.finished:
            self.finished.add(record, self.folder)
        assert self._tracker is not None
        with self._surviving_the_tracker():
            self._tracker.end_run(record, self.folder)
            return
        run_folder.write_record(record, self.folder)

    def _name(self) -> str:
        record = self._record
        settings = [each.partition(".")[2] for each in self.job.swept if "." in each.split("=")[0]]
        settings += [f"k={record.k}"] * record.used_k + [f"seed={record.seed}"]
        return ", ".join([f"{record.algo.name} on {record.dataset.name}", *settings])

    def _start_tracking(self) -> None:
        self._tracker = Tracker()
        with self._surviving_the_tracker(), progress("opening MLflow"):
            tracker = self.tracking.open()
            if not (self._record.reused and tracker.holds(self._record.tracking)):
                self._record.tracking = tracker.start_run(self._name(), self.parent)
                self._tracker = tracker

    @contextlib.contextmanager
    def _surviving_the_tracker(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            self._record.tracking = {}
            self._record.warnings.append(
                f"Tracking failed, so this run is in its folder but not in MLflow: "
                f"{describe_error(error).splitlines()[0][:300]}"
            )
