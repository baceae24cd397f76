"""The tables of a run that has only markers.csv, as far as they can be had without its data."""

import csv
from collections import defaultdict
from pathlib import Path

import numpy as np

from bibench.core import memberships
from bibench.core.clustering import Clustering
from bibench.records.spreadsheet import escape_formula
from bibench.reporting.clusters.tables import TOP_MARKERS, Table, basic_summary


def markers_from_csv(path: Path, clustering: Clustering) -> Table:
    """Return the lines of markers.csv whose shares support them, with two more fields.

    The effect size is log2 of the ratio of the shares, smoothed by one row. The adjusted p-value
    counts every cluster and column as a test, even empty ones, so it may be slightly too high.
    """
    with path.open(encoding="utf-8", newline="") as file:
        header, *lines = csv.reader(file)
    texts = {name: [line[at] for line in lines] for at, name in enumerate(header)}
    ids = clustering.row_ids if clustering.columns is None else clustering.column_ids
    assert ids is not None
    by_text = {str(escape_formula(each)): at for at, each in enumerate(ids.tolist())}
    table: Table = {"cluster": np.array(texts["cluster"], np.int64)}
    table["id"] = ids[[by_text[each] for each in texts["id"]]]
    if "name" in texts:
        table["name"] = np.array(list(map(_unescaped, texts["name"])), object)
    table |= {name: np.array(texts[name], float) for name in header[-3:]}
    inside, outside, one_row = (
        table["share_inside"],
        table["share_outside"],
        1 / clustering.rows.shape[0],
    )
    table["effect_size"] = np.log2((inside + one_row) / (outside + one_row))
    tests = np.count_nonzero(memberships.sizes(clustering.rows)) * len(ids)
    scaled = 10.0 ** -table["score"] * tests / np.arange(1, len(lines) + 1)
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


def _unescaped(text: str) -> str:
    """Return the text that `escape_formula` turned into this one."""
    return text[1:] if escape_formula(text[1:]) == text else text
