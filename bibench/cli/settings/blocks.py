"""Nested settings as blocks. A block is a grid of jobs: keys, with values in Hydra's notation."""

import contextlib
import re
from collections.abc import Iterable, Iterator, Mapping
from itertools import product
from pathlib import Path
from typing import Any

from bibench.cli.settings import arguments
from bibench.cli.settings.arguments import key_of
from bibench.core.errors import BibenchError
from bibench.core.registry import ALGORITHMS, DATASETS, Registry
from bibench.core.system.credentials import withhold_secrets

Block = dict[str, str]
"""Each key, and the whole override that sets it."""

GROUPS: dict[str, Registry[Any]] = {"algo": ALGORITHMS, "dataset": DATASETS}
_NAMES = re.compile(r"[\w.+/-]+(?:\s*,\s*[\w.+/-]+)*", re.ASCII)
_CALL = re.compile(r"(?:range|choice|interval|glob|int|float|tag|sort|shuffle)\(.*\)|\[.*\]")
_TRUTHS = {"yes": "true", "on": "true", "no": "false", "off": "false"}


class Quoted(str):
    """Text that the user put in quotes, and that is therefore neither a number nor a sweep."""


def block_of(overrides: Iterable[str]) -> Block:
    return {key_of(each): each for each in overrides}


def names_in(block: Block, group: str) -> list[str]:
    """Empty if the group is not set, or not by plain names."""
    value = block.get(group, "").partition("=")[2]
    return re.split(r"\s*,\s*", value) if _NAMES.fullmatch(value) else []


def blocks_of(settings: Any, folder: Path = Path(), around: Block | None = None) -> list[Block]:
    """Paths are relative to `folder`. `around` holds the settings that these will be added to."""
    if not isinstance(settings, Mapping):
        raise BibenchError(f"Settings are lines of `key: value`, not {settings!r}.")
    settings, around = dict(settings), around or {}
    inner = _listed(settings.pop("blocks", None) or [])
    choices = [
        _choices(group, settings.pop(group), folder) for group in GROUPS if group in settings
    ]
    blocks = []
    for chosen in product(*choices):
        block = {key: each for part in chosen for key, each in part.items()}
        block |= block_of(_overrides("", settings, folder, around | block))
        nested = [b for each in inner for b in blocks_of(each, folder, around | block)]
        blocks += [block | each for each in nested or [{}]]
    return blocks


def _listed(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def _choices(group: str, value: Any, folder: Path) -> list[Block]:
    """Plain names share one block. A mapping has its own, as its parameters are its alone."""
    items = _listed(value)
    if not items or None in items:
        raise BibenchError(f"{group} is empty. Give it a name, or a mapping with `name`.")
    if not any(isinstance(each, Mapping) for each in items):
        return [{group: f"{group}={','.join(map(str, items))}"}]
    blocks = []
    for item in items:
        parameters = dict(item) if isinstance(item, Mapping) else {"name": item}
        name = parameters.get("plugin") or parameters.pop("name", None)
        block = _choices(group, name, folder)[0] if name else {}
        blocks.append(block | block_of(_overrides(f"{group}.", parameters, folder, block)))
    return blocks


def _overrides(
    prefix: str, settings: Mapping[str, Any], folder: Path, around: Block
) -> Iterator[str]:
    for name, value in settings.items():
        key = f"{prefix}{name}"
        if key == "hydra.sweeper.params" and isinstance(value, Mapping):
            yield from _overrides("", {n: str(v) for n, v in value.items()}, folder, around)
        elif isinstance(value, Mapping):
            parameters = dict(value)
            if key == "metrics":
                yield f"metrics=[{','.join(parameters)}]"
                parameters = {metric: each for metric, each in parameters.items() if each}
            elif key in ("tracking", "engine") and "name" in parameters:
                yield f"{key}={parameters.pop('name')}"
            yield from _overrides(f"{key}.", parameters, folder, around)
        else:
            key = re.sub(r"^hydra\.(launcher|sweeper)$", r"hydra/\1", key)
            yield f"{'+' * (key == 'experiment')}{key}={_values(key, value, folder, around)}"


def _values(key: str, value: Any, folder: Path, around: Block) -> str:
    if not isinstance(value, list):
        return _value(key, value, folder, may_be_several=True)
    if not value:
        raise BibenchError(f"{key} is an empty list. Give it a value, or leave it out.")
    items = ",".join(_value(key, each, folder, may_be_several=False) for each in value)
    is_one = _takes_list(key, around) and not any(isinstance(each, list) for each in value)
    return f"[{items}]" if is_one else items


def _value(key: str, value: Any, folder: Path, may_be_several: bool) -> str:
    if isinstance(value, Mapping):
        raise BibenchError(f"{key} cannot be a list of mappings. Use `blocks` for those.")
    if isinstance(value, list):
        return f"[{','.join(_value(key, each, folder, False) for each in value)}]"
    if not isinstance(value, str):
        return arguments.literal(value)
    is_quoted, value = isinstance(value, Quoted), withhold_secrets(value)
    if may_be_several and not is_quoted and arguments.is_path(key, value):
        return arguments.texts(key, value, True, folder)
    is_notation = _NAMES.fullmatch(value) or _CALL.fullmatch(value)
    if is_notation and not (is_quoted or arguments.is_text(key, value)):
        return _TRUTHS.get(value.lower(), value)
    return arguments.text(key, value, folder)


def _takes_list(key: str, around: Block) -> bool:
    """Otherwise a list is a sweep."""
    group, _, parameter = key.partition(".")
    if group not in GROUPS:
        return group in ("metrics", "hydra")
    for name in names_in(around, group) or GROUPS[group].names():
        with contextlib.suppress(BibenchError):
            if GROUPS[group].load(name).takes_list(parameter):
                return True
    return False


def narrowed(blocks: list[Block], typed: Block) -> list[Block]:
    """The blocks under the settings of the command line.

    A method or data set named there keeps the blocks that name it. If none does, it gets all of
    them, without the parameters that were meant for others.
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
