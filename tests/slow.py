"""Finds the tests that conftest.py marks as `slow`."""

import dis
import inspect
from functools import cache, partial
from types import CodeType

STARTERS = {"subprocess", "Popen", "Fork", "LocalCluster", "sync_playwright"}
"""The names through which the tests start a process."""


def is_slow(item):
    """Return whether a test uses real data, or it or a fixture starts a process or a browser."""
    if "real_data" in item.fixturenames:
        return True
    definitions = item._fixtureinfo.name2fixturedefs.values()
    fixtures = [fixture.func for each in definitions for fixture in each]
    return any(map(starts_a_process, [item.function, *fixtures]))


@cache
def starts_a_process(function):
    """Return whether the function names a starter, itself or through the project's helpers."""
    waiting, seen = [function], set()
    while waiting:
        helper = waiting.pop()
        helper = helper.func if isinstance(helper, partial) else helper
        helper = inspect.unwrap(helper) if inspect.isfunction(helper) else helper
        if not inspect.isfunction(helper) or helper in seen:
            continue
        seen.add(helper)
        if helper is function or helper.__module__.startswith(("tests", "tools", "conftest")):
            for code in nested_code(helper.__code__):
                if STARTERS.intersection(code.co_names):
                    return True
                loads = (each for each in dis.Bytecode(code) if each.opname == "LOAD_GLOBAL")
                waiting += [helper.__globals__.get(each.argval) for each in loads]
    return False


def nested_code(code):
    """Yield a function's code, and that of the functions and comprehensions inside it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from nested_code(constant)
