"""Decides what each attribute holds, and encodes it as the numbers or categories to be tested."""

import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from bibench.core.vertices import as_attribute, as_text, factorize

LEAST_COUNT = 3
"""A finding rests on at least this many members, and a rarer value is not tested at all."""
_LEAST_SHARED = 0.25
"""A field holds ids or free text if less than this share of its values are frequent enough to test.
"""
_MOST_WORDS = 8
"""A field whose values have more words than this on average is free text."""
_SAMPLE = 2000
"""The number of distinct values from which a field's kind and separator are detected."""
_DATE = re.compile(
    r"(\d{4}[-/]\d\d?[-/]\d\d?|\d\d?[-/.](\d\d?|[a-z]{3})[-/.](\d\d){1,2})([ T].*)?"
    r"|\d\d?:\d\d:\d\d.*",
    re.IGNORECASE,
)
"""A date with or without a time, or a time of day."""
_TIME_WORDS = frozenset({"timestamp", "date", "datetime", "ts", "unixtime"})
"""Last words of the name of a numeric field that holds points in time."""
_CODE_WORDS = frozenset(
    {"id", "code", "zip", "zipcode", "postcode", "index", "key", "isbn", "sku", "phone", "class"}
    | {"cluster", "label", "group", "type", "category", "batch", "segment", "region", "occupation"}
)
"""Last words of the name of a field whose whole numbers are codes, which have no mean."""
_EMPTY_RANK = re.compile(r"[a-z]?__")
"""A rank without a name in a taxonomy path, such as `g__`."""
_LIST_ITEM = re.compile(r"""\s*(?:"([^"]*)"|'([^']*)'|([^,]+))""")
"""An item of a list as JSON or Python writes it."""


class EncodedField(NamedTuple):
    """One attribute, as the distinct contents of its cells and a code for each vertex."""

    codes: np.ndarray
    numbers: np.ndarray | None = None
    """For a field of numbers, the number of each code. They ascend, and any NaN is last."""
    values: tuple[str, ...] = ()
    """For a field of categories, its values."""
    holds: sparse.csr_array | None = None
    """Which values each code stands for, as codes × values. An empty cell stands for none."""

    def frequencies(self, count: int) -> np.ndarray:
        """Return the number of vertices that have each of the `count` codes."""
        return np.bincount(self.codes, minlength=count)

    def cell_counts(self, by_cluster: sparse.csr_array, count: int) -> sparse.csr_array:
        """Return the number of members that have each code, as clusters × `count` codes."""
        vertices = len(self.codes)
        one_hot = np.ones(vertices), self.codes, np.arange(vertices + 1)
        return by_cluster @ sparse.csr_array(one_hot, (vertices, count))


@dataclass(frozen=True)
class EncodedAttributes:
    """The attributes of one side in the form that is tested. It is false if none is of use."""

    fields: dict[str, EncodedField]
    """The fields that are tested, by name."""
    left_out: dict[str, str]
    """The reason for each other field, such as "it holds dates or times"."""

    def __bool__(self) -> bool:
        return bool(self.fields)


def encode(attributes: Mapping[str, np.ndarray]) -> EncodedAttributes:
    """Decide what each field holds, and split the cells that list several values.

    Constants, ids, free text and timestamps are left out.
    """
    fields, left_out = {}, {}
    for name, values in attributes.items():
        cells, codes = factorize(as_attribute(values))
        field = (
            _categories(cells.tolist(), codes)
            if cells.dtype == object
            else _numbers(name, cells, codes)
        )
        if isinstance(field, str):
            left_out[name] = field
        else:
            fields[name] = field
    return EncodedAttributes(fields, left_out)


def _numbers(name: str, cells: np.ndarray, codes: np.ndarray) -> EncodedField | str:
    """Encode a field of numbers, or return why it is left out. Flags and codes are categories."""
    is_known = np.isfinite(cells)
    known, filled = cells[is_known], np.count_nonzero(is_known[codes])
    words = re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower()) or [""]
    if len(known) < 2:
        return "it has only one value"
    are_whole = not (known % 1).any()
    # Unix times from 1990 to 2040, in seconds or a finer unit.
    units = (1, 1e3, 1e6, 1e9)
    are_times = any(6.3e8 * unit < known[0] and known[-1] < 2.2e9 * unit for unit in units)
    if words[-1] in _TIME_WORDS or are_times:
        return "it holds dates or times"
    if are_whole and (words[-1] in _CODE_WORDS or known.tolist()[:3] == [0, 1]):
        return _categories([as_text(each) for each in np.where(is_known, cells, np.nan)], codes)
    if are_whole and known[0] in (0, 1) and known[-1] - known[0] + 1 == len(known) == filled > 20:
        return "it only numbers the lines"
    return EncodedField(codes, np.where(is_known, cells, np.nan))


def _categories(cells: list[str], codes: np.ndarray) -> EncodedField | str:
    """Encode a field of text whose distinct cells are given, or return why it is left out."""
    filled = list(filter(None, cells))
    if len(filled) < 2:
        return "it has only one value"
    sample = filled[:: 1 + len(filled) // _SAMPLE]
    if 2 * sum(_DATE.fullmatch(cell) is not None for cell in sample) > len(sample):
        return "it holds dates or times"
    separator, frequencies = _separator(sample), np.bincount(codes, minlength=len(cells))
    lengths = [len(value.split()) for cell in sample for value in _split(cell, separator)]
    if sum(lengths) > _MOST_WORDS * len(lengths):
        return "it holds free text"
    lists = [_split(cell, separator) for cell in cells]
    values, columns = factorize(np.array([value for each in lists for value in each], object))
    indptr = np.cumsum([0, *map(len, lists)])
    holds = sparse.csr_array((np.ones(len(columns)), columns, indptr), (len(cells), len(values)))
    totals = frequencies @ holds
    if totals[totals >= LEAST_COUNT].sum() <= _LEAST_SHARED * totals.sum():
        return "its values seldom repeat"
    if (separator in (";", ">") or "__" in sample[0]) and max(map(len, lists)) > 2:
        kept = ~_has_only_child(columns, indptr, len(values))
        values, holds = values[kept], holds[:, kept]
    return EncodedField(codes, None, tuple(values), holds)


def _separator(cells: list[str]) -> str | None:
    """Return the mark that separates several values in these distinct cells, or None.

    A comma, a slash or ">" also occurs within values, so it counts only if the parts recur.
    """
    if all(cell[0] + cell[-1] == "[]" for cell in cells):
        return "["
    for mark in ("|", ";", ">", ",", "/"):
        lists = [parts for cell in cells if len(parts := _split(cell, mark)) > 1]
        if mark in "|;" and lists and 20 * len(lists) >= len(cells):
            return mark
        counts = Counter(part for cell in cells for part in _split(cell, mark))
        parts = [part for each in lists for part in each]
        recurring = sum(counts[part] > 1 and not part.isdigit() for part in parts)
        if 4 * len(lists) >= len(cells) and 3 * recurring > len(parts):
            return mark
    return None


def _split(cell: str, separator: str | None) -> list[str]:
    """Return the distinct values in a cell. The separator "[" stands for a list in brackets."""
    if separator is None:
        return [cell] if cell else []
    if separator == "[":
        parts = ["".join(groups) for groups in _LIST_ITEM.findall(cell[1:-1])]
    else:
        parts = cell.split(separator)
    values = dict.fromkeys(part.strip() for part in parts)
    return [value for value in values if value and not _EMPTY_RANK.fullmatch(value)]


def _has_only_child(steps: np.ndarray, indptr: np.ndarray, count: int) -> np.ndarray:
    """Return which of `count` values stand for the same paths as the value that follows them.

    Such a rank of a taxonomy would only repeat the finding of the more specific one. `steps` holds
    the values of all paths, each of which starts at its place in `indptr`.
    """
    steps = steps.astype(np.int64)
    following = np.append(steps[1:], -1)
    following[indptr[1:] - 1] = -1
    child = np.full(count, -1)
    child[steps] = following
    paths = np.bincount(steps, minlength=count)
    has_one = np.bincount(steps, following == child[steps], count) == paths
    return has_one & (child >= 0) & (paths[child] == paths)
