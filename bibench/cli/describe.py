"""`bibench describe dataset=...`."""

import numpy as np

from bibench.cli import config as configs
from bibench.cli.settings.command import Command
from bibench.core import memberships
from bibench.core.data import Data
from bibench.core.graph import BipartiteGraph
from bibench.core.registry import DATASETS
from bibench.core.vertices import Vertices
from bibench.datasets.store import cache
from bibench.reporting.console import print_table, progress_bars, say, text
from bibench.running.job import Settings

_PERCENTILES = {"min": 0, "25%": 25, "median": 50, "75%": 75, "99%": 99, "max": 100}
_SHOWN_IDS = 4
_IGNORED = ("algo", "k", "limits", "metrics", "threads", "engine", "hydra")


def main(arguments: list[str]) -> int:
    if {"-h", "--help"} & set(arguments):
        print("usage: bibench describe [FILE.yaml] [dataset=NAME] [dataset.PARAMETER=VALUE ...]")
        print("\nShow the size, degrees and labels of a data set, and how it was read.")
        return 0
    command = Command.parse(arguments)
    command.refuse_words("describe")
    config = configs.compose_part(command, "describe", lambda key: key not in _IGNORED)
    with configs.plain_errors():
        choice = configs.choice_of(config, DATASETS)
        seed = Settings.create(configs.settings_of(config)).seed
    with progress_bars():
        stored = cache.store(choice.plugin, DATASETS.create(choice.plugin, choice.parameters), seed)
    data, edges = stored.entry.data(), stored.entry.manifest["edges"]
    rows, columns = data.graph.shape
    shape = f"{rows:,} nodes" if data.is_signed else f"{rows:,} x {columns:,}"
    say(f"{choice.name}: {shape} with {edges:,} edges", "bold")
    cells = rows * (rows - 1) // 2 if data.is_signed else rows * columns
    facts = [("read as", data.reading), *(("note", notice) for notice in data.notices)]
    facts += [("density", f"{edges / max(1, cells):.3g}"), ("weights", _weights(data))]
    sides = {"node": data.rows} if data.is_signed else {"row": data.rows, "column": data.columns}
    for side, vertices in sides.items():
        facts += [(f"{side} ids", _first_ids(vertices)), (f"{side} labels", _labels(vertices))]
    facts += [("credit", data.credit), ("fingerprint", stored.fingerprint)]
    print_table(None, [(text(name, "cyan"), value) for name, value in facts if value])
    say()
    lines = [_degree_line(side, degrees) for side, degrees in _degrees(data).items()]
    print_table(["degrees", *_PERCENTILES, "mean", "empty"], lines, right=range(1, 9))
    return 0


def _degrees(data: Data) -> dict[str, np.ndarray]:
    if isinstance(data.graph, BipartiteGraph):
        return {"rows": data.graph.row_degrees(), "columns": data.graph.column_degrees()}
    return {"nodes": np.diff(data.graph.net().adjacency.indptr)}


def _degree_line(side: str, degrees: np.ndarray) -> list[str]:
    marks = np.percentile(degrees, list(_PERCENTILES.values()), method="nearest")
    empty = np.count_nonzero(degrees == 0)
    return [side, *(f"{mark:,}" for mark in marks), f"{degrees.mean():,.1f}", f"{empty:,}"]


def _weights(data: Data) -> str:
    graph = data.graph
    if not isinstance(graph, BipartiteGraph):
        weights = graph.net().adjacency.data
        signs = f"{(weights > 0).sum() // 2:,} positive, {(weights < 0).sum() // 2:,} negative"
        return f"{signs}; an absent pair counts {-1 if graph.complete else 0}"
    if graph.weights is None:
        return "all 1"
    blocks = (block.weights for block in graph.blocks() if len(block.weights))
    least, most, totals = zip(
        *((w.min(), w.max(), w.sum(dtype=float)) for w in blocks), strict=True
    )
    return f"{min(least):g} to {max(most):g}, mean {sum(totals) / graph.edges:.4g}"


def _first_ids(vertices: Vertices) -> str:
    shown = [
        f"{vertices.ids[at]}" + ("" if vertices.names is None else f" ({vertices.names[at]})")
        for at in range(min(_SHOWN_IDS, len(vertices)))
    ]
    return ", ".join(shown + ["..."] * (len(vertices) > _SHOWN_IDS))


def _labels(vertices: Vertices) -> str:
    if vertices.truth is None or not vertices.true_clusters():
        return "none"
    sizes = memberships.sizes(vertices.truth)
    labelled = np.count_nonzero(np.diff(vertices.truth.indptr))
    return (
        f"{vertices.true_clusters():,} classes of {sizes[sizes > 0].min():,} to {sizes.max():,}; "
        f"{labelled:,} of {len(vertices):,} labelled"
    )
