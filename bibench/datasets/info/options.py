"""The options that join a second table to the rows or the columns of a data set."""

from pathlib import Path

from bibench.core.plugin import Plugin, parameter
from bibench.core.plugin.validation import DataFrame
from bibench.datasets.reading.source.files import existing_path, files_at

SIDES = ("row", "column")
"""The words with which the options of the two sides start."""


class InfoOptions(Plugin):
    """The options of the data sets whose rows and columns can be described by further tables."""

    config_key = "dataset."

    row_info: str | DataFrame | None = parameter(
        None, "A table that is joined to the rows by id, for their names and other attributes."
    )
    column_info: str | DataFrame | None = parameter(None, "The same for the columns.")
    row_info_id_field: int | str | None = parameter(
        None,
        "The field of row_info that holds the ids, as a name or a position. By default it is the "
        "one that matches the data. Set none if the lines are in the order of the rows.",
        at_least=1,
    )
    column_info_id_field: int | str | None = parameter(
        None, "The same for column_info.", at_least=1
    )
    row_info_member: str | None = parameter(
        None, "The sheet of a workbook, or the file of an archive, that row_info means."
    )
    column_info_member: str | None = parameter(None, "The same for column_info.")
    row_name_field: int | str | None = parameter(
        None,
        "The field that holds the names to show for the rows, as a name or a position: in "
        "row_info, or else in the data itself. Set none to show the ids.",
        at_least=1,
    )
    column_name_field: int | str | None = parameter(
        None, "The same for the columns and column_info.", at_least=1
    )
    label_field: int | str | None = parameter(
        None,
        "The field that holds the rows' true classes: in the label file if there is one, or else "
        "in row_info, or else in the data itself.",
        at_least=1,
    )

    def info_path(self, side: str) -> Path | None:
        """Return the checked path of the table for "row" or "column", or None if it is no file."""
        given = getattr(self, f"{side}_info")
        return existing_path(given, f"dataset.{side}_info") if isinstance(given, str) else None


def info_files(dataset: Plugin) -> list[Path]:
    """Return the files of the tables that are joined to a data set."""
    paths = map(dataset.info_path, SIDES) if isinstance(dataset, InfoOptions) else ()
    return [file for path in paths if path for file in files_at(path)]


def is_off(choice: int | str | None) -> bool:
    """Return whether the user answered an option that names a field with `none`."""
    return str(choice or "").lower() in ("none", "false")
