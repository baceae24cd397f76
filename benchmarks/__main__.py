"""`python -m benchmarks [NAME ...]` prints each figure beside its target."""

import pkgutil
import sys
from importlib import import_module
from pathlib import Path

from benchmarks.harness import Skip
from bibench.records.record import machine

ON_REQUEST = ("billion",)


def main(chosen: list[str]) -> int:
    modules = [module.name for module in pkgutil.iter_modules([str(Path(__file__).parent)])]
    names = [name.removeprefix("bench_") for name in modules if name.startswith("bench_")]
    if unknown := set(chosen) - set(names):
        sys.exit(f"Unknown benchmark {unknown.pop()}. Choices: {', '.join(names)}.")
    print("{processor}, {cores} cores, {memory_mb:,} MB".format(**machine()))
    missed = 0
    for name in chosen or [each for each in names if each not in ON_REQUEST]:
        print(f"\n{name}", flush=True)
        try:
            for figure in import_module(f"benchmarks.bench_{name}").run():
                print(figure, flush=True)
                missed += not figure.is_met
        except Skip as reason:
            print(f"the rest is skipped: {reason}")
    return int(missed > 0)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
