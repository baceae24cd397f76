"""Lines of nothing but plain numbers, as in large rating files, parsed in a single sweep."""

import numpy as np

from bibench.core.jit import kernel

_ZERO, _POINT, _LINE_FEED = b"0.\n"
_MOST_DIGITS = 15  # Below 2**53, where dividing by a power of ten rounds as parsing does.


@kernel
def parse_edges(
    data: np.ndarray, delimiter: int, roles: np.ndarray, ids: np.ndarray, weights: np.ndarray
) -> bool:
    """Fill `ids` (2 × lines) and `weights`, or return False if a line is not so plain.

    `roles` has for each field 0 (row), 1 (column), 2 (weight) or -1. `data` ends in a line feed.
    """
    at = np.uint64(0)
    one = np.uint64(1)
    for line in range(len(weights)):
        for field in range(len(roles)):
            start, value, scale = at, 0, 1
            while _ZERO <= data[at] <= _ZERO + 9:
                value = 10 * value + int(data[at]) - _ZERO
                at += one
            role, digits = roles[field], np.int64(at - start)
            if role != 0 and role != 1 and data[at] == _POINT:
                at += one
                while _ZERO <= data[at] <= _ZERO + 9:
                    value, scale = 10 * value + int(data[at]) - _ZERO, 10 * scale
                    at += one
            ending = _LINE_FEED if field == len(roles) - 1 else delimiter
            if data[at] != ending or digits == 0 or np.int64(at - start) > _MOST_DIGITS:
                return False
            at += one
            if role == 2:
                weights[line] = value / scale
            elif role >= 0:
                if digits > 1 and data[start] == _ZERO:  # 007 is not 7.
                    return False
                ids[role, line] = value
    return True
