"""Detects a document's format and reads it, or asks the user to name the format."""

from dataclasses import replace
from pathlib import Path

from bibench.core.errors import BibenchError, unknown_name
from bibench.datasets.reading.document import Document
from bibench.datasets.reading.format_match import Format, FormatMatch, Reading
from bibench.datasets.reading.formats import FORMATS
from bibench.datasets.reading.notes import Doubt
from bibench.datasets.reading.options import FileOptions, is_none

_CONTAINERS = ("parquet", "xlsx", "json", "jsonl")
"""Values of dataset.format that name a kind of file. The table inside it is still detected."""
_MOST_BYTES_TO_TRY = 1 << 21
"""Below this size (2 MiB), a format is tried on the data before it is suggested to the user."""


def open_document(path: Path, options: FileOptions) -> Document:
    """Return the document for a file, folder or archive, with the formats' companion patterns."""
    return Document.at(path, options, tuple(each.companions for each in FORMATS if each.companions))


def read(document: Document) -> Reading:
    """Read the document in the format that matches best.

    If no single format matches best, or the best one turns out not to fit, raise a `BibenchError`
    that suggests the values of dataset.format that could work.
    """
    strongest, others = best_formats(document)
    if len(strongest) == 1:
        try:
            return obeying(strongest[0].read(document), document)
        except Doubt as doubt:
            raise _unclear_format_error(document, [doubt], others) from None
    errors = {each: _read_error(document, each) for each in strongest}
    readable = [each for each in strongest if not errors[each]]
    raise _unclear_format_error(document, list(filter(None, errors.values())), readable + others)


def obeying(reading: Reading, document: Document) -> Reading:
    """Return the reading, or raise a `BibenchError` if it could not obey an option on fields."""
    if reading.fields:
        return reading
    options, sides = document.options, (reading.rows, reading.columns)
    has_names = any(side.names is not None for side in sides)
    has_labels = any(getattr(side, "truth", None) is not None for side in sides)
    is_obeyed = dict.fromkeys(("keep_fields", "drop_fields", "yes_values"), False)
    is_obeyed |= dict.fromkeys(("row_name_field", "column_name_field"), has_names)
    for name, was_used in (is_obeyed | {"label_field": has_labels}).items():
        if not was_used and (value := getattr(options, name)) and not is_none(value):
            raise BibenchError(
                f"There are no fields to choose from in {Path(document.name).name}, so "
                f"dataset.{name} has no effect. Leave it out, or check dataset.format."
            )
    return reading


def best_formats(document: Document) -> tuple[list[Format], list[Format]]:
    """Return the formats that tie for the best match, and the other formats that match at all.

    The first list is empty if no match is better than `POSSIBLE`. If dataset.format names a format,
    only that one is returned. Raises a `BibenchError` if the best formats hold the wrong kind of
    graph (signed or bipartite).
    """
    usable = {f.name: f for f in FORMATS if (f.signed if document.is_signed else f.bipartite)}
    if (name := document.options.format) not in (None, *_CONTAINERS):
        if name not in usable:
            raise unknown_name("dataset.format", str(name), usable)
        return [usable[str(name)]], []
    matches = _all_matches(document)
    best = max(matches.values(), default=FormatMatch.POSSIBLE)
    strongest = [each for each, match in matches.items() if match == best > FormatMatch.POSSIBLE]
    if strongest and not any(each.name in usable for each in strongest):
        kind, plugin = ("signed", "file") if document.is_signed else ("bipartite", "signed")
        raise BibenchError(
            f"{Path(document.name).name} looks like {strongest[0].name} ({strongest[0].meaning}), "
            f"which is not a format for {kind} graphs. Read it with dataset={plugin}."
        )
    offered = [each for each in matches if each.name in usable]
    return [f for f in offered if f in strongest], [f for f in offered if f not in strongest]


def _all_matches(document: Document) -> dict[Format, FormatMatch]:
    """Return how well each format matches, or only the first format whose match is certain."""
    matches: dict[Format, FormatMatch] = {}
    for each in FORMATS:
        if (match := each.match(document)) == FormatMatch.CERTAIN:
            return {each: FormatMatch.CERTAIN}
        if match:
            matches[each] = match
    return matches


def _read_error(document: Document, candidate: Format) -> BibenchError | None:
    """Return the error that reading the document in this format raises, or None.

    Large files and tables from Python are not tried, as that would take too long for a suggestion.
    """
    sizes = (len(each.head(_MOST_BYTES_TO_TRY)) for each in document.sources[:100])
    try:
        if sum(sizes) < _MOST_BYTES_TO_TRY and document.given is None:
            candidate.read(replace(document))
    except BibenchError as error:
        return error
    return None


def _unclear_format_error(
    document: Document, errors: list[BibenchError], others: list[Format]
) -> BibenchError:
    """Return an error that reports the first of `errors` and suggests formats that can work."""
    readable = [each for each in others if not _read_error(document, each)]
    choices = " or ".join(f"dataset.format={each.name} ({each.meaning})" for each in readable)
    if errors:
        return BibenchError(f"{errors[0]}" + f" Or set {choices}." * bool(readable))
    table = document.table
    if not readable:
        return table.error(
            table.sample[0].line,
            "from here on the lines differ in their number of fields, but are not lists of ids. "
            "Remove the fields that are not ids, check dataset.delimiter, or quote the fields "
            "that contain the delimiter.",
        )
    problem = "can be read in more than one way" if len(readable) > 1 else "has no clear format"
    return BibenchError(f"{table.name} {problem}. Set {choices}.")
