"""Writes values as Hydra reads them, so that paths and names need no quoting."""

import re
from pathlib import Path
from typing import Any

from hydra.core.override_parser.types import Quote, QuotedString
from omegaconf import OmegaConf
from omegaconf.errors import GrammarParseError

from bibench.core.plugin import names_a_file
from bibench.core.system.credentials import withhold_secrets

# These name a part of the user's file.
PART_KEY = re.compile(r"dataset\.(?:\w+_field|member|delimiter)")
_TEXT_KEY = re.compile(rf"{PART_KEY.pattern}|dataset\.network|tracking\.\w+")
_FOLDER_KEY = re.compile(r"hydra\.\w+\.dir")
_CHOICE = re.compile(r"choice\((.+)\)")
_QUOTED = r"'(?:[^'\\]|\\.)*'|\"(?:[^\"\\]|\\.)*\""
# What Hydra reads as this very text without quotes.
_PLAIN = re.compile(r"(?!(?:true|false|null|inf|nan)$)(?:[a-z/]|\.+/)[\w./-]*", re.I | re.ASCII)


def key_of(override: str) -> str:
    return override.partition("=")[0].lstrip("+~")


def is_path(key: str, value: str) -> bool:
    is_store = key == "tracking.uri" and value.endswith(".db") and "://" not in value
    return names_a_file(key, value) or bool(_FOLDER_KEY.fullmatch(key)) or is_store


def is_text(key: str, value: str) -> bool:
    return is_path(key, value) or bool(_TEXT_KEY.fullmatch(key))


def rewritten(argument: str, is_sweep: bool) -> str:
    key, equals, value = withhold_secrets(argument).partition("=")
    name = key.lstrip("+")
    if not equals or not value or value == "null":
        return argument
    if key == "experiment":
        return f"+{argument}"
    if not (is_text(name, value) or (name.isascii() and not value.isascii())):
        return f"{key}={value}"
    is_a_file = is_path(name, value) and _exists(Path(value))
    if value[0] in "'\"" and value[-1] == value[0] and len(value) > 1 and not is_a_file:
        return f"{key}={value}"
    return f"{key}={texts(name, value, is_sweep)}"


def texts(key: str, value: str, is_sweep: bool, folder: Path = Path()) -> str:
    """One text, or in a sweep several. Paths are relative to `folder`."""
    is_one = key.startswith(("hydra.", "tracking.")) or len(value) == 1
    if is_one or (is_path(key, value) and _exists(folder / value)):
        return text(key, value, folder)
    if choice := _CHOICE.fullmatch(value):
        items = [each.strip() for each in re.findall(rf"\s*(?:{_QUOTED})|[^,]+", choice[1])]
        # As a plain list, since Hydra drops the quotes of a function's arguments.
        return ",".join(e if re.fullmatch(_QUOTED, e) else text(key, e, folder) for e in items)
    return ",".join(text(key, each, folder) for each in (value.split(",") if is_sweep else [value]))


def text(key: str, value: str, folder: Path = Path()) -> str:
    """One text, in which `${...}` is an interpolation unless it is a file's name or malformed."""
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
    """Exactly this value."""
    if isinstance(value, list | tuple):
        return f"[{','.join(map(literal, value))}]"
    if isinstance(value, str):
        return _quoted(escaped(value))
    return "null" if value is None else str(value).lower()


def escaped(value: str) -> str:
    return re.sub(r"(\\*)\$\{", r"\1\1\\${", value)


def _quoted(value: str) -> str:
    return value if _PLAIN.fullmatch(value) else QuotedString(value, Quote.single).with_quotes()


def _interpolates(value: str) -> bool:
    try:
        OmegaConf.create([value])
    except GrammarParseError:
        return False
    return "${" in value


def _exists(path: Path) -> bool:
    try:
        return path.expanduser().exists()
    except (OSError, RuntimeError, ValueError):
        return False
