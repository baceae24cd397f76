"""Formats metric values, sizes and the names of jobs for people to read."""

from bibench.records.record import DatasetRecord, Record
from bibench.reporting.leaderboard import Summary


def _decimals(metric: str, value: float) -> int:
    """Return how many decimals to show: three for a small value, and fewer for a large one."""
    if metric == "peak_memory_mb" or abs(value) >= 1000:
        return 0
    return 1 if abs(value) >= 100 else 2 if abs(value) >= 10 else 3


def format_value(metric: str, value: float) -> str:
    """Format one value of a metric, with thousands separators and suitable decimals."""
    return f"{value:,}" if isinstance(value, int) else f"{value:,.{_decimals(metric, value)}f}"


def format_summary(metric: str, summary: Summary | None, plus_minus: str = " ± ") -> str:
    """Format a mean and its standard deviation, as in `0.512 ± 0.020`; None gives `-`.

    If some finished runs lack the metric, the number that have it is added, as in `(n=2)`.
    """
    if summary is None:
        return "-"
    is_constant = summary.is_count and not summary.spread
    decimals = (
        0 if is_constant else min(_decimals(metric, summary.mean), 1 if summary.is_count else 3)
    )
    text = f"{summary.mean:,.{decimals}f}"
    if summary.spread is not None and not is_constant:
        text += f"{plus_minus}{summary.spread:,.{decimals}f}"
    return f"{text} (n={summary.runs})" if summary.is_partial else text


def format_size(data: DatasetRecord) -> str:
    """Format the size of a data set, as in `610 x 9,724 with 100,836 edges`."""
    shape = f"{data.rows:,} nodes" if data.signed else f"{data.rows:,} x {data.columns:,}"
    return f"{shape} with {data.edges:,} edges"


def job_name(record: Record) -> str:
    """Return a name for a job, as in `sofa on cora, seed 0`."""
    return f"{record.algo.name} on {record.dataset.name}, seed {record.seed}"
