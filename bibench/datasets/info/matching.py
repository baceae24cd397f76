"""Finds the field of a table that holds the ids, and with it the vertex that each line is about.

Small whole numbers match by chance: ages and film ids are user ids too. So a field must also look
like a key, and the table must not fit the other side of the data far better.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from bibench.core.errors import BibenchError
from bibench.datasets.info.ids import IdIndex
from bibench.datasets.info.options import is_off
from bibench.datasets.info.table import Cells, InfoTable
from bibench.datasets.reading.tables import vocabulary

_NEARLY_ALL = 0.9
"""The share of matching or distinct values that chance does not explain."""
_FAR_BETTER = 1.5
"""A table fits the other side far better if its Jaccard similarity is this many times as high."""
_OPPOSITE = {"row": "column", "column": "row"}
"""The other side of each side."""


class Match(NamedTuple):
    """How the lines of a table go with the vertices of one side."""

    id_field: int | None
    """The position of the field of ids, or None if the lines are in the order of the vertices."""
    vertices: np.ndarray
    """The position of each line's vertex, or -1."""
    found: int
    """The number of vertices that have a line."""
    ids: int
    """The number of distinct ids in the table."""


def match_by_field(table: InfoTable, position: int, index: IdIndex) -> Match:
    """Return the match that takes the table's field at `position` for the ids."""
    cells = table.fields[position]
    found = np.where(cells.texts == "", -1, index.find(cells.texts))
    count = np.count_nonzero(np.bincount(found + 1)[1:])
    return Match(position, found[cells.codes], int(count), int(cells.is_known.sum()))


@dataclass
class Matcher:
    """Matches a table to one side of the data."""

    table: InfoTable
    index: IdIndex
    side: str
    """With which word the table's options start: "row" or "column"."""
    other: IdIndex | None = None
    """The ids of the other side, if there is one."""
    notices: list[str] = field(default_factory=list)

    def match(self, chosen: int | str | None) -> Match:
        """Return the match by the `chosen` or else the best field, or raise `BibenchError`."""
        if is_off(chosen):
            return self._in_order()
        if chosen is not None:
            if (position := self.table.find(chosen)) is None:
                raise self.table.unknown_field(chosen)
            if not (match := match_by_field(self.table, position, self.index)).found:
                raise self._no_match(position)
            return match
        best = self.best(self.index, self.other)
        if self._goes_by_order(best):
            if best is not None:
                self.notices.append(
                    f"The lines of {self.table.name} were joined in order, because the data has as "
                    f"many {self.side}s and no ids of its own. To take a field for their numbers, "
                    f"set {self._setting(best)}."
                )
            return self._in_order()
        if self.other and (rival := self.best(self.other, self.index)):
            self._check_side(best, rival, self.other)
        if best is None:
            raise self._no_match(self._likeliest_key())
        if self._is_off_by_one(best):
            raise BibenchError(
                f"The ids in {self.table.name} count from 1, but those of the data's {self.side}s "
                f"count from 0. Subtract 1 from each id. {self._unless(best)}"
            )
        return best

    def best(self, index: IdIndex, other: IdIndex | None = None) -> Match | None:
        """Return the match by the field that is most likely to hold these ids, if any may.

        A field that is called as in the data comes first, and one that fits `other` better last.
        """
        table = self.table
        tried = [at for at, cells in enumerate(table.fields) if self._may_be_key(at, cells, index)]
        matches = {at: match_by_field(table, at, index) for at in tried}
        keys = self._own_keys(other)
        credible = [at for at in tried if self._is_credible(at, matches[at], index, keys)]
        if len(credible) < 2:
            return matches[credible[0]] if credible else None

        def rank(position: int) -> tuple[bool, bool, float, bool]:
            """Return a key that is highest for the best field. A line counter counts half."""
            cells, match = table.fields[position], matches[position]
            is_ours = match.found >= _NEARLY_ALL * len(index) or not (
                other
                and _jaccard(match_by_field(table, position, other), other) > _jaccard(match, index)
            )
            found = match.found / (2 if _counts_the_lines(cells) else 1)
            return index.is_called(cells.name), is_ours, found, _is_named_as_key(cells)

        return matches[max(credible, key=rank)]

    def _may_be_key(self, position: int, cells: Cells, index: IdIndex) -> bool:
        """Return whether a field is worth looking up: it is the first, named so, or distinct."""
        if cells.numbers is not None and (cells.numbers[cells.is_known] % 1).any():
            return position == 0
        is_named = _is_named_as_key(cells) or index.is_called(cells.name)
        return position == 0 or is_named or cells.distinct_share >= _NEARLY_ALL

    def _own_keys(self, other: IdIndex | None) -> list[Cells]:
        """Return the fields of distinct ids, such as `user_id`, unless they are `other`'s."""
        return [
            cells
            for at, cells in enumerate(self.table.fields)
            if vocabulary.is_key_name(cells.name)
            and cells.distinct_share >= _NEARLY_ALL
            and not (other and _jaccard(match_by_field(self.table, at, other), other) > 0.5)
        ]

    def _is_credible(self, position: int, match: Match, index: IdIndex, keys: list[Cells]) -> bool:
        """Return whether a field's match is more than chance, given the table's own `keys`."""
        cells, count = self.table.fields[position], len(index)
        if not match.found or index.is_called(cells.name):
            return match.found > 0
        if _is_named_as_key(cells):
            # Beside a key of its own, a `store_id` that repeats points into some other table.
            is_foreign = cells.distinct_share < 0.5 and not all(map(_counts_the_lines, keys))
            return not is_foreign or match.found >= _NEARLY_ALL * count
        if not all(text.lstrip("-")[:1].isdigit() for text in cells.texts[:100] if text):
            return True  # Words do not match by chance.
        is_nearly_all = match.found >= _NEARLY_ALL * min(match.ids, count)
        if cells.numbers is not None and self.table.may_be_numbering(position):
            if match.found == match.ids == count:
                return True
            # Otherwise it holds the ids only if nothing else can, and it is not pandas' own.
            is_from_0 = _counts_the_lines(cells) and cells.numbers[cells.codes[0]] == 0
            return not (keys or is_from_0) and (is_nearly_all or not self.table.is_frame)
        if position == 0 and (not cells.name or cells.distinct_share >= _NEARLY_ALL):
            return True
        # Ages and counts lie among the ids too, but they repeat, and few vertices get a line.
        return is_nearly_all and 2 * match.found >= count

    def _goes_by_order(self, best: Match | None) -> bool:
        """Return whether the table has a line for each vertex of a matrix, rather than its ids."""
        count = len(self.index)
        if len(self.table) != count:
            return False
        if not self.index.is_numbered:  # A DataFrame's numbering matches that of another.
            is_numbering = list(self.index.positions) == list(map(str, range(count)))
            return best is None and self.table.is_frame and is_numbering
        if best is None or (best.found < _NEARLY_ALL * count and not self._is_off_by_one(best)):
            return True
        matched = best.vertices[best.vertices >= 0]
        return best.found < count and bool((np.diff(matched) > 0).all())

    def _in_order(self) -> Match:
        """Return the match of the first line with the first vertex, and so on."""
        count, name = len(self.index), self.table.name
        if len(self.table) != count:
            raise BibenchError(
                f"{name} has {len(self.table):,} lines for {count:,} {self.side}s, so it cannot be "
                f"matched in order. Name its ids with dataset.{self.side}_info_id_field."
            )
        return Match(None, np.array(list(self.index.positions.values())), count, count)

    def _is_off_by_one(self, match: Match) -> bool:
        """Return whether the table's ids are 1 to n, and the data's are 0 to n - 1."""
        count = len(self.index)
        if match.id_field is None or not (match.ids == count == match.found + 1):
            return False
        texts = self.table.fields[match.id_field].texts
        has_first = self.index.positions.get("0", -1) in match.vertices
        return "0" in self.index.positions and not has_first and str(count) in texts

    def _check_side(self, best: Match | None, rival: Match, other: IdIndex) -> None:
        """Raise `BibenchError` or add a note if the table fits the `other` side far better."""
        name, count = self.table.name, len(self.index)
        opposite = _OPPOSITE[self.side]
        evidence = (
            f"{name} seems to describe the {opposite}s: it has the ids of {rival.found:,} of the "
            f"{len(other):,} {opposite}s, and of {best.found if best else 0:,} of the {count:,} "
            f"{self.side}s. Pass it as dataset.{opposite}_info."
        )
        if best is None:
            raise BibenchError(evidence)
        assert best.id_field is not None
        heading = self.table.fields[best.id_field].name
        if self.index.is_called(heading):
            return
        fit, rival_fit = _jaccard(best, self.index), _jaccard(rival, other)
        fits_other = rival_fit >= _NEARLY_ALL > fit
        covers_other = rival.found / len(other) > best.found / count
        if (other.is_called(heading) and rival_fit > _FAR_BETTER * fit) or (
            fits_other and covers_other and rival_fit > _FAR_BETTER * fit
        ):
            raise BibenchError(f"{evidence} {self._unless(best)}")
        if fits_other or (other.is_called(heading) and rival_fit >= fit):
            self.notices.append(f"{evidence} {self._unless(best)}")

    def _unless(self, match: Match) -> str:
        """Return the sentence that says how to insist on a match."""
        return f"If it is right as it is, set {self._setting(match)}."

    def _setting(self, match: Match) -> str:
        """Return the setting that chooses a match's field of ids."""
        assert match.id_field is not None
        return f"dataset.{self.side}_info_id_field={self.table.title(match.id_field)!r}"

    def _likeliest_key(self) -> int:
        """Return the position of the field that a reader would take for the ids."""
        return next((at for at, c in enumerate(self.table.fields) if _is_named_as_key(c)), 0)

    def _no_match(self, position: int) -> BibenchError:
        """Return the error for a table without any id of the data, with examples of both."""
        cells = self.table.fields[position]
        theirs = ", ".join(repr(text[:40]) for text in cells.texts[cells.codes[:3]])
        ours = ", ".join(repr(text[:40]) for text in list(self.index.positions)[:3])
        remedy = (
            f"The data has no ids of its own, so a table with exactly {len(self.index):,} lines "
            f"would be matched in order. This one has {len(self.table):,}."
            if self.index.is_numbered
            else "Spell the ids as in the data, or name the field that holds them with "
            f"dataset.{self.side}_info_id_field."
        )
        if self.other and self.other.is_numbered and len(self.other) == len(self.table):
            opposite = _OPPOSITE[self.side]
            remedy += f" It has a line for each {opposite}: pass it as dataset.{opposite}_info."
        return BibenchError(
            f"No id in {self.table.name} is a {self.side} id of the data. Its "
            f"{self.table.title(position)} has {theirs}, and the data has {ours}. {remedy}"
        )


def _jaccard(match: Match, index: IdIndex) -> float:
    """Return the Jaccard similarity of a table's ids and those of one side."""
    return match.found / (match.ids + len(index) - match.found)


def _is_named_as_key(cells: Cells) -> bool:
    """Return whether the field's name suggests ids, as `user_id` and `gene` do."""
    is_counter = vocabulary.is_counter_name(cells.name) and cells.name.lower() != "id"
    if vocabulary.is_key_name(cells.name):
        return True
    # A `group` or an `order` with few values is a category.
    return not is_counter and vocabulary.role_of(cells.name) == "id" and cells.distinct_share > 0.2


def _counts_the_lines(cells: Cells) -> bool:
    """Return whether the field is named like a line counter, and rises by 1 from 0 or 1."""
    if cells.numbers is None or not vocabulary.is_counter_name(cells.name):
        return False
    numbers = cells.numbers[cells.codes]
    return numbers[0] in (0, 1) and bool((np.diff(numbers) == 1).all())
