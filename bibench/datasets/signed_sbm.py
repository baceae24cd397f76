"""A generator of signed graphs with planted clusters, as streams of updates in random order."""

import numpy as np

from bibench.core.contracts import Dataset
from bibench.core.errors import BibenchError
from bibench.core.plugin import parameter
from bibench.core.signed import RawSignedGraph, make_updates, pair_keys
from bibench.core.vertices import Vertices, check_shape
from bibench.datasets.sbm import bernoulli_cells


class SignedSbm(Dataset):
    """A generated signed graph with planted clusters and flipped signs.

    The nodes form k clusters of equal size. Edges are positive inside a cluster and negative
    between clusters, and each sign is flipped with probability `flip`. The edges arrive in random
    order. With `churn`, the stream also inserts edges that it later deletes.
    """

    is_random = True
    plants_row_clusters = True

    k: int = parameter(20, "The number of planted clusters.", at_least=1)
    cluster_nodes: int = parameter(100, "The number of nodes in each cluster.", at_least=2)
    degree: float = parameter(20.0, "The expected number of edges of a node.", above=0)
    inside: float = parameter(
        0.5, "The expected share of the edges that lie inside clusters.", at_least=0, at_most=1
    )
    max_weight: int = parameter(
        10, "The largest absolute weight. Weights are whole numbers.", at_least=1
    )
    flip: float = parameter(0.1, "The probability that a sign is flipped.", at_least=0, at_most=1)
    complete: bool = parameter(
        False, "Give every pair of nodes a sign. Then degree, inside and max_weight are ignored."
    )
    churn: float = parameter(
        0.0,
        "The number of edges that are inserted and later deleted, per edge that stays.",
        at_least=0,
    )

    @property
    def _nodes(self) -> int:
        return self.k * self.cluster_nodes

    def check(self) -> None:
        """Raise `BibenchError` if the graph is too large or the degree cannot be reached."""
        check_shape(self._nodes)
        if max(self._edge_probabilities()) > 1:
            raise BibenchError(
                f"dataset.degree = {self.degree:g} with dataset.inside = {self.inside:g} asks for "
                f"more neighbours than {self.k} clusters of {self.cluster_nodes} nodes offer. "
                "Lower the degree, or raise dataset.cluster_nodes."
            )

    def _edge_probabilities(self) -> tuple[float, float]:
        """Return the probability that a pair is listed, within a cluster and between two.

        A complete graph lists only its positive pairs.
        """
        if self.complete:
            return 1 - self.flip, self.flip
        outside = self._nodes - self.cluster_nodes
        return (
            self.degree * self.inside / (self.cluster_nodes - 1),
            self.degree * (1 - self.inside) / outside if outside else 0.0,
        )

    def load(self, seed: int) -> RawSignedGraph:
        """Generate the stream from the seed, with the planted clusters as the truth."""
        generator = np.random.default_rng([seed, 0x51C])
        nodes, size = self._nodes, self.cluster_nodes
        node_at = generator.permutation(nodes)
        labels = np.argsort(node_at) // size

        inside, between = self._edge_probabilities()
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
        """Return an insertion for each of the `pairs` (n × 2), with a noisy signed weight.

        In a complete graph every listed pair has weight 1.
        """
        edges = make_updates(*pairs.T)
        if not self.complete:
            is_inside = labels[edges["u"]] == labels[edges["v"]]
            signs = np.where(is_inside ^ (generator.random(len(edges)) < self.flip), 1, -1)
            edges["weight"] = signs * generator.integers(1, self.max_weight + 1, len(edges))
        return edges

    def _with_churn(
        self, generator: np.random.Generator, edges: np.ndarray, labels: np.ndarray
    ) -> np.ndarray:
        """Return the edges mixed with temporary ones, each inserted and later deleted.

        A temporary edge has a random sign, and joins a random pair that has no other edge.
        """
        draws = generator.integers(len(labels), size=(round(self.churn * len(edges)), 2))
        temporary = self._edges(generator, draws, generator.integers(2, size=len(labels)))
        keys, firsts = np.unique(pair_keys(temporary), return_index=True)
        temporary = temporary[firsts[~np.isin(keys, pair_keys(edges))]]
        deletions = temporary.copy()
        deletions["change"] = -1
        lifetimes = np.sort(generator.random((2, len(temporary))), axis=0)
        times = np.concatenate([generator.random(len(edges)), *lifetimes])
        return np.concatenate([edges, temporary, deletions])[np.argsort(times, kind="stable")]
