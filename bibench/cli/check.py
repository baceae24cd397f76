"""`bibench check NAME`: test that a method obeys the plugin contract."""

import argparse
from collections import Counter

from bibench.cli import config as configs
from bibench.core.plugin.paths import file_method
from bibench.core.registry import ALGORITHMS
from bibench.reporting.console import say
from bibench.running.conformance import check_algorithm
from bibench.running.methods import create_algorithm

_STYLES = {"passed": "green", "declined": "yellow", "failed": "bold red"}
"""The colour of each outcome of a check."""


def main(arguments: list[str]) -> int:
    """Run the conformance checks. Return 1 if any failed or none passed, and otherwise 0."""
    parser = argparse.ArgumentParser(
        "bibench check",
        description="Test that a method obeys the plugin contract: for example, that it leaves "
        "its input unchanged and gives the same result for the same seed.",
    )
    parser.add_argument("name", metavar="NAME", help="The method to test: a name, or FILE.py:NAME.")
    parser.add_argument(
        "overrides",
        nargs="*",
        metavar="algo.PARAMETER=VALUE",
        help="Set a parameter of the method.",
    )
    options = parser.parse_args(arguments)
    name = options.name.removeprefix("algo=")
    name = name if file_method(name) else ALGORITHMS.canonical(name)
    choice = configs.choice_of(
        configs.compose_config([f"algo={name}", *options.overrides]), ALGORITHMS
    )
    verdicts: Counter[str] = Counter()
    for outcome in check_algorithm(create_algorithm(choice.plugin, choice.parameters)):
        verdicts[outcome.verdict] += 1
        reason = f": {outcome.reason}" if outcome.reason else ""
        say(f"{outcome.verdict:<9}{outcome.check}{reason}", _STYLES[outcome.verdict])
    say(
        f"{name}: " + ", ".join(f"{count} {verdict}" for verdict, count in verdicts.items()), "bold"
    )
    return int(verdicts["failed"] > 0 or verdicts["passed"] == 0)
