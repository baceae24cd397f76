"""Writes `algo=FILE.py:NAME` as an option of Hydra's config group `algo`.

Hydra reads a slash in an option as a subgroup, and refuses many other characters. The option is
therefore the percent-encoded text, as in `src%2Fmine.py:f`, from which the file can be read back.
"""

import os
import re
from pathlib import Path
from urllib.parse import quote, unquote

from bibench.core.plugin.paths import FileMethod, file_method

_OPTION = re.compile(r"[\w%.-]+\.py(?::[\w%.-]*)?(?![\w%.-])", re.ASCII)
"""An encoded method of a file."""
_ITEM = re.compile(r"""\s*(?:'([^']*)'|"([^"]*)"|([^,]+))""")
"""One item of a comma-separated list, with or without quotes."""


def as_options(value: str, folder: Path = Path()) -> str:
    """Return the value of `algo=`, which may list several methods, with those of files encoded.

    Paths are relative to `folder`. A value that is encoded already, or names no file, stays as is.
    """
    if (whole := file_method(value)) and os.path.lexists(folder / whole.path):
        return as_option(whole, folder)
    listed = value[len("choice(") : -1] if re.fullmatch(r"choice\(.*\)", value) else value
    items = ["".join(groups).strip() for groups in _ITEM.findall(listed)]
    methods = [file_method(unquote(item)) for item in items]
    if not any(methods):
        return value
    pairs = zip(items, methods, strict=True)
    return ",".join(as_option(method, folder) if method else item for item, method in pairs)


def as_option(method: FileMethod, folder: Path = Path()) -> str:
    """Return the option for one method of a file, whose path is relative to `folder`."""
    path = Path(method.path).expanduser() if method.path.startswith("~/") else folder / method.path
    return quote(str(method._replace(path=str(path))), safe=":").replace("~", "%7E")


def methods_in(override: str) -> dict[str, FileMethod]:
    """Return the methods of files that an `algo=` override chooses, by their options."""
    options = _OPTION.findall(override) if override.startswith("algo=") else []
    return {option: method for option in options if (method := file_method(unquote(option)))}


def as_typed(override: str) -> str:
    """Return an override as the user would type it."""
    # Hydra escapes the colon when it hands the overrides to a job.
    return unquote(override.replace("\\:", ":")) if methods_in(override) else override
