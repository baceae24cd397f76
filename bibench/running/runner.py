"""Runs one job from its config to its run folder. A failure becomes a status, not an exception."""

import dataclasses
import traceback
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime
from importlib import import_module
from pathlib import Path

from bibench.core.clustering import Clustering
from bibench.core.contracts import Algorithm, Dataset, Task
from bibench.core.data import Data
from bibench.core.errors import BibenchError, NoRoom, NotApplicable, describe_error
from bibench.core.evaluation import Evaluation
from bibench.core.files.writing import atomically, reporting_full_disk
from bibench.core.progress import progress
from bibench.core.registry import ALGORITHMS, DATASETS
from bibench.core.system import process
from bibench.core.system.credentials import redact
from bibench.core.threads import trim_heap
from bibench.datasets.store import cache
from bibench.datasets.store.entry import digest_of, file_digest
from bibench.records import clusters_file, run_folder
from bibench.records.folder_lock import ReservedFolder
from bibench.records.record import (
    FORMAT,
    AlgoRecord,
    DatasetRecord,
    Record,
    machine,
    try_read_record,
    versions,
)
from bibench.records.resume import FinishedRuns
from bibench.records.tracking.mirror import Mirror
from bibench.reporting.clusters.descriptions import ClusterDescriptions
from bibench.reporting.clusters.markers_file import write_markers
from bibench.reporting.clusters.notes import escaped_id_notes, result_notes
from bibench.running import fitting, scoring
from bibench.running.job import EngineSettings, Job, Limits, Settings
from bibench.running.supervisor import FitFailure, worker_for

_OF_THIS_JOB = ("dataset", "directory", "sweep", "experiment")
# Loading matplotlib early spares a short run a wait. Beside a large fit, its 30 MB count for more.
_FEW_EDGES = 10_000_000
_COMPILING = "Compiling what {} needs. Later runs start faster."
_RAN_LOCALLY = "{} ran in one process: engine=dask serves hope, hope_plus and the sofa family."


@dataclass
class Run:
    """One job on its way."""

    job: Job
    claim_for: Callable[[Record, Path | None], ReservedFolder]
    """Gives the folder, once the job's key and any earlier result of it are known."""
    mirror: Mirror
    finished: FinishedRuns | None = None
    """Runs that need not be repeated."""
    on_data: Callable[[Record], None] = lambda record: None
    """Called once the data is loaded, before the fit."""
    announce: Callable[[str], None] = lambda note: None
    """Called with what the user should know before the fit."""

    def __post_init__(self) -> None:
        job = self.job
        self._claim: ReservedFolder | None = None
        self._is_in_place = False
        self._trace = ""
        self._record = Record(
            FORMAT,
            "failed",
            None,
            AlgoRecord(job.algo.name, redact(job.algo.parameters), plugin=job.algo.plugin),
            DatasetRecord(
                job.dataset.name, redact(job.dataset.parameters), plugin=job.dataset.plugin
            ),
            job.settings["k"],
            job.settings["seed"],
            requested={"k": job.settings["k"], "threads": job.settings["threads"]}
            | {"limits": job.limits, "metrics": redact(job.metrics)},
            sweep=job.sweep,
            experiment=job.experiment,
            started=datetime.now(UTC).isoformat(timespec="milliseconds"),
            directory=str(Path.cwd()),
            versions=versions(),
            machine=machine(),
        )

    def execute(self) -> tuple[Record, Path]:
        """The record, and the folder that holds the job's files."""
        try:
            self._work()
        except NoRoom:
            raise
        except KeyboardInterrupt:
            self._record.error = "Interrupted."
            if self.mirror.has_started:
                self._finish()
            raise
        except (Exception, SystemExit) as error:
            self._note_failure(error)
        folder = self._finish()
        return self._record, folder

    def _work(self) -> None:
        job, record = self.job, self._record
        settings, limits = Settings.create(job.settings), Limits.create(job.limits)
        algorithm = ALGORITHMS.create(job.algo.plugin, job.algo.parameters)
        record.algo.parameters = redact(algorithm.parameters())
        record.algo.package = ALGORITHMS.package(job.algo.plugin)
        dataset = DATASETS.create(job.dataset.plugin, job.dataset.parameters)
        record.dataset.parameters = redact(dataset.parameters())
        scoring.check_metrics(job.metrics)
        threads = record.threads = settings.threads or job.default_threads

        engine = EngineSettings.create(job.engine)
        is_remote = engine.name != "local" and algorithm.distributes
        if is_remote:
            record.requested["engine"] = redact(engine.parameters())

        with worker_for(job.algo.plugin, threads) as worker:
            stored, data = self._load(dataset, settings.seed)
            task = fitting.plan_task(data, settings.k, settings.seed, threads, limits.memory_mb)
            # Less memory can mean a smaller sample, and so another result.
            room = [limits.memory_mb] * fitting.wants_stream(algorithm, data.graph, task)
            record.k, record.seed, record.key = task.k, task.seed, self._key(algorithm, room)
            record.ignored_k = fitting.ignores_k(algorithm, task)
            self.on_data(record)
            fitting.choose_input(algorithm, data.graph, task)
            found = self.finished.find(record.key) if self.finished else None
            claim = self._claim = self.claim_for(record, found[1] if found else None)
            if not (found and self._holds_result(claim)):
                claim.check([*dataset.files(), *algorithm.files()])
            if found:
                return self._reuse(*found, claim, data)
            algorithm = algorithm.with_all_ids(data.rows.ids, data.columns.ids)
            self._announce_size(algorithm, data, task)
            if algorithm.is_stored:
                clustering = fitting.fit_graph(algorithm, data.graph, task)
            else:
                del data  # Its ids and offsets would wait beside the worker's memory.
                place = stored.entry.folder, engine if is_remote else None
                worker.on_compiling = lambda: self.announce(_COMPILING.format(job.algo.name))
                worker.prepare(job.algo.plugin, algorithm, *place, task, claim.draft)
                self._start_mirror()
                if stored.entry.manifest["edges"] < _FEW_EDGES:
                    with process.importing():  # Rather than wait idle for the worker to warm up.
                        import_module("bibench.reporting.clusters.picture")
                clustering = worker.fit(limits)
                worker.reusable &= job.sweep is not None  # Else it would only hold memory.
        data = stored.entry.data()
        data = dataclasses.replace(data, rows=data.rows.compact(), columns=data.columns.compact())
        with reporting_full_disk(claim.folder):
            self._report(data, clustering, algorithm, claim.draft)
        if engine.name != "local" and not is_remote:
            record.notes.append(_RAN_LOCALLY.format(job.algo.name))
        record.status = "finished"

    def _announce_size(self, algorithm: Algorithm, data: Data, task: Task) -> None:
        if need := fitting.large_need(algorithm, data.graph, task):
            self.announce(f"{self.job.algo.name} needs {need}.")
        if fitting.wants_stream(algorithm, data.graph, task):
            self.announce(
                f"{self.job.algo.name} leaves the edges on disk, and reads them in passes."
            )

    def _load(self, dataset: Dataset, seed: int) -> tuple[cache.Stored, Data]:
        stored = cache.store(self.job.dataset.plugin, dataset, seed)
        data, record = stored.entry.data(), self._record.dataset
        record.rows, record.columns = data.graph.shape
        record.edges, record.signed = stored.entry.manifest["edges"], data.is_signed
        record.fingerprint, record.series = stored.fingerprint, stored.series
        record.reading, record.notices, record.credit = (
            data.reading,
            redact(list(data.notices)),
            data.credit,
        )
        return stored, data

    def _key(self, algorithm: Algorithm, room: list[float | None]) -> str:
        record = self._record
        return digest_of(
            [
                [record.algo.name, record.algo.parameters, record.algo.package],
                [file_digest(path) for path in algorithm.files()],
                [record.dataset.name, record.dataset.fingerprint, record.dataset.series],
                [record.seed, record.k, record.versions["bibench"]],
                [record.requested[name] for name in ("k", "threads", "metrics")],
                *room,
                *filter(None, [record.requested.get("engine")]),
            ]
        )

    def _holds_result(self, claim: ReservedFolder) -> bool:
        held = try_read_record(claim.folder)
        return held is not None and held.status == "finished" and held.key == self._record.key

    def _reuse(self, earlier: Record, source: Path, claim: ReservedFolder, data: Data) -> None:
        if self._holds_result(claim) and (held := try_read_record(claim.folder)):
            earlier, folder, self._is_in_place = held, claim.folder, True
        else:
            folder = claim.draft
            with reporting_full_disk(claim.folder):
                run_folder.copy_outputs(source, folder)
        # The same data may have come from another path this time.
        kept = {name: getattr(self._record, name) for name in _OF_THIS_JOB}
        self._record = dataclasses.replace(earlier, **kept, reused=True, warnings=[])
        if self.job.sweep is None and not (folder / run_folder.PAGE).exists():
            clustering = clusters_file.read_clustering(folder / clusters_file.FILE_NAME)
            self._write_page(Evaluation(data, clustering), folder)

    def _report(
        self, data: Data, clustering: Clustering, algorithm: Algorithm, folder: Path
    ) -> None:
        record = self._record
        with progress("scoring"), process.importing():
            from bibench.reporting.clusters import picture

            evaluation = fitting.evaluation_of(clustering, data, record.seed, record.threads or 1)
            clustering = evaluation.clustering
            record.algo.details = redact(dict(clustering.details))
            record.derived = clustering.derived
            run_folder.write_clusters(data, clustering, folder)
            trim_heap()
            scores = scoring.measure(evaluation, self.job.metrics)
            record.metrics, record.omitted = scores.values, scores.omitted
            record.warnings += scores.faults
            trim_heap()
            descriptions = evaluation.shared(ClusterDescriptions)
            write_markers(descriptions, folder)
            record.largest_clusters = descriptions.largest_clusters()
            record.notes = result_notes(descriptions, record.metrics, algorithm, record.algo.name)
            record.notes += escaped_id_notes(data)
            trim_heap()
            title = f"{record.algo.name} on {record.dataset.name}"
            with atomically(folder / run_folder.PICTURE) as draft:
                picture.draw_matrix(evaluation, title + f", k = {record.k}" * record.used_k, draft)
            if self.job.sweep is None:
                trim_heap()
                self._write_page(evaluation, folder)

    def _write_page(self, evaluation: Evaluation, folder: Path) -> None:
        from bibench.reporting.clusters import clusters_page

        clusters_page.write_page(evaluation, self._record, folder / run_folder.PAGE)

    def _note_failure(self, error: BaseException) -> None:
        record = self._record
        record.status, record.error = "failed", describe_error(error)
        if isinstance(error, FitFailure):
            record.status, record.error, self._trace = error.status, redact(str(error)), error.trace
        elif isinstance(error, NotApplicable):
            record.status = "skipped"
        elif isinstance(error, MemoryError):
            record.status = "out_of_memory"
        elif not isinstance(error, BibenchError):
            self._trace = "".join(traceback.format_exception(error))

    def _finish(self) -> Path:
        record = self._record
        claim = self._claim or self.claim_for(record, None)
        if not self.mirror.has_started:
            self._start_mirror()
        if self._is_in_place and record.status == "finished":
            folder = claim.folder
            run_folder.write_record(record, folder)
        else:
            self._fill_draft(claim)
            folder = claim.publish(record)
        if self.finished:
            self.finished.add(record, folder)
        self.mirror.end(record, folder)
        return folder

    def _fill_draft(self, claim: ReservedFolder) -> None:
        texts = self.job.config_files | ({run_folder.TRACEBACK: self._trace} if self._trace else {})
        if self._record.status != "finished":  # No half of a result may pass for one.
            for name in run_folder.FILES:
                (claim.draft / name).unlink(missing_ok=True)
        with reporting_full_disk(claim.folder):
            for name, text in texts.items():
                (claim.draft / name).parent.mkdir(exist_ok=True)
                (claim.draft / name).write_text(redact(text), "utf-8", "replace")

    def _start_mirror(self) -> None:
        settings = [each.partition(".")[2] for each in self.job.swept if "." in each.split("=")[0]]
        self.mirror.start(self._record, self._record.run_name(settings))
