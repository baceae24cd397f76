"""Small runs whose outputs are made in this process."""

from dataclasses import replace

import numpy as np

import bibench
from bibench.core.vertices import Vertices
from bibench.datasets.adapters import as_data
from bibench.records.record import FORMAT, AlgoRecord, DatasetRecord, Record
from bibench.running.fitting import complete

NASTY = "</script><img src=x onerror=document.title=1>&_$%"

FINE = np.repeat([0, 1, 2, 3, 4], [50, 40, 35, 30, 25])
COARSE = np.array([0, 0, 1, 1, 2])[FINE]


def texts(*values):
    return np.array(values, object)


def family():
    """Return data and its two levels. Columns 0 to 11 mark the coarse clusters, four for each.

    Each fine cluster has four more. Column 32 is in fine clusters 0, 2, 3 and 4: it sets cluster 0
    apart from its sibling, but not from all other rows.
    """
    own = np.hstack(
        [
            COARSE[:, None] == np.arange(12) // 4,
            FINE[:, None] == np.arange(20) // 4,
            FINE[:, None] != 1,
        ]
    )
    data = as_data(np.random.default_rng(0).random(own.shape) < np.where(own, 0.9, 0.02))
    cities = texts(NASTY, "Oslo", "Lima", "Pune", "Kobe")[FINE]
    rows = Vertices(texts(*(f"{NASTY}{n}" for n in range(180))), attributes={"=city": cities})
    columns = Vertices(texts(*(f"<b>Thé</b>{n}." for n in range(33))))
    confidence = np.array([0.9, 0.6, 0.3])[COARSE]
    clustering = bibench.Clustering.from_levels([COARSE, FINE], 0, confidence=confidence)
    clustering = replace(clustering, stability=np.array([0.95, 0.55, 0.75]))
    return replace(data, rows=rows, columns=columns), clustering


def evaluation_of(data, clustering):
    data = data if isinstance(data, bibench.Data) else as_data(data)
    if not isinstance(clustering, bibench.Clustering):
        clustering = bibench.Clustering.from_labels(clustering)
    return bibench.Evaluation(data, complete(clustering, data))


def record_of(evaluation):
    graph = evaluation.data.graph
    dataset = DatasetRecord(NASTY, {}, *graph.shape, graph.edges, evaluation.data.is_signed)
    return Record(FORMAT, "finished", None, AlgoRecord("any", {}), dataset, None, 0)
