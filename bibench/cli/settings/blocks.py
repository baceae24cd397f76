"""Flattens nested settings into blocks.

A block is one grid of jobs: a set of overrides, each of which may list several values in Hydra's
notation. A sweep runs every combination of values within each of its blocks.
"""

import contextlib
import re
from collections.abc import Iterable, Iterator, Mapping
from itertools import product
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from bibench.cli.settings import arguments
from bibench.cli.settings.arguments import key_of
from bibench.cli.settings.own_methods import as_options, methods_in
from bibench.core.errors import BibenchError
from bibench.core.registry import ALGORITHMS, DATASETS, Registry
from bibench.core.system.credentials import withhold_secrets
from bibench.running.methods import load_plugin

Block = dict[str, str]
"""Maps each key to the whole override that sets it, as in `{"seed": "seed=0,1"}`."""

GROUPS: dict[str, Registry[Any]] = {"algo": ALGORITHMS, "dataset": DATASETS}
"""The config groups that choose a plugin with parameters, each with its registry."""
_NAMES = re.compile(r"[\w.+/-]+(?:\s*,\s*[\w.+/-]+)*", re.ASCII)
"""One plain word or number, or several with commas between them."""
_OPTIONS = re.compile(r"[\w.+/:%-]+(?:\s*,\s*[\w.+/:%-]+)*", re.ASCII)
"""One or several options of a config group, which may be encoded methods of files."""
_CALL = re.compile(r"(?:range|choice|interval|glob|int|float|tag|sort|shuffle)\(.*\)|\[.*\]")
"""A list or a call in Hydra's notation, such as `range(3)`."""
_BOOLEANS = {"yes": "true", "on": "true", "no": "false", "off": "false"}
"""YAML's other words for true and false, which Hydra would read as text."""


class Quoted(str):
    """Text that the user put in quotes, and that is therefore neither a number nor a sweep."""


def block_of(overrides: Iterable[str]) -> Block:
    """Return the block of these overrides. If a key is set twice, the later one wins."""
    return {key_of(each): each for each in overrides}


def names_in(block: Block, group: str) -> list[str]:
    """Return the names that a block chooses in a config group, such as `algo`.

    The list is empty if the group is not set, or is set by anything other than plain names.
    """
    value = block.get(group, "").partition("=")[2]
    return re.split(r"\s*,\s*", value) if _OPTIONS.fullmatch(value) else []


def blocks_of(settings: Any, folder: Path = Path(), outer: Block | None = None) -> list[Block]:
    """Flatten a mapping of settings, with any nested `blocks`, into a list of blocks.

    Paths are relative to `folder`. `outer` holds the settings that these will be combined with. It
    is only consulted to learn which plugins are meant, and is not part of the result.
    """
    if not isinstance(settings, Mapping):
        raise BibenchError(f"Settings are lines of `key: value`, not {settings!r}.")
    settings, outer = dict(settings), outer or {}
    inner = _as_list(settings.pop("blocks", None) or [])
    choices = [
        _choices(group, settings.pop(group), folder) for group in GROUPS if group in settings
    ]
    blocks = []
    for chosen in product(*choices):
        block = {key: each for part in chosen for key, each in part.items()}
        block |= block_of(_overrides("", settings, folder, outer | block))
        nested = [b for each in inner for b in blocks_of(each, folder, outer | block)]
        blocks += [block | each for each in nested or [{}]]
    return blocks


def _as_list(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def _choices(group: str, value: Any, folder: Path) -> list[Block]:
    """Return the blocks for the value of `algo` or `dataset`.

    A list of plain names gives one block. If any item is a mapping, each item gets its own block,
    so that its parameters apply to it alone.
    """
    items = _as_list(value)
    if not items or None in items:
        raise BibenchError(f"{group} is empty. Give it a name, or a mapping with `name`.")
    if not any(isinstance(each, Mapping) for each in items):
        names = (as_options(str(each), folder) if group == "algo" else str(each) for each in items)
        return [{group: f"{group}={','.join(names)}"}]
    blocks = []
    for item in items:
        parameters = dict(item) if isinstance(item, Mapping) else {"name": item}
        name = parameters.get("plugin") or parameters.pop("name", None)
        block = _choices(group, name, folder)[0] if name else {}
        if methods_in(block.get(group, "")):  # The option holds the file, with its folder.
            parameters.pop("plugin", None)
        blocks.append(block | block_of(_overrides(f"{group}.", parameters, folder, block)))
    return blocks


def _overrides(
    prefix: str, settings: Mapping[str, Any], folder: Path, outer: Block
) -> Iterator[str]:
    """Yield a `key=value` override for each setting of a nested mapping."""
    for name, value in settings.items():
        key = f"{prefix}{name}"
        if key == "hydra.sweeper.params" and isinstance(value, Mapping):
            yield from _overrides("", {n: str(v) for n, v in value.items()}, folder, outer)
        elif isinstance(value, Mapping):
            parameters = dict(value)
            if key == "metrics":
                yield f"metrics=[{','.join(parameters)}]"
                parameters = {metric: each for metric, each in parameters.items() if each}
            elif key in ("tracking", "engine") and "name" in parameters:
                yield f"{key}={parameters.pop('name')}"
            yield from _overrides(f"{key}.", parameters, folder, outer)
        else:
            key = re.sub(r"^hydra\.(launcher|sweeper)$", r"hydra/\1", key)
            yield f"{'+' * (key == 'experiment')}{key}={_values(key, value, folder, outer)}"


def _values(key: str, value: Any, folder: Path, outer: Block) -> str:
    """Return a setting's value in Hydra's notation.

    A list becomes the values of a sweep, unless the setting itself takes a list.
    """
    if not isinstance(value, list):
        return _value(key, value, folder, may_be_several=True)
    if not value:
        raise BibenchError(f"{key} is an empty list. Give it a value, or leave it out.")
    items = ",".join(_value(key, each, folder, may_be_several=False) for each in value)
    is_one = _takes_list(key, outer) and not any(isinstance(each, list) for each in value)
    return f"[{items}]" if is_one else items


def _value(key: str, value: Any, folder: Path, may_be_several: bool) -> str:
    """Return one value in Hydra's notation.

    With `may_be_several`, an unquoted path with commas is read as several paths.
    """
    if isinstance(value, Mapping):
        raise BibenchError(f"{key} cannot be a list of mappings. Use `blocks` for those.")
    if isinstance(value, list):
        return f"[{','.join(_value(key, each, folder, False) for each in value)}]"
    if not isinstance(value, str):
        return arguments.literal(value)
    is_quoted, value = isinstance(value, Quoted), withhold_secrets(value)
    if may_be_several and not is_quoted and arguments.is_path(key, value):
        return arguments.quote_values(key, value, True, folder)
    is_notation = _NAMES.fullmatch(value) or _CALL.fullmatch(value)
    if is_notation and not (is_quoted or arguments.is_text(key, value)):
        return _BOOLEANS.get(value.lower(), value)
    return arguments.quote_text(key, value, folder)


def _takes_list(key: str, outer: Block) -> bool:
    """Return whether a setting takes a list as its one value, as `metrics` does."""
    group, _, parameter = key.partition(".")
    if group not in GROUPS:
        return group in ("metrics", "hydra")
    for name in names_in(outer, group) or GROUPS[group].names():
        with contextlib.suppress(BibenchError):
            if load_plugin(GROUPS[group], unquote(name)).takes_list(parameter):
                return True
    return False


def apply_command_line(blocks: list[Block], typed: Block) -> list[Block]:
    """Return the distinct blocks that result when the `typed` settings override them.

    A method or data set that is named on the command line keeps only the blocks that name it. If no
    block does, it gets all of them, without the parameters that were meant for others.
    """
    typed = dict(typed)
    for group in GROUPS:
        wanted = names_in(typed, group)
        if not wanted or not all(names_in(block, group) for block in blocks):
            continue
        del typed[group]
        known = {name for block in blocks for name in names_in(block, group)}
        others = [name for name in wanted if name not in known]
        kept = [
            block | {group: f"{group}={','.join(names)}"}
            for block in blocks
            if (names := [name for name in wanted if name in names_in(block, group)])
        ]
        blocks = kept + [
            {key: each for key, each in block.items() if not key.startswith(f"{group}.")}
            | {group: f"{group}={','.join(others)}"}
            for block in blocks
            if others
        ]
    return list(
        {tuple(sorted((block | typed).items())): block | typed for block in blocks}.values()
    )
