"""What an .h5ad file and an AnnData object share: the choice of a matrix, and its two tables."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from bibench.core.data import Edges, RawGraph
from bibench.core.errors import BibenchError, unknown_name
from bibench.core.vertices import Vertices
from bibench.datasets.reading.edges.ids import made_distinct, typed_ids
from bibench.datasets.reading.edges.matrices import graph_from_matrix
from bibench.datasets.reading.formats.vertex_fields import Fields, add_fields
from bibench.datasets.reading.options import FileOptions

RAW = "raw/X"
"""The place of the matrix in AnnData's `.raw`, which has variables of its own."""

Frame = tuple[list[Any], Fields]
"""The index and the fields of `obs` or `var`."""


@dataclass(frozen=True)
class Choice:
    """The matrix of an AnnData to read."""

    place: str
    """Where it is: "X", `RAW` or "layers/NAME"."""
    name: str
    """The value of dataset.member that picks it."""
    others: list[str]
    """The values of dataset.member that pick the other matrices."""


def choose_matrix(member: str | None, has_x: bool, has_raw: bool, layers: Iterable[str]) -> Choice:
    """Return the matrix that dataset.member names, or else X.

    "raw" means the layer of that name if there is one, and otherwise `.raw`. The full places,
    "raw/X" and "layers/raw", are accepted too.
    """
    places = {"X": "X"} if has_x else {}
    places |= {name if name != "X" else "layers/X": f"layers/{name}" for name in layers}
    if has_raw:
        places[RAW if "raw" in places else "raw"] = RAW
    if member is None and not has_x:
        raise BibenchError(
            "The AnnData has no X. Name one of its other matrices with dataset.member: "
            f"{', '.join(places) or 'there is none'}."
        )
    wanted = RAW if member == "raw.X" else member or "X"
    name = next((name for name, place in places.items() if wanted in (name, place)), None)
    if name is None:
        raise unknown_name("dataset.member", wanted, places)
    return Choice(places[name], name, [each for each in places if each != name])


def annotated_graph(
    raw: RawGraph, choice: Choice, obs: Frame, var: Frame, name: str, options: FileOptions
) -> RawGraph:
    """Give the graph of the chosen matrix its ids, fields and notes in place, and return it."""
    raw.rows = Vertices(typed_ids(made_distinct(obs[0], "row", raw.notices)))
    raw.columns = Vertices(typed_ids(made_distinct(var[0], "column", raw.notices)))
    raw.reading = f"AnnData: {choice.name}, observations x variables"
    if choice.others:
        others = ", ".join(choice.others)
        raw.notices.append(
            f"Only the matrix {choice.name} of {name} was read. It also has {others}. "
            "To read another matrix, set dataset.member."
        )
        if getattr(options, "min_weight", 0) is None:
            raw.edges = _not_scaled(raw.edges, f"The matrix {choice.name} of {name}", others)
    return add_fields(raw, obs[1], var[1], options)


def _not_scaled(edges: Iterable[Edges], subject: str, others: str) -> Iterator[Edges]:
    """Pass the edges on, and point to the other matrices if one has a negative weight."""
    for chunk in edges:
        if chunk.weights is not None and np.any(chunk.weights < 0):
            raise BibenchError(
                f"{subject} has negative weights, as it does after scaling. Pick a matrix of "
                f"counts with dataset.member: {others}. Or keep only the other edges with "
                "dataset.min_weight=0."
            )
        yield chunk


def read_anndata_object(data: Any, options: FileOptions) -> RawGraph:
    """Read an AnnData object as observations × variables, just as its file would be read."""
    layers = [name for name in data.layers if name is not None]  # None is another name for X.
    choice = choose_matrix(options.member, data.X is not None, data.raw is not None, layers)
    holder = data.raw if choice.place == RAW else data
    is_layer = choice.place.startswith("layers/")
    matrix = data.layers[choice.place.removeprefix("layers/")] if is_layer else holder.X
    matrix = matrix.to_memory() if hasattr(matrix, "to_memory") else matrix
    obs = list(data.obs_names), dict(getattr(data, "obs", {}).items())
    var = list(holder.var_names), dict(getattr(holder, "var", {}).items())
    raw = graph_from_matrix(matrix, "The matrix")
    return annotated_graph(raw, choice, obs, var, "the AnnData", options)
