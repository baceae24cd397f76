"""Works out the distinct jobs of a sweep before Hydra composes any of them."""

import contextlib
import os
from collections.abc import Container, Iterator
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
from bibench.cli.settings.blocks import GROUPS, Block, apply_command_line, block_of, blocks_of
from bibench.cli.settings.command import Command
from bibench.cli.settings.own_methods import as_options
from bibench.core.errors import BibenchError, unknown_name
from bibench.running.methods import load_plugin, parameter_names

Grid = dict[str, list[str]]
"""Maps each key to one override for each of its values, as in `{"k": ["k=2", "k=3"]}`."""


class Plan:
    """The grids of a sweep, from the command line, the settings file and the experiments.

    Creating a plan raises a `BibenchError` if a parameter fits none of the plugins that get it.
    """

    def __init__(self, config: DictConfig, command: Command) -> None:
        self._config, self._command = config, command
        self._loader = GlobalHydra.instance().config_loader()
        self._parser = OverridesParser.create(self._loader)
        self._plugin_of = cache(self._read_plugin)
        self._default_k = cache(lambda *experiment: self._load(list(experiment)).k)
        self.is_search = not config.hydra.sweeper._target_.endswith("BasicSweeper")
        """True if another sweeper than Hydra's basic one chooses the jobs."""
        self._texts = ""
        """All the settings as text, in which to look for interpolations."""
        typed = [{k: v for k, v in b.items() if not k.startswith("hydra")} for b in command.blocks]
        blocks = [each for block in typed for each in self._with_experiments(block)]
        configs.register_own_methods(blocks)
        self.grids: list[Grid] = [
            {key: self._expand(each) for key, each in block.items()} for block in blocks
        ]
        self._texts += " ".join(each for block in blocks for each in block.values())
        self.parameters = {group: self._checked_parameters(group) for group in GROUPS}
        """For `algo` and `dataset`: every parameter that some planned plugin has."""

    def _expand(self, text: str) -> list[str]:
        """Split an override into one for each of its values. An interval gives its two ends."""
        override: Any = self._parser.parse_overrides([text])[0]
        if override.is_interval_sweep():
            if not self.is_search:
                raise BibenchError(
                    f"{text} is an interval, which only a parameter search can sample. "
                    "Add hydra/sweeper=optuna, or list the values."
                )
            values = [override.value().start, override.value().end]
        elif override.is_sweep_override():
            values = list(override.sweep_string_iterator())
        else:
            values = [override.get_value_element_as_str()]
        return [f"{override.get_key_element()}={value}" for value in values]

    def _load(self, overrides: list[str]) -> DictConfig:
        """Compose the config that results from these overrides."""
        return self._loader.load_configuration(
            self._config.hydra.job.config_name,
            [*self._config.hydra.overrides.hydra, *overrides],
            RunMode.MULTIRUN,
        )

    def _with_experiments(self, typed: Block) -> Iterator[Block]:
        """Yield the typed block, combined with the blocks of each experiment that it names."""
        for choice in self._expand(typed["experiment"]) if "experiment" in typed else [None]:
            config = self._load([choice]) if choice else self._config
            own = typed | ({"experiment": choice} if choice else {})
            self._texts += OmegaConf.to_yaml(config)
            params: Any = config.hydra.sweeper.get("params") or {}
            shared = block_of(
                f"{key}={as_options(str(value)) if key == 'algo' else value}"
                for key, value in params.items()
            )
            listed = OmegaConf.to_container(config.blocks)
            for block in apply_command_line(blocks_of({"blocks": listed}, Path(), shared), own):
                yield shared | block

    def _read_plugin(self, group: str, *choices: str) -> Any:
        """Return the plugin class that these overrides choose; None if it is broken or unknown."""
        given = dict(each.lstrip("+").split("=", 1) for each in choices)
        name, registry = given.get(f"{group}.plugin") or given.get(group), GROUPS[group]
        is_user_preset = configs.is_user_preset(self._command.config_dir, group, str(name))
        if name not in registry.names() or is_user_preset or f"{group}.name" in given:
            node = self._load(list(choices))[group]
            name = node.get("plugin") or node.get("name") or name
        try:
            return load_plugin(registry, str(name))
        except BibenchError:  # Its own jobs will say why.
            return None

    def _parameters_of(self, group: str, *choices: str) -> frozenset[str] | None:
        """Return the parameter names of the plugin that these overrides choose, if known."""
        plugin = self._plugin_of(group, *choices)
        return None if plugin is None else parameter_names(plugin)

    def _choices(self, group: str, job: Block) -> list[str]:
        """Return the overrides of a job that decide which plugin of a group it uses."""
        return [job[key] for key in self._choosing_keys(group) if key in job]

    @staticmethod
    def _choosing_keys(group: str) -> tuple[str, ...]:
        """Return the keys that can decide which plugin of a group a job uses."""
        return "experiment", group, f"{group}.name", f"{group}.plugin"

    def _known_parameters(self, group: str, grid: Grid) -> set[str] | None:
        """Return the parameter names of all a grid's plugins in a group; None if one is broken."""
        choices = product(*(grid[key] for key in self._choosing_keys(group) if key in grid))
        owns = [self._parameters_of(group, *each) for each in choices]
        return None if None in owns else {name for own in owns for name in own or ()}

    def _checked_parameters(self, group: str) -> list[str]:
        """Return the parameter names in use in a group, and refuse any that fits no plugin."""
        used: dict[tuple[str, ...], bool] = {}
        known: set[str] = set()
        for grid in self.grids:
            own, names = (
                self._known_parameters(group, grid),
                {_parameter_name(group, key): key for key in grid},
            )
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
        """Return the overrides of each distinct job.

        A parameter that a job's plugin lacks is dropped from it, unless an interpolation refers to
        it. Jobs that are then equal run only once, and so do those that `k=classes` repeats.
        """
        distinct: dict[frozenset[str], Block] = {}
        for grid in self.grids:
            optional = [
                (key, group, name)
                for key in grid
                for group in GROUPS
                if (name := _parameter_name(group, key)) and f"${{{key}}}" not in self._texts
            ]
            for overrides in product(*grid.values()):
                job = dict(zip(grid, overrides, strict=True))
                owns = {
                    group: self._parameters_of(group, *self._choices(group, job))
                    for group in GROUPS
                }
                for key, group, name in optional:
                    if (own := owns[group]) is not None and name not in own:
                        del job[key]
                distinct.setdefault(frozenset(job.values()), job)
        return [list(job.values()) for job in distinct.values() if not self._repeats(job, distinct)]

    def _repeats(self, job: Block, planned: Container[frozenset[str]]) -> bool:
        """Return whether a job with `k=classes` would only repeat a planned job without a k.

        That is so for a method that needs a k, since its default is the number of true classes,
        and for a method that ignores any k. The job without a k is the one to keep, because it
        also runs on data without labels.
        """
        if job.get("k") != "k=classes" or "${k}" in self._texts:
            return False
        method = self._plugin_of("algo", *self._choices("algo", job))
        # A declaration that depends on the parameters is a property, and neither True nor False.
        if method is None or not (
            method.finds_k is False or (method.finds_k is True and method.at_most_k is False)
        ):
            return False
        others = frozenset(job.values()) - {job["k"]}
        experiment = [job["experiment"]] if "experiment" in job else []
        return others | {"k=null"} in planned or (
            others in planned and self._default_k(*experiment) is None
        )

    def swept_keys(self) -> list[str]:
        """Return the keys whose value differs between jobs."""
        keys = dict.fromkeys(key for grid in self.grids for key in grid)
        return [
            key
            for key in keys
            if len({each for grid in self.grids for each in grid.get(key, [""])}) > 1
        ]

    def folder(self) -> Path:
        """Return the sweep's folder. If `hydra.sweep.dir` differs by job, it is their parent."""
        typed: Any = OmegaConf.to_container(self._config.hydra.sweep)
        # Resolving the folder here fixes ${now:...}, so that all jobs get the same time.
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
        except OmegaConfBaseException:  # The folder uses what only a job knows, such as its number.
            return Path(typed["dir"].partition("${")[0] + "_").parent.resolve()


def _parameter_name(group: str, key: str) -> str | None:
    """Return the plugin parameter that a key sets, as `alpha` for `algo.alpha`, or None."""
    prefix, *names = key.split(".")
    return names[0] if prefix == group and names and names[0] not in ("name", "plugin") else None
