"""The docstrings of the exported names, and the parameters that `help()` shows for a plugin."""

import dataclasses
import doctest
import enum
import inspect
import pydoc
import re
from typing import Literal

import pytest

import bibench
from bibench.core.registry import ALGORITHMS, DATASETS, METRICS

EXPORTS = {name: getattr(bibench, name) for name in bibench.__all__}
METHODS = {
    f"{name}.{member}": getattr(export, member)
    for name, export in EXPORTS.items()
    if inspect.isclass(export)
    for member in vars(export)
    if not member.startswith("_") and callable(getattr(export, member))
}


def section(documented, title):
    """Return the text under a heading of a NumPy-style docstring, or "" if there is none."""
    parts = re.split(r"^(\w[\w ]*)\n-{3,}$", inspect.cleandoc(documented.__doc__ or ""), flags=re.M)
    return dict(zip(parts[1::2], parts[2::2], strict=True)).get(title, "")


def described_names(documented, title):
    """Return the names that a section lists with an indented description below them."""
    entries = re.findall(r"^([\w*, ]+?)(?: :.*)?\n +\S", section(documented, title), flags=re.M)
    return {name.strip(" *") for entry in entries if entry[0] != " " for name in entry.split(",")}


def parameter_names(documented):
    """Return the public parameters of a function, or of a class's constructor."""
    if inspect.isclass(documented) and issubclass(documented, enum.Enum):
        return set()
    if inspect.isclass(documented) and issubclass(documented, Exception):
        return {"args"}
    names = inspect.signature(documented).parameters
    return {name for name in names if name != "self" and not name.startswith("_")}


@pytest.mark.parametrize("name", EXPORTS)
def test_an_export_has_an_example(name):
    assert doctest.DocTestParser().get_examples(section(EXPORTS[name], "Examples"))


@pytest.mark.parametrize("name", EXPORTS)
def test_the_examples_of_an_export_and_its_methods_run_as_shown(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    runner = doctest.DocTestRunner(
        verbose=False, optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    )
    report = []
    # Each docstring starts with no names defined, so that a reader can paste it as it stands.
    for examples in doctest.DocTestFinder().find(EXPORTS[name], name, globs={}):
        runner.run(examples, out=report.append)
    assert runner.tries > 0
    assert runner.failures == 0, "".join(report)


@pytest.mark.parametrize("name", [*EXPORTS, *METHODS])
def test_exactly_the_parameters_in_the_signature_are_described(name):
    documented = (EXPORTS | METHODS)[name]
    assert documented.__doc__
    assert described_names(documented, "Parameters") == parameter_names(documented)


@pytest.mark.parametrize("name", [n for n, each in EXPORTS.items() if inspect.isfunction(each)])
def test_an_exported_function_describes_its_result(name):
    assert section(EXPORTS[name], "Returns").strip()


@pytest.mark.parametrize("name", [n for n, each in EXPORTS.items() if inspect.isclass(each)])
def test_an_exported_class_describes_its_attributes(name):
    export = EXPORTS[name]
    attributes = {*inspect.get_annotations(export), *getattr(export, "__members__", ())}
    attributes |= {key for key, value in vars(export).items() if isinstance(value, property)}
    described = described_names(export, "Attributes") | described_names(export, "Parameters")
    assert {each for each in attributes if not each.startswith("_")} <= described


class Parent(bibench.Algorithm):
    """A method with several kinds of parameter.

    Notes
    -----
    This section was written by hand.
    """

    path: str
    share: float = bibench.parameter(0.5, "The share to keep.", above=0, at_most=1)
    # A quoted annotation is what `from __future__ import annotations` produces.
    start: "Literal['random', 'greedy']" = bibench.parameter("random", "How to start.")


class Child(Parent):
    """A method that inherits parameters, changes one and adds one."""

    share: float = bibench.parameter(0.25, "The share to drop.", below=1)
    sizes: tuple[int, ...] | None = bibench.parameter(None, "The sizes to try.", at_least=1)


class Undocumented(bibench.Metric):
    depth: int = bibench.parameter(3, "How deep to look.")


def help_text(plugin):
    """Return what `help()` prints for a class, without the bar in its left margin."""
    return re.sub(r"(?m)^ \|( {2})?", "", pydoc.render_doc(plugin, renderer=pydoc.plaintext))


def test_describe_parameters_gives_name_type_default_allowed_and_help():
    assert Parent.describe_parameters() == [
        ("path", "str", dataclasses.MISSING, "", ""),
        ("share", "float", 0.5, "above 0 and at most 1", "The share to keep."),
        ("start", "str", "random", "one of random, greedy", "How to start."),
    ]
    assert Parent.describe_parameters()[0]._fields == ("name", "type", "default", "allowed", "help")


def test_describe_parameters_includes_inherited_and_overridden_fields():
    path, _, start = Parent.describe_parameters()
    assert Child.describe_parameters() == [
        path,
        ("share", "float", 0.25, "below 1", "The share to drop."),
        start,
        ("sizes", "tuple of int or None", None, "at least 1", "The sizes to try."),
    ]


def test_help_shows_the_parameters_between_the_summary_and_the_other_sections():
    expected = """
        A method with several kinds of parameter.

        Parameters
        ----------
        path : str, required
        share : float, default=0.5
            The share to keep. Allowed: above 0 and at most 1.
        start : str, default='random'
            How to start. Allowed: one of random, greedy.

        Notes
        -----
    """
    assert inspect.cleandoc(expected) in help_text(Parent)
    assert "Parameters" not in Parent.written_docstring()


def test_help_shows_inherited_parameters_once():
    assert described_names(Child, "Parameters") == {"share", "start", "sizes"}
    shown = help_text(Child)
    assert shown.count("start : str, default='random'") == shown.count("path : str, required") == 1
    assert "share : float, default=0.25" in shown
    assert "share : float, default=0.5" not in shown


def test_a_class_without_a_docstring_shows_its_parameters_and_has_no_summary():
    expected = "Parameters\n----------\ndepth : int, default=3\n    How deep to look."
    assert Undocumented.__doc__ == expected
    assert expected in help_text(Undocumented)
    assert Undocumented.describe_parameters() == [("depth", "int", 3, "", "How deep to look.")]
    assert Undocumented.summary() == Undocumented.written_docstring() == ""


def test_a_class_without_parameters_gets_no_section():
    class Plain(bibench.Metric):
        """A metric without parameters."""

    assert Plain.describe_parameters() == []
    assert Plain.__doc__ == "A metric without parameters."


def test_a_handwritten_parameters_section_is_kept():
    class Handwritten(Undocumented):
        """A metric that describes its own parameters.

        Parameters
        ----------
        depth : int
            In the author's own words.
        """

    assert "In the author's own words." in Handwritten.__doc__
    assert "How deep to look." not in Handwritten.__doc__


def test_an_annotation_that_cannot_be_evaluated_yet_is_shown_as_written():
    class Early(bibench.Metric):
        helper: "DefinedLater" = None  # noqa: F821

    assert Early.describe_parameters()[0].type == "DefinedLater"


@pytest.mark.parametrize("registry", [ALGORITHMS, DATASETS, METRICS], ids=lambda each: each.noun)
def test_help_describes_every_parameter_of_every_built_in_plugin(registry):
    built_in = [name for name in registry.names() if registry.package(name).startswith("bibench ")]
    assert built_in
    for name in built_in:
        plugin = registry.load(name)
        assert described_names(plugin, "Parameters") == set(plugin.defaults()), name
