"""Keeps users' text as text in CSV files."""

import re

_FORMULA = re.compile(r"'*(?:[\t\r\n]|\s*[=+\-@\uff1d\uff0b\uff0d\uff20])")
"""The start of a formula, in ASCII or full-width characters, after any apostrophes."""
_NUMBER = re.compile(r"-?[0-9]+(?:\.[0-9]+)?")
"""A plain decimal number, which is harmless even with a minus sign."""


def escape_formula(value: object) -> object:
    """Put an apostrophe before text that a spreadsheet would run as a formula.

    Plain numbers such as "-1.5", and values that are not text, are returned as they are.
    """
    if isinstance(value, str) and _FORMULA.match(value) and not _NUMBER.fullmatch(value):
        return f"'{value}"
    return value


def unescape_formula(text: str) -> str:
    """Return text without the apostrophe that `escape_formula` may have put before it."""
    return text[1:] if text.startswith("'") and escape_formula(text[1:]) == text else text
