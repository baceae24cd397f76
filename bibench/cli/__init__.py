"""The command line: the subcommands, and runs and sweeps through Hydra."""

import contextlib
import gc
import io
import os
import signal
import sys
from importlib import import_module
from typing import NoReturn

from bibench.core.errors import BibenchError, unknown_name
from bibench.core.system import process

_COMMANDS = {
    "list": "listing",
    "compare": "compare",
    "describe": "describe",
    "report": "report",
    "predict": "predict",
    "rerun": "rerun",
    "sync": "sync",
    "ui": "ui",
    "check": "check",
}
"""Each subcommand, and the module of this package that implements it."""


def main() -> NoReturn:
    """Run the command in `sys.argv`, and exit with its code.

    A mistake by the user is printed as one message, without a traceback. The code is 0 on success,
    1 if a job or a check failed, 2 if the command could not be carried out, and 128 plus the number
    of the signal after an interruption.
    """
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")
    process.raise_on_sigterm()
    try:
        code = _dispatch(sys.argv[1:])
    except BibenchError as error:
        code = _fail(str(error), 2)
    except KeyboardInterrupt as interruption:
        number = signal.SIGTERM if isinstance(interruption, process.Terminated) else signal.SIGINT
        code = _fail(
            "Interrupted. To continue, run the same command with resume=true.", 128 + number
        )
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        code = 141  # 128 plus the number of SIGPIPE, a name that Windows lacks.
    except OSError as error:
        if not error.filename:
            raise
        code = _fail(f"{error.filename} cannot be used: {error.strerror}. Choose another path.", 2)
    gc.freeze()  # Skips the final garbage collection, which is slow after large imports.
    sys.exit(code)


def _fail(message: str, code: int) -> int:
    """Print an error message, and return the given exit code."""
    from bibench.reporting.console import warn

    with contextlib.suppress(BrokenPipeError):
        warn(message, "Error")
    return code


def _dispatch(arguments: list[str]) -> int:
    """Import and run the subcommand that the arguments name, and return its exit code.

    Arguments that name no subcommand are the settings of a run or a sweep.
    """
    # If --config-dir comes before a subcommand, move it behind. `lead` counts its arguments.
    lead = 2 if arguments[:1] in (["-cd"], ["--config-dir"]) else 0
    lead = lead or int("".join(arguments[:1]).startswith(("-cd=", "--config-dir=")))
    if lead < len(arguments) and arguments[lead] in _COMMANDS:
        arguments = [*arguments[lead:], *arguments[:lead]]
    first = arguments[0] if arguments else ""
    if first in _COMMANDS:
        module, arguments = _COMMANDS[first], arguments[1:]
    elif first == "help" or {"-h", "--help"} & set(arguments):
        module = "help"
    elif first == "--version":
        print("bibench", import_module("bibench").__version__)
        return 0
    elif first[:1].isalpha() and "=" not in first and not first.lower().endswith((".yaml", ".yml")):
        raise BibenchError(
            f"{unknown_name('command', first, _COMMANDS)} Settings are written as key=value."
        )
    else:
        module = "run"
    with process.importing():
        command = import_module(f"bibench.cli.{module}")
    return command.main(arguments)
