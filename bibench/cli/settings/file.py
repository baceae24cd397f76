"""Reads the user's own YAML file of settings."""

import re
from collections import Counter
from pathlib import Path
from typing import Any, ClassVar

import yaml

from bibench.cli.settings.blocks import Quoted
from bibench.core.errors import BibenchError

SUFFIXES = (".yaml", ".yml")
"""The endings of a settings file's name."""


class _Loader(yaml.SafeLoader):
    """A safe YAML loader that keeps every scalar but null as text, and refuses repeated keys.

    Each setting decides its own type later. YAML would turn a sheet named 007 into a number.
    """

    yaml_implicit_resolvers: ClassVar[dict[str, Any]] = {
        first: [each for each in resolvers if each[0].endswith((":null", ":merge"))]
        for first, resolvers in yaml.SafeLoader.yaml_implicit_resolvers.items()
    }

    def construct_mapping(self, node: Any, deep: bool = False) -> Any:
        counts = Counter(key.value for key, _ in node.value if isinstance(key.value, str))
        for key, _ in reversed(node.value):
            if isinstance(key.value, str) and counts[key.value] > 1:
                raise yaml.MarkedYAMLError(None, None, f"{key.value} is set twice", key.start_mark)
        return super().construct_mapping(node, deep)


_Loader.add_constructor(
    "tag:yaml.org,2002:str", lambda _, node: Quoted(node.value) if node.style else node.value
)


def read_settings(path: Path) -> dict[str, Any]:
    """Return the nested settings of a YAML file, with its `defaults` list merged in."""
    try:
        settings = yaml.load(path.read_bytes(), _Loader)
    except OSError as error:
        raise BibenchError(f"{path} cannot be read: {error.strerror}. Check the path.") from None
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else "?"
        raise BibenchError(f"{path}, line {line}: {error.problem}. Correct that line.") from None
    except yaml.YAMLError:
        raise BibenchError(f"{path} is not UTF-8 text. Save it as UTF-8.") from None
    if not isinstance(settings, dict):
        raise BibenchError(f"{path} holds no settings. Write lines such as `algo: auto`.")
    for entry in settings.pop("defaults", None) or []:
        _apply_defaults_entry(settings, entry, path)
    return settings


def _apply_defaults_entry(settings: dict[str, Any], entry: Any, path: Path) -> None:
    """Merge one entry of a Hydra-style `defaults` list into the settings, in place."""
    if entry in ("_self_", "config", "/config"):
        return
    if not isinstance(entry, dict):
        raise BibenchError(f"{path} cannot include '{entry}'. Move those settings into the file.")
    for key, name in entry.items():
        group = re.sub(r"^(override +)?/?", "", key)
        own = settings.get(group)
        settings[group] = {"name": name, **own} if isinstance(own, dict) else own or name
