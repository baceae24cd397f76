"""A stream of insertions and deletions of signed edges."""

from bibench.core.errors import BibenchError
from bibench.datasets.reading.document import Document
from bibench.datasets.reading.edges.edge_list import EdgeList
from bibench.datasets.reading.edges.from_table import read_edges
from bibench.datasets.reading.edges.signed_fields import choose_signed_fields, find_change_field
from bibench.datasets.reading.format_match import Format, FormatMatch
from bibench.datasets.reading.options import SignedOptions
from bibench.datasets.reading.roles.choices import position_of


def _change_field(document: Document) -> int | None:
    """Return the position of the field of changes, set or detected; None unless data is signed."""
    options = document.options
    if not isinstance(options, SignedOptions):
        return None
    if options.change_field is not None:
        return position_of(document.table, options.change_field)
    return find_change_field(document.table, options)


def match(document: Document) -> FormatMatch | None:
    """Match a table of signed edges that has a field of insertions and deletions."""
    return None if _change_field(document) is None else FormatMatch.EVIDENT


def read(document: Document) -> EdgeList:
    """Read each line as the insertion or deletion of a signed edge."""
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
    "updates", "an insertion or deletion a line", match, read, bipartite=False, signed=True
)
