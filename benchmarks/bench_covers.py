"""The Hamming gain of bmf_local beside its strongest rivals."""

from collections.abc import Iterator

import numpy as np
from sklearn.decomposition import NMF

import bibench
from benchmarks.harness import THREADS, Figure, real_path
from bibench.algorithms.baselines.machinery.guards import quiet_library
from bibench.algorithms.toolkit.tiles.cover import Cover
from bibench.algorithms.toolkit.tiles.factors import Factor
from bibench.core.graph import pattern

FILMS = "movielens/ml-latest-small.zip"
SETS = {
    "cora": "labelled/cora",
    "citeseer": "labelled/citeseer",
    "news20_cai": "labelled/20Newsgroups.mat",
    "bag_kos": "konect/bag-kos",
    "marvel": "konect/marvel",
    "movie_small": FILMS,
    "movie_small_popular": FILMS,
    "retail": "transactions/retail.dat",
    "americas_large": "transactions/americas_large.txt",
    "mushroom": "transactions/mushroom.dat",
}
SHARES, REFITS = (0.1, 0.2, 0.3, 0.4, 0.5, 0.6), 10


def refitted_nmf_gain(data: bibench.Data, k: int) -> float:
    """scikit-learn's NMF at its best threshold, with each factor then refitted to the others."""
    edges = pattern(data.graph.matrix())
    with quiet_library():
        model = NMF(k, init="nndsvda", random_state=0)
        sides = model.fit_transform(edges).T, model.components_
    empty, gains = Cover(edges, k), []
    for share in SHARES:
        cover = empty.blank()
        for factor in zip(*sides, strict=True):
            members = (np.flatnonzero(each > share * each.max()) for each in factor)
            cover.add(cover.valued(Factor(*(each.astype(np.int32) for each in members))))
        cover.settle(cover.factors, REFITS, thorough=True)
        gains.append(cover.gain)
    return max(gains) / edges.nnz


def gain(method: str, data: bibench.Data, k: int) -> float:
    clustering = bibench.fit(method, data, k, threads=THREADS)
    return bibench.score(clustering, data, metrics="hamming_gain")["hamming_gain"]


def run() -> Iterator[Figure]:
    for name, path in SETS.items():
        data = bibench.load(name, path=real_path(path))
        for k in (10, 50):
            own, *rivals = (gain(each, data, k) for each in ("bmf_local", "asso_iter", "top_k"))
            rivals.append(refitted_nmf_gain(data, k))
            detail = "{:.4f} against asso_iter {:.4f}, top_k {:.4f}, NMF {:.4f}".format(
                own, *rivals
            )
            lead = own / max(rivals) + 1e-12
            yield Figure(
                f"bmf_local / best rival, {name}, k = {k}", lead, at_least=1, detail=detail
            )
