"""A signed graph with planted clusters, as a stream in random order."""

import numpy as np

from bibench.core.contracts import Dataset
from bibench.core.errors import BibenchError
from bibench.core.plugin import parameter
from bibench.core.signed import RawSignedGraph, make_updates, pair_keys
from bibench.core.vertices import Vertices, check_shape
from bibench.datasets.sbm import bernoulli_cells


class SignedSbm(Dataset):
    """Planted clusters in a signed graph, with flipped signs and optional churn."""

    is_random = True

    k: int = parameter(20, "Planted clusters.", at_least=1)
    cluster_nodes: int = parameter(100, "Nodes in each cluster.", at_least=2)
    degree: float = parameter(20.0, "A node's expected number of edges.", above=0)
    inside: float = parameter(0.5, "Share of the edges inside clusters.", at_least=0, at_most=1)
    max_weight: int = parameter(10, "Weights are whole numbers from 1 to this.", at_least=1)
    flip: float = parameter(0.1, "Chance that a sign is wrong.", at_least=0, at_most=1)
    complete: bool = parameter(
        False, "Give every pair a sign, in place of degree, inside and max_weight."
    )
    churn: float = parameter(
        0.0, "Edges that are inserted and later deleted, for each one that stays.", at_least=0
    )

    @property
    def _nodes(self) -> int:
        return self.k * self.cluster_nodes

    def check(self) -> None:
        check_shape(self._nodes)
        if max(self._chances()) > 1:
            raise BibenchError(
                f"dataset.degree = {self.degree:g} with dataset.inside = {self.inside:g} asks for "
                f"more neighbours than {self.k} clusters of {self.cluster_nodes} nodes offer. "
                "Lower the degree, or raise dataset.cluster_nodes."
            )

    def _chances(self) -> tuple[float, float]:
        """The chance that a pair is listed, inside a cluster and between two."""
        if self.complete:
            return 1 - self.flip, self.flip
        outside = self._nodes - self.cluster_nodes
        return (
            self.degree * self.inside / (self.cluster_nodes - 1),
            self.degree * (1 - self.inside) / outside if outside else 0.0,
        )

    def load(self, seed: int) -> RawSignedGraph:
        generator = np.random.default_rng([seed, 0x51C])
        nodes, size = self._nodes, self.cluster_nodes
        node_at = generator.permutation(nodes)
        labels = np.argsort(node_at) // size

        inside, between = self._chances()
        u, slots = bernoulli_cells(generator, nodes, size, inside)
        pairs = [np.stack([u, u - u % size + slots])[:, u % size < slots]]
        u, v = bernoulli_cells(generator, nodes, nodes, between)
        pairs.append(np.stack([u, v])[:, u // size < v // size])
        edges = self._edges(generator, generator.permutation(node_at[np.hstack(pairs)].T), labels)
        if self.churn:
            edges = self._with_churn(generator, edges, labels)
        reading = f"{self.k} planted clusters, {self.flip:.0%} of the signs flipped"
        return RawSignedGraph(Vertices.numbered(nodes, labels), [edges], self.complete, reading)

    def _edges(
        self, generator: np.random.Generator, pairs: np.ndarray, labels: np.ndarray
    ) -> np.ndarray:
        edges = make_updates(*pairs.T)
        if not self.complete:
            is_inside = labels[edges["u"]] == labels[edges["v"]]
            signs = np.where(is_inside ^ (generator.random(len(edges)) < self.flip), 1, -1)
            edges["weight"] = signs * generator.integers(1, self.max_weight + 1, len(edges))
        return edges

    def _with_churn(
        self, generator: np.random.Generator, edges: np.ndarray, labels: np.ndarray
    ) -> np.ndarray:
        """The passing edges join random pairs that have no other edge, and a random sign."""
        draws = generator.integers(len(labels), size=(round(self.churn * len(edges)), 2))
        passing = self._edges(generator, draws, generator.integers(2, size=len(labels)))
        keys, firsts = np.unique(pair_keys(passing), return_index=True)
        passing = passing[firsts[~np.isin(keys, pair_keys(edges))]]
        deletions = passing.copy()
        deletions["change"] = -1
        lifetimes = np.sort(generator.random((2, len(passing))), axis=0)
        times = np.concatenate([generator.random(len(edges)), *lifetimes])
        return np.concatenate([edges, passing, deletions])[np.argsort(times, kind="stable")]
