"""What a result knows beyond its clusters: its record, and its data or its run folder."""

import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from bibench.core.clustering import Clustering
from bibench.core.data import Data
from bibench.core.errors import BibenchError
from bibench.core.evaluation import Evaluation
from bibench.core.graph import BipartiteGraph, DiskArray
from bibench.core.threads import available_cores
from bibench.datasets.adapters import as_data, is_path
from bibench.datasets.store.entry import file_digest
from bibench.records.record import PYTHON_OBJECT, Record
from bibench.records.stored_data import load_run_data
from bibench.result.matching import in_order_of
from bibench.result.origin import origin_of
from bibench.running import fitting


class DataIsMissing(BibenchError):
    """The data that was clustered is needed, and cannot be found. The message says why."""


@dataclass(eq=False)
class Source:
    """The source of a result's descriptions, which all its levels share.

    Nothing is read or computed until it is asked for.
    """

    clustering: Clustering
    """The default level, as a plain `Clustering`."""
    record: Record | None = None
    """The stored run's record. For a fit in Python, it has only the method and its settings."""
    data: Data | None = None
    """The data of a fit in Python, in the clustering's order."""
    folder: Path | None = None
    """The folder of a stored run."""
    kept: dict[str, Any] = field(default_factory=dict)
    """What has been computed. It is not pickled."""

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"kept": {}}

    def own_file(self, name: str) -> Path | None:
        """Return the path of a file of the stored run, unless it is missing or has changed.

        Another run may have replaced this one in its folder since it was read.
        """
        if self.folder is None or self.record is None or not (self.folder / name).is_file():
            return None
        digests, path = self.record.files, self.folder / name
        return path if digests is not None and digests.get(name) == file_digest(path) else None

    def evaluation(self, given: Any = None) -> Evaluation:
        """Return the evaluation of the default level, on the `given` data or else on its own.

        Raise `DataIsMissing` if none is given and its own cannot be found.
        """
        if given is not None:
            return self._matched(self._read(given))
        kept: Evaluation | None = self.kept.get("evaluation")
        if kept is None or not _is_readable(kept.data):
            if self.data is not None and _is_readable(self.data):
                kept = Evaluation(self.data, self.clustering, threads=available_cores())
            else:
                kept = self._matched(self._find())
            self.kept["evaluation"] = kept
        return kept

    def evaluation_at(self, level: int, given: Any = None) -> Evaluation:
        """Return the `evaluation` of a level. That of the latest other level is kept too."""
        evaluation = self.evaluation(given)
        if given is not None or level == self.clustering.level:
            return evaluation.at_level(level)
        kept: Evaluation | None = self.kept.get("level")
        if kept is None or kept.clustering.level != level or kept.data is not evaluation.data:
            kept = self.kept["level"] = evaluation.at_level(level)
        return kept

    def holds_data(self) -> bool:
        """Return whether the data is at hand without loading anything."""
        data = self.kept["evaluation"].data if "evaluation" in self.kept else self.data
        return data is not None and _is_readable(data)

    def _find(self) -> Data:
        """Load the data of a stored run again."""
        if self.data is not None:
            raise DataIsMissing("Its copy in bibench's cache has been deleted.")
        if self.record is None or self.folder is None:
            raise DataIsMissing("This clustering does not know where its data is.")
        if self.record.dataset.source == PYTHON_OBJECT:
            raise DataIsMissing("It was an object in Python, which a run folder does not hold.")
        try:
            return load_run_data(self.record, self.folder)
        except BibenchError as error:
            raise DataIsMissing(_without_command_line(error)) from None

    def _read(self, given: Any) -> Data:
        """Load data that the user gave. A file is read with the options of the original."""
        record, is_signed = self.record, self.clustering.columns is None
        if is_path(given) and record and self.folder and "path" in record.dataset.parameters:
            try:
                return load_run_data(record, self.folder, os.fspath(given))
            except BibenchError as error:
                raise BibenchError(_without_command_line(error)) from None
        if record is not None:
            is_signed = record.dataset.signed
        options = origin_of(self.data).parameters if self.data and is_path(given) else {}
        if "path" not in options:
            return as_data(given, signed=is_signed)
        options = {name: value for name, value in options.items() if name != "path"}
        return as_data(given, options.pop("labels", None), signed=is_signed, **options)

    def _matched(self, data: Data) -> Evaluation:
        """Return the evaluation on data that was loaded anew, with the markers of today's test."""
        edges = self.record.dataset.edges if self.record else None
        clustering = in_order_of(self.clustering, data, edges)
        evaluation = fitting.evaluation_of(clustering, data, threads=available_cores())
        return fitting.with_level_columns(evaluation)


def _is_readable(data: Data) -> bool:
    """Return whether the edges are in memory, or their file in the cache is still there."""
    edges = data.graph.indices if isinstance(data.graph, BipartiteGraph) else data.graph.updates
    return not isinstance(edges, DiskArray) or edges.path.exists()


def _without_command_line(error: BibenchError) -> str:
    """Return the message of `load_run_data` without its remedy, which is for the command line."""
    message = str(error).partition(" Run this where the run was made")[0]
    return message.replace("It needs the run's data,", "The run read", 1)
