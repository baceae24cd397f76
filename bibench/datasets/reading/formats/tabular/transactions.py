"""Transactions: each line lists the columns of one row. A blank line is a row without any."""

from bibench.datasets.reading.claims import Claim, Format
from bibench.datasets.reading.document import Document
from bibench.datasets.reading.edges import evidence
from bibench.datasets.reading.edges.baskets import LIKELY, UNLIKELY, WIDEST_PLAIN_EDGE, Baskets
from bibench.datasets.reading.edges.edge_list import EdgeList


def claim(document: Document) -> Claim | None:
    baskets = Baskets.if_possible(document)
    if baskets is None or document.options.row_names:
        return None
    if document.suffix in (".fimi", ".basket"):
        return Claim.CERTAIN
    is_unnamed = document.options.row_names is False
    if not is_unnamed and baskets.chance_of_firsts() < UNLIKELY:
        return None
    if baskets.is_ragged:
        # Below `user,title`, a longer line has a comma in its title.
        return None if baskets.has_plain_header else Claim.PLAUSIBLE
    if not baskets.are_lists(0):
        return None
    lines, width = baskets.lines, baskets.table.width
    if width > WIDEST_PLAIN_EDGE:
        ascend = len(lines) > 1 and all(map(evidence.ascend, lines))
        return Claim.EVIDENT if ascend and baskets.chance_of_firsts() > LIKELY else Claim.PLAUSIBLE
    thirds = {int(line[2]) for line in lines if len(line) > 2 and evidence.ascend(line)}
    is_varied = len(lines) >= 20 and len(thirds) > 10 and max(thirds) < 1e7
    return Claim.PLAUSIBLE if is_varied and all(map(evidence.ascend, lines)) else Claim.POSSIBLE


def read(document: Document) -> EdgeList:
    return Baskets.of(document).read(bool(document.options.row_names))


FORMAT = Format("transactions", "each line lists one row's columns", claim, read)
