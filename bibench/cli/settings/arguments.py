"""Quotes values for Hydra's override grammar, so that users need not quote paths and names."""

import re
from pathlib import Path
from typing import Any

from hydra.core.override_parser.types import Quote, QuotedString
from omegaconf import OmegaConf
from omegaconf.errors import GrammarParseError

from bibench.cli.settings.own_methods import as_options
from bibench.core.plugin import names_a_file
from bibench.core.system.credentials import withhold_secrets

_LIST_KEY = re.compile(r"dataset\.(?:\w+_fields|yes_values)")
"""The keys whose value is one list of texts, so that its commas never make a sweep."""
PART_KEY = re.compile(rf"{_LIST_KEY.pattern}|dataset\.(?:\w+_field|member|delimiter)")
"""The keys that say how to read the user's file: fields, a sheet or member, or a delimiter."""
_TEXT_KEY = re.compile(rf"{PART_KEY.pattern}|dataset\.network|tracking\.\w+")
"""The keys, other than paths, whose value is always text, even if it looks like a number."""
_FOLDER_KEY = re.compile(r"hydra\.\w+\.dir")
"""The keys of Hydra's output folders."""
_CHOICE = re.compile(r"choice\((.+)\)")
"""Hydra's notation for several values, `choice(a,b)`."""
_QUOTED = r"'(?:[^'\\]|\\.)*'|\"(?:[^\"\\]|\\.)*\""
"""A string in single or double quotes."""
_LIST = re.compile(r"\[((?:\[[^\[\]]*\]|[^\[\]])*)\]")
"""A list in brackets. Its items may hold one more level of brackets, as `Fruit [Apple]` does."""
_PLAIN = re.compile(r"(?!(?:true|false|null|inf|nan)$)(?:[a-z/]|\.+/)[\w./-]*", re.I | re.ASCII)
"""Text that Hydra reads unchanged without quotes."""


def key_of(override: str) -> str:
    """Return the key of a `key=value` override, without a leading + or ~."""
    return override.partition("=")[0].lstrip("+~")


def is_path(key: str, value: str) -> bool:
    """Return whether a setting's value is the path of a local file or folder."""
    is_store = key == "tracking.uri" and value.endswith(".db") and "://" not in value
    return names_a_file(key, value) or bool(_FOLDER_KEY.fullmatch(key)) or is_store


def is_text(key: str, value: str) -> bool:
    """Return whether a setting's value must stay text, whatever it looks like."""
    return is_path(key, value) or bool(_TEXT_KEY.fullmatch(key))


def quote_argument(argument: str, is_sweep: bool) -> str:
    """Return a `key=value` argument with its value quoted for Hydra where necessary.

    Credentials in it are replaced by placeholders, and `experiment=` gets the + that Hydra needs.
    """
    key, equals, value = withhold_secrets(argument).partition("=")
    name = key.lstrip("+")
    if not equals or not value or value == "null":
        return argument
    if key == "experiment":
        return f"+{argument}"
    if key == "algo" and (options := as_options(value)) != value:
        return f"algo={options}"
    if not (is_text(name, value) or (name.isascii() and not value.isascii())):
        return f"{key}={value}"
    is_a_file = is_path(name, value) and _exists(Path(value))
    if value[0] in "'\"" and value[-1] == value[0] and len(value) > 1 and not is_a_file:
        return f"{key}={value}"
    if _LIST_KEY.fullmatch(name) and not _CHOICE.fullmatch(value):
        return f"{key}={_quote_lists(value)}"
    return f"{key}={quote_values(name, value, is_sweep)}"


def _quote_lists(value: str) -> str:
    """Quote the items of `[a,b]`, or of a sweep's `[a,b],[c]`. Any other value stays one text."""
    if not re.fullmatch(rf"{_LIST.pattern}(?:,{_LIST.pattern})*", value):
        return literal(value)
    return ",".join(
        f"[{','.join(e if re.fullmatch(_QUOTED, e) else literal(e) for e in _items(each))}]"
        for each in _LIST.findall(value)
    )


def _items(text: str) -> list[str]:
    """Split a text at the commas that are not inside quotes. The quotes are kept."""
    return [each.strip() for each in re.findall(rf"\s*(?:{_QUOTED})|[^,]+", text)]


def quote_values(key: str, value: str, is_sweep: bool, folder: Path = Path()) -> str:
    """Quote a text value for Hydra, or each of its parts if it lists several values.

    `choice(a,b)` lists several values, and in a sweep so does `a,b`, unless a file has that very
    name. Paths are relative to `folder`.
    """
    is_one = key.startswith(("hydra.", "tracking.")) or len(value) == 1
    if is_one or (is_path(key, value) and _exists(folder / value)):
        return quote_text(key, value, folder)
    if choice := _CHOICE.fullmatch(value):
        items = _items(choice[1])
        # As a plain list, since Hydra drops the quotes of a function's arguments.
        return ",".join(
            e if re.fullmatch(_QUOTED, e) else quote_text(key, e, folder) for e in items
        )
    return ",".join(
        quote_text(key, each, folder) for each in (value.split(",") if is_sweep else [value])
    )


def quote_text(key: str, value: str, folder: Path = Path()) -> str:
    """Quote one text value for Hydra. A relative path is joined to `folder`.

    `${...}` stays an interpolation, unless it is malformed or part of an existing file's name.
    """
    if value == "null":
        return value
    if not is_path(key, value):
        return _quoted(value) if _interpolates(value) else literal(value)
    if value.startswith("~/"):
        value = str(Path.home()) + value[1:]
    prefix = "" if folder == Path() or value.startswith("/") else f"{folder}/"
    if _exists(Path(prefix + value)) or not _interpolates(value):
        return literal(prefix + value)
    return _quoted(value if value.startswith("${oc.env:") else escaped(prefix) + value)


def literal(value: Any) -> str:
    """Return the override text that Hydra reads as exactly this value, never as a sweep."""
    if isinstance(value, list | tuple):
        return f"[{','.join(map(literal, value))}]"
    if isinstance(value, str):
        return _quoted(escaped(value))
    return "null" if value is None else str(value).lower()


def escaped(value: str) -> str:
    """Escape each `${` in a text, so that OmegaConf does not read it as an interpolation."""
    return re.sub(r"(\\*)\$\{", r"\1\1\\${", value)


def _quoted(value: str) -> str:
    """Put a text in single quotes, unless Hydra reads it correctly without them."""
    return value if _PLAIN.fullmatch(value) else QuotedString(value, Quote.single).with_quotes()


def _interpolates(value: str) -> bool:
    """Return whether a text contains a well-formed `${...}` interpolation."""
    try:
        OmegaConf.create([value])
    except GrammarParseError:
        return False
    return "${" in value


def _exists(path: Path) -> bool:
    """Return whether a path exists. One that the system rejects does not."""
    try:
        return path.expanduser().exists()
    except (OSError, RuntimeError, ValueError):
        return False
