"""Turns a method, in any form in which a user may give it, into an `Algorithm`."""

import inspect
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, Protocol

from bibench.core.contracts import Algorithm
from bibench.core.errors import BibenchError, unknown_name
from bibench.core.plugin import Plugin
from bibench.core.plugin.paths import FileMethod, file_method
from bibench.core.registry import ALGORITHMS, Registry
from bibench.running.own.adapter import Adapter
from bibench.running.own.function import adapt_function
from bibench.running.own.scikit_learn import adapt_estimator, is_estimator
from bibench.running.own.source_file import SourceFile, import_file


class _Estimator(Protocol):
    """An instance of a scikit-learn estimator, for type checkers."""

    def get_params(self, deep: bool = ...) -> Any: ...


Method = str | Algorithm | Callable[..., Any] | _Estimator
"""A method as a user may give it: the name of a plugin or preset, `FILE.py:NAME`, a plugin's class
or instance, a function `(matrix, k, seed) -> labels`, or a scikit-learn clusterer."""


def create_algorithm(method: Method, parameters: Mapping[str, Any]) -> Algorithm:
    """Return the algorithm that `method` stands for, with the given parameters set.

    The Python API, the estimator, the runner and its worker all get their algorithm here. An
    instance of a plugin is never changed: with parameters a new one is created, and without any it
    is returned as it is.
    """
    if not isinstance(method, str):
        found = _as_plugin(method, _name_of(method))
    elif in_file := file_method(method):
        found = _from_file(in_file)
    else:
        return ALGORITHMS.create(method, parameters)
    if isinstance(found, type):
        return found.create(parameters)
    return found.create({**found.parameters(), **parameters}) if parameters else found


def load_plugin(registry: Registry[Any], name: str) -> Any:
    """Return the class of a plugin, like `registry.load`, but also for `algo=FILE.py:NAME`.

    This runs the user's file, so the registry itself, which reports use, does not do it.
    """
    if registry is ALGORITHMS and (in_file := file_method(name)):
        found = _from_file(in_file)
        return found if isinstance(found, type) else type(found)
    return registry.load(name)


def parameter_names(plugin: type[Plugin]) -> frozenset[str] | None:
    """Return the names of a plugin's parameters, or None if it takes any name."""
    is_open = issubclass(plugin, Adapter) and plugin.takes_any
    return None if is_open else frozenset(plugin.defaults())


def display_name(method: FileMethod) -> str:
    """Return the name of a file's method on leaderboards: its own, unless a plugin has that too."""
    is_clear = method.name and method.name not in ALGORITHMS.names()
    return method.name if is_clear else str(method._replace(path=Path(method.path).name))


def version_of(plugin: str) -> str:
    """Return the package and version of a method, or the name and digest of its file."""
    in_file = file_method(plugin)
    return SourceFile.read(in_file.path).version if in_file else ALGORITHMS.package(plugin)


def _from_file(method: FileMethod) -> Algorithm | type[Algorithm]:
    """Import the user's file, and return the method of the given name in it."""
    module = import_file(SourceFile.read(method.path))
    if method.name in vars(module):
        return _as_plugin(vars(module)[method.name], method.name)
    names = [name for name, each in vars(module).items() if _is_offered(name, each, module)]
    if not method.name:
        raise BibenchError(
            f"Name the method in the file, as in algo={method.path}:NAME. "
            f"Choices: {', '.join(sorted(names)) or 'none'}."
        )
    raise BibenchError(f"In {method.path}: {unknown_name('method', method.name, names)}")


def _is_offered(name: str, candidate: Any, module: Any) -> bool:
    """Return whether a name in a user's file is worth suggesting as a method."""
    if name.startswith("_") or inspect.isabstract(candidate):
        return False
    is_defined_here = getattr(candidate, "__module__", None) == module.__name__
    is_plugin = isinstance(candidate, Algorithm) or _is_plugin_class(candidate)
    return is_plugin or is_estimator(candidate) or (is_defined_here and callable(candidate))


def _is_plugin_class(candidate: Any) -> bool:
    return isinstance(candidate, type) and issubclass(candidate, Algorithm)


def _name_of(method: Any) -> str:
    """Return the name of a function or class, or else that of the object's class."""
    method = getattr(method, "func", method) if callable(method) else method  # functools.partial
    return str(getattr(method, "__name__", type(method).__name__))


def _as_plugin(method: Any, name: str) -> Algorithm | type[Algorithm]:
    """Return a plugin's class or instance as it is, and wrap any other method in a class."""
    if isinstance(method, Algorithm):
        return method
    if _is_plugin_class(method):
        if missing := method.__abstractmethods__:
            raise BibenchError(f"The class {name} does not define {', '.join(missing)}().")
        return method
    if is_estimator(method):
        return adapt_estimator(method, name)
    if callable(method) and not isinstance(method, type):
        return adapt_function(method, name)
    given = f"the class {method.__name__}" if isinstance(method, type) else type(method).__name__
    raise BibenchError(
        "The algorithm must be a name such as 'auto', a function (matrix, k, seed), a scikit-learn "
        f"clusterer, or a subclass or an instance of bibench.Algorithm, not {given}. "
        "`bibench list` shows the names."
    )
