"""bibench from Python. Nothing here starts Hydra or MLflow, or prints."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bibench.core.clustering import Clustering
from bibench.core.contracts import Algorithm, Input
from bibench.core.data import Data
from bibench.core.errors import BibenchError
from bibench.core.registry import ALGORITHMS, DATASETS
from bibench.core.threads import available_cores
from bibench.datasets.adapters import aligned, as_clustering, as_data
from bibench.datasets.store import cache
from bibench.records import clusters_file
from bibench.running import fitting, scoring
from bibench.running.job import Settings

if TYPE_CHECKING:
    import pandas as pd


def load(dataset: Any, /, **parameters: Any) -> Data:
    """A data set by name, through the cache: `load("file", path="edges.csv")`.

    Or anything that `fit` takes, with the options of a file: `load(frame, row_field="user")`.
    With `signed=True` it is read as a signed graph.
    """
    if not isinstance(dataset, str):
        return as_data(dataset, **parameters)
    return cache.store(dataset, DATASETS.create(dataset, parameters), 0).entry.data()


def fit(
    algorithm: str | Algorithm,
    data: Any,
    k: int | None = None,
    seed: int = 0,
    *,
    threads: int | None = None,
    **parameters: Any,
) -> Clustering:
    """Cluster a matrix, a table, AnnData, a networkx graph, a file, or what `load` returned.

    `algorithm` is a name, with its parameters as keywords, or an instance of a plugin.
    """
    settings = Settings(k=k, seed=seed, threads=threads)
    if isinstance(algorithm, str):
        algorithm = ALGORITHMS.create(algorithm, parameters)
    elif parameters:
        algorithm = algorithm.create(algorithm.parameters() | parameters)
    takes_signed = not {Input.SIGNED_GRAPH, Input.UPDATE_STREAM}.isdisjoint(algorithm.takes)
    loaded = as_data(data, signed=None if takes_signed else False)
    task = fitting.plan_task(
        loaded, settings.k, settings.seed, settings.threads or available_cores()
    )
    algorithm = algorithm.with_all_ids(loaded.rows.ids, loaded.columns.ids)
    fitting.warm_up(
        algorithm, loaded.graph, task, fitting.choose_input(algorithm, loaded.graph, task)
    )
    return fitting.complete(fitting.fit_graph(algorithm, loaded.graph, task), loaded)


def score(
    clustering: Any, data: Any, labels: Any = None, *, metrics: Iterable[str] | None = None
) -> dict[str, float]:
    """Every metric that applies, or those named.

    `labels` has one for each row in order, or maps row ids to labels, or is a label file.
    `clustering` is a `Clustering`, or the rows' clusters in any of those forms.
    """
    names = [metrics] if isinstance(metrics, str) else metrics or [scoring.DEFAULT_SET]
    wanted: Mapping[str, Any] = {name: {} for name in names}
    scoring.check_metrics(wanted)
    is_bipartite = isinstance(clustering, Clustering) and clustering.columns is not None
    loaded = as_data(data, labels, signed=False if is_bipartite else None)
    if not isinstance(clustering, Clustering):
        clustering = as_clustering(clustering, loaded.rows)
    rows = aligned(clustering.rows, clustering.row_ids, loaded.rows, "rows")
    columns = aligned(clustering.columns, clustering.column_ids, loaded.columns, "columns")
    clustering = replace(clustering, rows=rows, columns=columns)
    scores = scoring.measure(fitting.evaluation_of(clustering, loaded), wanted)
    if scores.faults and metrics is not None:
        raise BibenchError(scores.faults[0])
    return scores.values


def read_clustering(folder: str | os.PathLike[str]) -> Clustering:
    """The clustering in a run folder, to be scored again."""
    path = Path(folder).expanduser()
    return clusters_file.read_clustering(path / clusters_file.FILE_NAME if path.is_dir() else path)


def results(*folders: str | os.PathLike[str], summary: bool = False) -> pd.DataFrame:
    """The runs at or below the folders, a row each; with `summary`, the leaderboard's rows."""
    import pandas as pd

    from bibench.reporting import leaderboard, tables

    found, _ = leaderboard.read_results([Path(folder).expanduser() for folder in folders])
    if summary:
        return pd.DataFrame(tables.summary_rows(leaderboard.leaderboards(found)))
    return pd.DataFrame(tables.run_rows(found))
