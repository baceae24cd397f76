"""Prepares a fit. The Python API, the estimator and the runner all call `prepare_fit`."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from bibench.core import memberships
from bibench.core.clustering import Clustering
from bibench.core.contracts import Algorithm, Input, Task
from bibench.core.data import Data
from bibench.core.errors import BibenchError, describe_error
from bibench.core.system.process import free_memory
from bibench.core.threads import available_cores
from bibench.running import fitting, stability
from bibench.running.job import Settings
from bibench.running.warming import warm_up

DEFAULT_K = 50
"""The number of clusters if the user gives none and the rows have no labels."""


@dataclass(frozen=True)
class PreparedFit:
    """Everything that a fit needs besides the graph. It keeps no reference to the data."""

    algorithm: Algorithm
    """The method, with any ids in its parameters resolved to positions in the data."""
    task: Task
    """What the method is told: k, the seed, the threads and the free memory."""
    input: Input
    """The form in which the method receives the graph on this machine."""
    refits: int = 0
    """The number of refits that measure stability."""
    note: str | None = None
    """Why stability is not measured, although the user asked for it."""


def prepare_fit(
    algorithm: Algorithm,
    data: Data,
    settings: Settings,
    *,
    default_threads: int | None = None,
    memory_mb: float | None = None,
    needs_partition: bool = False,
    on_task: Callable[[Task], None] = lambda task: None,
) -> PreparedFit:
    """Decide the task, choose the form of the input, and resolve ids in the method's parameters.

    Parameters
    ----------
    algorithm : Algorithm
        The method, as `create_algorithm` returns it. It is not changed.
    data : Data
        The data to cluster.
    settings : Settings
        The user's k, seed, threads and number of refits.
    default_threads : int, optional
        The threads to use if `settings` has none. By default, all available cores.
    memory_mb : float, optional
        The limit on the fit's resident memory, in MiB.
    needs_partition : bool, default=False
        Ask for disjoint row clusters even if the data has no labels that form a partition.
    on_task : callable, optional
        Called with the task before the method can decline the data, so that the record of a
        skipped or failed job has its k too.

    Returns
    -------
    PreparedFit
        What `fit_in_process` or a worker process needs to run the fit.

    Raises
    ------
    BibenchError
        If k is too large, k is "classes" and the rows have no labels, or a parameter names ids
        that the data does not have.
    NotApplicable
        If the method does not take this kind of graph.
    """
    true_clusters = data.rows.true_clusters()
    has_true_partition = true_clusters > 0 and memberships.is_disjoint(data.rows.truth)
    task = Task(
        k=_choose_k(settings.k, len(data.rows), true_clusters),
        seed=settings.seed,
        threads=settings.threads or default_threads or available_cores(),
        k_is_given=settings.k is not None,
        wants_partition=needs_partition or has_true_partition,
        free_bytes=_free_bytes(memory_mb),
    )
    on_task(task)
    form = fitting.choose_input(algorithm, data.graph, task)
    with_ids = algorithm.with_all_ids(data.rows.ids, data.columns.ids)
    if settings.stability and (reason := stability.obstacle(algorithm, with_ids)):
        return PreparedFit(with_ids, task, form, note=stability.NOT_MEASURED.format(reason))
    return PreparedFit(with_ids, task, form, settings.stability or 0)


def fit_in_process(prepared: PreparedFit, data: Data) -> Clustering:
    """Run a prepared fit in this process, and return its clustering with ids and both sides."""
    algorithm, task = prepared.algorithm, prepared.task
    warm_up(algorithm, data.graph, task, prepared.input)
    clustering = fitting.fit_graph(algorithm, data.graph, task, wanted=prepared.input)
    note = prepared.note
    if prepared.refits:
        try:
            clustering.stability = stability.measure_stability(
                algorithm, data.graph, task, clustering, prepared.refits
            )
        except Exception as error:  # The result itself is sound, and may have taken long.
            reason = stability.REFIT_FAILED.format(describe_error(error))
            note = stability.NOT_MEASURED.format(reason)
    if note:
        warnings.warn(note, stacklevel=3)
    return fitting.complete(clustering, data)


def _choose_k(k: int | Literal["classes"] | None, rows: int, true_clusters: int) -> int:
    """Return the user's k, or else the number of true clusters or `DEFAULT_K`, at most `rows`."""
    if k is None:
        return min(true_clusters or DEFAULT_K, rows)
    if k == "classes":
        if not true_clusters:
            raise BibenchError(
                "k=classes needs the true class of the rows, and this data has no labels. Give k "
                "as a number, or add labels with dataset.labels=FILE (in Python, "
                "bibench.load(data, labels=...))."
            )
        return min(true_clusters, rows)
    if k > rows:
        raise BibenchError(f"k = {k} is above the number of rows, {rows:,}. Use k={rows} or less.")
    return k


def _free_bytes(memory_mb: float | None) -> int:
    """Return the memory that a fit has for its data: what is free, within any limit in MiB."""
    free = free_memory()
    if memory_mb is None:
        return free
    # The libraries take their share of the limit, but the data gets at least a quarter of it.
    return min(free, int(2**20 * max(memory_mb - fitting.LIBRARY_MB, memory_mb / 4)))
