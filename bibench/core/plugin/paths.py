"""Tell which of a plugin's settings hold file paths."""

import re
from typing import Any

_FILE_KEY = re.compile(r"(algo|dataset)\.(\w+_)?(path|labels|pairs|file)|algo\.(rows|columns)")
"""The config keys whose values are file paths."""


def names_a_file(key: str, value: Any) -> bool:
    """Return whether a setting, such as `dataset.path`, holds a file path.

    The key decides. `algo.rows` and `algo.columns` are paths unless their value is a number.
    """
    is_count = key.endswith((".rows", ".columns")) and re.fullmatch(r"[\d,]+", str(value))
    return isinstance(value, str) and bool(_FILE_KEY.fullmatch(key)) and not is_count
