"""Composes Hydra's config, and reads the parts of a job from it."""

import re
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from hydra import initialize_config_dir
from hydra._internal.config_loader_impl import ConfigLoaderImpl
from hydra.core.config_search_path import SearchPathQuery
from hydra.core.config_store import ConfigStore
from hydra.core.global_hydra import GlobalHydra
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.errors import HydraException, MissingConfigException, OverrideParseException
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from bibench.cli.settings.arguments import PART_KEY, escaped
from bibench.cli.settings.blocks import Block
from bibench.cli.settings.command import Command, has_several
from bibench.cli.settings.own_methods import methods_in
from bibench.core.errors import BibenchError, unknown_name
from bibench.core.registry import ALGORITHMS, CONF, DATASETS, METRICS, Registry
from bibench.core.system.credentials import restore_secrets, withhold_secrets
from bibench.datasets.store import cache
from bibench.records.record import Choice
from bibench.reporting.console import warn
from bibench.running.job import Limits, Settings
from bibench.running.methods import display_name, load_plugin, parameter_names

_GROUP_NOUNS = {"algo": "algorithm", "dataset": "data set", "metrics": "metric"}
"""What an error message calls an option of each config group."""
_PRIMARY = "bibench_defaults"
"""A second name for conf/config.yaml, so that a user's own config.yaml cannot hide it."""


def register_plugins(config_dir: Path | None = None, show_defaults: bool = False) -> None:
    """Make each installed plugin an option of its config group, unless a preset has its name.

    No plugin is imported unless `show_defaults` is true. That puts the defaults of the parameters
    into the config, for `--cfg` to print.
    """
    store = ConfigStore.instance()
    # These nodes accept any key without Hydra's + prefix. The job checks the keys later.
    base = OmegaConf.create({"algo": {}, "dataset": {}, "metrics": {}})
    for node in base.values():
        OmegaConf.set_struct(node, False)
    store.store("plugin_parameters", base)
    registry: Registry[Any]
    for registry in (ALGORITHMS, DATASETS, METRICS):
        group = registry.config_group
        for name in registry.names():
            if registry.is_preset(name) or is_user_preset(config_dir, group, name):
                continue
            defaults = _plain_defaults(registry, name) if show_defaults else {}
            values = {name: {}} if registry is METRICS else {"name": name, **defaults}
            store.store(name, values, group=group)


def register_own_methods(blocks: Iterable[Block]) -> None:
    """Make each `FILE.py:NAME` that the blocks choose an option of `algo`, without importing it."""
    for block in blocks:
        for option, method in methods_in(block.get("algo", "")).items():
            values = {"name": escaped(display_name(method)), "plugin": escaped(str(method))}
            ConfigStore.instance().store(option, values, group="algo")


def is_user_preset(config_dir: Path | None, group: str, name: str) -> bool:
    """Return whether the user's config folder has a preset of this name in the group."""
    return config_dir is not None and (config_dir / group / f"{name}.yaml").is_file()


def search_path(command: Command) -> tuple[list[Path], str]:
    """Return the folders of presets in order of precedence, and the primary config's name."""
    folder = command.config_dir
    if folder is None:
        return [CONF], "config"
    if not folder.is_dir():
        raise BibenchError(f"There is no folder {folder}. Check --config-dir or config_dir.")
    own = folder / "config.yaml"
    is_run = command.file and command.file.resolve() == own.resolve()
    if own.exists() and not is_run and not {"-cn", "--config-name"} & set(command.flags):
        warn(f"{own} is not a preset, so it is not read. To run it, use `bibench {own}`.", "Note")
    ConfigStore.instance().store(_PRIMARY, OmegaConf.load(CONF / "config.yaml"))
    return [folder.resolve(), CONF], _PRIMARY


def _plain_defaults(registry: Registry[Any], name: str) -> dict[str, Any]:
    """Return those defaults of a plugin that a config can hold; none if it is broken."""
    try:
        defaults = registry.load(name).defaults()
    except BibenchError:
        return {}
    plain = (type(None), bool, int, float, str, tuple, dict)
    return {key: value for key, value in defaults.items() if isinstance(value, plain)}


def compose_config(arguments: list[str] | Command) -> DictConfig:
    """Compose the config of a command without starting a run or making an output folder."""
    command = arguments if isinstance(arguments, Command) else Command.parse(arguments)
    register_plugins(command.config_dir)
    register_own_methods(command.blocks)
    folders, name = search_path(command)
    with plain_errors(), initialize_config_dir(str(folders[0]), version_base="1.3"):
        path = GlobalHydra.instance().config_loader().get_search_path()
        for folder in folders[1:]:
            path.prepend("bibench", f"file://{folder}", SearchPathQuery("schema"))
        overrides = list(command.shared.values())
        return ConfigLoaderImpl(path).load_configuration(name, overrides, RunMode.RUN)


def compose_part(command: Command, name: str, is_wanted: Callable[[str], bool]) -> DictConfig:
    """Compose a config from some of a command's settings, for the subcommand `name`.

    A setting is used if `is_wanted` accepts the first part of its key, such as `dataset`. Of
    several seeds the first is taken. Any other setting with several values is an error.
    """
    blocks = [{k: v for k, v in b.items() if is_wanted(k.split(".")[0])} for b in command.blocks]
    if has_several(seeds := blocks[0].get("seed", "")):
        seeds = (
            f"seed={next(OverridesParser.create().parse_override(seeds).sweep_string_iterator())}"
        )
    for block in blocks:
        block |= {"seed": seeds} if seeds else {}
    for key in sorted({key for block in blocks for key in block}):
        values = {block.get(key, "") for block in blocks}
        if len(values) > 1 or has_several(*values):
            raise BibenchError(
                f"{key} has several values, and {name} takes one. Pick it with {key}=VALUE, or "
                "make a sweep with -m."
            )
    return compose_config(replace(command, blocks=blocks))


def withhold_config_secrets(config: DictConfig) -> None:
    """Replace the credentials in a config by placeholders, in place.

    Presets can hold credentials, and Hydra and its launchers write the whole config to disk.
    """
    for group in ("algo", "dataset", "tracking"):
        if isinstance(node := config.get(group), DictConfig):
            for key, value in node.items_ex(resolve=False):
                if isinstance(value, str) and withhold_secrets(value) != value:
                    node[key] = withhold_secrets(value)
                elif OmegaConf.is_list(value):
                    items: Any = OmegaConf.to_container(value)
                    node[key] = [withhold_secrets(e) if isinstance(e, str) else e for e in items]


def section(config: DictConfig, key: str, as_typed: Collection[str] = ()) -> dict[str, Any]:
    """Return one section of the config as a dict, with its credentials restored.

    Interpolations are resolved, except in the keys that `as_typed` lists.
    """
    if not isinstance(config.get(key), DictConfig):
        raise BibenchError(f"{key} takes settings of the form {key}.NAME=VALUE.")
    typed: Any = OmegaConf.to_container(config[key])
    values = {n: typed[n] if n in as_typed else _plain(config[key][n]) for n in typed}
    return restore_secrets(values)


def settings_of(config: DictConfig) -> dict[str, Any]:
    """Return the top-level settings that all methods share, such as k and the seed."""
    return {name: _plain(config[name]) for name in Settings.defaults()}


def _plain(value: Any) -> Any:
    """Convert an OmegaConf container to a dict or list. Return any other value unchanged."""
    return OmegaConf.to_container(value, resolve=True) if OmegaConf.is_config(value) else value


def choice_of(
    config: DictConfig,
    registry: Registry[Any],
    others: Collection[str] = (),
    option: str | None = None,
) -> Choice:
    """Return the method or data set that the config chooses, with its parameters.

    `others` names the parameters of the other plugins of a sweep; they are dropped if this plugin
    lacks them. `option` is the option chosen in the config group, and names a preset that has no
    `name` key.

    The name of a sheet or a field may itself contain `${...}`. Such a value is first tried as plain
    text, and is resolved as an interpolation only if the data does not load that way.
    """

    def chosen(as_typed: Collection[str]) -> Choice:
        parameters = section(config, group, as_typed)
        name = str(parameters.pop("name", option or ""))
        plugin = str(parameters.pop("plugin", name))
        try:
            own = parameter_names(load_plugin(registry, plugin))
        except BibenchError:  # The job will fail with this error, and record it.
            own = None
        if own is None:
            return Choice(name, plugin, parameters)
        kept = {key: value for key, value in parameters.items() if key in own or key not in others}
        return Choice(name, plugin, kept)

    group = registry.config_group
    if option is None and "hydra" in config:
        option = config.hydra.runtime.choices.get(group)
    ambiguous = [
        str(key)
        for key in (config[group] if isinstance(config.get(group), DictConfig) else ())
        if PART_KEY.fullmatch(f"{group}.{key!s}") and OmegaConf.is_interpolation(config[group], key)
    ]
    if ambiguous and not _is_loadable(typed := chosen(ambiguous)):
        # The file has no sheet or field that is called `${...}`, so it is an interpolation.
        with suppress(OmegaConfBaseException):
            if all(config[group][key] is not None for key in ambiguous):
                return chosen(())
    return typed if ambiguous else chosen(())


def _is_loadable(choice: Choice) -> bool:
    """Return whether a data set loads without an error. It is cached if it does."""
    try:
        cache.store(choice.plugin, DATASETS.create(choice.plugin, choice.parameters), 0)
    except BibenchError:
        return False
    return True


@contextmanager
def plain_errors() -> Iterator[None]:
    """Turn the errors of Hydra and OmegaConf into a `BibenchError` with a plain message."""
    try:
        yield
    except MissingConfigException as error:
        group, _, name = (error.missing_cfg_file or "").rpartition("/")
        if not error.options:
            raise BibenchError(_first_line(error)) from None
        raise unknown_name(_GROUP_NOUNS.get(group, group), name, error.options) from None
    except OverrideParseException as error:
        raise BibenchError(
            f"The argument {error.override!r} is not understood. Write key=value, and put a value "
            "with unusual characters in inner quotes: \"key='value'\"."
        ) from None
    except (HydraException, OmegaConfBaseException) as error:
        message = str(error)
        if match := re.match(r"Could not override '(?!hydra)([^']+)'", message):
            keys = ["algo", "dataset", "metrics", "tracking", "tracking.uri", "tracking.experiment"]
            keys += ["blocks", "experiment", "config_dir"]
            keys += ["engine", "engine.workers", "engine.address"]
            keys += [*Settings.defaults(), *(f"limits.{name}" for name in Limits.defaults())]
            raise unknown_name("key", match[1], keys) from None
        if match := re.match(r"Ambiguous value for argument '(.*)'", message):
            raise BibenchError(
                f"{match[1]} has several values. Add -m for a sweep, or write a list as [a,b]."
            ) from None
        raise BibenchError(" ".join(message.split("\n")[:2])) from None


def _first_line(error: Exception) -> str:
    return str(error).partition("\n")[0]
