"""`bibench list [NAME]`."""

import argparse
import dataclasses
import inspect
from typing import Any

from bibench.cli.help import experiment_names
from bibench.core.errors import BibenchError, unknown_name
from bibench.core.registry import ALGORITHMS, CONF, DATASETS, METRICS, Registry
from bibench.reporting.console import print_table, say, text
from bibench.reporting.jobs import JOBS, declared_jobs, is_baseline

_TITLES: dict[str, Registry[Any]] = {"Data sets (dataset=NAME)": DATASETS, "Metrics": METRICS}
_REGISTRIES = (ALGORITHMS, *_TITLES.values())


def main(arguments: list[str]) -> int:
    parser = argparse.ArgumentParser("bibench list", description="Show what is installed.")
    parser.add_argument("name", nargs="?", help="an algorithm, data set or metric to show in full")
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
    _print_methods()
    for title, registry in _TITLES.items():
        say(title, "bold")
        print_table(
            None, [(text(name, "cyan"), _summary(registry, name)) for name in registry.names()]
        )
        say()
    if names := experiment_names():
        say("Experiments (-m +experiment=NAME)", "bold")
        print_table(None, [(text(name, "cyan"), _experiment_summary(name)) for name in names])
        say()
    say("`bibench list NAME` shows the parameters of one.")


def _print_methods() -> None:
    """Each under its main job: picks first, baselines last."""
    declared = {name: declared_jobs(name) for name in ALGORITHMS.names()}
    for job in JOBS.values():
        say(f"{job.name.capitalize()}: {job.aim} (algo=NAME)", "bold")
        own = [name for name, jobs in declared.items() if jobs[:1] == (job.name,)]
        others = sorted((name for name in own if name not in job.picks), key=is_baseline)
        _print_group([*job.picks, *others], job.picks)
        if also := [name for name, jobs in declared.items() if job.name in jobs[1:]]:
            say(f" Also: {', '.join(also)}", "dim")
        say()
    if undeclared := [name for name, jobs in declared.items() if not jobs]:
        say("Methods that declare no job (algo=NAME)", "bold")
        _print_group(undeclared)
        say()


def _print_group(names: list[str], picks: tuple[str, ...] = ()) -> None:
    def mark(name: str) -> object:
        return text("pick", "green") if name in picks else "baseline" * is_baseline(name)

    print_table(
        None, [(text(name, "cyan"), mark(name), _summary(ALGORITHMS, name)) for name in names]
    )


def _summary(registry: Registry[Any], name: str) -> object:
    try:
        return registry.summary(name)
    except BibenchError as error:
        return text(f"BROKEN. {error}", "red")


def _experiment_summary(name: str) -> str:
    # The first line is Hydra's package directive.
    lines = (CONF / "experiment" / f"{name}.yaml").read_text(encoding="utf-8").splitlines()
    return lines[1].removeprefix("# ")


def _print_plugin(registry: Registry[Any], name: str) -> None:
    plugin = registry.load(name)
    say(f"{name} ({registry.noun}, from {registry.package(name)})", "bold")
    say(
        registry.summary(name)
        if registry.is_preset(name)
        else inspect.cleandoc(plugin.__doc__ or "")
    )
    defaults = plugin.defaults() | registry.resolve(name)[1]
    shared = registry.base.defaults()
    fields = sorted(dataclasses.fields(plugin), key=lambda field: field.name in shared)
    prefix = f"metrics.{name}." if registry is METRICS else plugin.config_key
    rows = [
        (
            text(prefix + field.name, "cyan"),
            _shown(defaults[field.name]),
            field.metadata.get("help", ""),
        )
        for field in fields
    ]
    if rows:
        say()
        print_table(["parameter", "default", "meaning"], rows)


def _shown(default: Any) -> str:
    if default is dataclasses.MISSING:
        return "required"
    if isinstance(default, tuple | list):
        return f"[{','.join(map(_shown, default))}]"
    if isinstance(default, bool):
        return str(default).lower()
    return "null" if default is None else str(default)
