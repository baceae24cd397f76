"""The steps that converters share: reading a wide table and building the labelled graph."""

from collections.abc import Collection
from pathlib import Path
from typing import IO, Any

import numpy as np
import pandas as pd
from scipy import sparse

from bibench.core.data import RawGraph
from bibench.core.vertices import Vertices, truth_from_labels

BLOCK_ROWS = 256
"""How many rows of a dense table are held in memory at a time."""


def from_matrix(
    matrix: Any, labels: pd.Series, column_ids: Any, reading: str, names: pd.Series | None = None
) -> RawGraph:
    """Build the graph of a sparse matrix, without the rows and columns that have no edge.

    `labels` holds the class of each row, in order, and its index holds the row ids. `names` holds
    the rows' names in the same order. `reading` says what the rows, columns and labels are.
    """
    matrix = sparse.csr_array(matrix)
    if matrix.shape != (len(labels), len(column_ids)):
        raise ValueError(
            f"a matrix of shape {matrix.shape} has {len(labels)} labels and "
            f"{len(column_ids)} column ids"
        )
    if not np.isfinite(matrix.data).all():
        raise ValueError("a weight is missing or not finite")
    matrix.eliminate_zeros()
    kept_rows, kept_columns = np.flatnonzero(np.diff(matrix.indptr)), np.unique(matrix.indices)
    labels = labels.iloc[kept_rows]
    raw = RawGraph.from_matrix(matrix[kept_rows][:, kept_columns], reading=reading)
    raw.rows = Vertices(
        _as_ids(labels.index),
        None if names is None else names.iloc[kept_rows].to_numpy(object),
        truth_from_labels(labels.to_numpy(), len(labels)),
    )
    raw.columns = Vertices(_as_ids(column_ids)[kept_columns])
    return raw


def from_edges(
    rows: Any,
    columns: Any,
    weights: Any,
    labels: pd.Series,
    reading: str,
    names: pd.Series | None = None,
) -> RawGraph:
    """Build the graph of edges that are given as parallel arrays of row ids and column ids.

    The weights of repeated edges are added up. If `weights` is None, every edge has the weight 1,
    however often it is listed. The other arguments are those of `from_matrix`.
    """
    row_at = labels.index.get_indexer(rows)
    if (row_at < 0).any():
        raise ValueError(f"the row {np.asarray(rows)[row_at < 0][0]} has no label")
    column_ids, column_at = np.unique(columns, return_inverse=True)
    values = np.ones(len(row_at), bool) if weights is None else np.asarray(weights)
    matrix = sparse.csr_array((values, (row_at, column_at)), (len(labels), len(column_ids)))
    return from_matrix(matrix.astype(np.float32), labels, column_ids, reading, names)


def numbered(labels: Any, first: int) -> pd.Series:
    """Return the labels, indexed by consecutive row ids from `first`."""
    values = np.ravel(labels)
    return pd.Series(values, index=np.arange(first, first + len(values)))


def read_wide_table(
    file: Path | IO[bytes], delimiter: str, only: Collection[str] | None = None
) -> tuple[sparse.csr_array, pd.Index, pd.Index]:
    """Return a table of numbers as a sparse matrix, with its row ids and its column ids.

    The ids are in the first field and in the header. `only` names the fields to read, and must
    include the first.
    """
    blocks, row_ids = [], []
    with pd.read_csv(
        file, sep=delimiter, index_col=0, usecols=only and list(only), chunksize=BLOCK_ROWS
    ) as chunks:
        for chunk in chunks:
            blocks.append(sparse.csr_array(chunk.to_numpy(np.float32)))
            row_ids += chunk.index.tolist()
    return sparse.vstack(blocks, format="csr"), pd.Index(row_ids), chunk.columns


def _as_ids(values: Any) -> np.ndarray:
    """Return the values in the form of `Vertices.ids`: 64-bit integers, or else str objects."""
    ids = np.asarray(values)
    return ids.astype(np.int64) if ids.dtype.kind in "iu" else ids.astype(str).astype(object)
