"""The command line: subcommands, and Hydra for everything else."""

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
    "rerun": "rerun",
    "sync": "sync",
    "ui": "ui",
    "check": "check",
}


def main() -> NoReturn:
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
        code = _fail("Interrupted. To go on from here, run again with resume=true.", 128 + number)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        code = 128 + signal.SIGPIPE
    except OSError as error:
        if not error.filename:
            raise
        code = _fail(f"{error.filename} cannot be used: {error.strerror}. Choose another place.", 2)
    gc.freeze()  # Spares a last sweep through all that was imported.
    sys.exit(code)


def _fail(message: str, code: int) -> int:
    from bibench.reporting.console import warn

    with contextlib.suppress(BrokenPipeError):
        warn(message, "Error")
    return code


def _dispatch(arguments: list[str]) -> int:
    # --config-dir may come before a subcommand too.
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
