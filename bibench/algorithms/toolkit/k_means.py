"""scikit-learn's k-means, run so that a seed gives one result at any number of threads."""

import warnings
from collections.abc import Callable
from functools import cache
from operator import attrgetter
from typing import Any, TypeVar

import numpy as np
from threadpoolctl import ThreadpoolController

from bibench.core.threads import map_in_threads

R = TypeVar("R")

_thread_pools = cache(ThreadpoolController)
"""Return the controller of the BLAS and OpenMP threads.

It sees only libraries that are already loaded, so call this after importing scikit-learn.
"""
_ROUGH_ROWS_PER_CLUSTER = 200
"""The sample size of `rough_k_means` for each cluster. It trades time against quality."""
_ROUGH_ITERATIONS = 15
"""The most Lloyd iterations of `rough_k_means`. It trades time against quality."""


def k_means(
    points: Any,
    k: int,
    seed: int,
    threads: int = 1,
    starts: int = 10,
    weights: np.ndarray | None = None,
) -> np.ndarray:
    """Return the labels of the k-means run with the least squared error among `starts` runs.

    Each run starts from k-means++. `points` is dense or sparse, with one point in each row, and
    `weights` are sample weights. k is lowered to the number of points if it is larger.
    """
    if k == 1 or 0 in points.shape:
        return np.zeros(points.shape[0], np.int32)

    def run(model: Any) -> Any:
        return model.fit(points, sample_weight=weights)

    models = _each_start(run, min(k, points.shape[0]), seed, starts, threads)
    return min(models, key=attrgetter("inertia_")).labels_


def merged_k_means(points: Any, k: int, seed: int, surplus: int) -> np.ndarray:
    """Return k-means labels, starting from `surplus` × k clusters merged to k by Ward's rule.

    This helps when k is large, where k-means++ nearly always leaves some true clusters without a
    centre of their own. If there are too few points for it, plain `k_means` runs instead.
    """
    if k == 1 or 0 in points.shape or surplus * k >= points.shape[0]:
        return k_means(points, k, seed)

    def run(model: Any) -> np.ndarray:
        sizes = np.bincount(model.fit(points).labels_, minlength=model.n_clusters)
        centres = _ward_merged(model.cluster_centers_[sizes > 0], sizes[sizes > 0], k)
        return model.set_params(n_clusters=len(centres), init=centres).fit(points).labels_

    return _each_start(run, surplus * k, seed, 1, 1)[0]


def _ward_merged(centres: np.ndarray, sizes: np.ndarray, k: int) -> np.ndarray:
    """Return at most k centres, by repeatedly merging the pair that adds least squared error.

    `sizes` holds the number of points of each centre.
    """
    products, sizes, coefficients = centres @ centres.T, sizes.astype(float), np.eye(len(centres))
    while len(sizes) > k:
        distances = products.diagonal()[:, None] + products.diagonal() - 2 * products
        costs = distances * np.outer(sizes, sizes) / np.add.outer(sizes, sizes)
        np.fill_diagonal(costs, np.inf)
        kept, removed = np.unravel_index(costs.argmin(), costs.shape)
        share = sizes[removed] / (sizes[kept] + sizes[removed])
        for table in (coefficients, products, products.T):
            table[kept] += share * (table[removed] - table[kept])
        sizes[kept] += sizes[removed]
        sizes, coefficients = np.delete(sizes, removed), np.delete(coefficients, removed, 0)
        products = np.delete(np.delete(products, removed, 0), removed, 1)
    return coefficients @ centres


def rough_k_means(
    points: np.ndarray, k: int, seed: int, threads: int, starts: int
) -> list[np.ndarray]:
    """Return `starts` quick k-means labellings of the points, for another method to refine.

    Each is fitted to a random sample with few iterations, and then labels all the points.
    """

    def run(model: Any) -> np.ndarray:
        sample = np.random.default_rng(model.random_state).permutation(len(points))
        model.set_params(max_iter=_ROUGH_ITERATIONS)
        return model.fit(points[sample[: _ROUGH_ROWS_PER_CLUSTER * k]]).predict(points)

    return _each_start(run, min(k, len(points)), seed, starts, threads)


def k_means_bytes(points: int, dimensions: int, k: int, threads: int, starts: int) -> int:
    """Estimate the peak memory of `k_means` on dense float32 points, including the points.

    For sparse points, pass `points=0`: only the centres are counted then, as float64.
    """
    running = min(threads, starts)
    centres = (4 if points else 8) * k * dimensions * (starts + 3 * running)
    return 4 * points * dimensions * (1 + 2 * running) + centres


def _each_start(run: Callable[[Any], R], k: int, seed: int, starts: int, threads: int) -> list[R]:
    """Call `run` on `starts` differently seeded `KMeans` models, and return the results.

    The starts run in parallel, but each uses a single thread. Several threads within a start would
    add their partial sums in no fixed order, and the result could vary.
    """
    from sklearn.cluster import KMeans

    def run_alone(start_seed: int) -> R:
        # OpenMP's limit applies only to the thread that sets it.
        with _thread_pools().select(user_api="openmp").limit(limits=1):
            return run(KMeans(k, n_init=1, random_state=start_seed))

    seeds = np.random.default_rng(seed).integers(2**32, size=starts).tolist()
    with _thread_pools().limit(limits=1), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Number of distinct clusters")
        return map_in_threads(run_alone, seeds, threads)
