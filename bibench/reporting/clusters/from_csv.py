"""What a run's CSV files tell of its markers, clusters and names, when its data is not at hand."""

import csv
from collections import defaultdict
from pathlib import Path

import numpy as np

from bibench.core import memberships
from bibench.core.clustering import Clustering, membership_lines
from bibench.records.spreadsheet import unescape_formula
from bibench.reporting.clusters.tables import TOP_MARKERS, Table, basic_summary

_FIGURES = ("share_inside", "share_outside", "score")
"""The figures that markers.csv has for each marker."""


def markers_from_csv(path: Path, clustering: Clustering) -> Table | None:
    """Return the lines of markers.csv whose shares support them, with two more fields.

    The effect size is log2 of the ratio of the shares, smoothed by one row. The adjusted p-value
    counts every cluster and column as a test, even empty ones, so it may be slightly too high.
    The result is None if the file is missing or damaged.
    """
    if (texts := _read_csv(path, "id")) is None:
        return None
    ids = clustering.row_ids if clustering.columns is None else clustering.column_ids
    assert ids is not None
    by_text = {str(each): at for at, each in enumerate(ids.tolist())}
    try:
        table: Table = {"cluster": np.array(texts["cluster"], np.int64)}
        table["id"] = ids[[by_text[each] for each in texts["id"]]]
        if "name" in texts:
            table["name"] = np.array(texts["name"], object)
        table |= {name: np.array(texts[name], float) for name in _FIGURES}
    except (ValueError, KeyError):
        return None
    inside, outside, one_row = (
        table["share_inside"],
        table["share_outside"],
        1 / clustering.rows.shape[0],
    )
    table["effect_size"] = np.log2((inside + one_row) / (outside + one_row))
    tests = np.count_nonzero(memberships.sizes(clustering.rows)) * len(ids)
    scaled = 10.0 ** -table["score"] * tests / np.arange(1, len(inside) + 1)
    table["p_adjusted"] = np.minimum(np.minimum.accumulate(scaled[::-1])[::-1], 1)
    is_supported = (inside > outside) | (inside == 1) & (outside == 1)
    return {name: values[is_supported] for name, values in table.items()}


def summary_from_markers(markers: Table | None, clustering: Clustering) -> Table:
    """Return the summary that follows from a table of markers, or from the clusters alone."""
    if markers is None:
        return basic_summary(clustering, lambda cluster: [], None)
    labels = defaultdict(list)
    names = markers["name" if "name" in markers else "id"]
    for cluster, id_, name in zip(markers["cluster"].tolist(), markers["id"], names, strict=True):
        labels[cluster].append(str(name or id_))
    counts = np.bincount(markers["cluster"], minlength=clustering.rows.shape[1])
    return basic_summary(clustering, lambda cluster: labels[cluster][:TOP_MARKERS], counts)


def names_from_csv(clustering: Clustering, folder: Path, side: str) -> np.ndarray | None:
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


def _read_csv(path: Path, field: str) -> Table | None:
    """Return a run's CSV file as columns of text, or None if it is unreadable or lacks `field`."""
    try:
        with path.open(encoding="utf-8", newline="") as file:
            lines = csv.reader(file)
            if field not in (header := next(lines, [])):
                return None
            columns = zip(header, *lines, strict=True)
            return {name: list(map(unescape_formula, values)) for name, *values in columns}
    except (OSError, ValueError, csv.Error):
        return None
