"""The `precomputed` plugin. It needs the file readers, which `algorithms` may not import."""

import copy
from dataclasses import replace
from pathlib import Path
from typing import Any, Self

import numpy as np

from bibench.core import memberships
from bibench.core.clustering import Clustering
from bibench.core.contracts import Algorithm, Input, Task
from bibench.core.errors import BibenchError, NotApplicable
from bibench.core.plugin import parameter
from bibench.core.vertices import Vertices
from bibench.datasets.reading.source.files import existing_path
from bibench.records.spreadsheet import escape_formula


class Precomputed(Algorithm):
    """Another tool's result, read from files of `id,cluster` lines.

    It lets you score and compare a clustering that was made elsewhere. Ids are matched to those of
    the data, and a row or column that no line names is in no cluster. The files decide the number
    of clusters, so k is not used.
    """

    takes = (Input.ROW_STREAM, Input.UPDATE_STREAM)
    at_most_k = False
    finds_k = True
    is_stored = True

    rows: str | None = parameter(
        None, "The file of the rows' clusters. Cluster names may be any text."
    )
    columns: str | None = parameter(
        None, "The file of the columns' clusters, with the same cluster names."
    )
    seconds: float | None = parameter(
        None, "The time that the other tool took, which is shown as fit_seconds.", at_least=0
    )

    def _paths(self) -> dict[str, Path]:
        """Return the path of each file that was given, keyed by "rows" or "columns"."""
        given = {"rows": self.rows, "columns": self.columns}
        return {side: existing_path(path, f"algo.{side}") for side, path in given.items() if path}

    def files(self) -> list[Path]:
        """Return the files of clusters, so that `resume` notices when they change."""
        return list(self._paths().values())

    def with_all_ids(self, row_ids: np.ndarray, column_ids: np.ndarray) -> Self:
        """Read the files, and return a copy that holds their clustering in the order of the ids."""
        paths, ids = self._paths(), {"rows": row_ids, "columns": column_ids}
        read = {side: _read_memberships(path, side, ids[side]) for side, path in paths.items()}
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
        bound = copy.copy(self)
        bound.__dict__["_clustering"] = Clustering(**sides, details=details) if read else None
        return bound

    def fit(self, data: Any, task: Task) -> Clustering:
        """Return the clustering that `with_all_ids` has read, with the given time as its cost."""
        clustering: Clustering | None = self.__dict__.get("_clustering")
        if clustering is None:
            raise NotApplicable("There is no result to read. Add algo.rows=FILE.")
        return replace(
            clustering, cost={} if self.seconds is None else {"fit_seconds": self.seconds}
        )


def _read_memberships(
    path: Path, side: str, ids: np.ndarray
) -> tuple[list[tuple[int, str]], list[str]]:
    """Read one side's file as (position, cluster name) pairs, with notes on what was left out."""
    from bibench.datasets.reading.labels import read_labels
    from bibench.datasets.reading.paths import label_table

    table, texts = label_table(path), [str(each) for each in ids.tolist()]
    assert table is not None
    # bibench's own CSV files put an apostrophe before ids that look like formulas.
    unescaped = {str(escape_formula(each)): each for each in texts} | {each: each for each in texts}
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
