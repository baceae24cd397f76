"""The four jobs that methods do: what to pick for each, and what judges it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from bibench.core.declarations import JobName, Need
from bibench.core.errors import BibenchError
from bibench.core.registry import ALGORITHMS
from bibench.records.record import Record

_LABELS = ("nmi", "ari", "accuracy", "f1", "row_q")


@dataclass(frozen=True)
class MethodJob:
    name: JobName
    aim: str
    picks: tuple[str, ...]
    """The methods to try first, in that order."""
    rivals: tuple[str, ...]
    """What `bibench compare` runs beside them."""
    trivial: str
    """The baseline that any result must beat."""
    judges: tuple[str, ...]
    """The metrics by which a method can be best. The first that applies leads."""
    beside: tuple[str, ...] = ()
    """Metrics that explain a result, but are by-products."""


JOBS = {
    job.name: job
    for job in (
        MethodJob(
            "partition",
            "each row in one cluster",
            picks=("auto", "hope_refined", "hope_plus"),
            rivals=("sofa_plus_partition", "cc_local", "spherical_kmeans", "kmeans"),
            trivial="random",
            judges=(*_LABELS, "column_q", "bits_saved", "modularity"),
        ),
        MethodJob(
            "cover",
            "overlapping biclusters that reproduce the matrix",
            picks=("bmf_local", "sofa_plus"),
            rivals=("asso_iter",),
            trivial="top_k",
            judges=("hamming_gain", "row_q", "column_q"),
            beside=("recall", "precision"),
        ),
        MethodJob(
            "balance",
            "parts that each touch few columns",
            picks=("greedy_refined", "greedy"),
            rivals=(),
            trivial="random",
            judges=("normalized_max_load", "max_load"),
            beside=("row_q", "column_q"),
        ),
        MethodJob(
            "signed",
            "the clusters of a signed graph",
            picks=("cc_mwu", "cc_local"),
            rivals=("cc_sdp", "cc_pivot"),
            trivial="cc_trivial",
            judges=("disagreements", "agreements", "sketched_disagreements", *_LABELS),
        ),
    )
}
JOB_METRICS = tuple(dict.fromkeys(m for job in JOBS.values() for m in (*job.judges, *job.beside)))


def declared_jobs(method: str, settings: Mapping[str, Any] | None = None) -> tuple[JobName, ...]:
    """Empty for a method that declares none, or is not installed.

    Of a method that can both cover and partition, `overlap` in its settings says which it does.
    """
    try:
        declared = ALGORITHMS.load(method).jobs
        overlap = {**ALGORITHMS.resolve(method)[1], **(settings or {})}.get("overlap")
    except (BibenchError, AttributeError):
        return ()
    # An outside plugin may have a parameter of this name.
    jobs = tuple(name for name in declared if name in JOBS) if type(declared) is tuple else ()
    if {"cover", "partition"} <= set(jobs) and isinstance(overlap, bool):
        return ("cover",) if overlap else ("partition",)
    return jobs


def jobs_of(record: Record) -> tuple[JobName, ...]:
    """What a run was for. Failing a declaration, the form of its result tells."""
    if record.dataset.signed:
        return ("signed",)
    declared = declared_jobs(record.algo.source, record.algo.parameters | record.algo.details)
    if jobs := tuple(name for name in declared if name != "signed"):
        return jobs
    return ("cover",) if Need.DISJOINT_ROWS.value in record.omitted.values() else ("partition",)


def is_baseline(method: str) -> bool:
    try:
        return getattr(ALGORITHMS.load(method), "is_baseline", False) is True
    except BibenchError:
        return False
