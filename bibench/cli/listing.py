"""`bibench list [NAME]`: what is installed, or the parameters of one plugin."""

import argparse
import dataclasses
import re
from collections.abc import Sequence
from typing import Any

from bibench.cli.help import experiment_names
from bibench.core.errors import BibenchError, unknown_name
from bibench.core.plugin import Plugin
from bibench.core.registry import ALGORITHMS, CONF, DATASETS, METRICS, Registry
from bibench.datasets.suite import KINDS, is_labelled, suite_sets
from bibench.reporting.console import print_table, say, text
from bibench.reporting.tasks import TASKS, declared_tasks, is_baseline

_REGISTRIES: tuple[Registry[Any], ...] = (ALGORITHMS, DATASETS, METRICS)
"""The registries in which `bibench list NAME` looks for the name."""


def main(arguments: list[str]) -> int:
    """Run `bibench list` and return its exit code."""
    parser = argparse.ArgumentParser(
        "bibench list",
        description="List the installed methods, data sets, metrics and experiments.",
    )
    parser.add_argument(
        "name",
        nargs="?",
        metavar="NAME",
        help="Explain this method, data set or metric and its parameters.",
    )
    name = parser.parse_args(arguments).name
    if name is None:
        _print_everything()
        return 0
    name = name.rpartition("=")[2].replace("+", "_plus")
    owners = [registry for registry in _REGISTRIES if name in registry.names()]
    if not owners:
        raise unknown_name("name", name, (n for each in _REGISTRIES for n in each.names()))
    for registry in owners:
        _print_plugin(registry, name)
    return 0


def _print_everything() -> None:
    """Print all methods, data sets, metrics and experiments, each with its summary."""
    _print_methods()
    _print_data_sets()
    say("Metrics (metrics=[NAME,...])", "bold")
    print_table(None, [(text(name, "cyan"), _summary(METRICS, name)) for name in METRICS.names()])
    say()
    if names := experiment_names():
        say("Experiments (-m +experiment=NAME)", "bold")
        print_table(None, [(text(name, "cyan"), _experiment_summary(name)) for name in names])
        say()
    say("`bibench list NAME` explains a method, data set or metric and its parameters.")


def _print_methods() -> None:
    """Print each method under its main task: those to try first, the others, and the baselines."""
    declared = {name: declared_tasks(name) for name in ALGORITHMS.names()}
    name_width = max(map(len, declared))
    for task in TASKS.values():
        say(f"{task.name.capitalize()}: {task.aim} (algo=NAME)", "bold")
        own = [name for name, tasks in declared.items() if tasks[:1] == (task.name,)]
        others = [name for name in own if name not in task.picks]
        groups = {
            "Try these first:": task.picks,
            "Other methods:": [name for name in others if not is_baseline(name)],
            "Baselines:": [name for name in others if is_baseline(name)],
        }
        for heading, names in groups.items():
            if names:
                say(heading, "green")
                _print_plugin_table(ALGORITHMS, names, name_width)
        if also := [name for name, tasks in declared.items() if task.name in tasks[1:]]:
            say(f"These methods for other tasks can do this too: {', '.join(also)}.", "dim")
        say()
    if undeclared := [name for name, tasks in declared.items() if not tasks]:
        say("Methods that declare no task (algo=NAME)", "bold")
        _print_plugin_table(ALGORITHMS, undeclared, name_width)
        say()


def _print_data_sets() -> None:
    """Print the suite's data sets by kind, then the other labelled ones, and then the rest."""
    in_suite = {each.name: each.kind for each in suite_sets()}
    others = [name for name in DATASETS.names() if name not in in_suite]
    groups = {
        f"Labelled, in the suite (kind={kind}):": [n for n in in_suite if in_suite[n] == kind]
        for kind in KINDS
    }
    groups["Labelled, outside the suite:"] = labelled = list(filter(_has_labels, others))
    groups["Without labels, unless you supply them:"] = [n for n in others if n not in labelled]
    name_width = max(map(len, DATASETS.names()))
    say("Data sets (dataset=NAME)", "bold")
    for heading, names in groups.items():
        if names:
            say(heading, "green")
            _print_plugin_table(DATASETS, names, name_width)
    say()


def _has_labels(name: str) -> bool:
    """Return whether a data set comes with labels. A broken one does not."""
    try:
        return is_labelled(name)
    except BibenchError:
        return False


def _print_plugin_table(registry: Registry[Any], names: Sequence[str], name_width: int) -> None:
    """Print plugins with their summaries. `name_width` aligns the table with its neighbours."""
    rows = [(text(name.ljust(name_width), "cyan"), _summary(registry, name)) for name in names]
    print_table(None, rows)


def _summary(registry: Registry[Any], name: str) -> object:
    """Return a plugin's one-line summary, or its error in red if it cannot be loaded."""
    try:
        return registry.summary(name)
    except BibenchError as error:
        return text(f"BROKEN. {error}", "red")


def _experiment_summary(name: str) -> str:
    """Return the comment on the second line of an experiment's file."""
    # The first line is Hydra's package directive.
    lines = (CONF / "experiment" / f"{name}.yaml").read_text(encoding="utf-8").splitlines()
    return lines[1].removeprefix("# ")


def _print_plugin(registry: Registry[Any], name: str) -> None:
    """Print a plugin's description, and its parameters with their defaults."""
    plugin = registry.load(name)
    say(f"{name} ({registry.noun}, from {registry.package(name)})", "bold")
    say(registry.summary(name) if registry.is_preset(name) else _description(plugin))
    defaults = plugin.defaults() | registry.resolve(name)[1]
    shared = registry.base.defaults()
    fields = sorted(dataclasses.fields(plugin), key=lambda field: field.name in shared)
    prefix = f"metrics.{name}." if registry is METRICS else plugin.config_key
    if fields:
        say()
        say("Parameters", "bold")
    for field in fields:
        default = defaults[field.name]
        remark = "required" if default is dataclasses.MISSING else f"default: {_as_typed(default)}"
        say(f"{prefix}{field.name} ({remark})", "cyan", indent=2)
        if meaning := field.metadata.get("help"):
            say(meaning, indent=6)


def _description(plugin: type[Plugin]) -> str:
    """Return a plugin's docstring, with each paragraph on one line so that it can be rewrapped."""
    # Lines that are indented, or start a list item or an example, keep their line break.
    return re.sub(r"(?<=\S)\n(?![\s*-]|>>>)", " ", plugin.written_docstring())


def _as_typed(default: Any) -> str:
    """Return a default value as it would be typed on the command line."""
    if isinstance(default, tuple | list):
        return f"[{','.join(map(_as_typed, default))}]"
    if isinstance(default, bool):
        return str(default).lower()
    return "null" if default is None else str(default)
