"""110 million edges: hope_plus from disk against in memory, and one Dask worker against two."""

import tempfile
from collections.abc import Iterator

from sklearn.metrics import adjusted_rand_score

import bibench
from benchmarks.harness import THREADS, Figure, command_line, ratio

GRAPH = "rows=1050000", "columns=278000", "edges=110000000", "tastes=8"
LIMIT_MB = 1200


def fitted(*arguments: str) -> bibench.Clustering:
    data = "dataset=power_law", *(f"dataset.{each}" for each in GRAPH)
    with tempfile.TemporaryDirectory() as folder:
        settings = "k=8", "tracking=none", "metrics=cost", "hydra.run.dir=."
        command_line(*data, *settings, *arguments, folder=folder)
        return bibench.read_clustering(folder)


def fastest(job: str, *variants: str, rounds: int = 2) -> list[bibench.Clustering]:
    """Of each variant. They take turns, so that a slow spell of the machine meets them alike."""
    fits = [[fitted(*job.split(), each) for each in variants] for _ in range(rounds)]
    return [min(own, key=lambda each: each.cost["fit_seconds"]) for own in zip(*fits, strict=True)]


def times(*fits: bibench.Clustering) -> list[float]:
    return [each.cost["fit_seconds"] for each in fits]


def run() -> Iterator[Figure]:
    limits = "limits.memory_mb=null", f"limits.memory_mb={LIMIT_MB}"
    held, read = fastest(f"algo=hope_plus threads={THREADS}", *limits)
    yield ratio("hope_plus from disk / in memory", *times(read, held), at_most=1.5)
    peaks = (each.cost["peak_memory_mb"] for each in (read, held))
    yield ratio("its peak memory from disk / in memory", *peaks, "MB")
    agreement = adjusted_rand_score(held.row_labels, read.row_labels)
    yield Figure("ARI of the two", agreement, at_least=0.99)
    # On this graph, sofa_plus spends most of its time between its passes.
    for method, target in (("hope_plus", {"at_least": 1.5}), ("sofa_plus_partition", {})):
        job = f"algo={method} threads=1 engine=dask"
        one, two = fastest(job, "engine.workers=1", "engine.workers=2")
        yield ratio(f"{method} on one Dask worker / on two", *times(one, two), "s", **target)
        for number, sizes in enumerate(two.details["engine"]["bytes"], 1):
            detail = f"{sizes['from_all_workers'] / 1e6:.1f} MB back from both"
            yield Figure(
                f"  pass {number}: MB to each", sizes["to_each_worker"] / 1e6, detail=detail
            )
