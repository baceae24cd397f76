"""`bibench describe`: the size, degrees and labels of a data set, and how it was read."""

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

_USAGE = """\
usage: bibench describe [FILE.yaml] [dataset=NAME] [dataset.PARAMETER=VALUE ...]

Show the size, degrees and labels of a data set, and how its file was read,
with the role of each field of a table.
For your own file, use: bibench describe dataset=file dataset.path=FILE"""
_PERCENTILES = {"min": 0, "25%": 25, "median": 50, "75%": 75, "99%": 99, "max": 100}
"""The columns of the table of degrees, each with its percentile."""
_SHOWN_IDS = 4
"""How many ids of each side are shown as examples."""
_IGNORED = ("algo", "k", "limits", "metrics", "threads", "engine", "hydra")
"""The settings that do not affect the data, and may therefore have several values."""


def main(arguments: list[str]) -> int:
    """Run `bibench describe` and return its exit code."""
    if {"-h", "--help"} & set(arguments):
        print(_USAGE)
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
        facts += [(f"{side} attributes", ", ".join(vertices.attributes))]
    facts += [("credit", data.credit), ("fingerprint", stored.fingerprint)]
    print_table(None, [(text(name, "cyan"), value) for name, value in facts if value])
    say()
    if data.fields:
        print_table(["fields", "names", "role", "because"], data.fields)
        say()
    say(f"The degree of a {' or '.join(sides)} is its number of edges.", "dim")
    lines = [_degree_line(side, degrees) for side, degrees in _degrees(data).items()]
    print_table(["degrees", *_PERCENTILES, "mean", "empty"], lines, right=range(1, 9))
    return 0


def _degrees(data: Data) -> dict[str, np.ndarray]:
    """Return the degrees of the rows and of the columns, or of a signed graph's nodes."""
    if isinstance(data.graph, BipartiteGraph):
        return {"rows": data.graph.row_degrees(), "columns": data.graph.column_degrees()}
    return {"nodes": np.diff(data.graph.net().adjacency.indptr)}


def _degree_line(side: str, degrees: np.ndarray) -> list[str]:
    """Return one side's line of the table: percentiles, mean, and count of degree 0."""
    percentiles = np.percentile(degrees, list(_PERCENTILES.values()), method="nearest")
    empty = np.count_nonzero(degrees == 0)
    return [side, *(f"{each:,}" for each in percentiles), f"{degrees.mean():,.1f}", f"{empty:,}"]


def _weights(data: Data) -> str:
    """Describe the edge weights: their range and mean, or the counts of each sign."""
    graph = data.graph
    if not isinstance(graph, BipartiteGraph):
        weights = graph.net().adjacency.data
        signs = f"{(weights > 0).sum() // 2:,} positive, {(weights < 0).sum() // 2:,} negative"
        return f"{signs}; a pair without an edge counts as {-1 if graph.complete else 0}"
    if graph.weights is None:
        return "all 1"
    blocks = (block.weights for block in graph.blocks() if len(block.weights))
    least, most, totals = zip(
        *((w.min(), w.max(), w.sum(dtype=float)) for w in blocks), strict=True
    )
    return f"{min(least):g} to {max(most):g}, mean {sum(totals) / graph.edges:.4g}"


def _first_ids(vertices: Vertices) -> str:
    """Return a side's first few ids as text, with their names if there are any."""
    shown = [
        f"{vertices.ids[at]}" + ("" if vertices.names is None else f" ({vertices.names[at]})")
        for at in range(min(_SHOWN_IDS, len(vertices)))
    ]
    return ", ".join(shown + ["..."] * (len(vertices) > _SHOWN_IDS))


def _labels(vertices: Vertices) -> str:
    """Describe a side's labels: the classes, their sizes, and how many vertices have one."""
    if vertices.truth is None or not vertices.true_clusters():
        return "none"
    sizes = memberships.sizes(vertices.truth)
    labelled = np.count_nonzero(np.diff(vertices.truth.indptr))
    return (
        f"{vertices.true_clusters():,} classes of "
        f"{sizes[sizes > 0].min():,} to {sizes.max():,} members; "
        f"{labelled:,} of {len(vertices):,} labelled"
    )
