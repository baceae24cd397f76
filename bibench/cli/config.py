"""Between Hydra's config and bibench's jobs."""

import re
from collections.abc import Callable, Collection, Iterator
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

from bibench.cli.settings.arguments import PART_KEY
from bibench.cli.settings.command import Command, has_several
from bibench.core.errors import BibenchError, unknown_name
from bibench.core.registry import ALGORITHMS, CONF, DATASETS, METRICS, Registry
from bibench.core.system.credentials import restore_secrets, withhold_secrets
from bibench.datasets.store import cache
from bibench.records.record import Choice
from bibench.reporting.console import warn
from bibench.running.job import Limits, Settings

_GROUP_NOUNS = {"algo": "algorithm", "dataset": "data set", "metrics": "metric"}
_PRIMARY = "bibench_defaults"


def register_plugins(config_dir: Path | None = None, show_defaults: bool = False) -> None:
    """Make each plugin an option of its config group, without importing it."""
    store = ConfigStore.instance()
    # Open nodes take any parameter without a +. The job checks it against the plugin's fields.
    base = OmegaConf.create({"algo": {}, "dataset": {}, "metrics": {}})
    for node in base.values():
        OmegaConf.set_struct(node, False)
    store.store("plugin_parameters", base)
    registry: Registry[Any]
    for registry in (ALGORITHMS, DATASETS, METRICS):
        group = registry.config_group
        for name in registry.names():
            if registry.is_preset(name) or is_users(config_dir, group, name):
                continue
            defaults = _defaults(registry, name) if show_defaults else {}
            values = {name: {}} if registry is METRICS else {"name": name, **defaults}
            store.store(name, values, group=group)


def is_users(config_dir: Path | None, group: str, name: str) -> bool:
    return config_dir is not None and (config_dir / group / f"{name}.yaml").is_file()


def search_path(command: Command) -> tuple[list[Path], str]:
    """The folders of presets, of which the first to have a name wins; and the primary config."""
    folder = command.config_dir
    if folder is None:
        return [CONF], "config"
    if not folder.is_dir():
        raise BibenchError(f"There is no folder {folder}. Check --config-dir or config_dir.")
    own = folder / "config.yaml"
    is_run = command.file and command.file.resolve() == own.resolve()
    if own.exists() and not is_run and not {"-cn", "--config-name"} & set(command.flags):
        warn(f"{own} is no preset, so it is not read. To run it: bibench {own}", "Note")
    ConfigStore.instance().store(_PRIMARY, OmegaConf.load(CONF / "config.yaml"))
    return [folder.resolve(), CONF], _PRIMARY


def _defaults(registry: Registry[Any], name: str) -> dict[str, Any]:
    try:
        defaults = registry.load(name).defaults()
    except BibenchError:
        return {}
    plain = (type(None), bool, int, float, str, tuple, dict)
    return {key: value for key, value in defaults.items() if isinstance(value, plain)}


def compose_config(arguments: list[str] | Command) -> DictConfig:
    """The config for a subcommand, which needs no output folder."""
    command = arguments if isinstance(arguments, Command) else Command.parse(arguments)
    register_plugins(command.config_dir)
    folders, name = search_path(command)
    with plain_errors(), initialize_config_dir(str(folders[0]), version_base="1.3"):
        path = GlobalHydra.instance().config_loader().get_search_path()
        for folder in folders[1:]:
            path.prepend("bibench", f"file://{folder}", SearchPathQuery("schema"))
        overrides = list(command.shared.values())
        return ConfigLoaderImpl(path).load_configuration(name, overrides, RunMode.RUN)


def compose_part(command: Command, name: str, is_wanted: Callable[[str], bool]) -> DictConfig:
    """The config of the wanted keys, at the first of several seeds. Each must have one value."""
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
    """Those of presets. Hydra and its launchers store a config whole."""
    for group in ("algo", "dataset", "tracking"):
        if isinstance(node := config.get(group), DictConfig):
            for key, value in node.items_ex(resolve=False):
                if isinstance(value, str) and withhold_secrets(value) != value:
                    node[key] = withhold_secrets(value)
                elif OmegaConf.is_list(value):
                    items: Any = OmegaConf.to_container(value)
                    node[key] = [withhold_secrets(e) if isinstance(e, str) else e for e in items]


def section(config: DictConfig, key: str, as_typed: Collection[str] = ()) -> dict[str, Any]:
    """With interpolations resolved, other than in the keys `as_typed`."""
    if not isinstance(config.get(key), DictConfig):
        raise BibenchError(f"{key} takes settings of the form {key}.NAME=VALUE.")
    typed: Any = OmegaConf.to_container(config[key])
    values = {n: typed[n] if n in as_typed else _plain(config[key][n]) for n in typed}
    return restore_secrets(values)


def settings_of(config: DictConfig) -> dict[str, Any]:
    return {name: _plain(config[name]) for name in Settings.defaults()}


def _plain(value: Any) -> Any:
    return OmegaConf.to_container(value, resolve=True) if OmegaConf.is_config(value) else value


def choice_of(
    config: DictConfig,
    registry: Registry[Any],
    others: Collection[str] = (),
    option: str | None = None,
) -> Choice:
    """The chosen plugin. Parameters that it lacks are dropped if they are among `others`.

    `option` names a preset that does not name itself.
    """

    def chosen(as_typed: Collection[str]) -> Choice:
        parameters = section(config, group, as_typed)
        name = str(parameters.pop("name", option or ""))
        plugin = str(parameters.pop("plugin", name))
        try:
            own = registry.load(plugin).defaults()
        except BibenchError:  # The job records it.
            return Choice(name, plugin, parameters)
        kept = {key: value for key, value in parameters.items() if key in own or key not in others}
        return Choice(name, plugin, kept)

    group = registry.config_group
    if option is None and "hydra" in config:
        option = config.hydra.runtime.choices.get(group)
    doubtful = [
        str(key)
        for key in (config[group] if isinstance(config.get(group), DictConfig) else ())
        if PART_KEY.fullmatch(f"{group}.{key!s}") and OmegaConf.is_interpolation(config[group], key)
    ]
    if doubtful and not _loads(typed := chosen(doubtful)):
        # The file has no sheet or field that is called `${...}`, so it is an interpolation.
        with suppress(OmegaConfBaseException):
            if all(config[group][key] is not None for key in doubtful):
                return chosen(())
    return typed if doubtful else chosen(())


def _loads(choice: Choice) -> bool:
    try:
        cache.store(choice.plugin, DATASETS.create(choice.plugin, choice.parameters), 0)
    except BibenchError:
        return False
    return True


@contextmanager
def plain_errors() -> Iterator[None]:
    """Turn Hydra's errors into one message each."""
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
