"""The files of a run folder."""

import csv
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from scipy import sparse

from bibench.core.clustering import Clustering, membership_lines
from bibench.core.data import Data
from bibench.core.files.writing import atomically
from bibench.core.graph import BLOCK_ROWS
from bibench.core.vertices import Vertices
from bibench.records import clusters_file, record
from bibench.records.spreadsheet import escape_formula

PICTURE = "matrix.png"
MARKERS = "markers.csv"
PAGE = "clusters.html"
PAGE_SIGNATURE = "<title>bibench clusters</title>"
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


def copy_outputs(source: Path, folder: Path) -> None:
    for name in FILES[:-1]:
        if (source / name).exists():
            shutil.copyfile(source / name, folder / name)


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
                map(escape_formula, vertices.ids[positions].tolist()),
                ("" if cluster < 0 else cluster for cluster in clusters.tolist()),
            ]
            if vertices.names is not None:
                fields.append(map(escape_formula, vertices.names[positions]))
            writer.writerows(zip(*fields, strict=True))


@contextmanager
def csv_writer(path: Path) -> Iterator[Any]:
    with atomically(path) as draft, draft.open("w", encoding="utf-8", newline="") as file:
        yield csv.writer(file)
