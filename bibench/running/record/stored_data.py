"""The data that a stored run was made on. A run folder does not hold it."""

from bibench.core.data import Data
from bibench.core.errors import BibenchError
from bibench.core.registry import DATASETS
from bibench.datasets.store import cache
from bibench.running.record import Record


def data_of(record: Record, path: str | None = None) -> Data:
    """Loaded again, from `path` if its file has moved, and checked against the fingerprint."""
    wanted = record.dataset
    parameters = wanted.parameters | ({"path": path} if path else {})
    try:
        plugin = DATASETS.resolve(wanted.name)[0]
        stored = cache.store(plugin, DATASETS.create(plugin, parameters), record.seed)
    except BibenchError as error:
        problem = str(error)
    else:
        if stored.fingerprint == wanted.fingerprint:
            return stored.entry.data()
        problem = "What is there now has other edges, ids or labels."
    files = [
        f"dataset.{key}={parameters[key]}" for key in ("path", "labels") if parameters.get(key)
    ]
    raise BibenchError(
        f"It needs the run's data, {' '.join([f'dataset={wanted.name}', *files])} "
        f"({wanted.rows:,} x {wanted.columns:,} with {wanted.edges:,} edges). {problem} "
        "Run this where the run was made, or name the data's file with --data PATH."
    )
