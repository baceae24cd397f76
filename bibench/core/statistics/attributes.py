"""Finds the attribute values that are over-represented in each cluster.

A category is tested with Fisher's exact test (one-sided), and a number with the Mann-Whitney test
(two-sided, by the normal approximation). Vertices whose value is unknown take no part in a test.
"""

import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from bibench.core.vertices import as_attribute, as_text, factorize

_LEAST_COUNT = 3
"""A finding rests on at least this many members, and a rarer value is not tested at all."""
_LEAST_EFFECT = 0.1
"""Half of Cohen's "small" effect. Among millions of rows, far less than this is significant."""
_LEAST_SHARED = 0.25
"""A field holds ids or free text if less than this share of its values are frequent enough to test.
"""
_MOST_WORDS = 8
"""A field whose values have more words than this on average is free text."""
_FIRST_OF_A_FIELD = 2
"""A field's further findings make the top list only if no other field has any to offer."""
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


class Finding(NamedTuple):
    """A value that is over-represented in a cluster, or a number that is high or low in it."""

    cluster: int
    field: str
    value: str
    """The category, or "" for a field of numbers."""
    is_number: bool
    count: int  # type: ignore[assignment]
    """The number of members that have the value, or whose number is known."""
    inside: float
    """The value's share, or the mean, among the members for which the field is known."""
    outside: float
    """The same among the other vertices."""
    effect: float
    """Cohen's h of the shares, or the difference of the means in the field's standard deviations.
    """
    p_value: float
    """Adjusted by Benjamini and Hochberg's method, over all clusters, fields and values."""


class _Field(NamedTuple):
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


class _Tests(NamedTuple):
    """The tests of one field. The arrays have an element for each test that may be a finding."""

    total: int
    """The number of all its tests."""
    clusters: np.ndarray
    values: np.ndarray
    """For a field of categories, positions in its `values`."""
    counts: np.ndarray
    inside: np.ndarray
    outside: np.ndarray
    effects: np.ndarray
    p_values: np.ndarray


@dataclass(frozen=True)
class EncodedAttributes:
    """The attributes of one side in the form that is tested. It is false if none is of use."""

    fields: dict[str, _Field]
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


def over_represented(
    members: sparse.csr_array,
    attributes: Mapping[str, np.ndarray] | EncodedAttributes,
    *,
    among: np.ndarray | None = None,
    top: int | None = 5,
    max_p: float = 0.05,
) -> list[list[Finding]]:
    """Return each cluster's findings, the largest effect first.

    Parameters
    ----------
    members : sparse array of shape (n_vertices, n_clusters)
        The clusters, which may overlap. Each is compared with all vertices that are not in it.
    attributes : mapping of str to ndarray of shape (n_vertices,), or EncodedAttributes
        The attributes of the same vertices. To use them in several calls, `encode` them once.
    among : ndarray, optional
        A mask or the positions of the only vertices to consider, such as those of a cluster and
        its siblings.
    top : int or None, default=5
        The most findings for one cluster, or None for all.
    max_p : float, default=0.05
        The largest adjusted p-value that counts as a finding.
    """
    encoded = attributes if isinstance(attributes, EncodedAttributes) else encode(attributes)
    found: list[list[Finding]] = [[] for _ in range(members.shape[1])]
    if not encoded:
        return found
    members = sparse.csr_array(members)
    by_cluster = (members if among is None else members[among]).T.astype(bool).astype(float).tocsr()
    tests = []
    for field in encoded.fields.values():
        codes = field.codes if among is None else field.codes[among]
        test = _test_categories if field.numbers is None else _test_numbers
        tests.append(test(by_cluster, field._replace(codes=codes)))
    p_values = np.concatenate([each.p_values for each in tests])
    adjusted = _adjusted(p_values, sum(each.total for each in tests))
    parts = np.split(adjusted, np.cumsum([len(each.p_values) for each in tests])[:-1])
    for (name, field), each, p in zip(encoded.fields.items(), tests, parts, strict=True):
        is_large = (np.abs(each.effects) >= _LEAST_EFFECT) & (each.counts >= _LEAST_COUNT)
        for at in np.flatnonzero(is_large & (p <= max_p)):
            cluster, is_number = int(each.clusters[at]), field.numbers is not None
            value = "" if is_number else field.values[each.values[at]]
            figures = (float(f[at]) for f in (each.inside, each.outside, each.effects, p))
            found[cluster].append(
                Finding(cluster, name, value, is_number, int(each.counts[at]), *figures)
            )
    return [_strongest(findings, top) for findings in found]


def describe(finding: Finding) -> str:
    """Return a finding in a few words of plain text, such as "genres: Comedy (62% vs 31%)"."""
    inside, outside = finding.inside, finding.outside
    if not finding.is_number:
        return f"{finding.field}: {finding.value} ({_percent(inside)} vs {_percent(outside)})"
    # Enough decimals for two digits of the difference, so that the means never look equal.
    decimals = max(0, 1 - int(np.floor(np.log10(abs(inside - outside) or 1))))
    comma = "," * (max(abs(inside), abs(outside)) >= 10_000)  # Years have none.
    means = " vs ".join(f"{mean:{comma}.{decimals}f}" for mean in (inside, outside))
    return f"{finding.field}: {'higher' if inside > outside else 'lower'} (mean {means})"


def _percent(share: float) -> str:
    """Return a share in per cent. Only none is written as 0%, and only all as 100%."""
    if 0 < share < 0.0005:
        return "<0.1%"
    if 0.9995 <= share < 1:
        return ">99.9%"
    return f"{share:.1%}" if 0 < share < 0.02 or 0.99 < share < 1 else f"{share:.0%}"


def _strongest(findings: list[Finding], top: int | None) -> list[Finding]:
    """Return the `top` findings by the size of their effect, without one field crowding them."""
    findings = sorted(findings, key=lambda each: -abs(each.effect))
    seen, is_further = Counter[str](), []
    for each in findings:
        seen[each.field] += 1
        is_further.append(seen[each.field] > _FIRST_OF_A_FIELD)
    return [findings[at] for at in sorted(np.argsort(is_further, kind="stable")[:top])]


def _numbers(name: str, cells: np.ndarray, codes: np.ndarray) -> _Field | str:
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
    return _Field(codes, np.where(is_known, cells, np.nan))


def _categories(cells: list[str], codes: np.ndarray) -> _Field | str:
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
    if totals[totals >= _LEAST_COUNT].sum() <= _LEAST_SHARED * totals.sum():
        return "its values seldom repeat"
    if (separator in (";", ">") or "__" in sample[0]) and max(map(len, lists)) > 2:
        kept = ~_has_only_child(columns, indptr, len(values))
        values, holds = values[kept], holds[:, kept]
    return _Field(codes, None, tuple(values), holds)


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


def _test_categories(by_cluster: sparse.csr_array, field: _Field) -> _Tests:
    """Test each value of a field in each cluster. `by_cluster` is clusters × vertices."""
    assert field.holds is not None
    is_known, frequencies = np.diff(field.holds.indptr) > 0, field.frequencies(field.holds.shape[0])
    cells = field.cell_counts(by_cluster, len(is_known))
    totals, known, sizes = frequencies @ field.holds, frequencies @ is_known, cells @ is_known
    are_tested = (totals >= _LEAST_COUNT) & (totals < known)
    total = np.count_nonzero(are_tested) * np.count_nonzero((sizes > 0) & (sizes < known))
    table = (cells @ field.holds).sorted_indices().tocoo()
    # The other tests have p-values of about a half or more, so only their number matters.
    is_above = are_tested[table.col] & (table.data * known > sizes[table.row] * totals[table.col])
    clusters, values, counts = table.row[is_above], table.col[is_above], table.data[is_above]
    sizes, totals = sizes[clusters], totals[values]
    inside, outside = counts / sizes, (totals - counts) / (known - sizes)
    effects = 2 * (np.arcsin(np.sqrt(inside)) - np.arcsin(np.sqrt(outside)))
    p_values = _hypergeometric_tail(counts, known, totals, sizes)
    return _Tests(int(total), clusters, values, counts, inside, outside, effects, p_values)


def _hypergeometric_tail(
    counts: np.ndarray, population: int, marked: np.ndarray, drawn: np.ndarray
) -> np.ndarray:
    """Return the probability of drawing `counts` or more of the marked, for counts above the mean.

    Each term follows from the one before, which is far faster than `scipy.stats.hypergeom.sf`.
    """
    from scipy.special import gammaln

    def log_choose(n: np.ndarray | int, k: np.ndarray) -> np.ndarray:
        return gammaln(n + 1) - gammaln(k + 1) - gammaln(n - k + 1)

    others = population - marked
    first = log_choose(marked, counts) + log_choose(others, drawn - counts)
    sums, active = np.ones(len(counts)), np.arange(len(counts))
    terms, x = np.ones(len(counts)), counts
    while len(active):
        left = drawn[active] - x
        terms = terms * (marked[active] - x) * left / ((x + 1) * (others[active] - left + 1))
        sums[active] += terms
        matters = terms > 1e-12
        active, terms, x = active[matters], terms[matters], x[matters] + 1
    return np.exp(first - log_choose(population, drawn)) * sums


def _test_numbers(by_cluster: sparse.csr_array, field: _Field) -> _Tests:
    """Compare each cluster's numbers with the others'. `by_cluster` is clusters × vertices."""
    from scipy.special import ndtr

    assert field.numbers is not None
    is_known = ~np.isnan(field.numbers)
    ties = field.frequencies(len(is_known)) * is_known.astype(float)
    known, ranks = ties.sum(), (np.cumsum(ties) - (ties - 1) / 2) * is_known
    mean = np.nan_to_num(field.numbers) @ ties / max(1, known)
    centred = np.nan_to_num(field.numbers - mean)
    sizes, sums, rank_sums = (by_cluster @ each[field.codes] for each in (is_known, centred, ranks))
    clusters = np.flatnonzero((sizes > 0) & (sizes < known) & (np.count_nonzero(ties) > 1))
    sizes, sums, others = sizes[clusters], sums[clusters], known - sizes[clusters]
    inside, outside = mean + sums / sizes, mean - sums / others
    excess = rank_sums[clusters] - sizes * (known + 1) / 2
    tied = (ties**3 - ties).sum() / max(1, known * (known - 1))
    z = (np.abs(excess) - 0.5) / np.sqrt(sizes * others * (known + 1 - tied) / 12)
    effects = (inside - outside) / np.sqrt(centred**2 @ ties / max(1, known - 1))
    # Outliers can move the mean against the ranks. What is shown would then not support the claim.
    effects[effects * excess <= 0] = 0
    p_values = np.minimum(1, 2 * ndtr(-z))
    return _Tests(len(clusters), clusters, clusters, sizes, inside, outside, effects, p_values)


def _adjusted(p_values: np.ndarray, total: int) -> np.ndarray:
    """Return the Benjamini-Hochberg adjustment of the smallest p-values among `total` tests."""
    order, adjusted = np.argsort(p_values), np.empty(len(p_values))
    scaled = p_values[order] * total / np.arange(1, len(order) + 1)
    adjusted[order] = np.minimum.accumulate(scaled[::-1])[::-1]
    return np.minimum(adjusted, 1)
