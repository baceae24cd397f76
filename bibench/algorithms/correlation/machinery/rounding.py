"""Round the path LP's edge lengths to clusters, by region growing or by greedy contraction."""

import heapq
from typing import NamedTuple

import numpy as np

from bibench.algorithms.correlation.machinery.network import Network
from bibench.algorithms.toolkit.multilevel.objective import renumbered
from bibench.core.jit import kernel


class Regions(NamedTuple):
    """The balls that region growing made, and a tree of shortest paths in each."""

    balls: np.ndarray
    """The centre of each node's ball, or -1 if the node is in none."""
    arrivals: np.ndarray
    """The edge by which the ball reached each node, or -1 for a centre or a node in no ball."""

    def labels(self, network: Network) -> np.ndarray:
        """Return cluster labels: one for each ball, and one for each component of the rest.

        The nodes in no ball are split into the connected components of their positive edges, which
        costs nothing.
        """
        ends = network.u[: network.positives], network.v[: network.positives]
        among_rest = np.flatnonzero((self.balls[ends[0]] < 0) & (self.balls[ends[1]] < 0))
        rest = network.nodes + network.components(among_rest)
        return renumbered(np.where(self.balls < 0, rest, self.balls))


@kernel
def _grow(
    indptr: np.ndarray,
    heads: np.ndarray,
    capacities: np.ndarray,
    lengths: np.ndarray,
    centres: np.ndarray,
    seed_volume: float,
    rate: float,
    max_radius: float,
) -> tuple[np.ndarray, np.ndarray]:
    """Grow a ball round each centre in turn, and return each node's ball and the arc to it.

    A ball stops growing at `max_radius`, or once the weight of its boundary is at most `rate`
    times its volume. The volume is `seed_volume` plus the capacity × length inside the ball.
    `capacities` and `lengths` are indexed by arc.
    """
    nodes = len(indptr) - 1
    balls, arrivals = np.full(nodes, -1), np.full(nodes, -1)
    distances, seen_by = np.zeros(nodes), np.full(nodes, -1)
    for centre in centres:
        if balls[centre] >= 0:
            continue
        heap, radius, cut, volume = [(0.0, centre, -1)], 0.0, 0.0, seed_volume
        while heap:
            distance, node, arrival = heapq.heappop(heap)
            if balls[node] >= 0:
                continue
            if distance > radius:
                volume, radius = volume + cut * (distance - radius), distance
                if distance >= max_radius or cut <= volume * rate:
                    break
            balls[node], arrivals[node], distances[node] = centre, arrival, distance
            for arc in range(indptr[node], indptr[node + 1]):
                other, further = heads[arc], distance + lengths[arc]
                if balls[other] == centre:
                    cut -= capacities[arc]
                    volume += capacities[arc] * (lengths[arc] - (distance - distances[other]))
                elif balls[other] < 0:
                    cut += capacities[arc]
                    if seen_by[other] != centre or further < distances[other]:
                        seen_by[other], distances[other] = centre, further
                        heapq.heappush(heap, (further, other, arc))
    return balls, arrivals


def grow_regions(network: Network, lengths: np.ndarray, radius: float) -> Regions:
    """Grow balls smaller than `radius`, with light boundaries, round the ends of negative edges.

    Distances follow the positive edges' `lengths`. With K negative edges, the boundaries weigh at
    most 2 ln(K + 1) / radius times the LP's value.
    """
    arcs, split = network.arcs, network.positives
    pairs = len(network) - split
    centres = np.stack([network.u[split:], network.v[split:]], axis=1).ravel().astype(np.int64)
    volume = float(np.sum(network.capacities[:split] * lengths[:split]))
    balls, arrivals = _grow(
        arcs.indptr,
        arcs.heads.astype(np.int64),
        network.capacities[arcs.edges],
        lengths[arcs.edges],
        centres,
        volume / max(pairs, 1),
        np.log(pairs + 1) / radius,
        radius,
    )
    return Regions(balls, np.append(arcs.edges, -1)[arrivals])


@kernel
def _contract(nodes: int, u: np.ndarray, v: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Contract the heaviest positive edge until none is left, summing parallel edges.

    Returns the node that each node was merged into, or the node itself. `u`, `v` and `weights` are
    overwritten.
    """
    edge_of = {-1: -1}
    # Each cluster has a linked list of edge ends; end 2e and end 2e + 1 belong to edge e.
    first, following = np.full(nodes, -1), np.empty(2 * len(u), np.int64)
    degrees, parents = np.zeros(nodes, np.int64), np.arange(nodes)
    is_alive = np.zeros(len(u), np.bool_)
    for edge in range(len(u)):
        key = min(u[edge], v[edge]) * nodes + max(u[edge], v[edge])
        if key in edge_of:
            weights[edge_of[key]] += weights[edge]
        elif u[edge] != v[edge]:
            edge_of[key], is_alive[edge] = edge, True
            for side, node in enumerate((u[edge], v[edge])):
                following[2 * edge + side], first[node] = first[node], 2 * edge + side
                degrees[node] += 1
    heap = [(-weights[edge], edge) for edge in range(len(u)) if is_alive[edge]]
    heapq.heapify(heap)
    while heap and heap[0][0] < 0:
        priority, merged = heapq.heappop(heap)
        if not is_alive[merged] or priority != -weights[merged]:
            continue
        small, large = u[merged], v[merged]
        if degrees[small] > degrees[large]:
            small, large = large, small
        parents[small], is_alive[merged], rest = large, False, first[small]
        degrees[large] += degrees[small]
        while rest >= 0:
            end, edge, rest = rest, rest >> 1, following[rest]
            if not is_alive[edge]:
                continue
            other = u[edge] + v[edge] - small
            edge_of.pop(min(small, other) * nodes + max(small, other))
            key = min(large, other) * nodes + max(large, other)
            if key in edge_of:
                twin, is_alive[edge] = edge_of[key], False
                weights[twin] += weights[edge]
                if weights[twin] > 0:
                    heapq.heappush(heap, (-weights[twin], twin))
            else:
                edge_of[key], u[edge], v[edge] = edge, large, other
                following[end], first[large] = first[large], end
    return parents


def contract_greedily(
    network: Network, weights: np.ndarray, start: np.ndarray | None = None
) -> np.ndarray:
    """Merge the two clusters with the most weight between them, as long as that is positive.

    `weights` has a signed weight for each edge of the network. Merging begins from the labels
    `start`, or from singletons. Returns the new labels.
    """
    labels = np.arange(network.nodes) if start is None else start.astype(np.int64)
    parents = _contract(network.nodes, labels[network.u], labels[network.v], weights.copy())
    while (parents != parents[parents]).any():
        parents = parents[parents]
    return renumbered(parents[labels])
