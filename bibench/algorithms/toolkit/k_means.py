"""scikit-learn's k-means, made to give one answer for one seed at any thread count."""

import warnings
from collections.abc import Callable
from functools import cache
from operator import attrgetter
from typing import Any, TypeVar

import numpy as np
from threadpoolctl import ThreadpoolController

from bibench.core.threads import map_in_threads

R = TypeVar("R")

# It sees only the libraries that are loaded, so it is made after scikit-learn is.
_pools = cache(ThreadpoolController)
_ROUGH_ROWS_A_CLUSTER = 200
_ROUGH_ITERATIONS = 15


def k_means(
    points: Any,
    k: int,
    seed: int,
    threads: int = 1,
    starts: int = 10,
    weights: np.ndarray | None = None,
) -> np.ndarray:
    """The labels of the best of several k-means++ starts. `points` is dense or sparse."""
    if k == 1 or 0 in points.shape:
        return np.zeros(points.shape[0], np.int32)

    def run(model: Any) -> Any:
        return model.fit(points, sample_weight=weights)

    models = _each_start(run, min(k, points.shape[0]), seed, starts, threads)
    return min(models, key=attrgetter("inertia_")).labels_


def merged_k_means(points: Any, k: int, seed: int, surplus: int) -> np.ndarray:
    """Lloyd's iterations from `surplus` × k clusters that were merged to k by Ward's rule.

    With many clusters, k-means++ nearly always leaves some without a centre of their own.
    """
    if k == 1 or 0 in points.shape or surplus * k >= points.shape[0]:
        return k_means(points, k, seed)

    def run(model: Any) -> np.ndarray:
        sizes = np.bincount(model.fit(points).labels_, minlength=model.n_clusters)
        centres = _ward_merged(model.cluster_centers_[sizes > 0], sizes[sizes > 0], k)
        return model.set_params(n_clusters=len(centres), init=centres).fit(points).labels_

    return _each_start(run, surplus * k, seed, 1, 1)[0]


def _ward_merged(centres: np.ndarray, sizes: np.ndarray, k: int) -> np.ndarray:
    """Joins the two that add least to the squared error, until k are left."""
    products, sizes, mixes = centres @ centres.T, sizes.astype(float), np.eye(len(centres))
    while len(sizes) > k:
        distances = products.diagonal()[:, None] + products.diagonal() - 2 * products
        costs = distances * np.outer(sizes, sizes) / np.add.outer(sizes, sizes)
        np.fill_diagonal(costs, np.inf)
        kept, gone = np.unravel_index(costs.argmin(), costs.shape)
        share = sizes[gone] / (sizes[kept] + sizes[gone])
        for table in (mixes, products, products.T):
            table[kept] += share * (table[gone] - table[kept])
        sizes[kept] += sizes[gone]
        sizes, mixes = np.delete(sizes, gone), np.delete(mixes, gone, 0)
        products = np.delete(np.delete(products, gone, 0), gone, 1)
    return mixes @ centres


def rough_k_means(
    points: np.ndarray, k: int, seed: int, threads: int, starts: int
) -> list[np.ndarray]:
    """The labels of every start, each fitted briefly to a sample: for others to improve on."""

    def run(model: Any) -> np.ndarray:
        sample = np.random.default_rng(model.random_state).permutation(len(points))
        model.set_params(max_iter=_ROUGH_ITERATIONS)
        return model.fit(points[sample[: _ROUGH_ROWS_A_CLUSTER * k]]).predict(points)

    return _each_start(run, min(k, len(points)), seed, starts, threads)


def k_means_bytes(points: int, dimensions: int, k: int, threads: int, starts: int) -> int:
    """For float32 points, with themselves. Give 0 points if they are sparse, and so float64."""
    running = min(threads, starts)
    centres = (4 if points else 8) * k * dimensions * (starts + 3 * running)
    return 4 * points * dimensions * (1 + 2 * running) + centres


def _each_start(run: Callable[[Any], R], k: int, seed: int, starts: int, threads: int) -> list[R]:
    """A thread for each start: within one, threads' sums would be added in no fixed order."""
    from sklearn.cluster import KMeans

    def run_alone(start_seed: int) -> R:
        with _pools().select(user_api="openmp").limit(limits=1):  # It is set for each thread.
            return run(KMeans(k, n_init=1, random_state=start_seed))

    seeds = np.random.default_rng(seed).integers(2**32, size=starts).tolist()
    with _pools().limit(limits=1), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Number of distinct clusters")
        return map_in_threads(run_alone, seeds, threads)
