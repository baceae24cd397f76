"""Reads a table's cells as weights: numbers as they are, and words for yes and no as 1 and 0."""

from bibench.datasets.reading.roles.contents import folded
from bibench.datasets.reading.roles.layout import FieldRole, Layout
from bibench.datasets.reading.tables.numbers import MISSING, TICKS
from bibench.datasets.reading.tables.vocabulary import is_denial, is_undecided

YES_REMEDY = "List the values that mean an edge in dataset.yes_values."
"""The advice in the error for a word that is not known to mean yes or no."""


def as_number(cell: str, role: FieldRole, layout: Layout) -> str:
    """Return "1" or "0" if a cell of a field with this role means yes or no, and else the cell."""
    word = cell.lower()
    if layout.yes_values:
        return "1" if {word, word.removesuffix(".0")} & layout.yes_values else "0"
    if cell == role.tick != "" or (role.cells == "presence" and word not in MISSING):
        return "1"
    if role.cells == "ticks" and (is_denial(word) or is_undecided(word)):
        return "0"
    if role.tick and folded(cell) == folded(role.tick):
        return "1"
    return layout.words.get(word) or TICKS.get(word, cell)
