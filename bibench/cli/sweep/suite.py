"""Fetches the suite's data sets before its jobs start."""

from collections import defaultdict

from bibench.cli.settings.arguments import key_of
from bibench.core.errors import BibenchError
from bibench.core.registry import ALGORITHMS, DATASETS
from bibench.datasets.store import cache
from bibench.datasets.suite import suite_sets
from bibench.reporting.console import progress_bars


def without_futile_jobs(jobs: list[list[str]]) -> list[list[str]]:
    """Fetch the data of the suite's jobs, and keep only one job of each set that cannot be fetched.

    That job records the failure, and the others do not each wait for the same download to fail.
    """
    names, by_set = {f"dataset={each.name}": each.name for each in suite_sets()}, defaultdict(list)
    for job in jobs:
        is_altered = any(key_of(each).startswith("dataset.") for each in job)
        if "+experiment=suite" in job and not is_altered:
            for override in names.keys() & set(job):
                by_set[names[override]].append(job)
    installed, futile = {f"algo={name}" for name in ALGORITHMS.names()}, []
    with progress_bars():
        for name, own in by_set.items():
            try:
                cache.store(name, DATASETS.create(name, {}), 0)
            except BibenchError:
                # A job with an installed method comes first: it is sure to get as far as the data.
                futile += sorted(own, key=installed.isdisjoint)[1:]
    return [job for job in jobs if job not in futile]
