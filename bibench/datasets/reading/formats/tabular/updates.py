"""A stream of insertions and deletions of signed edges."""

from bibench.core.errors import BibenchError
from bibench.datasets.reading.claims import Claim, Format
from bibench.datasets.reading.document import Document
from bibench.datasets.reading.edges.edge_list import EdgeList
from bibench.datasets.reading.edges.fields import position_of
from bibench.datasets.reading.edges.from_table import read_edges
from bibench.datasets.reading.edges.signed_fields import choose_signed_fields, find_change_field
from bibench.datasets.reading.options import SignedOptions


def _change_field(document: Document) -> int | None:
    options = document.options
    if not isinstance(options, SignedOptions):
        return None
    if options.change_field is not None:
        return position_of(document.table, options.change_field)
    return find_change_field(document.table, options)


def claim(document: Document) -> Claim | None:
    return None if _change_field(document) is None else Claim.EVIDENT


def read(document: Document) -> EdgeList:
    table, change = document.table, _change_field(document)
    if change is None:
        raise BibenchError(
            f"{table.name} has no field that tells insertions from deletions. Write each line as "
            "`u v weight change`, or name the field with dataset.change_field."
        )
    edges = read_edges(table, choose_signed_fields(table, document.options, change))
    edges.reading = edges.reading.replace("edge list", "update stream", 1)
    return edges


FORMAT = Format(
    "updates", "an insertion or deletion a line", claim, read, bipartite=False, signed=True
)
