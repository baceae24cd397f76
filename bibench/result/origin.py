"""Where the data of a fit in Python came from, so that a saved run can find it again."""

import os
import tempfile
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

from bibench.core.data import Data, Edges, RawGraph
from bibench.core.errors import BibenchError
from bibench.core.graph import BipartiteGraph
from bibench.core.plugin import names_a_file
from bibench.core.registry import DATASETS
from bibench.core.signed import RawSignedGraph
from bibench.core.system.credentials import redact
from bibench.datasets.store import cache
from bibench.datasets.store.entry import Entry, digest_of, write_entry
from bibench.datasets.store.spill import cache_root
from bibench.records.record import PYTHON_OBJECT, Choice, Record
from bibench.running import recording

IN_MEMORY = Choice("data in memory", PYTHON_OBJECT)
"""The origin of data that no data set can load again."""


@dataclass(frozen=True, repr=False)
class LoadedData(Data):
    """Data that remembers the data set that loads it. A changed copy no longer does."""

    origin: Choice = field(default=IN_MEMORY, init=False, compare=False)


def with_origin(data: Data, name: str, parameters: Mapping[str, Any]) -> Data:
    """Return the data, marked as what the data set `name` loads with these parameters.

    If a parameter is an object that no record can hold, the data is returned as it is.
    """
    plain = {}
    for key, value in parameters.items():
        value = os.fspath(value) if isinstance(value, os.PathLike) else value
        if not isinstance(value, str | int | float | list | tuple | None):
            return data
        if (
            names_a_file(f"dataset.{key}", value)
            and (path := Path(str(value)).expanduser()).exists()
        ):
            value = str(path.absolute())
        plain[key] = value
    try:
        dataset = DATASETS.create(name, plain)
    except BibenchError:  # Such as labels that were given as a list.
        return data
    plain = dataset.parameters()
    if dataset.seed is None and (dataset.is_random or dataset.order == "random"):
        plain["seed"] = 0  # A run would use its own seed instead.
    loaded = LoadedData(**{each.name: getattr(data, each.name) for each in fields(Data)})
    object.__setattr__(loaded, "origin", Choice(name, DATASETS.resolve(name)[0], plain))
    return loaded


def origin_of(data: Data) -> Choice:
    """Return the data set that loads the data, or `IN_MEMORY`."""
    return data.origin if isinstance(data, LoadedData) else IN_MEMORY


def record_dataset(record: Record, data: Data) -> None:
    """Fill in the record's data set, with the fingerprint that a run on this data would have."""
    origin, dataset = origin_of(data), record.dataset
    dataset.name, dataset.plugin = origin.name, origin.plugin
    dataset.parameters = redact(origin.parameters)
    cache_root().mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=cache_root()) as folder:
        write_entry(_as_raw(data), Path(folder))
        entry = Entry.at(Path(folder))
    stored = cache.Stored(entry, digest_of([entry.manifest["fingerprint"], {}, None]))
    if origin.plugin != PYTHON_OBJECT:
        with suppress(BibenchError):  # Its file may have moved since.
            found = cache.store(origin.plugin, DATASETS.create(origin.plugin, origin.parameters), 0)
            stored = found if found.fingerprint == stored.fingerprint else stored
    recording.record_data(record, stored, data)


def _as_raw(data: Data) -> RawGraph | RawSignedGraph:
    """Return the data in the form in which the cache takes it."""
    graph = data.graph
    if not isinstance(graph, BipartiteGraph):
        return RawSignedGraph(data.rows, graph.blocks(), graph.complete)
    edges = (Edges(block.edge_rows(), block.indices, block.weights) for block in graph.blocks())
    return RawGraph(data.rows, data.columns, edges, is_sorted=True)
