"""summary.csv: one line for each cluster."""

import math
from pathlib import Path

from bibench.records.run_folder import SUMMARY, csv_writer
from bibench.records.spreadsheet import escape_formula
from bibench.reporting.clusters.tables import Table

_FIELDS = ("cluster", "rows", "top_markers", "stability", "row_attributes", "column_attributes")
"""The fields of the file. The last three are there only if the table has them."""


def write_summary(summary: Table, folder: Path) -> None:
    """Write each cluster's size and strongest markers, and any stability and attribute profiles."""
    fields = [name for name in _FIELDS if name in summary]
    with csv_writer(folder / SUMMARY) as writer:
        writer.writerow(fields)
        writer.writerows(zip(*(map(_cell, summary[name]) for name in fields), strict=True))


def _cell(value: object) -> object:
    """Return a value as it is written: a fraction with six digits, and NaN as a blank."""
    if isinstance(value, float):
        return "" if math.isnan(value) else f"{value:.6g}"
    return escape_formula(value)
