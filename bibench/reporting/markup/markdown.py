"""Escapes and marks for Markdown tables."""

import re

from bibench.records.control_characters import escape_control_characters

MARKS = {"best": "**%s**", "tied": "*%s*", "": "%s"}
"""How a cell is marked, by the method's standing."""


def escape(text: str) -> str:
    """Escape a text so that Markdown shows it literally."""
    text = (
        escape_control_characters(text)
        .replace("&", "&amp;")
        .replace("<", "&lt;")
        .replace(">", "&gt;")
    )
    return re.sub(r"[\\`*\[\]|$~#!]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", text)
