"""Weighs the formats' claims to a document, and has the strongest read it, or asks."""

from dataclasses import replace
from pathlib import Path

from bibench.core.errors import BibenchError, unknown_name
from bibench.datasets.reading.claims import Claim, Format, Reading
from bibench.datasets.reading.document import Document
from bibench.datasets.reading.formats import FORMATS
from bibench.datasets.reading.notes import Doubt
from bibench.datasets.reading.options import FileOptions

_CONTAINERS = ("parquet", "xlsx", "jsonl")
"""Accepted as dataset.format, though they are known by their content and can hold any table."""
_MOST_BYTES_TO_TRY = 1 << 21


def open_document(path: Path, options: FileOptions) -> Document:
    return Document.at(path, options, tuple(each.companions for each in FORMATS if each.companions))


def read(document: Document) -> Reading:
    strongest, others = weigh(document)
    if len(strongest) == 1:
        try:
            return strongest[0].read(document)
        except Doubt as doubt:
            raise _question(document, [doubt], others) from None
    faults = {each: _fault(document, each) for each in strongest}
    sound = [each for each in strongest if not faults[each]]
    raise _question(document, list(filter(None, faults.values())), sound + others)


def weigh(document: Document) -> tuple[list[Format], list[Format]]:
    """The formats with the strongest claim, if it is enough, and the others that have one."""
    usable = {f.name: f for f in FORMATS if (f.signed if document.is_signed else f.bipartite)}
    if (name := document.options.format) not in (None, *_CONTAINERS):
        if name not in usable:
            raise unknown_name("dataset.format", str(name), usable)
        return [usable[str(name)]], []
    claims = _claims(document)
    best = max(claims.values(), default=Claim.POSSIBLE)
    strongest = [each for each, claim in claims.items() if claim == best > Claim.POSSIBLE]
    if strongest and not any(each.name in usable for each in strongest):
        kind, plugin = ("signed", "file") if document.is_signed else ("bipartite", "signed")
        raise BibenchError(
            f"{Path(document.name).name} looks like {strongest[0].name} ({strongest[0].meaning}), "
            f"which is no format of {kind} graphs. Read it with dataset={plugin}."
        )
    offered = [each for each in claims if each.name in usable]
    return [f for f in offered if f in strongest], [f for f in offered if f not in strongest]


def _claims(document: Document) -> dict[Format, Claim]:
    claims: dict[Format, Claim] = {}
    for each in FORMATS:
        if (claim := each.claim(document)) == Claim.CERTAIN:
            return {each: Claim.CERTAIN}
        if claim:
            claims[each] = claim
    return claims


def _fault(document: Document, candidate: Format) -> BibenchError | None:
    """Why the format cannot read it. Trying a large file would take too long for mere advice."""
    sizes = (len(each.head(_MOST_BYTES_TO_TRY)) for each in document.sources[:100])
    try:
        if sum(sizes) < _MOST_BYTES_TO_TRY and document.given is None:
            candidate.read(replace(document))
    except BibenchError as fault:
        return fault
    return None


def _question(document: Document, faults: list[BibenchError], others: list[Format]) -> BibenchError:
    sound = [each for each in others if not _fault(document, each)]
    choices = " or ".join(f"dataset.format={each.name} ({each.meaning})" for each in sound)
    if faults:
        return BibenchError(f"{faults[0]}" + f" Or set {choices}." * bool(sound))
    table = document.table
    if not sound:
        return table.error(
            table.sample[0].line,
            "from here on the lines differ in their number of fields, but are no lists of ids. "
            "Remove what is no id, check dataset.delimiter, or quote the fields that hold it.",
        )
    problem = "can be read in more than one way" if len(sound) > 1 else "is of no clear format"
    return BibenchError(f"{table.name} {problem}. Set {choices}.")
