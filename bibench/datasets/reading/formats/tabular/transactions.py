"""Transactions: each line lists the columns of one row. A blank line is a row without any."""

from bibench.datasets.reading.claims import Claim, Format
from bibench.datasets.reading.document import Document
from bibench.datasets.reading.edges import evidence
from bibench.datasets.reading.edges.baskets import (
    LIKELY,
    UNLIKELY,
    WIDEST_PLAIN_EDGE,
    Baskets,
    is_ragged,
)
from bibench.datasets.reading.edges.edge_list import EdgeList


def claim(document: Document) -> Claim | None:
    baskets = Baskets.if_possible(document)
    if baskets is None or document.options.row_names:
        return None
    if document.suffix in (".fimi", ".basket"):
        return Claim.CERTAIN
    is_sensible = not (baskets.doubt(are_named=True) or baskets.has_plain_header)
    is_varied = len(set(map(len, baskets.lines))) > 2
    if document.options.row_names is None:
        if baskets.is_glued or document.suffix == ".gmt":
            return None
        if baskets.chance_of_firsts < UNLIKELY:
            is_open = (
                is_sensible and baskets.are_lists(1) and not evidence.are_distinct(baskets.firsts)
            )
            return Claim.POSSIBLE if is_open else None
    if baskets.is_series or is_ragged(baskets.table):
        # Below `user,title`, a longer line has a comma in its title.
        if baskets.has_plain_header:
            return None
        return Claim.EVIDENT if baskets.is_series else Claim.PLAUSIBLE
    if not (is_sensible and baskets.are_lists(0)):
        return Claim.POSSIBLE if is_sensible and is_varied and len(baskets.lines) < 10 else None
    lines = baskets.lines
    ascend = len(lines) > 1 and all(map(evidence.ascend, lines))
    if baskets.table.width > WIDEST_PLAIN_EDGE:
        return Claim.EVIDENT if ascend and baskets.chance_of_firsts > LIKELY else Claim.PLAUSIBLE
    thirds = {int(line[2]) for line in lines if ascend and len(line) > 2}
    are_ids = len(lines) >= 20 and len(thirds) > 10 and max(thirds) < 1e7
    return Claim.PLAUSIBLE if are_ids else Claim.POSSIBLE


def read(document: Document) -> EdgeList:
    return Baskets(document).read(bool(document.options.row_names))


FORMAT = Format("transactions", "each line lists one row's columns", claim, read)
