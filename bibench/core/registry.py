"""Look up plugins by name: classes through entry points, and presets in conf/.

A plugin's module is imported only when the plugin is asked for.
"""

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
"""The folder of the bibench package."""
CONF = _PACKAGE / "conf" if (_PACKAGE / "conf/config.yaml").exists() else _PACKAGE.parent / "conf"
"""The folder of the config files. A wheel holds it inside the package, a checkout beside it."""

_installed_entry_points = cache(entry_points)
"""Returns the entry points of all installed packages, which are scanned only once."""


class Registry(Generic[P]):
    """The plugins of one entry-point group, and the presets of one config group.

    A preset is a YAML file with a `name`, the `plugin` that it uses and parameters for that plugin.
    `noun` is what messages call a plugin of this kind, and `base` is the class that each must
    subclass.
    """

    def __init__(self, entry_group: str, config_group: str, noun: str, base: type[P]) -> None:
        self.entry_group, self.config_group = entry_group, config_group
        self.noun, self.base = noun, base

    @cached_property
    def _entries(self) -> dict[str, EntryPoint]:
        """The entry points by name. If two packages use a name, bibench's own plugin has it."""
        entries: dict[str, EntryPoint] = {}
        found = _installed_entry_points().select(group=self.entry_group)
        # Built-ins go first, so that no other package can take over a paper's name.
        for entry in sorted(found, key=lambda entry: not entry.value.startswith("bibench.")):
            entries.setdefault(entry.name, entry)
        return entries

    @cached_property
    def _presets(self) -> dict[str, str]:
        """The YAML text of each preset, by name."""
        texts = {
            path.stem: path.read_text(encoding="utf-8")
            for path in (CONF / self.config_group).glob("*.yaml")
        }
        return {name: text for name, text in texts.items() if "\nplugin: " in text}

    def names(self) -> list[str]:
        """Return the sorted names of all plugins and presets."""
        return sorted(self._entries.keys() | self._presets.keys())

    def name_of(self, plugin: P) -> str:
        """Return the name under which a plugin's class is registered, or else the class's name."""
        kind = type(plugin)
        target = f"{kind.__module__}:{kind.__qualname__}"
        return next((n for n, e in self._entries.items() if e.value == target), kind.__name__)

    def is_preset(self, name: str) -> bool:
        """Return whether `name` is the name of a preset."""
        return name in self._presets

    def canonical(self, name: str) -> str:
        """Return the registered spelling of a name, such as `hope_plus` for `hope+`.

        An unknown name raises `BibenchError`.
        """
        for spelling in (name, name.replace("+", "_plus")):
            if spelling in self._entries or spelling in self._presets:
                return spelling
        raise unknown_name(self.noun, name, self.names())

    def resolve(self, name: str) -> tuple[str, dict[str, Any]]:
        """Return the name of the plugin that `name` stands for, and any preset's parameters."""
        name = self.canonical(name)
        if name not in self._presets:
            return name, {}
        parameters = yaml.safe_load(self._presets[name])
        del parameters["name"]
        return parameters.pop("plugin"), parameters

    def summary(self, name: str) -> str:
        """Return a preset's opening comment, or the first line of a plugin's docstring."""
        if name in self._presets:
            return self._presets[name].partition("\n")[0].removeprefix("# ")
        return self.load(name).summary()

    def package(self, name: str) -> str:
        """Return the name and version of the package that provides the plugin."""
        distribution = self._entries[self.resolve(name)[0]].dist
        return f"{distribution.name} {distribution.version}" if distribution else "unknown"

    def load(self, name: str) -> type[P]:
        """Import and return the plugin's class. Raise `BibenchError` if it is unknown or broken."""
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
            f"Fix or uninstall {self.package(name)}."
        )

    def create(self, name: str, parameters: Mapping[str, Any] | None = None) -> P:
        """Return an instance of the plugin. `parameters` override those of a preset."""
        return self.load(name).create({**self.resolve(name)[1], **(parameters or {})})


ALGORITHMS = Registry("bibench.algorithms", "algo", "algorithm", Algorithm)  # type: ignore[type-abstract]
DATASETS = Registry("bibench.datasets", "dataset", "data set", Dataset)  # type: ignore[type-abstract]
METRICS = Registry("bibench.metrics", "metrics", "metric", Metric)  # type: ignore[type-abstract]
