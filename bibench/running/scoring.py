"""Applies metrics to a clustering, and records why any is left out."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from bibench.core.errors import NotApplicable, describe_error
from bibench.core.evaluation import Evaluation
from bibench.core.registry import METRICS

DEFAULT_SET = "default"
"""The name that stands for every installed metric but those that declare `on_request`."""


@dataclass
class Scores:
    """The outcome of applying metrics to one clustering."""

    values: dict[str, float] = field(default_factory=dict)
    """The value of each metric that has one."""
    omitted: dict[str, str] = field(default_factory=dict)
    """The reason for each metric that has no value."""
    faults: list[str] = field(default_factory=list)
    """A message for each metric that failed, as opposed to those that do not apply."""


def check_metrics(wanted: Mapping[str, Any]) -> None:
    """Raise `BibenchError` for an unknown metric or parameter, before any work is done."""
    for name, parameters in wanted.items():
        if name != DEFAULT_SET:
            METRICS.create(name, parameters)


def measure(evaluation: Evaluation, wanted: Mapping[str, Any]) -> Scores:
    """Compute the wanted metrics, and add the figures that the method reported itself.

    `wanted` maps metric names, or `DEFAULT_SET`, to their parameters. A metric that does not apply
    or that fails is left out with its reason, and the others are still computed.
    """
    scores = Scores()
    for name in METRICS.names():
        if name not in wanted and DEFAULT_SET not in wanted:
            continue
        try:
            plugin = METRICS.load(name)
            if plugin.on_request and name not in wanted:
                continue
            for need in plugin.needs:
                if not evaluation.meets(need):
                    raise NotApplicable(need.value)
            value = plugin.create(wanted.get(name) or {}).measure(evaluation)
            if not math.isfinite(value):
                raise ValueError(f"it returned {value}")
            scores.values[name] = value if type(value) is int else float(value)
        except NotApplicable as reason:
            scores.omitted[name] = str(reason)
        except (Exception, SystemExit) as error:
            scores.omitted[name] = f"the metric failed: {describe_error(error)}"
            scores.faults.append(f"The metric '{name}' failed: {describe_error(error)}")
    # A method may add figures, but never supply the value of a metric that judges it.
    for name, value in evaluation.clustering.figures.items():
        scores.values[f"reported_{name}" if name in METRICS.names() else name] = value
    return scores
