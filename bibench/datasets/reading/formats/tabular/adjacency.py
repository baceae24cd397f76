"""Adjacency lists: each line has a row's id, and then its columns."""

from bibench.datasets.reading.claims import Claim, Format
from bibench.datasets.reading.document import Document
from bibench.datasets.reading.edges import evidence
from bibench.datasets.reading.edges.baskets import UNLIKELY, WIDEST_PLAIN_EDGE, Baskets, is_ragged
from bibench.datasets.reading.edges.edge_list import EdgeList


def claim(document: Document) -> Claim | None:
    baskets = Baskets.if_possible(document)
    if baskets is None or document.options.row_names is False:
        return None
    chance, are_distinct = baskets.chance_of_firsts, evidence.are_distinct(baskets.firsts)
    if baskets.is_glued or document.suffix == ".gmt":
        return Claim.EVIDENT
    is_sensible = baskets.are_lists(1) and not baskets.doubt(are_named=True)
    if not (baskets.is_series or is_ragged(baskets.table)):
        is_wide = baskets.table.width > WIDEST_PLAIN_EDGE
        if not (are_distinct and is_sensible):
            is_varied = len(set(map(len, baskets.lines))) > 1 and len(baskets.lines) < 10
            return Claim.POSSIBLE if are_distinct and is_wide and is_varied and chance < 1 else None
        return Claim.PLAUSIBLE if is_wide and chance < 1 else Claim.POSSIBLE
    if document.options.row_names or (chance < UNLIKELY and are_distinct):
        return Claim.EVIDENT
    if are_distinct and (chance < 1 or len(baskets.firsts) >= 10 or baskets.has_plain_header):
        return Claim.PLAUSIBLE
    return Claim.POSSIBLE if chance < UNLIKELY and is_sensible else None


def read(document: Document) -> EdgeList:
    return Baskets(document).read(are_named=True)


FORMAT = Format(
    "adjacency", "each line has a row's id and then its columns", claim, read, signed=True
)
