"""clusters.xlsx: a run's summary, rows, columns, markers and attributes, as sheets for Excel."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from bibench.core.clustering import Clustering, membership_lines
from bibench.core.evaluation import Evaluation
from bibench.core.graph import BLOCK_ROWS
from bibench.core.statistics.attributes import over_represented
from bibench.records import run_folder
from bibench.records.record import Record
from bibench.reporting.clusters import from_csv, stored_tables, tables
from bibench.reporting.clusters.descriptions import ClusterDescriptions
from bibench.reporting.clusters.sentences import OPTIMISTIC, levels_sentence, stability_sentence
from bibench.reporting.explorer.cards import encoded_attributes
from bibench.reporting.exports.xlsx import Table, write_xlsx
from bibench.reporting.formatting import format_size

WORKBOOK = "clusters.xlsx"
"""The workbook's file name."""

_FINDINGS = 50
"""The most attribute values that are listed for a cluster and a side."""
_MEANINGS = {
    "summary": "A line for each cluster. Its name is made of its top markers.",
    "rows": "A line for each row and each of its clusters. The confidence is the method's estimate "
    "of the probability that the row is in the right cluster. Level 0 is the coarsest.",
    "columns": "A line for each column and each of its clusters. If the method clusters only rows, "
    "a cluster's columns are its markers.",
    "markers": "The columns that a cluster uses significantly more than the other rows do, the "
    "strongest first. The shares are those of the rows that have the column. The effect size is "
    "log2 of the ratio of the tested quantity inside and outside. The score is −log10 p.",
    "levels": "A line for each cluster of each level. Filter by the parent, its cluster at the "
    "level before, to see the parts of a cluster. The markers among siblings compare a part only "
    "with the rest of its parent.",
    "attributes": f"Up to {_FINDINGS} values that are over-represented among a cluster's rows, and "
    "among its columns. Inside and outside are shares for a category, and means for a number. The "
    "effect size is Cohen's h, or the difference of the means in standard deviations.",
}
"""What the sheet `about` says of each of the others."""


def write_workbook(
    record: Record, clustering: Clustering, evaluation: Evaluation | None, folder: Path, path: Path
) -> list[str]:
    """Write the workbook of the run in `folder` to `path`, and return notes on what it lacks.

    `evaluation` is None if the data is not at hand. The sheets then hold what the folder holds.
    """
    notes = []
    if evaluation is None:
        summary, markers = _stored_summary_and_markers(clustering, folder)
        names = [from_csv.names_from_csv(clustering, folder, side) for side in ("rows", "columns")]
        lacking = "markers or attributes" if markers is None else "attributes"
        notes.append(f"Without the run's data, the workbook has no sheet of {lacking}.")
    else:
        descriptions, data = evaluation.shared(ClusterDescriptions), evaluation.data
        summary, markers = tables.summary_table(descriptions), tables.marker_table(descriptions)
        names = [data.rows.names, data.columns.names]
    titles = dict(zip(summary["cluster"], summary["name"], strict=True))
    sheets = [
        _sheet("summary", summary, run_folder.SUMMARY),
        _members(
            "rows", clustering.rows, clustering.row_ids, names[0], titles, _levels(clustering)
        ),
    ]
    if clustering.columns is not None:
        ids = clustering.column_ids
        sheets.append(_members("columns", clustering.columns, ids, names[1], titles, {}))
    if markers is not None:
        sheets.append(_sheet("markers", _named(markers, titles), run_folder.MARKERS))
    if evaluation is not None and any(evaluation.shared(encoded_attributes)):
        sheets.append(_attributes(evaluation, titles))
    if evaluation is not None and len(clustering.levels) > 1:
        tree = tables.level_table(evaluation.shared(ClusterDescriptions))
        sheets.append(_sheet("levels", tree, run_folder.PAGE))
    about = [*_facts(record), *((each.name, _MEANINGS[each.name]) for each in sheets)]
    about += [("p-values", OPTIMISTIC), *(("Note", note) for note in [*record.notes, *notes])]
    return notes + write_xlsx(path, sheets, about)


def _stored_summary_and_markers(
    clustering: Clustering, folder: Path
) -> tuple[tables.Table, tables.Table | None]:
    """Return the summary, and the markers if the folder has them. Older runs have fewer fields."""
    markers = stored_tables.read_markers(folder, clustering.level)
    markers = markers or from_csv.markers_from_csv(folder / run_folder.MARKERS, clustering)
    summary = stored_tables.read_summary(folder, clustering.level)
    return summary or from_csv.summary_from_markers(markers, clustering), markers


def _facts(record: Record) -> list[tuple[str, str]]:
    """Return the topics and texts that say which run the workbook describes."""
    facts = {
        "Run": record.run_name(),
        "Data": format_size(record.dataset),
        "Credit": record.dataset.credit,
        "Levels": levels_sentence(record),
        "Stability": stability_sentence(record),
    }
    return [(topic, text) for topic, text in facts.items() if text]


def _lines(columns: Mapping[str, Any]) -> Iterator[tuple[Any, ...]]:
    """Return the lines of a table of columns. Ids become text, since Excel rounds long numbers."""
    values = {name: np.asarray(each, object).tolist() for name, each in columns.items()}
    if "id" in values:
        values["id"] = list(map(str, values["id"]))
    return zip(*values.values(), strict=True)


def _sheet(name: str, columns: Mapping[str, Any], source: str) -> Table:
    """Return a table of columns, one of which is `cluster`, as a sheet."""
    return Table(name, list(columns), _lines(columns), len(columns["cluster"]), source)


def _named(columns: Mapping[str, Any], titles: Mapping[int, str]) -> dict[str, Any]:
    """Return a table that starts with `cluster` and `cluster_name`."""
    names = [titles.get(cluster, "") for cluster in np.asarray(columns["cluster"]).tolist()]
    return {"cluster": columns["cluster"], "cluster_name": names, **columns}


def _levels(clustering: Clustering) -> dict[str, np.ndarray]:
    """Return each row's confidence and its cluster at each level, where the method gives them."""
    levels = () if clustering.hierarchy is None else clustering.hierarchy.labels
    known = {} if clustering.confidence is None else {"confidence": clustering.confidence}
    return known | {f"level_{level}": labels for level, labels in enumerate(levels)}


def _members(
    side: str,
    members: sparse.csr_array,
    ids: np.ndarray | None,
    names: np.ndarray | None,
    titles: Mapping[int, str],
    more: Mapping[str, np.ndarray],
) -> Table:
    """Return a side's sheet, with a line for each membership. `more` has further fields."""

    def block(start: int) -> dict[str, Any]:
        vertices, clusters = membership_lines(members[start : start + BLOCK_ROWS])
        vertices += start
        columns = {"id": vertices if ids is None else ids[vertices]}
        columns |= {} if names is None else {"name": names[vertices]}
        columns |= _named({"cluster": _cells(clusters)}, titles)
        return columns | {field: _cells(values[vertices]) for field, values in more.items()}

    starts = range(0, members.shape[0], BLOCK_ROWS)
    lines = (line for start in starts for line in _lines(block(start)))
    length = members.nnz + int(np.count_nonzero(members.indptr[1:] == members.indptr[:-1]))
    return Table(side, list(block(0)), lines, length, f"{side}.csv")


def _cells(values: np.ndarray) -> np.ndarray:
    """Return clusters with None in place of -1, or probabilities without float32's stray digits."""
    if values.dtype.kind == "f":
        return values.astype(float).round(6)
    return np.where(values < 0, None, values)  # type: ignore[call-overload]


def _attributes(evaluation: Evaluation, titles: Mapping[int, str]) -> Table:
    """Return the sheet of the attribute values that stand out in each cluster."""
    clustering, encoded = evaluation.clustering, evaluation.shared(encoded_attributes)
    sides = [
        ("rows", clustering.rows, encoded.rows),
        ("columns", clustering.columns, encoded.columns),
    ]
    lines = [
        [
            *(each.cluster, titles.get(each.cluster, ""), side, each.field, each.value),
            *("mean" if each.is_number else "share", each.inside, each.outside),
            *(each.count, each.effect, each.p_value),
        ]
        for side, members, attributes in sides
        if attributes
        for findings in over_represented(members, attributes, top=_FINDINGS)
        for each in findings
    ]
    lines.sort(key=lambda line: line[0])
    header = ["cluster", "cluster_name", "side", "field", "value", "measure", "inside", "outside"]
    header += ["count", "effect_size", "p_adjusted"]
    return Table("attributes", header, lines, len(lines), run_folder.PAGE)
