"""Finds the attribute values that are over-represented in each cluster.

A category is tested with Fisher's exact test (one-sided), and a number with the Mann-Whitney test
(two-sided, by the normal approximation). Vertices whose value is unknown take no part in a test.
"""

from collections import Counter
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy import sparse

from bibench.core.statistics.attribute_encoding import (
    LEAST_COUNT,
    EncodedAttributes,
    EncodedField,
    encode,
)

_LEAST_EFFECT = 0.1
"""Half of Cohen's "small" effect. Among millions of rows, far less than this is significant."""
_FIRST_OF_A_FIELD = 2
"""A field's further findings make the top list only if no other field has any to offer."""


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
        is_large = (np.abs(each.effects) >= _LEAST_EFFECT) & (each.counts >= LEAST_COUNT)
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


def _test_categories(by_cluster: sparse.csr_array, field: EncodedField) -> _Tests:
    """Test each value of a field in each cluster. `by_cluster` is clusters × vertices."""
    assert field.holds is not None
    is_known, frequencies = np.diff(field.holds.indptr) > 0, field.frequencies(field.holds.shape[0])
    cells = field.cell_counts(by_cluster, len(is_known))
    totals, known, sizes = frequencies @ field.holds, frequencies @ is_known, cells @ is_known
    are_tested = (totals >= LEAST_COUNT) & (totals < known)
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


def _test_numbers(by_cluster: sparse.csr_array, field: EncodedField) -> _Tests:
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
