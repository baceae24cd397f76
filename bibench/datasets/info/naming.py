"""Detects the field of a table that holds the names to show."""

import re

from bibench.datasets.info.table import Cells, InfoTable
from bibench.datasets.reading.tables import vocabulary

_NAME = re.compile(r"(?<![a-z])(title|titel|titre|symbol|nom|nombre|bezeichnung)s?$|names?$")
"""The end of a field's name that promises names, such as `title` or `product_name`."""
_DESCRIPTION = re.compile(r"(?<![a-z])(label|description|desc)$")
"""The end of a field's name that may stand for names, but also for classes or prose."""
_NOT_A_NAME = re.compile(r"\w+://.*|\S+@\S+|[\d\W_T]*|\d+-\w+-\d+|[0-9a-f-]{16,}|.*[|;].*[|;].*")
"""A web or mail address, a number or a date, a hash, or a list."""
_MOSTLY_DISTINCT = 0.8
"""The least share of distinct values among names. Two people may have the same one."""
_OFTEN_DISTINCT = 0.5
"""The same for a field that is called a name. Below it lie categories, such as `city_name`."""
_LONGEST_NAME = 80
"""Text that has more characters than this on average is prose."""
_SAMPLE = 1000
"""The number of values that are looked at."""


def name_field(table: InfoTable, candidates: list[int], *, is_alone: bool) -> int | None:
    """Return the position of the field that holds names, or None if nothing suggests one.

    Names are short texts that seldom repeat. The field must also be called like names or like the
    things themselves, or have no name, or be the only one beside the ids (`is_alone`).
    """

    def evidence(position: int) -> int:
        """Return how strongly the field suggests names, from 0 for not at all."""
        cells = table.fields[position]
        if cells.numbers is not None or not _look_like_names(cells):
            return 0
        if is_called_a_name(cells) and cells.distinct_share > _OFTEN_DISTINCT:
            return 5 if cells.distinct_share >= _MOSTLY_DISTINCT else 3
        is_key = vocabulary.is_key_name(cells.name)
        if is_key or len(table) < 3 or cells.distinct_share < _MOSTLY_DISTINCT:
            return 0
        if vocabulary.role_of(cells.name) == "id":
            return 4
        return 2 if _DESCRIPTION.search(_spaced(cells.name)) else int(is_alone or not cells.name)

    best = max(candidates, key=evidence, default=None)
    return best if best is not None and evidence(best) else None


def is_called_a_name(cells: Cells) -> bool:
    """Return whether the field's own name promises names."""
    return _NAME.search(_spaced(cells.name)) is not None


def _spaced(name: str) -> str:
    """Return a field's name in lower case, with a space at each camelCase boundary."""
    return re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower()


def _look_like_names(cells: Cells) -> bool:
    """Return whether most values are short text, rather than addresses, dates or lists."""
    sample = cells.texts[cells.is_known][:_SAMPLE].tolist()
    others = sum(_NOT_A_NAME.fullmatch(text[:200]) is not None for text in sample)
    return 2 * others < len(sample) and sum(map(len, sample)) <= _LONGEST_NAME * len(sample)
