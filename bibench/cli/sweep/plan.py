"""The distinct jobs of a sweep, known before Hydra composes any of them."""

import contextlib
import os
from collections.abc import Iterator
from functools import cache
from itertools import product
from pathlib import Path
from typing import Any

from hydra.core.global_hydra import GlobalHydra
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from bibench.cli import config as configs
from bibench.cli.settings.blocks import GROUPS, Block, block_of, blocks_of, narrowed
from bibench.cli.settings.command import Command
from bibench.core.errors import BibenchError, unknown_name

Grid = dict[str, list[str]]
"""For each key, an override for each of its values."""


class Plan:
    def __init__(self, config: DictConfig, command: Command) -> None:
        self._config, self._command = config, command
        self._loader = GlobalHydra.instance().config_loader()
        self._parser = OverridesParser.create(self._loader)
        self._parameters_of = cache(self._read_parameters)
        self.is_search = not config.hydra.sweeper._target_.endswith("BasicSweeper")
        """True if another sweeper than Hydra's basic one chooses the jobs."""
        self._texts = ""
        """All the settings as text, in which to look for interpolations."""
        typed = [{k: v for k, v in b.items() if not k.startswith("hydra")} for b in command.blocks]
        blocks = [each for block in typed for each in self._with_experiments(block)]
        self.grids: list[Grid] = [
            {key: self._each(each) for key, each in block.items()} for block in blocks
        ]
        self._texts += " ".join(each for block in blocks for each in block.values())
        self.parameters = {group: self._checked_parameters(group) for group in GROUPS}
        """For `algo` and `dataset`: every parameter that some planned plugin has."""

    def _each(self, text: str) -> list[str]:
        """Of an interval, which a search samples from, the two ends."""
        override: Any = self._parser.parse_overrides([text])[0]
        if override.is_interval_sweep():
            if not self.is_search:
                raise BibenchError(
                    f"{text} needs a search. Add hydra/sweeper=optuna, or list values."
                )
            values = [override.value().start, override.value().end]
        elif override.is_sweep_override():
            values = list(override.sweep_string_iterator())
        else:
            values = [override.get_value_element_as_str()]
        return [f"{override.get_key_element()}={value}" for value in values]

    def _load(self, overrides: list[str]) -> DictConfig:
        return self._loader.load_configuration(
            self._config.hydra.job.config_name,
            [*self._config.hydra.overrides.hydra, *overrides],
            RunMode.MULTIRUN,
        )

    def _with_experiments(self, typed: Block) -> Iterator[Block]:
        """The block, on top of the grid and the blocks of each experiment that it names."""
        for choice in self._each(typed["experiment"]) if "experiment" in typed else [None]:
            config = self._load([choice]) if choice else self._config
            own = typed | ({"experiment": choice} if choice else {})
            self._texts += OmegaConf.to_yaml(config)
            params: Any = config.hydra.sweeper.get("params") or {}
            shared = block_of(f"{key}={value}" for key, value in params.items())
            listed = OmegaConf.to_container(config.blocks)
            for block in narrowed(blocks_of({"blocks": listed}, Path(), shared), own):
                yield shared | block

    def _read_parameters(self, group: str, *choices: str) -> frozenset[str] | None:
        """Of the plugin that these overrides choose. None if it is broken or unknown."""
        given = dict(each.lstrip("+").split("=", 1) for each in choices)
        name, registry = given.get(f"{group}.plugin") or given.get(group), GROUPS[group]
        is_users = configs.is_users(self._command.config_dir, group, str(name))
        if name not in registry.names() or is_users or f"{group}.name" in given:
            node = self._load(list(choices))[group]
            name = node.get("plugin") or node.get("name") or name
        try:
            return frozenset(registry.load(str(name)).defaults())
        except BibenchError:  # Its own jobs will say why.
            return None

    @staticmethod
    def _choosing_keys(group: str) -> tuple[str, ...]:
        return "experiment", group, f"{group}.name", f"{group}.plugin"

    def _known(self, group: str, grid: Grid) -> set[str] | None:
        choices = product(*(grid[key] for key in self._choosing_keys(group) if key in grid))
        owns = [self._parameters_of(group, *each) for each in choices]
        return None if None in owns else {name for own in owns for name in own or ()}

    def _checked_parameters(self, group: str) -> list[str]:
        """Refuses a setting that fits none of the plugins that it is given to."""
        used: dict[tuple[str, ...], bool] = {}
        known: set[str] = set()
        for grid in self.grids:
            own, names = self._known(group, grid), {_parameter(group, key): key for key in grid}
            known |= own or set()
            for name, key in names.items():
                if name is not None:
                    fits = used.get((name, *grid[key]), False) or own is None or name in own
                    used[name, *grid[key]] = fits
        # An experiment's own setting may be left over when the user picks some of its plugins.
        typed = {key for block in self._command.blocks for key in block}
        for (name, *_), fits in used.items():
            is_left_over = group in typed and f"{group}.{name}" not in typed
            if not (fits or is_left_over):
                raise unknown_name("parameter", f"{group}.{name}", (f"{group}.{n}" for n in known))
        return sorted(known | {name for name, *_ in used})

    def jobs(self) -> list[list[str]]:
        """Of jobs that differ only by parameters that their plugins lack, the first."""
        distinct: dict[frozenset[str], list[str]] = {}
        for grid in self.grids:
            optional = [
                (key, group, name)
                for key in grid
                for group in GROUPS
                if (name := _parameter(group, key)) and f"${{{key}}}" not in self._texts
            ]
            for overrides in product(*grid.values()):
                job = dict(zip(grid, overrides, strict=True))
                owns = {
                    group: self._parameters_of(
                        group, *(job[key] for key in self._choosing_keys(group) if key in job)
                    )
                    for group in GROUPS
                }
                for key, group, name in optional:
                    if (own := owns[group]) is not None and name not in own:
                        del job[key]
                distinct.setdefault(frozenset(job.values()), list(job.values()))
        return list(distinct.values())

    def swept_keys(self) -> list[str]:
        keys = dict.fromkeys(key for grid in self.grids for key in grid)
        return [
            key
            for key in keys
            if len({each for grid in self.grids for each in grid.get(key, [""])}) > 1
        ]

    def folder(self) -> Path:
        """The sweep's folder: where `hydra.sweep.dir` differs by job, the one above them all."""
        typed: Any = OmegaConf.to_container(self._config.hydra.sweep)
        # The jobs inherit the time from the first look at it.
        with contextlib.suppress(OmegaConfBaseException):
            folder = Path(self._config.hydra.sweep.dir).resolve()
            if "${" not in str(typed["dir"]).replace("${now:", ""):
                return folder
        firsts = [{key: each[0] for key, each in grid.items()} for grid in self.grids]
        probes = {
            tuple((first | {key: value}).values())
            for grid, first in zip(self.grids, firsts, strict=True)
            for key, values in (grid or {"": [""]}).items()
            for value in values[:2]
        }
        try:
            jobs = (
                self._loader.load_sweep_config(self._config, [*filter(None, p)]) for p in probes
            )
            return Path(os.path.commonpath([Path(job.hydra.sweep.dir).resolve() for job in jobs]))
        except OmegaConfBaseException:  # It may be known only to the job, as its number is.
            return Path(typed["dir"].partition("${")[0] + "_").parent.resolve()


def _parameter(group: str, key: str) -> str | None:
    prefix, *names = key.split(".")
    return names[0] if prefix == group and names and names[0] not in ("name", "plugin") else None
