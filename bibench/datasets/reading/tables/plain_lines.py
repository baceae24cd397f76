"""A fast parser for edge lists of only plain numbers and words, such as large rating files."""

import numpy as np

from bibench.core.jit import kernel
from bibench.datasets.reading.tables.spellings import Texts
from bibench.datasets.reading.tables.table import PlainEdges

# The byte values of three characters.
_ZERO = ord("0")
_POINT = ord(".")
_LINE_FEED = ord("\n")

_MOST_DIGITS = 15
"""The longest number that is parsed here. It is below 2**53, so that dividing it by a power of ten
rounds exactly as parsing the decimal would.
"""
_MAY_FOLLOW = 1
"""The class of a byte that may occur in a word, but not at its start."""
_MAY_START = 2
"""The class of a byte that may also start a word."""


def plain_edges(
    data: bytes, lines: int, delimiter: str, positions: list[int], are_words: list[bool]
) -> PlainEdges | None:
    """Parse `lines` lines of `data` as edges, or return None if any line is not plain.

    `positions` are the fields of the row id, the column id and, optionally, the weight. `are_words`
    tells for every field whether it holds words or numbers. A plain number has no sign or exponent.
    A plain word starts with an ASCII letter or digit and has no quote, so it cannot be a comment or
    a blank.
    """
    kinds = np.full(256, _MAY_FOLLOW, np.uint8)
    kinds[[each for each in range(128) if chr(each).isalnum()]] = _MAY_START
    kinds[[*range(ord(" ")), ord('"'), ord(delimiter)]] = 0
    roles, codes = np.full(len(are_words), -1), np.frombuffer(data, np.uint8)
    roles[positions] = range(len(positions))
    ids, weights = np.empty((2 + 2 * any(are_words), lines), np.int64), np.ones(lines, np.float32)
    if not _parse(codes, ord(delimiter), kinds, roles, np.array(are_words), ids, weights):
        return None
    rows, columns = (
        Texts.of(codes, ids[side], ids[2 + side]) if are_words[positions[side]] else ids[side]
        for side in range(2)
    )
    return PlainEdges(rows, columns, weights)


@kernel
def _parse(
    data: np.ndarray,
    delimiter: int,
    kinds: np.ndarray,
    roles: np.ndarray,
    are_words: np.ndarray,
    ids: np.ndarray,
    weights: np.ndarray,
) -> bool:
    """Fill `ids` and `weights` from the lines in `data`, and return whether all were plain.

    `data` ends in a line feed. `kinds` holds the class of each byte value, or 0 if it ends a word.
    `roles` holds for each field 0 (row id), 1 (column id), 2 (weight) or -1 (ignored).

    A numeric id is written to `ids[role, line]`. For a word, its start in `data` is written there,
    and its end to `ids[2 + role, line]`.
    """
    at = np.uint64(0)
    one = np.uint64(1)
    for line in range(len(weights)):
        for field in range(len(roles)):
            start, role = at, roles[field]
            if are_words[field]:
                while kinds[data[at]]:
                    at += one
                if kinds[data[start]] != _MAY_START or role == 2:
                    return False
                if role >= 0:
                    ids[role, line], ids[2 + role, line] = start, at
            else:
                value, scale = 0, 1
                while _ZERO <= data[at] <= _ZERO + 9:
                    value = 10 * value + int(data[at]) - _ZERO
                    at += one
                digits = np.int64(at - start)
                if role != 0 and role != 1 and data[at] == _POINT:
                    at += one
                    while _ZERO <= data[at] <= _ZERO + 9:
                        value, scale = 10 * value + int(data[at]) - _ZERO, 10 * scale
                        at += one
                if digits == 0 or np.int64(at - start) > _MOST_DIGITS:
                    return False
                if role == 2:
                    weights[line] = value / scale
                elif role >= 0:
                    if digits > 1 and data[start] == _ZERO:  # 007 is not 7.
                        return False
                    ids[role, line] = value
            if data[at] != (_LINE_FEED if field == len(roles) - 1 else delimiter):
                return False
            at += one
    return True
