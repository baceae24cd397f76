"""The four jobs that methods do: what to pick for each, and what judges it."""

from dataclasses import dataclass

from bibench.core.declarations import JobName
from bibench.core.errors import BibenchError
from bibench.core.registry import ALGORITHMS


@dataclass(frozen=True)
class MethodJob:
    name: JobName
    aim: str
    picks: tuple[str, ...]
    """The methods to try first, in that order."""


JOBS = {
    job.name: job
    for job in (
        MethodJob("partition", "each row in one cluster", ("hope_refined", "hope_plus")),
        MethodJob(
            "cover", "overlapping biclusters that reproduce the matrix", ("bmf_local", "sofa_plus")
        ),
        MethodJob("balance", "parts that each touch few columns", ("greedy_refined", "greedy")),
        MethodJob("signed", "the clusters of a signed graph", ("cc_mwu", "cc_local")),
    )
}


def declared_jobs(method: str) -> tuple[JobName, ...]:
    """Empty for a method that declares none, or is not installed."""
    try:
        declared = getattr(ALGORITHMS.load(method), "jobs", None)
    except BibenchError:
        return ()
    # An outside plugin may have a parameter of this name.
    return tuple(name for name in declared if name in JOBS) if type(declared) is tuple else ()


def is_baseline(method: str) -> bool:
    try:
        return ALGORITHMS.load(method).is_baseline
    except BibenchError:
        return False
