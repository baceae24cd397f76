"""The `precomputed` plugin. It needs the file readers, which `algorithms` may not import."""

import copy
import csv
import re
from dataclasses import replace
from pathlib import Path
from typing import Any, Self

import numpy as np

from bibench.core import memberships
from bibench.core.clustering import Clustering
from bibench.core.contracts import Algorithm, Input, Task
from bibench.core.errors import BibenchError, NotApplicable
from bibench.core.hierarchy import check_level
from bibench.core.plugin import parameter
from bibench.core.vertices import Vertices
from bibench.datasets.adapters import aligned
from bibench.datasets.reading.source.files import existing_path
from bibench.records import clusters_file
from bibench.records.spreadsheet import escape_formula

_LEVELS_HEADER = re.compile(rb"(?:\xef\xbb\xbf)?id,confidence(?:,level_\d)+\r?\n")
"""The first line of a levels.csv, after any byte order mark."""


class Precomputed(Algorithm):
    """Another tool's result, read from files of `id,cluster` lines.

    It lets you score and compare a clustering that was made elsewhere. Ids are matched to those of
    the data, and a row or column that no line names is in no cluster. The files decide the number
    of clusters, so k is not used.

    `rows` can also be the folder of one of bibench's own runs, or its levels.csv. With `level`,
    that scores any level of the run without fitting it again.
    """

    takes = (Input.ROW_STREAM, Input.UPDATE_STREAM)
    at_most_k = False
    finds_k = True
    is_stored = True

    rows: str | None = parameter(
        None, "The file of the rows' clusters, or a run folder. Cluster names may be any text."
    )
    columns: str | None = parameter(
        None, "The file of the columns' clusters, with the same cluster names."
    )
    seconds: float | None = parameter(
        None, "The time that the other tool took, which is shown as fit_seconds.", at_least=0
    )
    level: int | None = parameter(
        None,
        "The level of a stored run, from 0 for the coarsest. By default, the run's own level.",
        at_least=0,
    )

    def check(self) -> None:
        """Refuse a level without a stored run, or with columns that belong to another level."""
        if self.level is not None and (self.columns or not self.rows):
            raise BibenchError(
                "algo.level picks a level of a stored run. Give the run's folder as algo.rows, "
                "and leave out algo.columns."
            )

    def parameters(self) -> dict[str, Any]:
        """Return the parameters, without an unset `level`, so that older runs count as the same."""
        values = super().parameters()
        return {name: each for name, each in values.items() if name != "level" or each is not None}

    def _paths(self) -> dict[str, Path]:
        """Return the path of each file that was given, keyed by "rows" or "columns"."""
        given = {"rows": self.rows, "columns": self.columns}
        paths = {side: existing_path(path, f"algo.{side}") for side, path in given.items() if path}
        if rows := paths.get("rows"):
            if (rows / clusters_file.FILE_NAME).exists():
                paths["rows"] = rows / clusters_file.FILE_NAME
            elif self.level is not None and rows.name == "rows.csv":
                stored = rows.with_name(clusters_file.FILE_NAME)
                paths["rows"] = stored if stored.exists() else rows
        return paths

    def files(self) -> list[Path]:
        """Return the files of clusters, so that `resume` notices when they change."""
        return list(self._paths().values())

    def with_all_ids(self, row_ids: np.ndarray, column_ids: np.ndarray) -> Self:
        """Read the files, and return a copy that holds their clustering in the order of the ids."""
        paths, ids = self._paths(), {"rows": row_ids, "columns": column_ids}
        bound = copy.copy(self)
        if "rows" in paths and (stored := _read_stored(paths["rows"], self.level)):
            if self.columns:
                raise BibenchError("A stored run has its own columns. Leave out algo.columns.")
            bound.__dict__["_clustering"] = _in_order_of(stored, row_ids, column_ids)
        elif paths:
            bound.__dict__["_clustering"] = self._read_tables(paths, ids)
        return bound

    def _read_tables(self, paths: dict[str, Path], ids: dict[str, np.ndarray]) -> Clustering:
        """Read the files of `id,cluster` lines. Both arguments are keyed by the side."""
        read = {
            side: _read_memberships(path, side, ids[side], self.level)
            for side, path in paths.items()
        }
        names = [dict.fromkeys(name for _, name in pairs) for pairs, _ in read.values()]
        if len(names) == 2 and not names[0].keys() & names[1].keys():
            raise BibenchError(
                f"{self.rows} and {self.columns} have no cluster name in common. Name a row "
                "cluster and its column cluster alike, or give only algo.rows."
            )
        numbers = {name: at for at, name in enumerate({n: 0 for each in names for n in each})}
        sides: dict[str, Any] = {"rows": None}
        for side, (pairs, _) in read.items():
            positions, clusters = [at for at, _ in pairs], [numbers[name] for _, name in pairs]
            shape = len(ids[side]), len(numbers)
            sides[side] = memberships.from_pairs(positions, clusters, shape)
        notes = [note for _, notes in read.values() for note in notes]
        details = {"cluster_names": list(numbers), "notes": notes}
        return Clustering(**sides, details=details)

    def fit(self, data: Any, task: Task) -> Clustering:
        """Return the clustering that `with_all_ids` has read, with the given time as its cost."""
        clustering: Clustering | None = self.__dict__.get("_clustering")
        if clustering is None:
            raise NotApplicable("There is no result to read. Add algo.rows=FILE.")
        return replace(
            clustering, cost={} if self.seconds is None else {"fit_seconds": self.seconds}
        )


def _read_stored(path: Path, level: int | None) -> Clustering | None:
    """Return one level of a run's clusters.npz, or None if `path` is another kind of file."""
    if path.suffix != ".npz":
        return None
    stored = clusters_file.read_clustering(path)
    if level is None:
        return stored
    return stored.levels[check_level(level, len(stored.levels), f"The run in {path.parent}")]


def _in_order_of(stored: Clustering, row_ids: np.ndarray, column_ids: np.ndarray) -> Clustering:
    """Return the sides of a stored clustering that its method found, in the order of the ids."""
    sides: dict[str, Any] = {"rows": None}
    if stored.derived != "rows":
        sides["rows"] = aligned(stored.rows, stored.row_ids, Vertices(row_ids), "rows")
    if stored.derived != "columns":
        sides["columns"] = aligned(
            stored.columns, stored.column_ids, Vertices(column_ids), "columns"
        )
    return Clustering(**sides, details={"level": stored.level})


def _levels_in(path: Path) -> int:
    """Return the number of levels in a file that is laid out as levels.csv, and otherwise 0."""
    if not path.is_file():
        return 0
    with path.open("rb") as file:
        header = _LEVELS_HEADER.match(file.read(1024))
    return header[0].count(b"level_") if header else 0


def _read_level(path: Path, level: int | None, ids: dict[str, int]) -> list[tuple[int, str]]:
    """Read one level of a levels.csv as (position, cluster name) pairs, given each id's place."""
    if level is None:
        raise BibenchError(f"{path} holds levels. Pick one with algo.level=N, from 0 up.")
    field = f"level_{check_level(level, _levels_in(path), str(path))}"
    with path.open(encoding="utf-8-sig", errors="replace", newline="") as file:
        try:
            return [(ids[line["id"]], line[field]) for line in csv.DictReader(file) if line[field]]
        except KeyError as unknown:
            raise BibenchError(
                f"The id {unknown} in {path} is not a row of the data. Choose the run's data set."
            ) from None
        except csv.Error as error:
            raise BibenchError(f"{path} is not a readable CSV file ({error}).") from None


def _read_memberships(
    path: Path, side: str, ids: np.ndarray, level: int | None
) -> tuple[list[tuple[int, str]], list[str]]:
    """Read one side's file as (position, cluster name) pairs, with notes on what was left out."""
    from bibench.datasets.reading.labels import read_labels
    from bibench.datasets.reading.paths import label_table

    texts = [str(each) for each in ids.tolist()]
    # bibench's own CSV files put an apostrophe before ids that look like formulas.
    unescaped = {str(escape_formula(each)): each for each in texts} | {each: each for each in texts}
    if side == "rows" and _levels_in(path):
        positions = {each: position for position, each in enumerate(texts)}
        return _read_level(path, level, {text: positions[e] for text, e in unescaped.items()}), []
    if level is not None:
        check_level(level, 1, str(path))
    table = label_table(path)
    assert table is not None
    try:
        labels = read_labels(table, unescaped)
        labels.ids = labels.ids and [unescaped.get(each, each) for each in labels.ids]
        pairs = labels.pairs_on(Vertices(ids))
    except BibenchError as error:
        advice_for_labels = " If they label the columns"
        raise BibenchError(f"algo.{side}: {str(error).partition(advice_for_labels)[0]}") from None
    if missing := len(ids) - len({at for at, _ in pairs}):
        labels.notices.append(f"{missing:,} of {len(ids):,} {side} have no cluster in {path.name}.")
    return pairs, labels.notices
