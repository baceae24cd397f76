"""The quality of auto beside its rivals, on the twelve labelled sets."""

from collections.abc import Iterator

import numpy as np

import bibench
from benchmarks.harness import THREADS, Figure, real_path

FOLDERS = ("cora", "citeseer", "flickr")
MATRICES = (
    *("BlogCatalog", "20Newsgroups", "Reuters21578", "classic3", "cstr"),
    *("high_school", "senate_bills", "freebase", "mouse_bladder"),
)
SEEDS = range(3)
# Method, whether it is told k, and the least mean NMI and ARI that it must reach.
ENTRANTS = {
    ("auto", False): (0.59, 0.53),
    ("cc_local", False): (None, None),
    ("leiden", False): (None, None),
    ("auto", True): (0.60, 0.57),
    ("hope_refined", True): (None, None),
    ("spherical_kmeans", True): (None, None),
    ("lsa_kmeans", True): (None, None),
}


def labelled_sets() -> Iterator[tuple[str, bibench.Data]]:
    for name in FOLDERS:
        yield name, bibench.load(name, path=real_path(f"labelled/{name}"))
    for name in MATRICES:
        yield name, bibench.load("file", path=real_path(f"labelled/{name}.mat"))


def mean_scores(method: str, is_told: bool, data: bibench.Data) -> np.ndarray:
    """NMI, ARI and the number of clusters."""
    names, k = ["nmi", "ari", "clusters"], data.rows.true_clusters() if is_told else None
    fits = (bibench.fit(method, data, k, seed, threads=THREADS) for seed in SEEDS)
    scores = [bibench.score(each, data, metrics=names) for each in fits]
    return np.mean([[each[name] for name in names] for each in scores], axis=0)


def run() -> Iterator[Figure]:
    table = []
    for name, data in labelled_sets():
        table.append([mean_scores(*entrant, data) for entrant in ENTRANTS])
        detail = " | ".join("{:.2f} / {:.2f} ({:.0f})".format(*each) for each in table[-1])
        yield Figure(f"classes of {name}", data.rows.true_clusters(), detail=detail)
    for ((method, is_told), targets), means in zip(
        ENTRANTS.items(), np.mean(table, axis=0), strict=True
    ):
        for metric, mean, target in zip(("NMI", "ARI"), means, targets, strict=False):
            what = f"mean {metric} of {method}, {'told' if is_told else 'without'} k"
            yield Figure(what, mean, at_least=target)
