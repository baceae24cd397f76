"""Tells the numbers that describe a wide table's rows, such as a length, from its cells.

No single clue is trusted, because a table of words has columns called `age` too, and its commonest
word is never 0. A field is set aside if two independent clues agree: its name, its place, or its
values. Only the fields at either end of the cells can be set aside.
"""

import re
from collections import Counter
from collections.abc import Callable
from itertools import groupby, takewhile

import numpy as np

from bibench.datasets.reading.notes import field_subject
from bibench.datasets.reading.roles.contents import Content
from bibench.datasets.reading.roles.layout import FieldRole, Layout, Reason
from bibench.datasets.reading.tables import vocabulary
from bibench.datasets.reading.tables.numbers import cell_value

JUDGED_AT_EACH_END = 50
"""Of a wider table, only the values of this many fields at each end are compared."""
_CHANCE = 0.01
"""A field without zeros stands out if a field of cells would have none with less probability."""
_SUMMED_ROWS = 20
"""How many rows are added up to recognise a field of totals."""
KEEP_ADVICE = "To choose the data yourself, set dataset.keep_fields."
"""How to overrule a guess that a field is no data."""
_TOTALS = FieldRole("ignored", Reason("it holds totals", "they hold totals"))
_BLANK = FieldRole("ignored", Reason("it is a pivot table's column for blanks", "they are blanks"))
_LEAST_BLOCK = 3
"""So many adjacent fields without a 0 stand out from sparse data. A heuristic."""


def set_totals_aside(layout: Layout, cells: list[Content], fields: list[Content]) -> list[Content]:
    """Ignore the margins of a pivot table among `fields`, and return the `cells` without them."""
    layout.assign((each.at for each in fields if vocabulary.is_blank_label(each.name)), _BLANK)
    cells = [each for each in cells if each.at not in layout.roles]
    if len(cells) > 1 and vocabulary.is_total(cells[-1].name):
        layout.assign([cells.pop().at], _TOTALS)
    for end in (-1, 0):
        if len(cells) > 2 and _is_sum(cells[end], cells[1:] if end == 0 else cells[:-1]):
            layout.assign([cells.pop(end).at], _TOTALS)
    return cells


def _is_sum(field: Content, others: list[Content]) -> bool:
    """Return whether the field adds up the others. Without a telling name, it takes more proof."""
    is_named = field.name.lower() == "all" or vocabulary.is_total(field.name)
    sums = field.numbers[:_SUMMED_ROWS]
    if not (is_named or (field.name and len(others) > 2 and len(set(sums)) > 3)):
        return False
    if not is_named and any(max(e.numbers[:_SUMMED_ROWS]) > max(sums) for e in others[:9]):
        return False
    rows = zip(*(each.values[:_SUMMED_ROWS] for each in others), strict=False)
    added = (sum(cell_value(cell) or 0 for cell in row) for row in rows)
    return all(map(np.isclose, added, sums))


def set_odd_fields_aside(layout: Layout, cells: list[Content], fields: list[Content]) -> list[int]:
    """Make attributes of the `cells` that describe the rows, and return the doubtful positions.

    `fields` are all fields without a role. A field against which there is one clue is left without
    a role. It is doubtful, and draws a question if its values dwarf all others.
    """
    if not any(layout.headings):
        return []
    # Among nothing but numbers, a `length` is as likely to be one of several measurements.
    has_ids = layout.one("id") is not None or any(each.kind == "text" for each in fields)
    named = _at_ends(cells, fields, lambda field: _is_annotation(field, has_ids))
    # A position has both ends, unlike the word `end` in a table of words.
    is_word = len(named) == 1 and named[0].name in ("start", "end", "stop")
    for each in [] if is_word and all(e.kind != "text" for e in fields) else named:
        reason = Reason("its name says that it describes the row", advice=KEEP_ADVICE)
        layout.assign([each.at], FieldRole("attribute", reason))
    cells = [each for each in cells if each.at not in layout.roles]
    clues = _clues(cells, fields)
    for at, found in clues.items():
        if len(found) > 1:
            reason = Reason(" and ".join(found[:2]), advice=KEEP_ADVICE)
            layout.assign([at], FieldRole("attribute", reason))
    _set_outer_fields_aside(layout, cells, clues)
    doubtful = [at for at in sorted(clues) if at not in layout.roles]
    if large := [at for at in doubtful if clues[at] == [_DWARFS]]:
        layout.ask(
            f"{field_subject(layout.title(large[0]))} of {layout.name} may describe the rows, "
            f"because {_DWARFS}. If it does, set dataset.drop_fields={large[0] + 1}. If it is "
            "data, set dataset.format=table."
        )
    noted = {at for at in doubtful if clues[at][0] not in (_CONSTANT, _NEVER_ZERO, _DWARFS)}
    remaining = [each for each in cells if each.at not in layout.roles and each.kind == "numbers"]
    return sorted(noted.union(each.at for each in _full_blocks(remaining)))


def _full_blocks(numbers: list[Content]) -> list[Content]:
    """Return the blocks of fields without a 0 at either end of otherwise sparse data.

    Soil measurements in front of the species look so, but the commonest species may too.
    """
    if len(numbers) > 2 * JUDGED_AT_EACH_END:
        numbers = numbers[:JUDGED_AT_EACH_END] + numbers[-JUDGED_AT_EACH_END:]
    ends = (list(takewhile(lambda each: not each.zeros, run)) for run in (numbers, numbers[::-1]))
    blocks = [each for end in ends if len(end) >= _LEAST_BLOCK for each in end]
    zeros = [each.zeros for each in numbers if each not in blocks]
    if not blocks or len(zeros) < len(blocks) or names_out_of_pattern(numbers) == []:
        return []
    is_chance = (1 - float(np.median(zeros))) ** len(blocks[0].values) >= _CHANCE
    return [] if is_chance else blocks


def _set_outer_fields_aside(
    layout: Layout, cells: list[Content], clues: dict[int, list[str]]
) -> None:
    """Make attributes of the cells that lie beyond an attribute, as seen from the data's middle."""
    plain = [each.at for each in cells if each.at not in clues] or [each.at for each in cells]
    middle = plain[len(plain) // 2] if plain else 0
    role = FieldRole("attribute", Reason("it stands among the descriptions", advice=KEEP_ADVICE))
    aside = sorted((at for at in clues if at in layout.roles), key=lambda at: abs(at - middle))
    for at in aside[:JUDGED_AT_EACH_END]:
        beyond = [each.at for each in cells if (each.at - at) * (at - middle) > 0]
        # The values of a far more numerous group are not judged by one field in front of it.
        if all(each in clues for each in beyond) or 4 * len(beyond) < len(cells):
            layout.assign(beyond, role)


def _is_annotation(field: Content, has_ids: bool) -> bool:
    """Return whether the field's name leaves no doubt, as `tax_id` or a gene's `start` does."""
    if not vocabulary.is_annotation_name(field.name):
        return False
    zeros = field.values.count("0") + field.values.count("0.0")
    is_count = zeros > max(1, len(field.values) / 10) and not _has_fractions(field)
    return not is_count and (has_ids or vocabulary.is_key_name(field.name))


def _has_fractions(field: Content) -> bool:
    return any(each % 1 for each in set(field.numbers))


def _at_ends(
    cells: list[Content], fields: list[Content], test: Callable[[Content], bool]
) -> list[Content]:
    """Return the cells that pass the test, from the ends of each run of adjacent cells inwards."""
    return [
        each
        for run in _runs(cells, fields)
        for ordered in (run, run[::-1])
        for each in takewhile(test, ordered)
    ]


def _runs(cells: list[Content], fields: list[Content]) -> list[list[Content]]:
    """Split the cells wherever a field of text stands between two of them."""
    known = {each.at for each in cells}
    marked = [each for each in fields if each.at in known or each.kind in ("text", "word")]
    return [list(run) for is_cell, run in groupby(marked, lambda e: e.at in known) if is_cell]


_DWARFS = "its smallest value is above all other cells"
_FRACTIONS = "it holds fractions, unlike the data"
_NOT_BINARY = "the data are only 0 and 1"
_NEVER_ZERO = "it is never 0"
_CONSTANT = "it has only one value"
_NAMED = "its name suggests a description"


def _clues(cells: list[Content], fields: list[Content]) -> dict[int, list[str]]:
    """Return by position the independent clues that a field is no data, each as a clause."""
    numbers = [each for each in cells if each.kind == "numbers"]
    if len(cells) < 3:
        return {}
    found: dict[int, list[str]] = {}

    def add(clue: str, odd: list[Content]) -> None:
        for at in {each.at for each in odd}:
            found.setdefault(at, []).append(clue)

    named = _at_ends(cells, fields, lambda each: vocabulary.describes_rows(each.name))
    unlike = names_out_of_pattern(numbers) or []
    named += [each for each in unlike if vocabulary.describes_rows(each.name)]
    add(_NAMED, named if len(set(named)) < len(cells) else [])
    add("its name is unlike those of the data", unlike)
    usual = set(cells) - set(unlike)
    main = max(_runs(cells, fields), key=lambda run: len(usual.intersection(run)))
    if 2 * len(usual.intersection(main)) > len(usual) and 2 * len(numbers) > len(cells):
        apart = [each for each in cells if not main[0].at <= each.at <= main[-1].at]
        add("text separates it from the data", apart)
    if len(numbers) > 2 * JUDGED_AT_EACH_END:
        numbers = numbers[:JUDGED_AT_EACH_END] + numbers[-JUDGED_AT_EACH_END:]
    names = {each.at: each.name for each in numbers}
    for at, traits in _value_clues(numbers, set(found)).items():
        # Beside values of another kind, a name counts even if the field is not the outermost.
        if at not in found and traits[0] != _NEVER_ZERO and vocabulary.describes_rows(names[at]):
            found[at] = [_NAMED]
        # Values alone count twice only if they are of another kind as well as never 0.
        is_twice = traits[0] in (_FRACTIONS, _NOT_BINARY) and _NEVER_ZERO in traits
        found.setdefault(at, []).extend([traits[0], _NEVER_ZERO] if is_twice else traits[:1])
    return found


def _value_clues(numbers: list[Content], suspects: set[int]) -> dict[int, list[str]]:
    """Return by position how the values of the outer fields differ from those of all the others.

    `suspects` are the fields against which there is another clue. They are not compared with.
    """
    plain = [each for each in numbers if each.at not in suspects]
    if len(plain) < 2:
        return {}
    rows, zeros = len(plain[0].values), float(np.median([each.zeros for each in plain]))

    def dwarfs(field: Content) -> bool:
        least = min(field.numbers)
        tops = [max(each.numbers) for each in plain if each is not field] if least > 0 else []
        return rows > 3 and zeros > 0 and bool(tops) and least > float(np.median(tops)) * 2

    tests: dict[str, Callable[[Content], bool]] = {
        _FRACTIONS: _has_fractions,
        _NOT_BINARY: lambda field: not field.is_binary,
        _DWARFS: dwarfs,
        _CONSTANT: lambda field: rows > 3 and len(set(field.numbers)) == 1 and not field.zeros,
        _NEVER_ZERO: lambda field: not field.zeros and (1 - zeros) ** rows < _CHANCE,
    }
    found: dict[int, list[str]] = {}
    for clue, test in tests.items():
        passes = {each.at: test(each) for each in numbers}
        inner = [at for at in (each.at for each in plain) if not passes[at]]
        # The other fields must be the majority, with no such field among them.
        if len(inner) < max(2, len(plain) / 2 + 0.5):
            continue
        edge = len(inner) // 8  # A few descriptions near an end may happen to look like data.
        if not any(passes[e.at] for e in plain if inner[edge] < e.at < inner[-1 - edge]):
            for at in filter(passes.__getitem__, passes):
                found.setdefault(at, []).append(clue)
    for at in [at for at in found if _DWARFS in found[at] and at not in suspects]:
        field = next(each for each in plain if each.at == at)
        if any(max(each.numbers) >= min(field.numbers) for each in plain if each.at not in found):
            found[at].remove(_DWARFS)
    return {at: clues for at, clues in found.items() if clues}


def names_out_of_pattern(cells: list[Content]) -> list[Content] | None:
    """Return the outer fields whose names break the pattern of the others, or None without one.

    The names of a pattern all hold a taxon's `__`, start alike, end alike, or hold a digit.
    """
    names = [each.name for each in cells]
    if len(names) < 3:
        return None
    start, end = (
        re.escape(Counter(name[part] for name in names).most_common(1)[0][0])
        for part in (slice(3), slice(-4, None))
    )
    spans = []
    for pattern in ("__", rf"^{start}.", rf".{end}$", r"\d"):
        members = [at for at, name in enumerate(names) if re.search(pattern, name)]
        is_most = 2 * len(members) >= len(names) or pattern == "__"
        # Gene symbols hold digits too, but unlike `leaf_1` and `leaf_2` they differ otherwise.
        stems = {re.sub(r"\d+", "", names[at]) for at in members}
        is_series = pattern != r"\d" or 2 * len(stems) <= len(members) + 1
        is_block = len(members) >= 3 and members[-1] - members[0] == len(members) - 1
        if is_block and is_most and is_series:
            spans.append(members)
    if not spans:
        return None
    members = max(spans, key=len)
    outer = cells[: members[0]] + cells[members[-1] + 1 :]
    # Beside `wt_a, wt_b, wt_c`, the names `treatment_a, treatment_b` are a series of their own.
    series = Counter(each.name[:-2] for each in outer)
    return [each for each in outer if len(each.name) < 4 or series[each.name[:-2]] == 1]
