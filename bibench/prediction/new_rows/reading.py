"""Reads new rows as the data of a fit was read, and lines up their columns with its columns."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from bibench.core.data import Data
from bibench.core.errors import BibenchError
from bibench.core.graph import BipartiteGraph
from bibench.core.progress import progress
from bibench.datasets.info.ids import UNKNOWN
from bibench.prediction.new_rows.attempts import Attempt, Glance, attempts
from bibench.prediction.new_rows.columns import KnownIds
from bibench.prediction.new_rows.inherited import SPELLING, TRANSFORMATIONS
from bibench.prediction.predictor import Assignment, Predictor, kept_entries

_SHOWN_IDS = 3
"""How many ids a message gives as examples."""
_SWAPPED_SHARE = 0.4
"""The sides may be swapped if known ids exceed this share among the rows, but not the columns."""
_OTHER_IDS = "Use the same ids, or name the field that holds them with dataset.column_field."
"""The remedy if no column is known."""


@dataclass(frozen=True)
class NewRows:
    """Rows that are ready to be assigned."""

    predictor: Predictor
    data: Data
    positions: np.ndarray
    """For each column of `data`, its position among the predictor's columns, or `UNKNOWN`."""
    notes: tuple[str, ...] = ()
    """What the user should know about the matching of the columns."""

    def assignments(self, level: int | None = None) -> Iterator[Assignment]:
        """Assign the rows a block at a time. The results count rows from the data's first."""
        graph = self.data.graph
        assert isinstance(graph, BipartiteGraph)
        with progress("assigning rows", graph.shape[0]) as advance:
            for block in graph.blocks():
                matrix = block.matrix()
                matrix = kept_entries(matrix, self.positions[matrix.indices] != UNKNOWN)
                indices = self.positions[matrix.indices].astype(matrix.indices.dtype)
                shape = len(block), len(self.predictor.column_ids)
                matrix = sparse.csr_array((matrix.data, indices, matrix.indptr), shape)
                matrix.sort_indices()  # The order of the columns must not change the rounding.
                result = self.predictor.assign(matrix, level)
                yield result._replace(rows=result.rows + block.start)
                advance(len(block))


def read_new_rows(
    predictor: Predictor,
    source: Any,
    overrides: Mapping[str, Any],
    load: Callable[[dict[str, Any]], Data],
) -> NewRows:
    """Read a path or an object, and match its columns. Raise `BibenchError` if none is known.

    `load` reads `source` with the options that it is given. The user's `overrides` take precedence
    over the options of the fit. Data that is loaded already is taken as it is.
    """
    known = KnownIds(predictor.column_ids)
    if isinstance(source, Data):
        return _matched(predictor, known, load(dict(overrides)), None)
    steps = _transformations(predictor, source) | dict(overrides)
    is_transposed = bool(steps.get("transpose"))
    unreadable: BibenchError | None = None
    unmatched: BibenchError | None = None
    tried = []
    for attempt in _attempts(predictor, known, source, overrides, is_transposed):
        options = attempt.options | steps
        if options in tried or (attempt.is_last_resort and unmatched):
            continue
        tried.append(options)
        data = None
        try:
            data = load(options)
            return _matched(predictor, known, data, is_transposed)
        except BibenchError as error:
            if attempt.is_final:
                raise
            if data is None:
                unreadable = error if "format" not in attempt.options else unreadable or error
            else:
                unmatched = unmatched or error
    raise unmatched or unreadable or BibenchError("The new rows cannot be read.")


def _transformations(predictor: Predictor, source: Any) -> dict[str, Any]:
    """Return the fit's transformations, without those that a bare matrix has had already."""
    steps = {name: predictor.options[name] for name in TRANSFORMATIONS if name in predictor.options}
    if (sparse.issparse(source) or isinstance(source, np.ndarray)) and source.ndim == 2:
        if source.shape[1] == predictor.width != source.shape[0]:
            steps.pop("transpose", None)
        if steps.get("binarize") and source.size and sparse.coo_array(source).max() == 1:
            steps.pop("min_weight", None)
    return steps


def _attempts(
    predictor: Predictor,
    known: KnownIds,
    source: Any,
    overrides: Mapping[str, Any],
    is_transposed: bool,
) -> Iterator[Attempt]:
    """Yield the ways to read the source: with the fit's delimiter and the like, then without."""
    chosen = overrides.get("format")
    inherited = {name: predictor.options[name] for name in SPELLING if name in predictor.options}
    for spelling in [inherited, {}] if inherited else [{}]:
        glance = Glance.at(source, spelling | dict(overrides))
        for attempt in attempts(glance, predictor.layout, known, is_transposed):
            if chosen and attempt.options.get("format", chosen) != chosen:
                continue
            # A field that the user names must not clash with one that is only inherited.
            taken = [value for name, value in overrides.items() if name.endswith("_field")]
            options = {
                name: value
                for name, value in attempt.options.items()
                if not (name.endswith("_field") and value in taken)
            }
            is_final = attempt.is_final and not spelling
            yield attempt._replace(options=spelling | options, is_final=is_final)
            if attempt.is_final:
                break


def _matched(
    predictor: Predictor, known: KnownIds, data: Data, is_transposed: bool | None
) -> NewRows:
    """Match the columns of `data`. `is_transposed` is None if the user has loaded the data."""
    if data.is_signed:
        raise BibenchError(
            "The new rows are a signed graph, but the clusters are of bipartite data."
        )
    ids = data.columns.ids
    if _goes_by_position(predictor, data):
        positions = np.full(len(ids), UNKNOWN)
        positions[predictor.column_positions] = np.arange(len(predictor.column_positions))
        rows = NewRows(predictor, data, positions)
        if np.array_equal(ids[predictor.column_positions], predictor.column_ids):
            return rows
        note = "The new columns have no ids, so they are taken to be in the order of the fit's."
        return replace(rows, notes=(note,))
    positions = known.positions(ids)
    unknown = ids[positions == UNKNOWN]
    if not len(unknown):
        return NewRows(predictor, data, positions)
    known_rows = np.mean(known.positions(data.rows.ids[:100_000]) != UNKNOWN)
    is_swapped = known_rows > _SWAPPED_SHARE > 1 - len(unknown) / len(ids)
    swap = (
        f"The ids of {known_rows:.0%} of the rows are known columns, so the sides may be swapped."
    )
    if is_transposed is not None:
        swap += f" Swap them with dataset.transpose={str(not is_transposed).lower()}."
    if len(unknown) == len(ids):
        raise BibenchError(
            f"No column of the new rows ({_examples(ids)}) is a column of the data that was "
            f"clustered ({_examples(known.ids)})."
            + f" They were read as: {data.reading}." * bool(data.reading)
            + f" {swap if is_swapped else _OTHER_IDS}"
        )
    verb = "was ignored, because it is" if len(unknown) == 1 else "were ignored, because they are"
    note = (
        f"{len(unknown):,} of the {len(ids):,} columns {verb} not known from the data that was "
        f"clustered: {_examples(unknown)}"
    ).removesuffix(", ...") + (" and others." if len(unknown) > _SHOWN_IDS else ".")
    return NewRows(predictor, data, positions, (f"{note} {swap}" if is_swapped else note,))


def _goes_by_position(predictor: Predictor, data: Data) -> bool:
    """Return whether the columns are merely numbered, and as many as those of the fit.

    Raise `BibenchError` for a table or an array without ids that has another number of columns.
    """
    ids, layout = data.columns.ids, predictor.layout
    if len(ids) == predictor.width:
        # A DataFrame's default labels, say, are no ids either if the fit had none.
        are_counted = ids.dtype.kind == "i" and ids[0] in (0, 1) and bool((np.diff(ids) == 1).all())
        return data.columns.is_numbered or (are_counted and layout["has_numbered_columns"])
    # If the fit dropped columns of a matrix, its ids are still their first positions.
    was_filtered = layout["has_dropped_columns"] and layout.get("format") in (None, "table")
    # The formats that count from 1 state each entry's column, so their numbers serve as ids.
    is_bare = data.columns.is_numbered and ids[0] == 0
    if is_bare and not (was_filtered and len(ids) > predictor.width):
        hint = " The number of rows fits, so the sides may be swapped."
        raise BibenchError(
            f"The new rows have {len(ids):,} columns without ids, but the data that was clustered "
            f"has {predictor.width:,}. Give the same columns in the same order, or give their ids."
            + (hint if len(data.rows) == predictor.width else "")
        )
    return False


def _examples(ids: np.ndarray) -> str:
    """Return the first few ids, for a message."""
    shown = [
        repr(each[:40] if isinstance(each, str) else each) for each in ids[:_SHOWN_IDS].tolist()
    ]
    return ", ".join(shown + ["..."] * (len(ids) > _SHOWN_IDS))
