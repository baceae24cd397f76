"""Small seeded graphs, and slow, obvious answers to compare with."""

import itertools

import numpy as np
from scipy import optimize, sparse

from bibench.algorithms.correlation.machinery.network import Network
from bibench.algorithms.toolkit.multilevel.objective import Objective
from bibench.core.contracts import Task
from bibench.core.registry import ALGORITHMS
from bibench.core.signed import SignedGraph, SignedUpdates, make_updates
from bibench.running.fitting import fit_graph

KINDS = ("whole", "real", "heavy", "complete")


def random_weights(seed, nodes, kind="whole", flip=0.2, clusters=3):
    """A symmetric matrix with planted clusters. `complete` has +1 or -1 for every pair."""
    generator = np.random.default_rng(seed)
    labels, shape = np.arange(nodes) % clusters, (nodes, nodes)
    signs = np.where((labels[:, None] == labels) ^ (generator.random(shape) < flip), 1.0, -1.0)
    present = generator.random(shape) < 0.6
    sizes = {
        "whole": present * generator.integers(1, 11, shape),
        "real": present * generator.random(shape),
        "heavy": present * 10 ** generator.uniform(-3, 3, shape),
        "complete": 1,
    }[kind]
    upper = np.triu(signs * sizes, 1)
    return upper + upper.T


def insertions(weights, complete=False):
    u, v = np.nonzero(np.triu(weights > 0 if complete else weights != 0, 1))
    return make_updates(u, v, weights[u, v])


def stream(weights, complete=False):
    return SignedUpdates(len(weights), insertions(weights, complete), complete)


def churned(weights, seed, complete=False):
    """The same graph in random order, with other edges that come and go."""
    generator = np.random.default_rng(seed)
    is_free = weights <= 0 if complete else weights == 0
    passing = insertions(1.0 * (is_free & (generator.random(weights.shape) < 0.5)))
    first = generator.permutation(np.concatenate([insertions(weights, complete), passing]))
    passing["change"] = -1
    return SignedUpdates(len(weights), np.concatenate([first, passing]), complete)


def network_of(weights):
    return Network.of(len(weights), insertions(weights))


def objective_of(weights, masses=None):
    return Objective.of(SignedGraph.of(len(weights), [insertions(weights)]).adjacency, masses)


def fit(name, graph, k=None, seed=0, threads=1, block_edges=1 << 20, **parameters):
    task = Task(k or min(50, graph.shape[0]), seed, threads, k_is_given=k is not None)
    return fit_graph(ALGORITHMS.create(name, parameters), graph, task, block_edges)


def cost(weights, labels):
    is_wrong = (labels[:, None] == labels) != (weights > 0)
    return np.abs(weights[is_wrong]).sum() / 2


def same_partition(first, second):
    return np.array_equal(first[:, None] == first, second[:, None] == second)


def optimum(weights, integral=True, apart=()):
    """The least disagreements under the triangle inequalities, by HiGHS."""
    nodes = len(weights)
    upper = np.triu_indices(nodes, 1)
    number = np.zeros((nodes, nodes), int)
    number[upper] = np.arange(len(upper[0]))
    number += number.T
    i, j, k = np.array(list(itertools.combinations(range(nodes), 3))).T
    sides = np.stack([number[i, j], number[j, k], number[i, k]], axis=1)
    columns = np.concatenate([np.roll(sides, turn, axis=1) for turn in range(3)])
    values, starts = np.tile([1, -1, -1], len(columns)), np.arange(len(columns) + 1) * 3
    lowest = np.zeros(len(upper[0]))
    for pair in apart:
        lowest[number[tuple(pair)]] = 1
    solved = optimize.milp(
        weights[upper],
        constraints=optimize.LinearConstraint(
            sparse.csr_array((values, columns.ravel(), starts)), ub=0
        ),
        integrality=integral,
        bounds=optimize.Bounds(lowest, 1),
        options={"mip_rel_gap": 0},
    )
    cut = np.round(solved.x) if integral else solved.x
    return np.abs(weights[upper]) @ np.where(weights[upper] > 0, cut, 1 - cut)
