"""Control characters in users' text, spelled out for people."""

import re

_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")


def escape_control_characters(text: str) -> str:
    return _CONTROL.sub(lambda match: repr(match[0])[1:-1], text)
