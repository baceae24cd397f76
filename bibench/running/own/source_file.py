"""Imports a user's Python file, and identifies the version of its code.

Only commands that run a method come here. Reading or reporting on a stored run never does.
"""

import ast
import hashlib
import importlib.util
import sys
import traceback
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from types import ModuleType

from bibench.core.errors import BibenchError, describe_error

_VERSION_DIGITS = 12
"""The number of hex digits of a digest that tell the versions of a file apart."""


@dataclass(frozen=True)
class SourceFile:
    """A user's Python file, as it was when it was read."""

    path: Path
    code: bytes
    helpers: tuple[tuple[Path, bytes], ...]
    """The modules beside it that it imports, directly or through each other, with their code."""

    @classmethod
    def read(cls, name: str) -> "SourceFile":
        """Read the file and its helper modules, without running them."""
        path = Path(name).expanduser().resolve()
        try:
            code = path.read_bytes()
        except OSError as error:
            raise BibenchError(
                f"The method's file {path} cannot be read: {error.strerror}. Check the path in "
                "algo=FILE.py:NAME."
            ) from None
        found, waiting = {path: code}, [code]
        while waiting:
            for helper in _imported_files(waiting.pop(), path.parent):
                if helper not in found:
                    with suppress(OSError):  # Importing it will say what is wrong.
                        found[helper] = helper.read_bytes()
                        waiting.append(found[helper])
        del found[path]
        return cls(path, code, tuple(sorted(found.items())))

    @property
    def digest(self) -> str:
        """The SHA-256 of the file, in hex."""
        return hashlib.sha256(self.code).hexdigest()

    @property
    def version(self) -> str:
        """The file's name and a short digest that also covers its helper modules."""
        code = b"\0".join([self.code, *(code for _, code in self.helpers)])
        return f"{self.path.name} {hashlib.sha256(code).hexdigest()[:_VERSION_DIGITS]}"


def _imported_files(code: bytes, folder: Path) -> Iterator[Path]:
    """Yield the files of the modules and packages in `folder` that the code imports."""
    try:
        tree = ast.parse(code)
    except (SyntaxError, ValueError):  # Importing it will say what is wrong.
        return
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            modules = [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
            modules = [node.module]
        else:
            continue
        for name in {module.partition(".")[0] for module in modules} - {"bibench"}:
            yield from folder.glob(f"{name}.py")
            yield from (folder / name).rglob("*.py")


@cache
def import_file(source: SourceFile) -> ModuleType:
    """Run a file as a module, once for each version. Raise `BibenchError` if it fails."""
    path = source.path
    # Last on the path, so that a neighbour such as random.py cannot hide an installed module.
    if str(path.parent) not in sys.path:
        sys.path.append(str(path.parent))
    importlib.invalidate_caches()
    name = _module_name(source)
    module = sys.modules[name] = ModuleType(name)
    module.__file__ = str(path)
    module.__spec__ = importlib.util.spec_from_file_location(name, path)
    try:
        # The code that was hashed is the code that runs, whatever Python has cached.
        exec(compile(source.code, path, "exec", dont_inherit=True), module.__dict__)
    except (Exception, SystemExit) as error:
        del sys.modules[name]
        raise BibenchError(_describe_import_failure(error, source)) from None
    return module


def _module_name(source: SourceFile) -> str:
    """Return the name by which `import` finds the file, or a unique one if that is taken.

    With its usual name, other processes and numba's cache can import the module too.
    """
    name = source.path.stem
    if name.isidentifier() and name not in sys.modules:
        found = importlib.util.find_spec(name)
        if found and found.origin and Path(found.origin).resolve() == source.path:
            return name
    return f"bibench_own_{hashlib.sha256(bytes(source.path)).hexdigest()[:_VERSION_DIGITS]}"


def _describe_import_failure(error: BaseException, source: SourceFile) -> str:
    """Return a message with the error and the last line of the user's code that it came from."""
    own = {str(source.path), *(str(path) for path, _ in source.helpers)}
    frames = traceback.extract_tb(error.__traceback__)
    places = [(frame.filename, frame.lineno) for frame in frames if frame.filename in own]
    problem, advice = describe_error(error), "Correct it, and run the command again."
    if isinstance(error, SyntaxError) and error.filename in own:
        places.append((error.filename, error.lineno))
        problem = f"{type(error).__name__}: {error.msg}"
    elif isinstance(error, SystemExit):
        advice = 'Put the code that runs it as a script under `if __name__ == "__main__":`.'
    place = f", at line {places[-1][1]} of {Path(places[-1][0]).name}" if places else ""
    return f"{source.path.name} failed to import{place}: {problem.rstrip('.')}. {advice}"
