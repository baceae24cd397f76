"""Tell which of a plugin's settings hold file paths."""

import re
from typing import Any, NamedTuple

_FILE_KEY = re.compile(
    r"(algo|dataset)\.(\w+_)?(path|labels|pairs|file)|algo\.(rows|columns)"
    r"|dataset\.(row|column)_info"
)
"""The config keys whose values are file paths."""
_FILE_METHOD = re.compile(r"(.+\.py)(?::([^:/,]*))?")
"""`FILE.py:NAME`. The name may be missing, which gets its own error later."""


class FileMethod(NamedTuple):
    """A method in the user's own Python file, written `FILE.py:NAME`."""

    path: str
    name: str

    def __str__(self) -> str:
        return f"{self.path}:{self.name}" if self.name else self.path


def file_method(text: str) -> FileMethod | None:
    """Split `FILE.py:NAME` into its parts. Return None for other text, such as a plugin's name."""
    match = _FILE_METHOD.fullmatch(text)
    return FileMethod(match[1], match[2] or "") if match else None


def names_a_file(key: str, value: Any) -> bool:
    """Return whether a setting, such as `dataset.path`, holds a file path.

    The key decides. `algo.rows` and `algo.columns` are paths unless their value is a number.
    """
    is_count = key.endswith((".rows", ".columns")) and re.fullmatch(r"[\d,]+", str(value))
    return isinstance(value, str) and bool(_FILE_KEY.fullmatch(key)) and not is_count
