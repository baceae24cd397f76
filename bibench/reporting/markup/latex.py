"""Escapes and marks for LaTeX tables, which need no package but booktabs."""

import re
import unicodedata

from bibench.records.control_characters import escape_control_characters

MARKS = {"best": r"\textbf{%s}", "tied": r"\underline{%s}", "": "%s"}
"""How a cell is marked, by the method's standing."""
DEFINITIONS = (
    "% pdflatex has no font for some letters, and shows their code points instead.",
    r"\providecommand{\bibenchletter}[2]{\ifdefined\Umathchar #1\else{[}U+#2{]}\fi}",
)
"""The lines that must come before any escaped text."""

_ESCAPES = {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
    "`": "{`}",
    "†": r"$\dagger$",
} | {character: f"\\{character}" for character in "&%$#_{}"}
"""The escape for each character that is special in LaTeX."""
_LETTERS = "ßæÆœŒøØłŁı"
"""The letters outside ASCII that LaTeX's default font has."""
_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327",
        "`'^~=u.\"rHvc",
        strict=True,
    )
)
"""LaTeX's command for each combining accent that its default font has."""


def escape(text: str) -> str:
    """Escape a text so that LaTeX shows it literally."""
    composed = unicodedata.normalize("NFC", escape_control_characters(text))
    escaped = "".join(_character(each) for each in composed if each.isprintable())
    return re.sub("-(?=-)", "-{}", escaped)  # Two hyphens would become a dash.


def _character(character: str) -> str:
    """Return the LaTeX for one printable character."""
    if character.isascii() or character in _ESCAPES or character in _LETTERS:
        return _ESCAPES.get(character, character)
    letter, *accents = list(unicodedata.normalize("NFD", character))
    if letter.isascii() and letter.isalpha() and len(accents) == 1 and accents[0] in _ACCENTS:
        return rf"\{_ACCENTS[accents[0]]}{{{letter}}}"
    return rf"\bibenchletter{{{character}}}{{{ord(character):04X}}}"


def printed_length(text: str) -> float:
    """Return about how wide pdflatex prints a text, in widths of a digit."""
    return sum(map(_width, text))


def _width(character: str) -> float:
    """Return about how wide a character is in LaTeX's default font, in widths of a digit."""
    if "bibenchletter" in escape(character):
        return len("[U+0000]") + 1
    if character in "mwMW%&#@+<>=":
        return 2 if character in "MW" else 1.6
    return 1.5 if character.isupper() else 0.7 if character in " .,:-_fijlrt" else 1
