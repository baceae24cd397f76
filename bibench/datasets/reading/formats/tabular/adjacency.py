"""Adjacency lists: each line has a row's id, and then its columns."""

from bibench.datasets.reading.claims import Claim, Format
from bibench.datasets.reading.document import Document
from bibench.datasets.reading.edges import evidence
from bibench.datasets.reading.edges.baskets import UNLIKELY, WIDEST_PLAIN_EDGE, Baskets
from bibench.datasets.reading.edges.edge_list import EdgeList


def claim(document: Document) -> Claim | None:
    baskets = Baskets.if_possible(document)
    if baskets is None or document.options.row_names is False:
        return None
    firsts, chance = baskets.firsts, baskets.chance_of_firsts()
    are_distinct = evidence.are_distinct(firsts)
    if not baskets.is_ragged:
        if not (are_distinct and baskets.are_lists(1)):
            return None
        is_wide = baskets.table.width > WIDEST_PLAIN_EDGE
        return Claim.PLAUSIBLE if is_wide and chance < 1 else Claim.POSSIBLE
    is_marked = document.options.row_names or all(first.endswith(":") for first in firsts)
    if is_marked or (chance < UNLIKELY and are_distinct):
        return Claim.EVIDENT
    if are_distinct and (chance < 1 or len(firsts) >= 10 or baskets.has_plain_header):
        return Claim.PLAUSIBLE
    return Claim.POSSIBLE if chance < UNLIKELY else None


def read(document: Document) -> EdgeList:
    return Baskets.of(document).read(are_named=True)


FORMAT = Format(
    "adjacency", "each line has a row's id and then its columns", claim, read, signed=True
)
