"""Reads from a run folder what the workbook needs, for a run whose data is not at hand."""

import csv
from collections import defaultdict
from pathlib import Path

import numpy as np

from bibench.core.clustering import Clustering, membership_lines
from bibench.records.run_folder import MARKERS
from bibench.records.spreadsheet import escape_formula
from bibench.reporting.clusters import stored_tables
from bibench.reporting.clusters.tables import TOP_MARKERS, Table, basic_summary


def summary_and_markers(clustering: Clustering, folder: Path) -> tuple[Table, Table | None]:
    """Return the summary, and the markers if the folder has them. Older runs have fewer fields."""
    markers = stored_tables.read_markers(folder, clustering.level) or _markers_file(folder)
    if summary := stored_tables.read_summary(folder, clustering.level):
        return summary, markers
    if markers is None:
        return basic_summary(clustering, lambda _: [], None), None
    labels, names = defaultdict(list), markers["name" if "name" in markers else "id"]
    for cluster, own_id, name in zip(markers["cluster"], markers["id"], names, strict=True):
        labels[cluster].append(str(name or own_id))
    counts = np.array([len(labels[cluster]) for cluster in range(clustering.rows.shape[1])])
    return basic_summary(clustering, lambda cluster: labels[cluster][:TOP_MARKERS], counts), markers


def names(clustering: Clustering, folder: Path, side: str) -> np.ndarray | None:
    """Return the names in rows.csv or columns.csv, unless it has none or its lines were changed."""
    table = _read_csv(folder / f"{side}.csv", "name")
    members, ids = getattr(clustering, side), getattr(clustering, f"{side[:-1]}_ids")
    if table is None or members is None or ids is None:
        return None
    vertices = membership_lines(members)[0]
    if table.get("id") != list(map(str, ids[vertices].tolist())):
        return None
    found = np.empty(members.shape[0], object)
    found[vertices] = table["name"]
    return found


def _markers_file(folder: Path) -> Table | None:
    """Return the fields of markers.csv, or None if it is missing or damaged."""
    if (table := _read_csv(folder / MARKERS, "id")) is None:
        return None
    try:
        numbers = {name: list(map(float, table[name])) for name in table.keys() - {"id", "name"}}
        return table | numbers | {"cluster": list(map(int, table["cluster"]))}
    except (ValueError, KeyError):
        return None


def _read_csv(path: Path, field: str) -> Table | None:
    """Return a run's CSV file as columns of text, or None if it is unreadable or lacks `field`."""
    try:
        with path.open(encoding="utf-8", newline="") as file:
            lines = csv.reader(file)
            if field not in (header := next(lines, [])):
                return None
            columns = zip(header, *lines, strict=True)
            return {name: list(map(_unescaped, values)) for name, *values in columns}
    except (OSError, ValueError, csv.Error):
        return None


def _unescaped(text: str) -> str:
    """Return text without the apostrophe that `escape_formula` may have put before it."""
    return text[1:] if text.startswith("'") and escape_formula(text[1:]) == text else text
