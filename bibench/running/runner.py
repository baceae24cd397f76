"""Runs one job from its config to its run folder. A failure becomes a status, not an exception."""

import dataclasses
from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path

from bibench.core.clustering import Clustering
from bibench.core.contracts import Algorithm, Dataset, Task
from bibench.core.errors import NoRoom
from bibench.core.evaluation import Evaluation
from bibench.core.files.writing import reporting_full_disk
from bibench.core.registry import DATASETS
from bibench.core.system import process
from bibench.core.system.credentials import redact
from bibench.datasets.info.options import info_files
from bibench.datasets.store import cache
from bibench.datasets.store.entry import Entry, file_digest
from bibench.records import clusters_file, run_folder
from bibench.records.folder_lock import ReservedFolder
from bibench.records.record import Record
from bibench.records.resume import FinishedRuns, copy_run, damaged_files, finished_run
from bibench.records.tracking.mirror import Mirror
from bibench.running import fitting, outputs, recording, scoring, stability
from bibench.running.job import EngineSettings, Job, Limits, Settings
from bibench.running.methods import create_algorithm, version_of
from bibench.running.preparation import PreparedFit, prepare_fit
from bibench.running.supervisor import Worker, worker_for

_KEPT_ON_REUSE = ("dataset", "directory", "sweep", "experiment", "ignored_k", "k_source")
"""The fields of the record that describe this job even if it reuses an earlier result."""
_FEW_EDGES = 10_000_000
"""Below this many edges, the code that draws the picture and the page is imported while the worker
warms up, which saves a short run a wait. Beside a larger fit, its 10 MB matter more."""
_COMPILING = "Compiling what {} needs. Later runs start faster."
"""The note on a method's first run, when numba compiles its kernels."""
_KEPT_ASIDE = "A new result will replace the damaged run in this folder, which will be kept in {}."
"""The note for a resumed job whose own folder holds a damaged run of it."""
_RAN_LOCALLY = (
    "{} ran in one process, because it cannot use engine=dask. "
    "The methods that can include hope, hope_plus and sofa."
)
"""The note for a job that asks for Dask with a method that cannot use it."""


@dataclass(frozen=True)
class _CheckedJob:
    """A job's plugins and settings, created from the user's values and thereby checked."""

    algorithm: Algorithm
    version: str
    dataset: Dataset
    settings: Settings
    limits: Limits
    engine: EngineSettings
    threads: int

    @property
    def uses_dask(self) -> bool:
        """Whether the job asks for Dask and its method can use it."""
        return self.engine.name != "local" and self.algorithm.distributes


@dataclass
class Run:
    """The execution of one job: check it, load its data, fit, score and publish the run folder."""

    job: Job
    reserve_folder: Callable[[Record, Path | None], ReservedFolder]
    """Returns the job's run folder, given its record and the folder of any earlier result of it."""
    mirror: Mirror
    """Logs the run to the tracker."""
    finished: FinishedRuns | None = None
    """The runs that need not be repeated."""
    on_data: Callable[[Record], None] = lambda record: None
    """Called once the data is loaded, before the fit."""
    announce: Callable[[str], None] = lambda note: None
    """Called with what the user should know before the fit."""

    def __post_init__(self) -> None:
        self._record = recording.new_record(self.job)
        self._reserved: ReservedFolder | None = None
        self._in_place: Record | None = None  # The reused result, if the run folder has it.
        self._traceback = ""

    def execute(self) -> tuple[Record, Path]:
        """Run the job, and return its record and the folder that holds its files.

        An error in the job becomes the record's status. A full disk and Ctrl-C are raised.
        """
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
            self._traceback = recording.record_failure(self._record, error)
        folder = self._finish()
        return self._record, folder

    def _work(self) -> None:
        """Take the job through its steps, up to a complete draft of its run folder."""
        checked = self._check_job()
        # The worker starts first, so that it imports its libraries while the data loads.
        with worker_for(f"{self.job.algo.plugin} {checked.version}", checked.threads) as worker:
            stored = cache.store(self.job.dataset.plugin, checked.dataset, checked.settings.seed)
            prepared = self._prepare(checked, stored)
            earlier = self.finished.find(self._record, self.announce) if self.finished else None
            reserved = self._reserve(checked, earlier[1] if earlier else None)
            if earlier and self._reuse(*earlier, reserved, stored.entry):
                return
            self._announce_size(prepared, stored.entry.graph())
            clustering = self._fit(checked, prepared, stored.entry, worker, reserved.draft)
        self._write_outputs(checked, prepared.algorithm, clustering, stored.entry, reserved)
        self._record.notes += filter(None, [prepared.note])
        self._record.status = "finished"

    def _check_job(self) -> _CheckedJob:
        """Create the job's plugins and settings, and record their parameters with the defaults."""
        job, record = self.job, self._record
        settings, limits = Settings.create(job.settings), Limits.create(job.limits)
        # The version is read first, so that the worker notices any later edit of a user's file.
        version = record.algo.package = version_of(job.algo.plugin)
        algorithm = create_algorithm(job.algo.plugin, job.algo.parameters)
        recording.record_algorithm(record, algorithm)
        dataset = DATASETS.create(job.dataset.plugin, job.dataset.parameters)
        record.dataset.parameters = redact(dataset.parameters())
        scoring.check_metrics(job.metrics)
        threads = record.threads = settings.threads or job.default_threads
        engine = EngineSettings.create(job.engine)
        checked = _CheckedJob(algorithm, version, dataset, settings, limits, engine, threads)
        if settings.stability:
            record.requested["stability"] = settings.stability
        if checked.uses_dask:
            record.requested["engine"] = redact(engine.parameters())
        return checked

    def _prepare(self, checked: _CheckedJob, stored: cache.Stored) -> PreparedFit:
        """Open the data, prepare the fit and record both.

        The data is dropped on return: its ids and offsets would take memory beside the worker.
        """
        data, memory_mb = stored.entry.data(), checked.limits.memory_mb
        recording.record_data(self._record, stored, data)

        def on_task(task: Task) -> None:
            recording.record_task(self._record, checked.algorithm, data, task, memory_mb)
            self.on_data(self._record)

        return prepare_fit(
            checked.algorithm,
            data,
            checked.settings,
            default_threads=checked.threads,
            memory_mb=memory_mb,
            on_task=on_task,
        )

    def _reserve(self, checked: _CheckedJob, earlier_folder: Path | None) -> ReservedFolder:
        """Reserve the run folder, and check that writing to it destroys nothing of the user's."""
        reserved = self._reserved = self.reserve_folder(self._record, earlier_folder)
        own = finished_run(reserved.folder, self._record) if self.finished else None
        if own and damaged_files(own, reserved.folder):
            self.announce(_KEPT_ASIDE.format(reserved.keep_earlier_run()))
        elif own and earlier_folder:
            self._in_place = own
            return reserved
        dataset = checked.dataset
        reserved.check([*dataset.files(), *info_files(dataset), *checked.algorithm.files()])
        return reserved

    def _reuse(self, earlier: Record, source: Path, reserved: ReservedFolder, entry: Entry) -> bool:
        """Take over the earlier result in `source`, copying it unless the run folder has it.

        Return False if it has changed in the meantime, so that the job must run after all.
        """
        if self._in_place:
            earlier, folder = self._in_place, reserved.folder
        else:
            folder = reserved.draft
            with reporting_full_disk(reserved.folder):
                if not copy_run(earlier, source, folder):
                    return False
        # The same data and code may have come from another path this time.
        kept = {name: getattr(self._record, name) for name in _KEPT_ON_REUSE}
        kept["algo"] = dataclasses.replace(earlier.algo, plugin=self._record.algo.plugin)
        self._record = dataclasses.replace(earlier, **kept, reused=True, warnings=[])
        # A single run has a page, but the result may come from a sweep, which writes none.
        if self.job.sweep is None and not (folder / run_folder.PAGE).exists():
            clustering = clusters_file.read_clustering(folder / clusters_file.FILE_NAME)
            outputs.write_page(Evaluation(entry.data(), clustering), self._record, folder)
            if self._record.files is not None:
                self._record.files[run_folder.PAGE] = file_digest(folder / run_folder.PAGE)
        return True

    def _announce_size(self, prepared: PreparedFit, graph: fitting.Graph) -> None:
        """Tell the user if the fit needs much memory or streams. Decline if it cannot fit."""
        name = self.job.algo.name
        if need := fitting.check_dense_memory(prepared.algorithm, graph, prepared.task):
            self.announce(f"{name} needs {need}.")
        if fitting.wants_stream(prepared.algorithm, graph, prepared.task):
            self.announce(f"{name} leaves the edges on disk, and reads them in passes.")

    def _fit(
        self, checked: _CheckedJob, prepared: PreparedFit, entry: Entry, worker: Worker, draft: Path
    ) -> Clustering:
        """Fit in the worker process, within the limits. A stored result needs no worker."""
        job, algorithm, task = self.job, prepared.algorithm, prepared.task
        if algorithm.is_stored:
            return fitting.fit_graph(algorithm, entry.graph(), task)
        engine = checked.engine if checked.uses_dask else None
        worker.on_compiling = lambda: self.announce(_COMPILING.format(job.algo.name))
        method = job.algo.plugin, checked.version, algorithm
        worker.submit(*method, entry.folder, engine, task, draft, prepared.refits)
        # While the worker warms up, this process loads what it will need after the fit.
        self._start_mirror()
        if entry.manifest["edges"] < _FEW_EDGES:
            with process.importing():
                import_module("bibench.reporting.clusters.clusters_page")
        clustering, refit_error = worker.fit(checked.limits)
        if refit_error:
            reason = stability.REFIT_FAILED.format(redact(refit_error))
            self._record.warnings.append(stability.NOT_MEASURED.format(reason))
        worker.reusable &= job.sweep is not None  # Outside a sweep it would only hold memory.
        return clustering

    def _write_outputs(
        self,
        checked: _CheckedJob,
        algorithm: Algorithm,
        clustering: Clustering,
        entry: Entry,
        reserved: ReservedFolder,
    ) -> None:
        """Score the clustering, and write its files into the draft of the run folder."""
        job, record = self.job, self._record
        data = entry.data()
        data = dataclasses.replace(data, rows=data.rows.compact(), columns=data.columns.compact())
        with_page = job.sweep is None
        with reporting_full_disk(reserved.folder):
            outputs.write_outputs(
                record,
                data,
                clustering,
                algorithm,
                job.metrics,
                reserved.draft,
                with_page=with_page,
            )
        if checked.engine.name != "local" and not checked.uses_dask:
            record.notes.append(_RAN_LOCALLY.format(job.algo.name))

    def _finish(self) -> Path:
        """Publish the run, whatever its status, log it, and return the folder with its files."""
        record = self._record
        reserved = self._reserved or self.reserve_folder(record, None)
        if not self.mirror.has_started:
            self._start_mirror()
        if self._in_place and record.status == "finished":
            folder = reserved.folder
            run_folder.write_record(record, folder)
        else:
            self._complete_draft(reserved)
            folder = reserved.publish(record)
        if self.finished:
            self.finished.add(record, folder)
        self.mirror.end(record, folder)
        return folder

    def _complete_draft(self, reserved: ReservedFolder) -> None:
        """Add the config and any traceback to the draft, and remove a failed job's outputs."""
        texts = dict(self.job.config_files)
        if self._traceback:
            texts[run_folder.TRACEBACK] = self._traceback
        if self._record.status != "finished":  # A partial result must not pass for a whole one.
            for name in run_folder.FILES:
                (reserved.draft / name).unlink(missing_ok=True)
        with reporting_full_disk(reserved.folder):
            for name, text in texts.items():
                (reserved.draft / name).parent.mkdir(exist_ok=True)
                (reserved.draft / name).write_text(redact(text), "utf-8", "replace")

    def _start_mirror(self) -> None:
        """Start the tracked run. Its name includes the swept parameters, such as `alpha=0.3`."""
        swept = [each.partition(".")[2] for each in self.job.swept if "." in each.split("=")[0]]
        self.mirror.start(self._record, self._record.run_name(swept))
