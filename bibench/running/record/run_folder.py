"""The run folder. Each file appears whole or not at all, and result.json comes last."""

import csv
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from scipy import sparse

from bibench.core.clustering import Clustering, membership_lines
from bibench.core.data import Data
from bibench.core.files.spreadsheet import as_text
from bibench.core.graph import BLOCK_ROWS
from bibench.core.vertices import Vertices
from bibench.running import record
from bibench.running.record import clusters_file

PICTURE = "matrix.png"
MARKERS = "markers.csv"
PAGE = "clusters.html"
TRACEBACK = "traceback.txt"
FILES = (
    "rows.csv",
    "columns.csv",
    MARKERS,
    clusters_file.FILE_NAME,
    PICTURE,
    PAGE,
    TRACEBACK,
    record.FILE_NAME,
)


@contextmanager
def atomically(path: Path) -> Iterator[Path]:
    """Yields a temporary path that takes the place of `path` if the block succeeds."""
    draft = path.with_name(f".{path.name}.part")
    try:
        yield draft
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def clear(folder: Path) -> None:
    """Remove an earlier run's files, its record first, so that two runs never mix."""
    folder.mkdir(parents=True, exist_ok=True)
    for name in reversed(FILES):
        (folder / name).unlink(missing_ok=True)


def copy_outputs(source: Path, folder: Path) -> None:
    for name in FILES[:-1]:
        if (source / name).exists():
            with atomically(folder / name) as draft:
                shutil.copyfile(source / name, draft)


def write_record(result: record.Record, folder: Path) -> None:
    with atomically(folder / record.FILE_NAME) as draft:
        draft.write_text(result.to_json())


def write_clusters(data: Data, clustering: Clustering, folder: Path) -> None:
    with atomically(folder / clusters_file.FILE_NAME) as draft:
        clusters_file.write_clustering(clustering, draft)
    _write_memberships(data.rows, clustering.rows, folder / "rows.csv")
    if clustering.columns is not None:
        _write_memberships(data.columns, clustering.columns, folder / "columns.csv")


def _write_memberships(vertices: Vertices, members: sparse.csr_array, path: Path) -> None:
    with csv_writer(path) as writer:
        writer.writerow(["id", "cluster"] + ([] if vertices.names is None else ["name"]))
        for start in range(0, len(vertices), BLOCK_ROWS):
            positions, clusters = membership_lines(members[start : start + BLOCK_ROWS])
            positions += start
            fields = [
                map(as_text, vertices.ids[positions].tolist()),
                ("" if cluster < 0 else cluster for cluster in clusters.tolist()),
            ]
            if vertices.names is not None:
                fields.append(map(as_text, vertices.names[positions]))
            writer.writerows(zip(*fields, strict=True))


@contextmanager
def csv_writer(path: Path) -> Iterator[Any]:
    with atomically(path) as draft, draft.open("w", encoding="utf-8", newline="") as file:
        yield csv.writer(file)
