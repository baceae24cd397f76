"""The preparation steps that apply to any bipartite data set: filter, transpose and reorder."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from bibench.core.contracts import Dataset
from bibench.core.data import Data, Edges, RawGraph
from bibench.core.errors import BibenchError
from bibench.core.graph import BipartiteGraph


def steps(dataset: Dataset) -> dict[str, Any]:
    """Return the preparation parameters that differ from their defaults, by name."""
    return {
        name: getattr(dataset, name)
        for name, default in Dataset.defaults().items()
        if name != "seed" and getattr(dataset, name) != default
    }


def with_options(data: Data, dataset: Dataset) -> Data:
    """Return the data with `options`: the data set's plain parameters that are not defaults."""
    options = {
        name: value
        for name, default in dataset.defaults().items()
        if isinstance(value := getattr(dataset, name), str | int | float | tuple)
        and value != default
    }
    return replace(data, options=options)


def prepare(data: Data, dataset: Dataset, seed: int) -> RawGraph:
    """Return the graph after the transposing, filtering and ordering that `dataset` asks for.

    The edges of the result are produced block by block when they are read. `seed` is used only for
    `order=random`. Raise `BibenchError` for a signed graph.
    """
    graph = data.graph
    if not isinstance(graph, BipartiteGraph):
        raise BibenchError(
            f"dataset.{next(iter(steps(dataset)))} applies to bipartite data, and this is a "
            "signed graph. Remove that setting."
        )
    rows, columns = (data.columns, data.rows) if dataset.transpose else (data.rows, data.columns)

    def edges_among(row_at: np.ndarray, column_at: np.ndarray) -> Iterator[Edges]:
        """Yield the edges that pass the filters, with their vertices renumbered.

        `row_at` and `column_at` hold each vertex's new index, or -1 if it is dropped.
        """
        for block in graph.blocks():
            ends = block.edge_rows(), block.indices
            edge_rows, edge_columns = ends[::-1] if dataset.transpose else ends
            edge_rows, edge_columns = row_at[edge_rows], column_at[edge_columns]
            keep = (edge_rows >= 0) & (edge_columns >= 0)
            if dataset.min_weight is not None:
                keep &= block.weights >= np.float32(dataset.min_weight)
            weights = None if dataset.binarize else block.weights[keep]
            yield Edges(edge_rows[keep], edge_columns[keep], weights)

    kept_rows, kept_columns = np.arange(len(rows)), np.arange(len(columns))

    def edges() -> Iterator[Edges]:
        """Yield the edges among the rows and columns that are currently kept."""
        return edges_among(_positions(kept_rows, len(rows)), _positions(kept_columns, len(columns)))

    # Dropping a column can take a row below its minimum, so repeat until both hold.
    while dataset.min_row_degree or dataset.min_column_degree or dataset.order == "decreasing":
        row_degrees = np.zeros(len(kept_rows), np.int64)
        column_degrees = np.zeros(len(kept_columns), np.int64)
        for chunk in edges():
            np.add.at(row_degrees, chunk.rows, 1)
            np.add.at(column_degrees, chunk.columns, 1)
        enough_rows = row_degrees >= dataset.min_row_degree
        enough_columns = column_degrees >= dataset.min_column_degree
        if enough_rows.all() and enough_columns.all():
            break
        kept_rows, kept_columns = kept_rows[enough_rows], kept_columns[enough_columns]

    if dataset.order == "decreasing":
        kept_rows = kept_rows[np.argsort(-row_degrees, kind="stable")]
    elif dataset.order == "random":
        kept_rows = np.random.default_rng([seed, 0x0DE]).permutation(kept_rows)
    done = ", ".join(f"{name}={str(value).lower()}" for name, value in steps(dataset).items())
    return RawGraph(
        rows.take(kept_rows),
        columns.take(kept_columns),
        edges(),
        f"{data.reading}; then {done}".removeprefix("; "),
        list(data.notices),
        data.credit,
        is_sorted=not dataset.transpose and dataset.order == "stored",
        fields=list(data.fields),
    )


def _positions(kept: np.ndarray, count: int) -> np.ndarray:
    """Return for each of `count` vertices its position in `kept`, or -1 if it is not there."""
    positions = np.full(count, -1, np.int32)
    positions[kept] = np.arange(len(kept))
    return positions
