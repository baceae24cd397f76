"""Asso's compiled loops, which work on bitsets.

A cell is worth 2 if it is an open (not yet covered) edge, 1 if it is covered, and 0 otherwise. A
row's gain from a candidate is then the worth of its cells in the candidate's columns, less the
candidate's size.

Sums of many bitsets are bit-sliced: plane p holds bit p of every position's count. In the
arguments, `depth` is the number of planes in use, and `words` is the number of 64-bit words to
process.
"""

from typing import Any, NamedTuple

import numpy as np

from bibench.algorithms.toolkit.bits import popcount
from bibench.core.jit import kernel, leaf_kernel

_ONE = np.uint64(1)
"""1 as an unsigned integer, so that numba keeps bit operations in uint64."""
_ALL = ~np.uint64(0)
"""A word with all 64 bits set."""
_LINE_WORDS = 8
"""The number of words in a 64-byte cache line."""
_MAX_EXACT_COLUMNS = 256
"""Up to this many shared columns, a bound is updated column by column; beyond it, a looser and
quicker bound is used. It affects only speed."""
_MARGIN_DIVISOR = 4
"""A candidate is also scored as if each row gained its size divided by this for free, which gives a
tighter bound later. It affects only speed."""


class Cells(NamedTuple):
    """The matrix seen from one side: a bitset for each vertex, and an empty last one as padding."""

    open: np.ndarray
    """Each vertex's edges that are not yet covered."""
    covered: np.ndarray
    """Each vertex's covered cells, whether they are edges or not."""
    worth: np.ndarray
    """The total worth of each vertex's cells."""
    is_touched: np.ndarray
    """Whether any of the vertex's cells is covered."""


class Scores(NamedTuple):
    """What is known of each candidate's gain. Every array has one entry for each candidate."""

    size: np.ndarray
    """Its number of columns."""
    gain: np.ndarray
    """Its gain when it was last scored."""
    gain_with_margin: np.ndarray
    """The same, had every row gained `size // _MARGIN_DIVISOR` more."""
    drift: np.ndarray
    """The most that one row's gain can have risen since."""
    bound: np.ndarray
    """An upper bound on its present gain."""


@leaf_kernel
def _words_for(bits: int) -> int:
    """Return the number of words that hold so many bits, rounded up to whole cache lines."""
    return (bits + 64 * _LINE_WORDS - 1) // (64 * _LINE_WORDS) * _LINE_WORDS


def empty_bitsets(count: int, bits: int) -> np.ndarray:
    """Return `count` zeroed bitsets of at least `bits` bits, as count × words.

    Each fills whole cache lines, so that no vector load or store straddles two.
    """
    words = _words_for(bits)
    space = np.zeros(count * words + _LINE_WORDS, np.uint64)
    start = -(space.ctypes.data // 8) % _LINE_WORDS
    return space[start : start + count * words].reshape(count, words)


def empty_planes(bits: int) -> np.ndarray:
    """Return zeroed planes for bit-sliced counts: enough for any count, and one for scratch."""
    return empty_bitsets(34, bits)


@leaf_kernel
def _shared_bits(first: np.ndarray, second: np.ndarray, words: int) -> int:
    """Return the number of bits that are set in both bitsets."""
    count = 0
    for word in range(words):
        count += popcount(first[word] & second[word])
    return count


@leaf_kernel
def _list_bits(bits: np.ndarray, positions: np.ndarray) -> int:
    """Write the positions of the set bits into `positions`, and return their number."""
    count = 0
    for word in range(len(bits)):
        rest = bits[word]
        while rest:
            positions[count] = 64 * word + popcount(~rest & (rest - _ONE))
            rest &= rest - _ONE
            count += 1
    return count


@leaf_kernel
def _set_bits(bits: np.ndarray, positions: np.ndarray) -> None:
    """Set the bits at these positions, in place."""
    for position in positions:
        bits[position >> 6] |= _ONE << np.uint64(position & 63)


@leaf_kernel
def _full_adder(a: Any, b: Any, c: Any) -> tuple[Any, Any]:
    """Add three words bit by bit, and return the sum bits and the carry bits."""
    return a ^ b ^ c, (a & b) | ((a ^ b) & c)


@leaf_kernel
def _clear_planes(planes: np.ndarray, most: int, words: int) -> int:
    """Zero the planes that counts up to `most` need, and return their number."""
    depth = 4
    while most >> depth:
        depth += 1
    for plane in range(depth):
        for word in range(words):
            planes[plane, word] = 0
    return depth


@leaf_kernel
def _index_or_padding(chosen: np.ndarray, at: int) -> int:
    """Return `chosen[at]`, or past the end -1, which indexes the empty last bitset."""
    return chosen[at] if at < len(chosen) else -1


@leaf_kernel
def _add_bitsets(
    planes: np.ndarray, depth: int, sets: np.ndarray, chosen: np.ndarray, words: int
) -> None:
    """Add the chosen bitsets to the counts in `planes`, eight at a time.

    The last of `sets` must be empty, because it pads the last batch.
    """
    ones, twos, fours, carry = planes[0], planes[1], planes[2], planes[-1]
    for at in range(0, len(chosen), 8):
        a, b = sets[_index_or_padding(chosen, at)], sets[_index_or_padding(chosen, at + 1)]
        c, d = sets[_index_or_padding(chosen, at + 2)], sets[_index_or_padding(chosen, at + 3)]
        e, f = sets[_index_or_padding(chosen, at + 4)], sets[_index_or_padding(chosen, at + 5)]
        g, h = sets[_index_or_padding(chosen, at + 6)], sets[_index_or_padding(chosen, at + 7)]
        for word in range(words):
            one, two_ab = _full_adder(ones[word], a[word], b[word])
            one, two_cd = _full_adder(one, c[word], d[word])
            one, two_ef = _full_adder(one, e[word], f[word])
            ones[word], two_gh = _full_adder(one, g[word], h[word])
            two, four_ad = _full_adder(twos[word], two_ab, two_cd)
            twos[word], four_eh = _full_adder(two, two_ef, two_gh)
            fours[word], carry[word] = _full_adder(fours[word], four_ad, four_eh)
        for level in range(3, depth):
            plane = planes[level]
            for word in range(words):
                plane[word], carry[word] = plane[word] ^ carry[word], plane[word] & carry[word]


@leaf_kernel
def _mark_at_least(
    planes: np.ndarray, depth: int, least: int, marks: np.ndarray, words: int
) -> None:
    """Set `marks` to the bitset of the positions whose count is at least `least`."""
    for word in range(words):
        marks[word] = _ALL
    for level in range(depth):
        plane = planes[level]
        optional = np.uint64(0) if least >> level & 1 else _ALL
        for word in range(words):
            marks[word] = _full_adder(marks[word], plane[word], optional)[1]


@leaf_kernel
def _excess(planes: np.ndarray, depth: int, over: int, words: int) -> int:
    """Return the sum of max(0, count − over) over all positions."""
    marks = planes[-1]
    _mark_at_least(planes, depth, over, marks, words)
    total = -over * _shared_bits(marks, marks, words)
    for level in range(depth):
        total += _shared_bits(planes[level], marks, words) << level
    return total


@leaf_kernel
def _worth_within(cells: Cells, vertex: int, bits: np.ndarray) -> int:
    """Return the total worth of a vertex's cells at the positions in `bits`."""
    still_open, covered = cells.open[vertex], cells.covered[vertex]
    worth = 0
    for word in range(len(bits)):
        worth += 2 * popcount(still_open[word] & bits[word]) + popcount(covered[word] & bits[word])
    return worth


@kernel
def uncover(cells: Cells, indptr: np.ndarray, indices: np.ndarray) -> None:
    """Reset `cells` in place, so that every edge is open and no cell is covered."""
    for vertex in range(len(cells.worth)):
        _set_bits(cells.open[vertex], indices[indptr[vertex] : indptr[vertex + 1]])
        cells.worth[vertex] = 2 * (indptr[vertex + 1] - indptr[vertex])
        if cells.is_touched[vertex]:
            cells.covered[vertex] = 0
            cells.is_touched[vertex] = False


@kernel
def associate(
    row_bits: np.ndarray,
    column_indptr: np.ndarray,
    column_rows: np.ndarray,
    tau: float,
    columns: np.ndarray,
    candidates: np.ndarray,
    sizes: np.ndarray,
    planes: np.ndarray,
) -> None:
    """Build the candidate of each of the `columns`, and write it to `candidates` and `sizes`.

    Candidate j is the set of columns that occur in at least the fraction `tau` of column j's rows.
    """
    words = row_bits.shape[1]
    for column in columns:
        rows = column_rows[column_indptr[column] : column_indptr[column + 1]]
        depth = _clear_planes(planes, len(rows), words)
        _add_bitsets(planes, depth, row_bits, rows, words)
        # A product such as 0.28 × 25 must not round up past the whole number that it is.
        least = max(1, int(np.ceil(tau * len(rows) * (1 - 1e-12))))
        _mark_at_least(planes, depth, least, candidates[column], words)
        sizes[column] = _shared_bits(candidates[column], candidates[column], words)


@kernel
def rescore(
    rows: Cells,
    columns: Cells,
    reach_from: np.ndarray,
    candidates: np.ndarray,
    scores: Scores,
    queue: np.ndarray,
    highest: int,
    planes: np.ndarray,
) -> int:
    """Update the scores of the queued candidates, and return the highest gain now known.

    The queue is in order of decreasing bound, and scoring stops at the first bound below the
    highest gain, which starts at `highest`. `reach_from[i]` is the highest worth among the last i +
    1 rows.
    """
    members = np.empty(len(columns.worth), np.int32)
    for number in queue:
        if scores.bound[number] < highest:
            break
        bits, size = candidates[number], scores.size[number]
        size_less_margin = size - size // _MARGIN_DIVISOR
        # Rows come by falling degree, and those past this one are too light to gain anything.
        heavy = len(reach_from) - np.searchsorted(reach_from, size_less_margin + 1)
        words = _words_for(heavy)
        gain = gain_with_margin = 0
        # Go row by row or add up the columns, whichever reads fewer words.
        if heavy * len(bits) < size * words:
            for row in range(heavy):
                worth = _worth_within(rows, row, bits)
                gain += max(0, worth - size)
                gain_with_margin += max(0, worth - size_less_margin)
        else:
            _list_bits(bits, members)
            depth = _clear_planes(planes, 2 * size, words)
            _add_bitsets(planes[1:], depth - 1, columns.open, members[:size], words)
            touched = 0
            for column in members[:size]:
                members[touched] = column
                touched += columns.is_touched[column]
            _add_bitsets(planes, depth, columns.covered, members[:touched], words)
            gain = _excess(planes, depth, size, words)
            gain_with_margin = _excess(planes, depth, size_less_margin, words)
        scores.gain[number] = scores.bound[number] = gain
        scores.gain_with_margin[number] = gain_with_margin
        scores.drift[number] = 0
        highest = max(highest, gain)
    return highest


@leaf_kernel
def _cover(cells: Cells, vertices: np.ndarray, bits: np.ndarray, freed: np.ndarray) -> int:
    """Cover the rectangle of `vertices` × `bits`, updating `cells` in place.

    `freed` receives each vertex's number of newly covered non-edges, and the largest of those is
    returned.
    """
    most = 0
    for vertex in vertices:
        still_open, covered = cells.open[vertex], cells.covered[vertex]
        edges = fresh = 0
        for word in range(len(bits)):
            edges += popcount(bits[word] & still_open[word])
            fresh += popcount(bits[word] & ~covered[word])
            still_open[word] &= ~bits[word]
            covered[word] |= bits[word]
        cells.worth[vertex] += fresh - 2 * edges
        cells.is_touched[vertex] = True
        freed[vertex] = fresh - edges
        most = max(most, fresh - edges)
    return most


@leaf_kernel
def _sum_at_shared_bits(first: np.ndarray, second: np.ndarray, values: np.ndarray) -> int:
    """Return the sum of `values` at the positions that are set in both bitsets."""
    total = 0
    for word in range(len(second)):
        rest = first[word] & second[word]
        while rest:
            total += values[64 * word + popcount(~rest & (rest - _ONE))]
            rest &= rest - _ONE
    return total


@kernel
def pick(
    rows: Cells, columns: Cells, candidates: np.ndarray, chosen: int, scores: Scores
) -> tuple[np.ndarray, np.ndarray]:
    """Make a factor of the chosen candidate and the rows that gain from it; return both sides.

    The result is (rows, columns). Their cells are covered in place, and the candidates' bounds are
    raised so that they stay valid.
    """
    bits, size = candidates[chosen], scores.size[chosen]
    members, users = np.empty(size, np.int32), np.empty(len(rows.worth), np.int32)
    _list_bits(bits, members)
    bits = bits[: members[-1] // 64 + 1]
    count = 0
    for row in range(len(users)):
        users[count] = row
        count += rows.worth[row] > size and _worth_within(rows, row, bits) > size
    user_bits = np.zeros(users[count - 1] // 64 + 1, np.uint64)
    _set_bits(user_bits, users[:count])
    freed = np.empty(max(len(users), len(candidates)), np.int64)
    most_in_row = _cover(rows, users[:count], bits, freed)
    most_in_column = _cover(columns, members, user_bits, freed)
    all_freed = _sum_at_shared_bits(bits, bits, freed)

    # A gain rises only through non-edges that are now covered, and so cost nothing.
    for number in range(len(candidates) if all_freed else 0):
        shared = _shared_bits(candidates[number], bits, len(bits))
        scores.drift[number] += min(shared, most_in_row)
        if shared <= _MAX_EXACT_COLUMNS:
            scores.bound[number] += _sum_at_shared_bits(candidates[number], bits, freed)
        else:
            scores.bound[number] += min(shared * most_in_column, all_freed)
        drift, margin = scores.drift[number], scores.size[number] // _MARGIN_DIVISOR
        if 0 < drift <= margin:
            # The gain is convex in a rise that all rows share, so it lies below the chord.
            rise = (scores.gain_with_margin[number] - scores.gain[number]) * drift // margin
            scores.bound[number] = min(scores.bound[number], scores.gain[number] + rise)
    return users[:count], members
