"""Makes control characters in users' text visible, so that they cannot garble a display."""

import re

_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")
"""Control codes, line separators, marks that change the writing direction, and lone surrogates."""


def escape_control_characters(text: str) -> str:
    """Return the text with each control character replaced by its Python escape sequence."""
    return _CONTROL.sub(lambda match: repr(match[0])[1:-1], text)
