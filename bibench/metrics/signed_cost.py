"""The objectives of correlation clustering. A node in no cluster counts as a cluster of its own."""

from typing import NamedTuple, cast

import numpy as np

from bibench.core.contracts import Metric, Need
from bibench.core.errors import NotApplicable
from bibench.core.evaluation import Evaluation
from bibench.core.plugin import parameter
from bibench.core.signed import SignedUpdates, net_updates
from bibench.core.sketches import BilinearSketch, NodeSketch

_SIGNED_PARTITION = (Need.SIGNED, Need.DISJOINT_ROWS)
"""What every metric here needs: a signed graph, and clusters that do not overlap."""


class _Objectives(NamedTuple):
    """The total weight of the pairs that a clustering satisfies, and of those that it violates."""

    agreements: float
    disagreements: float


def _labels(evaluation: Evaluation) -> np.ndarray:
    """Return labels from 0 up, in which each unassigned node has a cluster of its own."""
    labels = evaluation.clustering.row_labels
    singletons = -1 - np.arange(len(labels))
    return np.unique(np.where(labels < 0, singletons, labels), return_inverse=True)[1]


def _objectives(evaluation: Evaluation) -> _Objectives:
    """Compute the exact agreements and disagreements. Whole values are returned as int.

    In a complete graph, each pair without an edge counts as a negative edge of weight 1.
    """
    graph, labels = cast(SignedUpdates, evaluation.data.graph), _labels(evaluation)
    edges = net_updates(graph.blocks())
    is_inside = labels[edges["u"]] == labels[edges["v"]]
    agrees, weights = is_inside == (edges["weight"] > 0), np.abs(edges["weight"])
    agreements, disagreements = float(weights[agrees].sum()), float(weights[~agrees].sum())
    if graph.complete:
        sizes = np.bincount(labels)
        absent = graph.nodes * (graph.nodes - 1) // 2 - len(edges)
        absent_inside = int(sizes @ (sizes - 1)) // 2 - int(is_inside.sum())
        agreements += absent - absent_inside
        disagreements += absent_inside
    return _Objectives(
        *(int(each) if each % 1 == 0 else each for each in (agreements, disagreements))
    )


class Disagreements(Metric):
    """Weight of positive pairs between clusters and negative pairs inside them.

    This is the cost that correlation clustering minimises (Bansal, Blum and Chawla, 2004).
    """

    meaning = "weight of violated pairs; lower is better"
    needs = _SIGNED_PARTITION
    higher_is_better = False

    def measure(self, evaluation: Evaluation) -> float:
        """Return the total absolute weight of the pairs that the clustering violates."""
        return evaluation.shared(_objectives).disagreements


class Agreements(Metric):
    """Weight of positive pairs inside clusters and negative pairs between them.

    Agreements and disagreements add up to the total absolute weight of all pairs.
    """

    meaning = "weight of satisfied pairs; higher is better"
    needs = _SIGNED_PARTITION

    def measure(self, evaluation: Evaluation) -> float:
        """Return the total absolute weight of the pairs that the clustering satisfies."""
        return evaluation.shared(_objectives).agreements


class SketchedDisagreements(Metric):
    """Disagreements as estimated by a one-pass sketch.

    It uses the bilinear sketch on a complete graph, and otherwise the node sketch, which can score
    only two clusters (Ahn, Cormode, Guha, McGregor and Wirth, 2015). It is computed only on
    request.
    """

    meaning = "estimated disagreements; lower is better"
    needs = _SIGNED_PARTITION
    higher_is_better = False
    on_request = True

    repetitions: int | None = parameter(
        None,
        "The size of the sketch. The default is 3,072 on a complete graph and 1,024 otherwise, "
        "which usually keeps the error within 10%.",
        at_least=1,
    )

    def measure(self, evaluation: Evaluation) -> float:
        """Sketch the updates with a seed of its own, and return the estimated disagreements."""
        graph, labels = cast(SignedUpdates, evaluation.data.graph), _labels(evaluation)
        if not graph.complete and labels.max() > 1:
            raise NotApplicable("no small sketch exists for three or more clusters of this graph")
        kind = BilinearSketch if graph.complete else NodeSketch
        # A method may have tuned its answer on the sketch that has the run's own seed.
        seed = int(np.random.default_rng([evaluation.seed, 0x5CE]).integers(2**63))
        sketch = kind(graph.nodes, self.repetitions or kind.DEFAULT_REPETITIONS, seed)
        for block in graph.blocks():
            sketch.update(block)
        return sketch.disagreements(labels)
