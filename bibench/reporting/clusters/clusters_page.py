"""clusters.html: one page, of bounded size, on which to read a run's clusters."""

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
from bibench.reporting.templates import render_page

MOST_BYTES = 1_950_000

_MOST_CLUSTERS, _MARKERS, _TITLE_MARKERS, _TYPICAL_ROWS, _NEAREST = 200, 10, 3, 6, 3
_LONGEST_TEXT, _MOST_MEMBERSHIPS = 120, 8
_LEAST_BYTES_AN_ENTRY = 8
_LEAST_BORDER_SHARE = 0.004


def _short(value: object, most: int = _LONGEST_TEXT) -> str:
    text = str(value)
    return text if len(text) <= most else text[: most - 1] + "…"


def write_page(evaluation: Evaluation, record: Record, path: Path) -> None:
    descriptions = evaluation.shared(ClusterDescriptions)
    shown, offsets = descriptions.by_size[:_MOST_CLUSTERS], descriptions.clustering.rows.indptr
    cards = _cards(descriptions, shown)
    content = {
        "record": record,
        "short": _short,
        "clusters": len(descriptions.by_size),
        "unassigned": np.count_nonzero(offsets[1:] == offsets[:-1]),
        "picture": base64.b64encode(bare_matrix(evaluation)).decode(),
        "blocks": _blocks(evaluation),
        "choices": _choices(record),
    }

    def render(cards: list[dict[str, Any]], index: list[dict[str, Any]]) -> bytes:
        template = Path(__file__).with_name("page") / "clusters.html"
        return render_page(template, **content, cards=cards, index=index).encode(errors="replace")

    while (size := len(render(cards, []))) > MOST_BYTES / 2 and len(cards) > 1:
        cards = cards[: len(cards) // 2]
    with atomically(path) as draft:
        draft.write_bytes(render(cards, _index(descriptions, MOST_BYTES - size)))


def _cards(descriptions: ClusterDescriptions, shown: np.ndarray) -> list[dict[str, Any]]:
    data, cells = descriptions.data, descriptions.cells
    titles = {
        each: _short("; ".join(descriptions.top_columns(each, _TITLE_MARKERS))) for each in shown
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
                _short(label_of(data.columns, cells.columns[at])),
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
                "lines": lines,
                "typical": [_short(label_of(data.rows, row)) for row in rows],
                "nearest": [(each, titles[each]) for each in near],
            }
        )
    return cards


def _blocks(evaluation: Evaluation) -> list[dict[str, float]]:
    """Where each cluster lies in the picture, in percent. Those too thin to see are left out."""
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
    return record.algo.details.get("choices", []) if record.algo.name == "auto" else []


def _index(descriptions: ClusterDescriptions, room: int) -> list[dict[str, Any]]:
    """What the search knows of each side: as many vertices as fit, those with most edges first."""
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
        heaviest = _heaviest(offsets, room // _LEAST_BYTES_AN_ENTRY)
        entries, used = _entries(vertices, members, heaviest, room // (len(sides) - done))
        index.append({"side": side, "entries": entries, "total": len(vertices)})
        room -= used
    return sorted(index, key=lambda each: each["side"] == "column")


def _heaviest(offsets: np.ndarray, most: int) -> np.ndarray:
    """In order, from the running sum of the degrees, without holding all of those."""
    kept, step = np.empty(0, np.int64), 2 * most + 1
    for start in range(0, len(offsets) - 1, step):
        kept = np.append(kept, np.arange(start, min(start + step, len(offsets) - 1)))
        kept = kept[np.argsort(offsets[kept] - offsets[kept + 1], kind="stable")[:most]]
    return kept


def _entries(
    vertices: Vertices, members: sparse.csr_array, order: np.ndarray, room: int
) -> tuple[list[list[Any]], int]:
    """[id, name, cluster, ...] for the first vertices that fit, and the bytes that they take."""
    entries, used, encoder = [], 0, json.JSONEncoder(separators=(",", ":"))
    for at in order[: room // _LEAST_BYTES_AN_ENTRY].tolist():
        clusters = members.indices[members.indptr[at] : members.indptr[at + 1]]
        name = "" if vertices.names is None else _short(vertices.names[at])
        entry = [_short(vertices.ids[at]), name, *clusters[:_MOST_MEMBERSHIPS].tolist()]
        text = encoder.encode(entry)
        # In a page, each of these is written as an escape of six bytes.
        size = len(text) + 1 + 5 * sum(map(text.count, "<>&'"))
        if used + size > room:
            break
        entries.append(entry)
        used += size
    return entries, used
