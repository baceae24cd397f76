"""auto's quality on the labelled suite: at its default level, at its best level, and told k.

The best level is picked with the labels, so the rivals get as many tries, picked in the same way.
"""

import os
from collections.abc import Iterator, Sequence
from importlib.util import find_spec

import numpy as np

import bibench
from benchmarks.harness import THREADS, Figure, real_path
from bibench.algorithms.baselines.machinery.guards import Trimmed
from bibench.algorithms.baselines.text import lsa_embedding
from bibench.algorithms.baselines.umap_hdbscan import UmapHdbscan, assign_noise, umap_layout
from bibench.datasets.suite import suite_sets

SEEDS = range(3)
RESOLUTIONS = (0.1, 0.25, 0.5, 1, 2, 4)
"""The six tries of lsa_leiden."""
SMALLEST_CLUSTER_SHARES = (0.0025, 0.005, 0.01, 0.02, 0.05, 0.1)
"""The six tries of umap_hdbscan: the least share of the rows in a cluster."""
TARGETS = {
    "auto, default level": (0.58, 0.50),
    "auto, best level": (0.62, 0.555),
    "auto, told k": (0.585, 0.53),
}


def best_scores(tries: Sequence[bibench.Clustering], data: bibench.Data) -> np.ndarray:
    """The highest NMI and the highest ARI among the tries."""
    scores = (bibench.score(each, data, metrics=["nmi", "ari"]) for each in tries)
    return np.max([[each["nmi"], each["ari"]] for each in scores], axis=0)


def auto_scores(data: bibench.Data) -> dict[str, np.ndarray]:
    """The mean scores over the seeds, for each of `TARGETS`."""
    by_seed = []
    for seed in SEEDS:
        found, told = (
            bibench.fit("auto", data, k, seed, threads=THREADS) for k in (None, "classes")
        )
        by_seed.append([best_scores(each, data) for each in ([found], found.levels, [told])])
    return dict(zip(TARGETS, np.mean(by_seed, axis=0), strict=True))


def umap_tries(data: bibench.Data) -> Iterator[bibench.Clustering]:
    """The steps of umap_hdbscan, with one layout for all the tries."""
    from sklearn.cluster import HDBSCAN

    method, trimmed = UmapHdbscan(), Trimmed(data.graph.matrix())
    points = lsa_embedding(trimmed.matrix, method.rank, bibench.Task(1, threads=THREADS))
    layout = umap_layout(points, method.neighbours, method.dimensions, 0)
    for share in SMALLEST_CLUSTER_SHARES:
        model = HDBSCAN(min_cluster_size=max(5, round(share * len(layout))), copy=True)
        yield trimmed.clustering(assign_noise(layout, model.fit_predict(layout)))


def rival_scores(data: bibench.Data) -> dict[str, np.ndarray]:
    """The best scores of each rival's six tries, at seed 0."""
    leiden = [bibench.fit("lsa_leiden", data, threads=THREADS, resolution=r) for r in RESOLUTIONS]
    scores = {"lsa_leiden, best of six": best_scores(leiden, data)}
    if find_spec("umap"):
        scores["umap_hdbscan, best of six"] = best_scores(list(umap_tries(data)), data)
    return scores


def run() -> Iterator[Figure]:
    os.environ["BIBENCH_LOCAL_DATA"] = str(real_path("labelled").parent)
    by_set = []
    for each in suite_sets():
        data = bibench.load(each.name)
        means = auto_scores(data) | rival_scores(data)
        by_set.append(means)
        detail = " | ".join("{:.2f} / {:.2f}".format(*scores) for scores in means.values())
        target = 0.7 if each.name == "rna_mix" else None
        best_nmi = means["auto, best level"][0]
        yield Figure(f"NMI of the best level, {each.name}", best_nmi, None, target, detail)
    for name in by_set[0]:
        means = np.mean([scores[name] for scores in by_set], axis=0)
        for metric, mean, target in zip(
            ("NMI", "ARI"), means, TARGETS.get(name, (None, None)), strict=True
        ):
            yield Figure(f"mean {metric}: {name}", mean, at_least=target)
