"""Recognises the headers of surveys, which span several rows or recur in the answers."""

import re
from collections import Counter

from bibench.datasets.reading.tables.dialect import Row
from bibench.datasets.reading.tables.numbers import is_number
from bibench.datasets.reading.tables.vocabulary import role_of

_NO_OPTION = ("", "response", "open-ended response")
"""What stands below a question that has no options, in lower case."""
_KEYS = re.compile(r'\{"ImportId".*|#q2:types')
"""A cell of a row that gives each field a key or a type, for the program that wrote the file."""


def survey_header(rows: list[Row]) -> tuple[list[str], int] | None:
    """Return the names in a survey's header atop `rows` and how many rows it takes, or None."""
    if len(rows) < 3 or len(rows[0].fields) < 3:
        return None
    names, second = rows[0].fields, rows[1].fields
    for count in (3, 2):
        if len(rows) > count and _KEYS.fullmatch(rows[count - 1].fields[0]):
            return names, count
    if len(second) != len(names):
        return None
    if names[0] != second[0] and names[0] == second[0].replace(" ", ""):
        return names, 2  # `StartDate` stands above `Start Date`.
    if _are_questions_in_full(names, second, rows[2:]):
        return names, 2
    if _are_questions_and_options(names, second, rows[2:]):
        return _joined(names, second), 2
    return (names, 1) if _are_repeated_as_ticks(names, rows[1:]) else None


def _are_questions_in_full(upper: list[str], lower: list[str], data: list[Row]) -> bool:
    """Return whether the lower row spells out the questions that the upper one only numbers."""
    is_numbered = 2 * sum(bool(re.match(r"[QV]\d", each)) for each in upper) > len(upper)
    if not is_numbered or any(map(is_number, lower)):
        return False
    answers = {cell for row in data for cell in row.fields}
    is_prose = 2 * sum(each.count(" ") > 2 for each in lower) > len(lower)
    is_new = 4 * len(answers.intersection(filter(None, lower))) < len(lower)
    return is_prose and is_new and 2 * len(answers) < len(data) * len(lower)


def _are_questions_and_options(upper: list[str], lower: list[str], data: list[Row]) -> bool:
    """Return whether the upper row holds questions, each above the first of its options."""
    if lower[0] or not upper[0] or any(map(is_number, upper)):
        return False
    if not all(row.fields[0] for row in data[:20]) or sum(map(bool, upper)) < 2:
        return False
    if any(each.lower() in _NO_OPTION[1:] for each in lower):
        return True
    spans = any(option and not question for question, option in zip(upper, lower, strict=True))
    return spans and (role_of(upper[0]) == "id" or not lower[1])


def _joined(questions: list[str], options: list[str]) -> list[str]:
    """Return each field's option, after its question if several questions have that option."""
    counts, names = Counter(options), []
    question = ""
    for own, option in zip(questions, options, strict=True):
        question = own or question
        is_shared = counts[option] > 1 or is_number(option)
        named = f"{question}: {option}" if is_shared else option
        names.append(own if option.lower() in _NO_OPTION else named)
    return names


def _are_repeated_as_ticks(names: list[str], data: list[Row]) -> bool:
    """Return whether several fields hold only blanks and the text of the first row."""
    rows = [row.fields for row in data[:200] if len(row.fields) == len(names)]
    if not all(names[1:]) or not rows or len(set(names)) < 0.8 * len(names):
        return False
    columns = [set(column) for column in zip(*rows, strict=True)]
    ticked = [values == {name, ""} for name, values in zip(names, columns, strict=True)]
    recurs = [
        name in values and len(values - {""}) > 1
        for name, values in zip(names, columns, strict=True)
    ]
    return sum(ticked) > max(1, 2 * sum(recurs)) and not any(map(is_number, names[:1]))
