"""CSV text that a spreadsheet can open safely."""

import csv
import io
from collections.abc import Mapping, Sequence
from typing import Any

from bibench.records.control_characters import escape_control_characters
from bibench.records.spreadsheet import escape_formula


def as_csv_text(rows: Sequence[Mapping[str, Any]], header: Sequence[str] = ()) -> str:
    """Return rows with the same keys as CSV, with text escaped against spreadsheet formulas.

    `header` is the first line if there are no rows.
    """
    output = io.StringIO()
    writer = csv.writer(output)
    for line in (rows[0], *(row.values() for row in rows)) if rows else [header]:
        writer.writerow(
            escape_formula(escape_control_characters(each)) if isinstance(each, str) else each
            for each in line
        )
    return output.getvalue()
