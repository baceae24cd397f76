"""Reads and writes clusters.npz, which stores a clustering exactly and without pickles."""

import json
from pathlib import Path
from zipfile import BadZipFile

import numpy as np

from bibench.core.clustering import Clustering
from bibench.core.errors import BibenchError
from bibench.core.files import archive

FILE_NAME = "clusters.npz"
"""The file's name in a run folder."""

_JSON_FIELDS = ("figures", "details", "derived", "cost", "k")
"""The fields of a `Clustering` that are stored together as JSON, in the array `notes`."""


def write_clustering(clustering: Clustering, path: Path) -> None:
    """Write the clustering's memberships, ids and other fields to an .npz file."""
    notes = json.dumps({name: getattr(clustering, name) for name in _JSON_FIELDS})
    arrays = (
        {"format": np.array(1), "notes": np.array(notes)}
        | archive.pack_memberships("rows", clustering.rows)
        | archive.pack_memberships("columns", clustering.columns)
        | archive.pack_values("row_ids", clustering.row_ids)
        | archive.pack_values("column_ids", clustering.column_ids)
    )
    with path.open("wb") as file:
        np.savez(file, **arrays)  # type: ignore[arg-type]


def read_clustering(path: Path) -> Clustering:
    """Read a file that `write_clustering` wrote. Raise `BibenchError` if it is unreadable."""
    try:
        with np.load(path, allow_pickle=False) as arrays:
            notes = json.loads(arrays["notes"].item())
            return Clustering(
                archive.unpack_memberships("rows", arrays),
                archive.unpack_memberships("columns", arrays),
                row_ids=archive.unpack_values("row_ids", arrays),
                column_ids=archive.unpack_values("column_ids", arrays),
                **{name: notes[name] for name in _JSON_FIELDS},
            )
    except (OSError, ValueError, KeyError, EOFError, BadZipFile) as error:
        raise BibenchError(
            f"{path} cannot be read as a clustering ({error}). Give the folder of a finished run."
        ) from None
