"""Labellings of a sample of the nodes, extended to all of them (Giotis and Guruswami)."""

import itertools
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from bibench.algorithms.correlation.machinery.problem import Problem
from bibench.algorithms.toolkit.multilevel.moves import Search
from bibench.algorithms.toolkit.multilevel.objective import Objective, cluster_masses
from bibench.core import memberships
from bibench.core.signed import SignedGraph

_RUNS = 10
_CELLS_AT_ONCE = 1 << 22


def edges_touching(
    problem: Problem, sample: np.ndarray, also: Callable[[np.ndarray], None] | None = None
) -> sparse.csr_array:
    """The edges with an end in the sample, in one pass, whose blocks `also` sees too."""
    is_sampled = np.zeros(problem.nodes, bool)
    is_sampled[sample] = True

    def kept(block: np.ndarray) -> np.ndarray:
        if also:
            also(block)
        return block[is_sampled[block["u"]] | is_sampled[block["v"]]]

    return SignedGraph.of(problem.nodes, map(kept, problem), gauge=problem.held).adjacency


def best_labels(
    pulls: sparse.csr_array, masses: np.ndarray, totals: np.ndarray, home: np.ndarray | None = None
) -> np.ndarray:
    """For each node the label of most weight: `pulls`, less its repulsion from each cluster.

    `home` names the clusters whose `totals` include the node itself.
    """
    labels, step = np.empty(len(masses), np.int32), max(1, _CELLS_AT_ONCE // len(totals))
    for start in range(0, len(masses), step):
        span = slice(start, start + step)
        scores = pulls[span].toarray() - masses[span] @ totals[:, ::-1].T
        if home is not None:
            scores[np.arange(len(scores)), home[span]] += 2 * masses[span].prod(axis=1)
        labels[span] = scores.argmax(axis=1)
    return labels


def label_sample(objective: Objective, k: int, seed: int) -> np.ndarray:
    """The best of several runs of moves from random labels."""
    generator = np.random.default_rng([seed, 0x5A])
    starts = generator.integers(k, size=(_RUNS, objective.nodes))
    return objective.best(
        Search([seed, run], k).improve(objective, start) for run, start in enumerate(starts)
    )


def extended(problem: Problem, size: int, k: int, seed: int) -> np.ndarray:
    """Cluster a random sample by local moves, and let each other node join its best cluster."""
    sample = np.random.default_rng(seed).permutation(problem.nodes)[:size]
    to_sample, masses = edges_touching(problem, sample)[:, sample], problem.masses[sample]
    inside = label_sample(Objective.of(to_sample[sample], masses), k, seed)
    pulls = to_sample @ memberships.from_labels(inside, k)
    labels = best_labels(pulls, problem.masses, cluster_masses(masses, inside, k))
    labels[sample] = inside
    return labels


def reassigned(problem: Problem, labels: np.ndarray, k: int) -> np.ndarray:
    """Each node's best cluster against all the others, in one pass."""
    pulls = sparse.csr_array((problem.nodes, k))
    for block in problem:
        weights = block["weight"] * block["change"]
        for here, there in (("u", "v"), ("v", "u")):
            pulls += sparse.csr_array((weights, (block[here], labels[block[there]])), pulls.shape)
    problem.held.note(reassigned, pulls.nnz)
    return best_labels(pulls, problem.masses, cluster_masses(problem.masses, labels, k), labels)


@dataclass(frozen=True)
class Group:
    """Nodes that take their labels from one sample."""

    nodes: np.ndarray
    sample: np.ndarray

    def extensions(
        self, stored: sparse.csr_array, masses: np.ndarray, labellings: np.ndarray, k: int
    ) -> Iterable[np.ndarray]:
        """The group's labels for each labelling of the sample."""
        weights = stored[self.nodes][:, self.sample].toarray()
        weights -= masses[self.nodes] @ masses[self.sample, ::-1].T
        _, in_group, in_sample = np.intersect1d(self.nodes, self.sample, return_indices=True)
        for labelling in labellings:
            labels = (weights @ np.eye(k)[labelling]).argmax(axis=1)
            labels[in_group] = labelling[in_sample]
            yield labels


def draw_groups(nodes: int, count: int, size: int, seed: int) -> list[Group]:
    """Equal groups, each with a sample from outside it. A lone group samples itself."""
    generator = np.random.default_rng(seed)
    parts = np.array_split(generator.permutation(nodes), min(count, nodes))
    pools = [np.setdiff1d(np.arange(nodes), part) for part in parts] if parts[1:] else parts
    return [
        Group(part, generator.permutation(pool)[:size])
        for part, pool in zip(parts, pools, strict=True)
    ]


def joint_extensions(
    groups: list[Group], stored: sparse.csr_array, masses: np.ndarray, k: int
) -> Iterable[np.ndarray]:
    """The extension of each joint labelling. Labels are interchangeable, so the first is fixed."""
    sizes = [len(group.sample) for group in groups]
    labellings = [np.array(list(itertools.product(range(k), repeat=size))) for size in sizes]
    labellings[0] = labellings[0][labellings[0][:, 0] == 0]
    first, *others = (
        group.extensions(stored, masses, each, k)
        for group, each in zip(groups, labellings, strict=True)
    )
    kept = [list(each) for each in others]
    places = np.argsort(np.concatenate([group.nodes for group in groups]))
    for head in first:
        for tail in itertools.product(*kept):
            yield np.concatenate([head, *tail])[places]
