"""Turns what Python users have at hand into `Data`."""

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from bibench.core import memberships
from bibench.core.data import Data, RawGraph
from bibench.core.errors import BibenchError
from bibench.core.registry import DATASETS
from bibench.core.vertices import Vertices, truth_from_labels
from bibench.datasets.formats.options import FileOptions
from bibench.datasets.formats.source import existing_path
from bibench.datasets.store import cache


def as_data(data: Any, labels: Any = None) -> Data:
    if _is_path(data):
        label_file, labels = (labels, None) if _is_path(labels) else (None, labels)
        dataset = DATASETS.create("file", {"path": data, "labels": label_file})
        data = cache.store("file", dataset, 0).entry.data()
    elif sparse.issparse(data) or isinstance(data, np.ndarray):
        data = cache.in_memory(RawGraph.from_matrix(data))
    elif _is_frame(data):
        data = cache.in_memory(_frame_graph(data))
    elif not isinstance(data, Data):
        raise BibenchError(
            "The data must be a SciPy sparse matrix, a NumPy array, a DataFrame of edges or a "
            f"path, not {type(data).__name__}."
        )
    return data if labels is None else replace(data, rows=_labelled(data.rows, labels))


def _is_path(value: Any) -> bool:
    return isinstance(value, str | os.PathLike)


def _is_frame(value: Any) -> bool:
    return hasattr(value, "iloc") and hasattr(value, "columns")


def _frame_graph(frame: Any) -> RawGraph:
    from bibench.datasets.formats.arrow_table import ArrowTable
    from bibench.datasets.formats.layout import detect_layout
    from bibench.datasets.formats.reading import read_table, with_labels

    table = ArrowTable.of_frame(frame)
    if frame.shape[1] > 3 and len(frame):
        try:
            is_edges = detect_layout(table) == "edges"
        except BibenchError:
            is_edges = False
        if not is_edges:
            raise BibenchError(
                "The DataFrame does not look like a list of edges. Pass its row, column and weight "
                "columns alone; or, if it is a matrix, pass frame.to_numpy()."
            )
    return with_labels(read_table(table, FileOptions(), "edges"), None, FileOptions(), False)


def _labelled(rows: Vertices, labels: Any) -> Vertices:
    from bibench.datasets.formats.ids import clean
    from bibench.datasets.formats.labels import read_labels
    from bibench.datasets.formats.reading import open_label_table

    ids = [str(each) for each in rows.ids.tolist()]
    if _is_path(labels):
        path: Path = existing_path(os.fspath(labels), "labels")
        return read_labels(open_label_table(path, None), set(ids)).applied_to(rows)
    if _is_frame(labels):
        labels = dict(zip(labels.iloc[:, 0], labels.iloc[:, -1], strict=True))
    elif hasattr(labels, "iloc"):
        # A Series goes by its index, unless that is only pandas' numbering of its values.
        is_numbering = type(labels.index).__name__ == "RangeIndex" and labels.index.name is None
        labels = labels.to_numpy() if is_numbering else labels.to_dict()
    if isinstance(labels, Mapping):
        by_id = {clean(str(key)): label for key, label in labels.items()}
        if not any(each in by_id for each in ids):
            raise BibenchError(f"No key of the labels is a row id of the data, such as {ids[0]!r}.")
        labels = [by_id.get(each) for each in ids]
    return replace(rows, truth=truth_from_labels(labels, len(rows)))


def aligned(
    members: sparse.csr_array | None, ids: np.ndarray | None, side: Vertices, name: str
) -> sparse.csr_array | None:
    """Memberships in the order of the data's vertices. Those new to them are in no cluster."""
    if members is None or (
        members.shape[0] == len(side) and (ids is None or np.array_equal(ids, side.ids))
    ):
        return members
    at = {str(each): position for position, each in enumerate(side.ids.tolist())}
    positions = np.array([at.get(str(each), -1) for each in ([] if ids is None else ids.tolist())])
    if ids is None or (positions < 0).any():
        raise BibenchError(
            f"The clustering's {members.shape[0]:,} {name} are not among the data's {len(side):,}. "
            "Score it on the data that it was fitted to."
        )
    vertices, clusters = members.nonzero()
    return memberships.from_pairs(positions[vertices], clusters, (len(side), members.shape[1]))
