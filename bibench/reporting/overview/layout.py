"""Fits a table of methods by data sets into a given width."""

import re
from collections.abc import Callable, Mapping


def wrap_name(name: str, width: int, length: Callable[[str], float] = len) -> list[str]:
    """Break a name into lines of at most `width`, after a space or a separator where possible."""
    lines = [""]
    for word in re.findall(r"[^ _:/=]*[ _:/=]*", name):
        for piece in [word] if length(word.rstrip()) <= width else word:
            if lines[-1] and length((lines[-1] + piece).rstrip()) > width:
                lines.append("")
            lines[-1] += piece
    return [line.rstrip() for line in lines if line.strip()] or [""]


def side_by_side(widths: Mapping[str, float], room: float) -> list[list[str]]:
    """Divide columns, given with their widths, into consecutive groups that each fit in `room`."""
    groups: list[list[str]] = [[]]
    for name, width in widths.items():
        if groups[-1] and sum(widths[each] for each in groups[-1]) + width > room:
            groups.append([])
        groups[-1].append(name)
    return groups
