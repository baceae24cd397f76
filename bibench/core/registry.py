"""Finds plugins through entry points, and presets in conf/. Only what is asked for is imported."""

from collections.abc import Mapping
from functools import cache, cached_property
from importlib.metadata import EntryPoint, entry_points
from pathlib import Path
from typing import Any, Generic, TypeVar

import yaml

from bibench.core.contracts import Algorithm, Dataset, Metric
from bibench.core.errors import BibenchError, describe_error, unknown_name
from bibench.core.plugin import Plugin

P = TypeVar("P", bound=Plugin)

_PACKAGE = Path(__file__).resolve().parents[1]
# A wheel holds conf/ inside the package, a checkout beside it.
CONF = _PACKAGE / "conf" if (_PACKAGE / "conf/config.yaml").exists() else _PACKAGE.parent / "conf"

_installed = cache(entry_points)


class Registry(Generic[P]):
    """The plugins of one entry-point group, and the presets of one config group.

    A preset is a YAML file with a `name`, the `plugin` it uses and parameters for that plugin.
    """

    def __init__(self, entry_group: str, config_group: str, noun: str, base: type[P]) -> None:
        self.entry_group, self.config_group = entry_group, config_group
        self.noun, self.base = noun, base

    @cached_property
    def _entries(self) -> dict[str, EntryPoint]:
        entries: dict[str, EntryPoint] = {}
        found = _installed().select(group=self.entry_group)
        # Built-ins go first, so that no other package can take over a paper's name.
        for entry in sorted(found, key=lambda entry: not entry.value.startswith("bibench.")):
            entries.setdefault(entry.name, entry)
        return entries

    @cached_property
    def _presets(self) -> dict[str, str]:
        texts = {
            path.stem: path.read_text(encoding="utf-8")
            for path in (CONF / self.config_group).glob("*.yaml")
        }
        return {name: text for name, text in texts.items() if "\nplugin: " in text}

    def names(self) -> list[str]:
        return sorted(self._entries.keys() | self._presets.keys())

    def name_of(self, plugin: P) -> str:
        """Its registered name, or else that of its class."""
        kind = type(plugin)
        target = f"{kind.__module__}:{kind.__qualname__}"
        return next((n for n, e in self._entries.items() if e.value == target), kind.__name__)

    def is_preset(self, name: str) -> bool:
        return name in self._presets

    def canonical(self, name: str) -> str:
        """The registered name: `hope+` stands for `hope_plus`."""
        for spelling in (name, name.replace("+", "_plus")):
            if spelling in self._entries or spelling in self._presets:
                return spelling
        raise unknown_name(self.noun, name, self.names())

    def resolve(self, name: str) -> tuple[str, dict[str, Any]]:
        """The plugin that a name stands for, and the parameters that come with the name."""
        name = self.canonical(name)
        if name not in self._presets:
            return name, {}
        parameters = yaml.safe_load(self._presets[name])
        del parameters["name"]
        return parameters.pop("plugin"), parameters

    def summary(self, name: str) -> str:
        """A preset's opening comment, or the first line of a plugin's docstring."""
        if name in self._presets:
            return self._presets[name].partition("\n")[0].removeprefix("# ")
        return self.load(name).summary()

    def package(self, name: str) -> str:
        """The name and version of the package that provides the plugin."""
        distribution = self._entries[self.resolve(name)[0]].dist
        return f"{distribution.name} {distribution.version}" if distribution else "unknown"

    def load(self, name: str) -> type[P]:
        entry = self._entries[self.resolve(name)[0]]
        try:
            plugin = entry.load()
        except (Exception, SystemExit) as error:
            problem = f"failed to import ({describe_error(error)})"
        else:
            if not (isinstance(plugin, type) and issubclass(plugin, self.base)):
                problem = f"is not a subclass of bibench.{self.base.__name__}"
            elif missing := getattr(plugin, "__abstractmethods__", ()):
                problem = f"does not define {', '.join(missing)}()"
            else:
                return plugin
        raise BibenchError(
            f"The {self.noun} plugin '{name}' ({entry.value}) {problem}. "
            f"Mend or uninstall {self.package(name)}."
        )

    def create(self, name: str, parameters: Mapping[str, Any] | None = None) -> P:
        return self.load(name).create({**self.resolve(name)[1], **(parameters or {})})


ALGORITHMS = Registry("bibench.algorithms", "algo", "algorithm", Algorithm)  # type: ignore[type-abstract]
DATASETS = Registry("bibench.datasets", "dataset", "data set", Dataset)  # type: ignore[type-abstract]
METRICS = Registry("bibench.metrics", "metrics", "metric", Metric)  # type: ignore[type-abstract]
