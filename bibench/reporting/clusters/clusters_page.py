"""clusters.html: a self-contained page, under 2 MB, that describes a run's clusters."""

import base64
import json
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from bibench.core.evaluation import Evaluation
from bibench.core.files.writing import atomically
from bibench.core.vertices import Vertices
from bibench.records.record import Record
from bibench.reporting.clusters.descriptions import ClusterDescriptions, label_of
from bibench.reporting.clusters.picture import bare_matrix, reordered
from bibench.reporting.clusters.sentences import levels_sentence, stability_sentence
from bibench.reporting.templates import render_page

MOST_BYTES = 1_950_000
"""The size that the page aims for at most, which keeps it under 2 MB."""

_MOST_CLUSTERS = 200
"""The most clusters that get a card."""
_MARKERS = 10
"""The number of markers that a card lists."""
_TITLE_MARKERS = 3
"""The number of top columns in a card's title."""
_TYPICAL_ROWS = 6
"""The number of typical rows that a card lists."""
_NEAREST = 3
"""The number of similar clusters that a card links to."""
_LONGEST_TEXT = 120
"""Ids, names and titles are cut to this many characters."""
_MOST_MEMBERSHIPS = 8
"""The most clusters that the search lists for one vertex."""
_LEAST_ENTRY_BYTES = 8
"""A lower bound on the size of an entry of the search index, which bounds how many can fit."""
_LEAST_BORDER_SHARE = 0.004
"""A cluster is outlined in the picture only if it has at least this share of the rows."""


def _truncate(value: object, most: int = _LONGEST_TEXT) -> str:
    """Return a value as text of at most `most` characters, ending in … if it was cut."""
    text = str(value)
    return text if len(text) <= most else text[: most - 1] + "…"


def write_page(evaluation: Evaluation, record: Record, path: Path) -> None:
    """Write the page of a run's clusters to `path`.

    The cards of the largest clusters get up to half of `MOST_BYTES`, and the search index gets what
    is left.
    """
    descriptions = evaluation.shared(ClusterDescriptions)
    shown, offsets = descriptions.by_size[:_MOST_CLUSTERS], descriptions.clustering.rows.indptr
    cards = _cards(descriptions, shown)
    content = {
        "record": record,
        "short": _truncate,
        "clusters": len(descriptions.by_size),
        "unassigned": np.count_nonzero(offsets[1:] == offsets[:-1]),
        "picture": base64.b64encode(bare_matrix(evaluation)).decode(),
        "blocks": _blocks(evaluation),
        "choices": _choices(record),
        "sentences": list(filter(None, [levels_sentence(record), stability_sentence(record)])),
    }

    def render(cards: list[dict[str, Any]], index: list[dict[str, Any]]) -> bytes:
        template = Path(__file__).with_name("page") / "clusters.html"
        return render_page(template, **content, cards=cards, index=index).encode(errors="replace")

    while (size := len(render(cards, []))) > MOST_BYTES / 2 and len(cards) > 1:
        cards = cards[: len(cards) // 2]
    with atomically(path) as draft:
        draft.write_bytes(render(cards, _search_index(descriptions, MOST_BYTES - size)))


def _cards(descriptions: ClusterDescriptions, shown: np.ndarray) -> list[dict[str, Any]]:
    """Return the content of each shown cluster's card: markers, typical rows and neighbours."""
    data, cells = descriptions.data, descriptions.cells
    titles = {
        each: _truncate("; ".join(descriptions.top_columns(each, _TITLE_MARKERS))) for each in shown
    }
    typical, nearest = (
        descriptions.typical_rows(shown, _TYPICAL_ROWS),
        descriptions.nearest(shown, _NEAREST),
    )
    cards = []
    for cluster, rows, near in zip(shown, typical, nearest, strict=True):
        strongest = descriptions.strongest(cluster)
        markers = strongest[strongest < cells.markers]
        lines = [
            (
                _truncate(label_of(data.columns, cells.columns[at])),
                descriptions.inside[at],
                descriptions.outside[at],
            )
            for at in (markers if len(markers) else strongest)[:_MARKERS]
        ]
        cards.append(
            {
                "number": cluster,
                "title": titles[cluster],
                "rows": descriptions.sizes[cluster],
                "markers": len(markers),
                "stability": descriptions.stability_of(cluster),
                "lines": lines,
                "typical": [_truncate(label_of(data.rows, row)) for row in rows],
                "nearest": [(each, titles[each]) for each in near],
            }
        )
    return cards


def _blocks(evaluation: Evaluation) -> list[dict[str, float]]:
    """Return each cluster's rectangle in the picture, in percent, unless it is too thin."""
    _, clusters, *counts = evaluation.shared(reordered)
    heights, widths = (100 * each / each.sum() for each in counts)
    tops, lefts = heights.cumsum() - heights, widths.cumsum() - widths
    return [
        {
            "number": clusters[at],
            "y": tops[at],
            "height": heights[at],
            "x": lefts[at],
            "width": widths[at],
        }
        for at in np.flatnonzero(heights[:-1] >= 100 * _LEAST_BORDER_SHARE).tolist()
    ]


def _choices(record: Record) -> list[dict[str, float]]:
    """Return the numbers of clusters that `auto` tried, with their scores; none for others."""
    return record.algo.details.get("choices", []) if record.algo.name == "auto" else []


def _search_index(descriptions: ClusterDescriptions, room: int) -> list[dict[str, Any]]:
    """Return the search entries of each side: the vertices that fit into `room` bytes.

    Those with the most edges come first.
    """
    data, clustering = descriptions.data, descriptions.clustering
    sides = [
        (
            "node" if data.is_signed else "row",
            data.rows,
            clustering.rows,
            descriptions.graph.indptr,
        )
    ]
    if not data.is_signed:
        sides.append(
            (
                "column",
                data.columns,
                clustering.columns,
                np.append(0, descriptions.degrees.cumsum()),
            )
        )
    index = []
    # The shorter side goes first, and leaves the room that it does not need to the other.
    for done, (side, vertices, members, offsets) in enumerate(
        sorted(sides, key=lambda each: len(each[1]))
    ):
        order = _highest_degrees(offsets, room // _LEAST_ENTRY_BYTES)
        entries, used = _entries(vertices, members, order, room // (len(sides) - done))
        index.append({"side": side, "entries": entries, "total": len(vertices)})
        room -= used
    return sorted(index, key=lambda each: each["side"] == "column")


def _highest_degrees(offsets: np.ndarray, most: int) -> np.ndarray:
    """Return the `most` vertices of highest degree, in descending order of degree.

    `offsets` is the running sum of the degrees, like a CSR matrix's `indptr`. It is read in pieces,
    so that the degrees are never all in memory.
    """
    kept, step = np.empty(0, np.int64), 2 * most + 1
    for start in range(0, len(offsets) - 1, step):
        kept = np.append(kept, np.arange(start, min(start + step, len(offsets) - 1)))
        kept = kept[np.argsort(offsets[kept] - offsets[kept + 1], kind="stable")[:most]]
    return kept


def _entries(
    vertices: Vertices, members: sparse.csr_array, order: np.ndarray, room: int
) -> tuple[list[list[Any]], int]:
    """Return `[id, name, cluster, ...]` for the first vertices that fit, and their bytes."""
    entries, used, encoder = [], 0, json.JSONEncoder(separators=(",", ":"))
    for at in order[: room // _LEAST_ENTRY_BYTES].tolist():
        clusters = members.indices[members.indptr[at] : members.indptr[at + 1]]
        name = "" if vertices.names is None else _truncate(vertices.names[at])
        entry = [_truncate(vertices.ids[at]), name, *clusters[:_MOST_MEMBERSHIPS].tolist()]
        text = encoder.encode(entry)
        # In a page, each of these is written as an escape of six bytes.
        size = len(text) + 1 + 5 * sum(map(text.count, "<>&'"))
        if used + size > room:
            break
        entries.append(entry)
        used += size
    return entries, used
