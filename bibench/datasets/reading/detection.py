"""Weighs the formats' claims to a document, and has the strongest read it, or asks."""

from pathlib import Path

from bibench.core.errors import BibenchError, unknown_name
from bibench.datasets.reading.claims import Claim, Format, Reading
from bibench.datasets.reading.document import Document
from bibench.datasets.reading.formats import FORMATS
from bibench.datasets.reading.notes import Doubt
from bibench.datasets.reading.options import FileOptions

_CONTAINERS = ("parquet", "xlsx", "jsonl")
"""Accepted as dataset.format, though they are known by their content and can hold any table."""


def open_document(path: Path, options: FileOptions) -> Document:
    return Document.at(path, options, tuple(each.companions for each in FORMATS if each.companions))


def read(document: Document) -> Reading:
    chosen, others = choose(document)
    try:
        return chosen.read(document)
    except Doubt as doubt:
        advice = f" Or set {_choices(others)}." if others else ""
        raise BibenchError(f"{doubt}{advice}") from None


def choose(document: Document) -> tuple[Format, list[Format]]:
    """The format to read it as, and the others that would give a sensible graph."""
    usable = {f.name: f for f in FORMATS if (f.signed if document.is_signed else f.bipartite)}
    if (name := document.options.format) not in (None, *_CONTAINERS):
        if name not in usable:
            raise unknown_name("dataset.format", str(name), usable)
        return usable[str(name)], []
    claims = _claims(document)
    best = max(claims.values(), default=Claim.POSSIBLE)
    strongest = [each for each, claim in claims.items() if claim == best > Claim.POSSIBLE]
    offered = [each for each in claims if each.name in usable]
    if fitting := [each for each in strongest if each in offered]:
        if len(fitting) == 1:
            return fitting[0], [each for each in offered if each != fitting[0]]
    elif strongest:
        kind, plugin = ("signed", "file") if document.is_signed else ("bipartite", "signed")
        raise BibenchError(
            f"{Path(document.name).name} looks like {strongest[0].name} ({strongest[0].meaning}), "
            f"which is no format of {kind} graphs. Read it with dataset={plugin}."
        )
    table = document.table
    if not offered:
        raise table.error(
            table.sample[0].line,
            "from here on the lines differ in their number of fields, and fit no format. Check "
            "dataset.delimiter, or put quotes around the fields that hold it.",
        )
    problem = "can be read in more than one way" if len(offered) > 1 else "is of no clear format"
    raise BibenchError(f"{table.name} {problem}. Set {_choices(offered)}.")


def _claims(document: Document) -> dict[Format, Claim]:
    claims: dict[Format, Claim] = {}
    for each in FORMATS:
        if (claim := each.claim(document)) == Claim.CERTAIN:
            return {each: Claim.CERTAIN}
        if claim:
            claims[each] = claim
    return claims


def _choices(formats: list[Format]) -> str:
    return " or ".join(f"dataset.format={each.name} ({each.meaning})" for each in formats)
