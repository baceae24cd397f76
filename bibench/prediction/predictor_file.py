"""Reads and writes predictor.npz, which stores a predictor without pickles."""

import json
from dataclasses import asdict
from pathlib import Path
from zipfile import BadZipFile

import numpy as np
from scipy import sparse

from bibench.algorithms.toolkit.weighting import with_weights
from bibench.core.errors import BibenchError
from bibench.core.files import archive
from bibench.prediction.model.weighting import CappedWeighting
from bibench.prediction.predictor import Predictor

FILE_NAME = "predictor.npz"
"""The file's name in a run folder."""
FORMAT = 1
"""The version of the file. Raise it if the arrays, or the measures behind them, change meaning."""

_JSON_FIELDS = ("width", "level", "covers_all_rows", "layout", "options")
"""The fields of a `Predictor` that are stored together as JSON, in the array `notes`."""
_ARRAY_FIELDS = ("column_positions", "column_totals", "sizes", "clusters", "coefficients")
"""The fields that are stored as arrays of the same name."""


def write_predictor(predictor: Predictor, path: Path) -> None:
    """Write the predictor to an .npz file."""
    notes = {name: getattr(predictor, name) for name in _JSON_FIELDS}
    notes["weighting"] = asdict(predictor.weighting)
    arrays = (
        {"format": np.array(FORMAT), "notes": np.array(json.dumps(notes))}
        | archive.pack_values("column_ids", predictor.column_ids)
        | archive.pack_memberships("table", predictor.table)
        | {"table_values": predictor.table.data}
        | archive.pack_memberships("cluster_columns", predictor.cluster_columns)
        | {name: getattr(predictor, name) for name in _ARRAY_FIELDS}
    )
    with path.open("wb") as file:
        np.savez(file, **arrays)  # type: ignore[arg-type]


def read_predictor(path: Path) -> Predictor:
    """Read a file that `write_predictor` wrote. Raise `BibenchError` if it is unreadable."""
    try:
        with path.open("rb") as file, np.load(file, allow_pickle=False) as arrays:
            if arrays["format"] > FORMAT:
                raise ValueError("it needs a newer version of bibench")
            notes = json.loads(arrays["notes"].item())
            column_ids = archive.unpack_values("column_ids", arrays)
            if column_ids is None:
                raise ValueError("it has no column ids")
            table = with_weights(
                archive.unpack_memberships("table", arrays), arrays["table_values"]
            )
            predictor = Predictor(
                column_ids=column_ids,
                weighting=CappedWeighting(**notes["weighting"]),
                table=table,
                cluster_columns=archive.unpack_memberships("cluster_columns", arrays),
                **{name: notes[name] for name in _JSON_FIELDS},
                **{name: arrays[name] for name in _ARRAY_FIELDS},
            )
        shape = len(predictor.sizes), len(column_ids)
        _check(predictor.table, shape)
        _check(predictor.cluster_columns, shape[::-1])
    except (
        OSError,
        ValueError,
        KeyError,
        TypeError,
        AttributeError,
        EOFError,
        BadZipFile,
    ) as error:
        raise BibenchError(
            f"{path} cannot be read as a predictor ({error}). Remove it, and bibench builds the "
            "predictor from the run's data."
        ) from None
    return predictor


def _check(matrix: sparse.csr_array | None, shape: tuple[int, ...]) -> None:
    """Raise `ValueError` unless the matrix is sound. SciPy's products do not check indices."""
    if matrix is not None:
        matrix.check_format(full_check=True)
        if matrix.shape != shape:
            raise ValueError("its arrays do not fit together")
