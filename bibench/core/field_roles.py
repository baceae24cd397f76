"""What became of each field of a table, in the form that is stored with the data and shown."""

from typing import NamedTuple


class FieldGroup(NamedTuple):
    """One or more fields of a table that have the same role for the same reason. All is text."""

    positions: str
    """Their positions, counted from 1, such as "2" or "3-2002"."""
    names: str
    """Their names, shortened if there are many. It is empty if the table has no header."""
    role: str
    """What they became, such as "row id", "row attribute", "weight", "data" or "ignored"."""
    reason: str
    """Why they have that role."""
