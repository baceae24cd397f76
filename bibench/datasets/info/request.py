"""What a data set's options ask to be joined to it. Nothing is read until it is needed."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Generic, TypeVar

from bibench.core.data import Data
from bibench.core.errors import BibenchError
from bibench.core.plugin import Plugin
from bibench.datasets.info.options import SIDES, InfoOptions, is_off
from bibench.datasets.reading.options import FileOptions
from bibench.datasets.reading.source.files import files_at
from bibench.datasets.store.entry import file_digest

if TYPE_CHECKING:
    from bibench.datasets.info.side import SideInfo

P = TypeVar("P", bound=Plugin)

_FIELD_OPTIONS = {"row_name_field": "row", "column_name_field": "column", "label_field": "row"}
"""The options that name a field of the data or of a joined table, each with that table's side."""


class InfoRequest(Generic[P]):
    """Divides a data set's options between its reader and the tables that are joined afterwards.

    It is false if there is nothing to join.
    """

    def __init__(self, dataset: P) -> None:
        self._dataset, self._sides = dataset, dict[str, "SideInfo"]()
        self._taken: dict[str, Any] = {}
        """The options that the join obeys, and the reader must not see."""
        if not isinstance(dataset, InfoOptions):
            return
        for name in InfoOptions.defaults():
            value, table = getattr(dataset, name), name.partition("_info")[0] + "_info"
            if value is None or (name in _FIELD_OPTIONS and self._is_for_reader(name, value)):
                continue
            if name not in _FIELD_OPTIONS and getattr(dataset, table) is None:
                raise BibenchError(f"dataset.{name} needs a table. Add dataset.{table}=FILE.")
            self._taken[name] = value

    def __bool__(self) -> bool:
        return bool(self._taken)

    @property
    def for_reader(self) -> P:
        """The data set without the options that the join obeys."""
        # A reader that guesses names must hear of `none` too.
        is_reader = isinstance(self._dataset, FileOptions)
        hidden = [
            name
            for name, value in self._taken.items()
            if not (is_reader and name in _FIELD_OPTIONS and is_off(value))
        ]
        return replace(self._dataset, **dict.fromkeys(hidden)) if hidden else self._dataset

    @contextmanager
    def reading(self) -> Iterator[None]:
        """Add a joined table's fields to an error of the reader about a field that neither has."""
        try:
            yield
        except BibenchError as error:
            for name, side in _FIELD_OPTIONS.items():
                value = getattr(self._dataset, name, None) or ""
                is_meant = value and f"'{value}'" in str(error)
                if is_meant and name not in self._taken and f"{side}_info" in self._taken:
                    unknown = self._side(side).table.unknown_field(value)
                    raise BibenchError(f"{error} {unknown}") from None
            raise

    def key(self) -> list[Any]:
        """Return values that change with the tables' content and the options, for the cache."""
        assert isinstance(self._dataset, InfoOptions)
        key = dict(self._taken)
        for side in SIDES:
            if path := self._dataset.info_path(side):
                key[f"{side}_info"] = [(each.name, file_digest(each)) for each in files_at(path)]
            elif f"{side}_info" in key:
                key[f"{side}_info"] = self._side(side).table.digest()
        return [key, getattr(self._dataset, "transpose", False)]

    def joined(self, data: Data) -> Data:
        """Return the data, as it was read, with the names, attributes and labels asked for.

        The options speak of the rows and columns after any transposing.
        """
        is_swapped = getattr(self._dataset, "transpose", False)
        for side in SIDES:
            names, labels = (self._taken.get(n) for n in (f"{side}_name_field", "label_field"))
            labels = labels if side == "row" and not is_off(labels) else None
            if f"{side}_info" in self._taken or names is not None or labels is not None:
                data = self._side(side).joined(data, (side == "row") != is_swapped, names, labels)
        return data

    def _is_for_reader(self, name: str, value: int | str) -> bool:
        """Return whether an option names a field of the data's own files, and not of a table."""
        side = _FIELD_OPTIONS[name]
        if name == "label_field" and getattr(self._dataset, "labels", None) is not None:
            return True
        if not isinstance(self._dataset, FileOptions):
            return False
        if getattr(self._dataset, f"{side}_info") is None:
            return True
        return not is_off(value) and self._side(side).table.find(value) is None

    def _side(self, side: str) -> SideInfo:
        """Return what is joined to the side "row" or "column"."""
        from bibench.datasets.info.side import SideInfo

        assert isinstance(self._dataset, InfoOptions)
        return self._sides.setdefault(side, SideInfo(self._dataset, side))
