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


class _Tally(NamedTuple):
    agreements: float
    disagreements: float


def _labels(evaluation: Evaluation) -> np.ndarray:
    labels = evaluation.clustering.row_labels
    alone = -1 - np.arange(len(labels))
    return np.unique(np.where(labels < 0, alone, labels), return_inverse=True)[1]


def _tally(evaluation: Evaluation) -> _Tally:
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
    return _Tally(*(int(each) if each % 1 == 0 else each for each in (agreements, disagreements)))


class Disagreements(Metric):
    """Weight of the positive pairs between clusters and of the negative pairs inside them."""

    meaning = "weight of violated pairs; lower is better"
    needs = _SIGNED_PARTITION
    higher_is_better = False

    def measure(self, evaluation: Evaluation) -> float:
        return evaluation.shared(_tally).disagreements


class Agreements(Metric):
    """Weight of the positive pairs inside clusters and of the negative pairs between them."""

    meaning = "weight of satisfied pairs; higher is better"
    needs = _SIGNED_PARTITION

    def measure(self, evaluation: Evaluation) -> float:
        return evaluation.shared(_tally).agreements


class SketchedDisagreements(Metric):
    """Disagreements as a one-pass sketch estimates them: complete graphs, or two clusters."""

    meaning = "estimated disagreements; lower is better"
    needs = _SIGNED_PARTITION
    higher_is_better = False
    on_request = True

    repetitions: int | None = parameter(
        None,
        "Size of the sketch. Default: 3,072 on a complete graph, else 1,024, for a 10% error.",
        at_least=1,
    )

    def measure(self, evaluation: Evaluation) -> float:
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
