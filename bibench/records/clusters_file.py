"""clusters.npz: a clustering, exactly, without pickles."""

import json
from pathlib import Path
from zipfile import BadZipFile

import numpy as np

from bibench.core.clustering import Clustering
from bibench.core.errors import BibenchError
from bibench.core.files import archive

FILE_NAME = "clusters.npz"

_NOTES = ("figures", "details", "derived", "cost", "k")


def write_clustering(clustering: Clustering, path: Path) -> None:
    notes = json.dumps({name: getattr(clustering, name) for name in _NOTES})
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
    try:
        with np.load(path, allow_pickle=False) as arrays:
            notes = json.loads(arrays["notes"].item())
            return Clustering(
                archive.unpack_memberships("rows", arrays),
                archive.unpack_memberships("columns", arrays),
                row_ids=archive.unpack_values("row_ids", arrays),
                column_ids=archive.unpack_values("column_ids", arrays),
                **{name: notes[name] for name in _NOTES},
            )
    except (OSError, ValueError, KeyError, EOFError, BadZipFile) as error:
        raise BibenchError(
            f"{path} cannot be read as a clustering ({error}). Give the folder of a finished run."
        ) from None
