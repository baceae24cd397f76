"""Generate docs/reference from the code. Run it with `make reference`."""

import dataclasses
import enum
import inspect
import io
import json
import os
import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import redirect_stdout, suppress
from pathlib import Path
from typing import Any
from unittest import mock

import bibench
from bibench import cli
from bibench.core.plugin import Plugin
from bibench.core.registry import ALGORITHMS, CONF, DATASETS, METRICS, Registry
from bibench.running.job import EngineSettings, Limits, Settings

FOLDER = Path(__file__).resolve().parents[1] / "docs/reference"
NOTICE = "<!-- Generated from the code by `make reference`. Do not edit. -->"
SECTION_HEADING = re.compile(r"^(\w[\w ]*)\n-{3,}\n", re.MULTILINE)
"""The heading of a NumPy-style docstring section."""
LIST_SECTIONS = {"Parameters", "Other Parameters", "Attributes", "Returns", "Yields", "Raises"}
"""The sections that consist of names, each followed by an indented description."""
NESTED_BULLET = "\n  - "


def escaped(text: str) -> str:
    """Return prose in which Markdown sees no HTML tag or emphasis. Code spans stay as they are."""
    parts = re.split(r"(`[^`]*`)", text)
    parts[::2] = [re.sub(r"([<*])", r"\\\1", part) for part in parts[::2]]
    return "".join(parts)


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """Return a Markdown table."""
    lines = [header, ["---"] * len(header), *rows]
    cells = ([" ".join(cell.split()).replace("|", r"\|") for cell in line] for line in lines)
    return "\n".join(f"| {' | '.join(line)} |" for line in cells)


def code_block(text: str, language: str = "text") -> str:
    """Return a fenced code block."""
    return f"```{language}\n{text.strip()}\n```"


def docstring_as_markdown(docstring: str) -> str:
    """Convert a NumPy-style docstring to Markdown."""
    introduction, *sections = SECTION_HEADING.split(docstring)
    parts = [escaped(introduction.strip())]
    for title, body in zip(sections[::2], sections[1::2], strict=True):
        if title == "Examples":
            body = code_block(body, "pycon")
        elif title == "See Also":
            body = escaped(re.sub(r"(?m)^(\S.*?) : ", r"- `\1`: ", body.strip()))
        elif title in LIST_SECTIONS:
            entries = re.findall(r"^(\S.*)\n?((?:^(?: .*)?\n?)*)", body, re.MULTILINE)
            body = "\n".join(list_item(*entry) for entry in entries)
        else:
            body = escaped(body.strip())
        parts += [f"**{title}**", body]
    return "\n\n".join(parts)


def list_item(heading: str, description: str) -> str:
    """Return an entry of a docstring section, such as `k : int` and its text, as a list item."""
    name, _, kind = heading.partition(" : ")
    label = f"`{name}` ({escaped(kind)})" if kind else f"`{name}`"
    sub_items = [" ".join(part.split()) for part in re.split(r"\n +- ", description)]
    return f"- {label}: {escaped(NESTED_BULLET.join(sub_items))}".rstrip(": ")


def signature(function: Any) -> str:
    """Return the arguments of a function with their defaults, without `self` and annotations."""
    arguments = [
        argument.replace(annotation=inspect.Parameter.empty)
        for argument in inspect.signature(function).parameters.values()
        if argument.name not in ("self", "cls")
    ]
    return str(inspect.Signature(arguments))


def members(exported: type) -> list[str]:
    """Return the documentation of the public methods and properties that bibench gives a class."""
    found = {
        name: member
        for base in reversed(exported.__mro__)
        if base.__module__.startswith("bibench") and base is not Plugin
        for name, member in vars(base).items()
        if not name.startswith("_") and not re.fullmatch(r"set_\w+_request", name)
    }
    parts = []
    for name, member in found.items():
        if inspect.isfunction(member) or isinstance(member, classmethod | staticmethod):
            name += signature(getattr(exported, name))
        elif not isinstance(member, property) and not hasattr(member, "attrname"):
            continue
        text = docstring_as_markdown(inspect.getdoc(member) or "")
        parts += [f"### `{exported.__name__}.{name}`", text]
    return parts


def python_page() -> list[str]:
    """Return the paragraphs of the page on the names that `bibench` exports."""
    exports = {name: getattr(bibench, name) for name in bibench.__all__}
    names = sorted(exports, key=lambda name: inspect.isclass(exports[name]))
    docstrings = {name: inspect.getdoc(exports[name]) or "" for name in names}
    overview = [(f"[`{n}`](#{n.lower()})", escaped(docstrings[n].split("\n")[0])) for n in names]
    parts = [
        "# Python reference",
        "These are the names that `import bibench` provides. `help()` shows the same texts.",
        table(["Name", "Summary"], overview),
    ]
    for name in names:
        export = exports[name]
        parts.append(f"## {name}")
        if not inspect.isclass(export):
            parts.append(code_block(f"bibench.{name}{signature(export)}"))
        parts.append(docstring_as_markdown(docstrings[name]))
        if inspect.isclass(export) and not issubclass(export, enum.Enum):
            parts += members(export)
    return parts


def help_text(*command: str) -> str:
    """Return what `bibench COMMAND --help` prints in a terminal of 80 columns."""
    with (
        mock.patch.dict(os.environ, COLUMNS="80"),
        redirect_stdout(io.StringIO()) as output,
        suppress(SystemExit),
    ):
        cli._dispatch([*command, "--help"])
    # Python 3.13 names the value of an option once, and earlier versions after each spelling.
    return re.sub(r"(?m)^(  -\w) \S+(, --.*)", r"\1\2", output.getvalue())


def commands_page() -> list[str]:
    """Return the paragraphs of the page on the command line."""
    parts = ["# Command reference", "This is what `--help` prints for each command."]
    for command in [[], *([name] for name in cli._COMMANDS)]:
        parts += [f"## {' '.join(['bibench', *command])}", code_block(help_text(*command))]
    return parts


def shown(value: Any) -> str:
    """Return a value as it is typed on the command line, in a code span."""
    if value is dataclasses.MISSING:
        return "required"
    typed = json.dumps(value, separators=(",", ":"), ensure_ascii=False).replace('"', "")
    return f"`{typed}`" if typed else "empty"


def parameter_table(plugin: type[Plugin], prefix: str, leave_out: Iterable[str] = ()) -> str:
    """Return the table of a plugin's parameters, or an empty text if it has none."""
    rows = [
        (
            f"`{prefix}{each.name}`",
            f"{each.type}; {each.allowed}" if each.allowed else each.type,
            shown(each.default),
            escaped(each.help),
        )
        for each in plugin.describe_parameters()
        if each.name not in leave_out
    ]
    return table(["Key", "Values", "Default", "Meaning"], rows) if rows else ""


def built_in(registry: Registry[Any]) -> list[str]:
    """Return the names of the plugins and presets that come with bibench itself."""
    return [name for name in registry.names() if registry.package(name).startswith("bibench ")]


def config_page() -> list[str]:
    """Return the paragraphs of the page on the config keys."""
    experiments = [
        (f"`{path.stem}`", escaped(path.read_text("utf-8").splitlines()[1].removeprefix("# ")))
        for path in sorted(CONF.glob("experiment/*.yaml"))
    ]
    return [
        "# Config key reference",
        "Set a key as `key=value` on the command line, or in a "
        "[settings file](../how-to/settings.md). `algo=NAME` picks a [method](methods.md), "
        "`dataset=NAME` a [data set](datasets.md) and `metrics=[NAME,...]` the "
        "[metrics](metrics.md). Those pages list the parameters of each.",
        "## Keys of every run",
        parameter_table(Settings, ""),
        "## Limits of a fit",
        parameter_table(Limits, "limits."),
        "## Engine",
        "`engine=local` or `engine=dask` sets `engine.name`.",
        parameter_table(EngineSettings, "engine."),
        "## Tracking",
        "`tracking=none` turns MLflow off. The default, `tracking=mlflow`, has these keys:",
        code_block((CONF / "tracking/mlflow.yaml").read_text("utf-8"), "yaml"),
        "## Experiments",
        "`bibench -m +experiment=NAME` runs one of these sweeps.",
        table(["Name", "Summary"], experiments),
        "## The default config",
        "`hydra.run.dir` is the folder of a single run, and `hydra.sweep.dir` that of a sweep.",
        code_block((CONF / "config.yaml").read_text("utf-8"), "yaml"),
    ]


def plugin_sections(registry: Registry[Any], columns: Mapping[str, Any]) -> list[str]:
    """Return an overview, a section for each plugin, and a table of the presets.

    `columns` maps the overview's further headings to functions that describe a plugin class.
    """
    names = built_in(registry)
    plugins = {name: registry.load(name) for name in names if not registry.is_preset(name)}
    overview = [
        (f"[`{name}`](#{name})", *(describe(plugin) for describe in columns.values()))
        for name, plugin in plugins.items()
    ]
    parts = [table(["Name", *columns], overview)]
    for name, plugin in plugins.items():
        prefix = f"metrics.{name}." if registry is METRICS else plugin.config_key
        parts += [
            f"## {name}",
            docstring_as_markdown(plugin.written_docstring()),
            parameter_table(plugin, prefix, leave_out=registry.base.defaults()),
        ]
    presets = [
        (f"`{name}`", f"`{registry.resolve(name)[0]}`", escaped(registry.summary(name)))
        for name in names
        if registry.is_preset(name)
    ]
    if presets:
        parts += [
            "## Presets",
            "A preset is a name for a plugin with some of its parameters set.",
            table(["Name", "Plugin", "Summary"], presets),
        ]
    return parts


def summary(plugin: type[Plugin]) -> str:
    """Return the first line of a plugin's docstring as Markdown."""
    return escaped(plugin.summary())


def methods_page() -> list[str]:
    """Return the paragraphs of the page on the clustering methods."""
    columns = {"Tasks": lambda method: ", ".join(method.jobs), "Summary": summary}
    return [
        "# Method reference",
        "Pick a method with `algo=NAME`, or with `bibench.fit(NAME, data)`. In Python, its "
        "parameters are keywords without the prefix `algo.`. The [glossary](../glossary.md#tasks) "
        "explains the tasks, and the [index](../README.md#methods) leads to how each method works.",
        *plugin_sections(ALGORITHMS, columns),
    ]


def datasets_page() -> list[str]:
    """Return the paragraphs of the page on the data sets."""
    return [
        "# Data set reference",
        "Pick a data set with `dataset=NAME`, or with `bibench.load(NAME)`. The named public sets "
        "are [presets](#presets), and some keys apply to [every data set](#shared-parameters).",
        *plugin_sections(DATASETS, {"Summary": summary}),
        "## Shared parameters",
        parameter_table(bibench.Dataset, "dataset."),
    ]


def metrics_page() -> list[str]:
    """Return the paragraphs of the page on the metrics."""
    directions = {True: "higher", False: "lower", None: "neither"}
    columns = {
        "Meaning": lambda metric: escaped(metric.meaning),
        "Better": lambda metric: directions[metric.higher_is_better],
        "Computed": lambda metric: "on request" if metric.on_request else "if it applies",
    }
    return [
        "# Metric reference",
        "[Metrics](../metrics.md) gives the exact definitions and says when each applies.",
        *plugin_sections(METRICS, columns),
    ]


def pages() -> dict[str, str]:
    """Return the text of each page of the reference, by file name."""
    paragraphs = {
        "python.md": python_page(),
        "commands.md": commands_page(),
        "config.md": config_page(),
        "methods.md": methods_page(),
        "datasets.md": datasets_page(),
        "metrics.md": metrics_page(),
    }
    return {
        name: "\n\n".join(filter(None, [NOTICE, *parts])) + "\n"
        for name, parts in paragraphs.items()
    }


def main() -> None:
    """Write the pages."""
    FOLDER.mkdir(exist_ok=True)
    for name, text in pages().items():
        (FOLDER / name).write_text(text, encoding="utf-8")


if __name__ == "__main__":
    main()
