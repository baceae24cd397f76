"""Cluster a sample of the nodes and extend its labels to all nodes (Giotis and Guruswami)."""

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
"""The number of local searches on the sample, of which the best is kept. A heuristic."""
_CELLS_AT_ONCE = 1 << 22
"""The most entries of the dense nodes × clusters scores to hold at a time. It only limits
memory."""


def edges_touching(
    problem: Problem, sample: np.ndarray, on_block: Callable[[np.ndarray], None] | None = None
) -> sparse.csr_array:
    """Return the adjacency matrix of the edges that have an end in the sample, in one pass.

    `on_block` is called with every block of the pass, so that a sketch can be built at the same
    time.
    """
    is_sampled = np.zeros(problem.nodes, bool)
    is_sampled[sample] = True

    def kept(block: np.ndarray) -> np.ndarray:
        if on_block:
            on_block(block)
        return block[is_sampled[block["u"]] | is_sampled[block["v"]]]

    return SignedGraph.of(problem.nodes, map(kept, problem), gauge=problem.held).adjacency


def best_labels(
    weight_to: sparse.csr_array,
    masses: np.ndarray,
    totals: np.ndarray,
    current: np.ndarray | None = None,
) -> np.ndarray:
    """Return each node's best cluster: the one with the highest edge weight less repulsion.

    `weight_to` holds the edge weight from each node to each cluster, and `totals` the clusters'
    masses. If the totals include the nodes themselves, `current` gives each node's cluster, so that
    a node does not repel itself.
    """
    labels, step = np.empty(len(masses), np.int32), max(1, _CELLS_AT_ONCE // len(totals))
    for start in range(0, len(masses), step):
        span = slice(start, start + step)
        scores = weight_to[span].toarray() - masses[span] @ totals[:, ::-1].T
        if current is not None:
            scores[np.arange(len(scores)), current[span]] += 2 * masses[span].prod(axis=1)
        labels[span] = scores.argmax(axis=1)
    return labels


def label_sample(objective: Objective, k: int, seed: int) -> np.ndarray:
    """Return the best of several local searches for at most k clusters, from random labels."""
    generator = np.random.default_rng([seed, 0x5A])
    starts = generator.integers(k, size=(_RUNS, objective.nodes))
    return objective.best(
        Search([seed, run], k).improve(objective, start) for run, start in enumerate(starts)
    )


def cluster_sample_and_extend(problem: Problem, size: int, k: int, seed: int) -> np.ndarray:
    """Cluster a random sample of `size` nodes, and assign each other node to its best cluster."""
    sample = np.random.default_rng(seed).permutation(problem.nodes)[:size]
    to_sample, masses = edges_touching(problem, sample)[:, sample], problem.masses[sample]
    inside = label_sample(Objective.of(to_sample[sample], masses), k, seed)
    weight_to = to_sample @ memberships.from_labels(inside, k)
    labels = best_labels(weight_to, problem.masses, cluster_masses(masses, inside, k))
    labels[sample] = inside
    return labels


def reassign_nodes(problem: Problem, labels: np.ndarray, k: int) -> np.ndarray:
    """Return each node's best cluster, given all other nodes' `labels`. This takes one pass."""
    weight_to = sparse.csr_array((problem.nodes, k))
    for block in problem:
        weights = block["weight"] * block["change"]
        for here, there in (("u", "v"), ("v", "u")):
            weight_to += sparse.csr_array(
                (weights, (block[here], labels[block[there]])), weight_to.shape
            )
    problem.held.note(reassign_nodes, weight_to.nnz)
    return best_labels(weight_to, problem.masses, cluster_masses(problem.masses, labels, k), labels)


@dataclass(frozen=True)
class Group:
    """Nodes that take their labels from one sample."""

    nodes: np.ndarray
    sample: np.ndarray

    def extensions(
        self, stored: sparse.csr_array, masses: np.ndarray, labellings: np.ndarray, k: int
    ) -> Iterable[np.ndarray]:
        """Yield the group's labels for each labelling of its sample.

        A node takes the label to whose sampled nodes it has the most weight. `stored` is the
        adjacency matrix of the edges that touch the sample.
        """
        weights = stored[self.nodes][:, self.sample].toarray()
        weights -= masses[self.nodes] @ masses[self.sample, ::-1].T
        _, in_group, in_sample = np.intersect1d(self.nodes, self.sample, return_indices=True)
        for labelling in labellings:
            labels = (weights @ np.eye(k)[labelling]).argmax(axis=1)
            labels[in_group] = labelling[in_sample]
            yield labels


def draw_groups(nodes: int, count: int, size: int, seed: int) -> list[Group]:
    """Split the nodes at random into `count` equal groups, each with a sample of `size` nodes.

    A group's sample is drawn from outside it, unless there is only one group.
    """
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
    """Yield labels for all nodes, for every combination of labellings of the groups' samples.

    Labels are interchangeable, so the first sampled node always gets label 0.
    """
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
