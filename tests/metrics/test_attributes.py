"""The attribute values that are over-represented in clusters, checked against SciPy."""

import numpy as np
import pandas as pd
import pytest
from scipy import sparse, stats

from bibench.core import memberships
from bibench.core.statistics.attribute_encoding import encode
from bibench.core.statistics.attributes import Finding, describe, over_represented
from bibench.core.vertices import as_attribute

HALVES = memberships.from_labels(np.repeat([0, 1], 30))


def texts(values):
    return np.array(list(values), object)


def values_of(findings):
    return [each.value for each in findings]


@pytest.mark.parametrize("is_subset", [False, True])
def test_shares_means_and_adjusted_p_values_equal_scipys(is_subset):
    rng = np.random.default_rng(0)
    members = rng.random((400, 3)) < [0.3, 0.5, 0.1]  # They overlap, and leave rows out.
    has = rng.random((400, 4)) < 0.2 + 0.3 * members[:, [0, 1, 2, 2]] * [1, 1, 1, 0]
    genres = texts("|".join(np.array(list("abcd"))[row]) for row in has)
    age = np.round(rng.normal(40 + 6 * members[:, 0] - 8 * members[:, 2], 8))
    age[::7] = np.nan
    among = rng.random(400) < (0.7 if is_subset else 1)
    expected = {}
    for cluster, inside in enumerate(members.T):
        known = among & has.any(axis=1)
        for value, column in zip("abcd", has.T, strict=True):
            a, b = column[known & inside], column[known & ~inside]
            table = [[a.sum(), (~a).sum()], [b.sum(), (~b).sum()]]
            effect = 2 * np.arcsin(a.mean() ** 0.5) - 2 * np.arcsin(b.mean() ** 0.5)
            p = stats.fisher_exact(table, alternative="greater").pvalue
            expected[cluster, value] = [a.sum(), a.mean(), b.mean(), effect, p]
        known = among & ~np.isnan(age)
        a, b = age[known & inside], age[known & ~inside]
        effect = (a.mean() - b.mean()) / age[known].std(ddof=1)
        expected[cluster, ""] = [len(a), a.mean(), b.mean(), effect, stats.mannwhitneyu(a, b)[1]]
    adjusted = stats.false_discovery_control([each[-1] for each in expected.values()])
    expected = {
        key: [*figures[:-1], p]
        for (key, figures), p in zip(expected.items(), adjusted, strict=True)
        if p <= 0.05
    }

    attributes = {"genres": genres, "age": age}
    found = over_represented(
        sparse.csr_array(members), attributes, among=among if is_subset else None, top=None
    )

    figures = {(f.cluster, f.value): list(f[4:]) for each in found for f in each}
    assert figures.keys() == expected.keys() >= {(0, "a"), (1, "b"), (0, ""), (2, "")}
    for key, wanted in expected.items():
        assert figures[key] == pytest.approx(wanted, rel=1e-6, abs=0)


def test_the_exact_test_holds_for_many_rows():
    labels, has = np.repeat([0, 1], [20_000, 180_000]), np.zeros(200_000)
    has[:300], has[-600:] = 1, 1
    (finding,) = over_represented(memberships.from_labels(labels)[:, [0]], {"vip": has})[0]
    p = stats.hypergeom.sf(299, 200_000, 900, 20_000)
    assert finding.value == "1"
    assert finding.p_value == pytest.approx(2 * p, rel=1e-6, abs=0)


@pytest.mark.parametrize(
    "form", ["{}|{}", "{}; {}", "{}, {}", "{}/{}", '["{}", "{}"]', "['{}', '{}']"]
)
def test_a_cell_may_list_several_values(form):
    cells = [form.format("Sci Fi" if at < 30 else "Drama", "xyz"[at % 3]) for at in range(60)]
    found = over_represented(HALVES, {"genres": texts(cells)})
    assert list(map(values_of, found)) == [["Sci Fi"], ["Drama"]]


def test_a_comma_within_a_value_does_not_split_it():
    found = over_represented(HALVES, {"city": texts(["Paris, France"] * 30 + ["Rome, Italy"] * 30)})
    assert list(map(values_of, found)) == [["Paris, France"], ["Rome, Italy"]]


def test_a_taxonomy_is_told_by_the_most_specific_rank_that_fits():
    paths = ["k__B; p__F; c__Bacilli; g__"] * 30 + ["k__B; p__P; c__Alpha; g__"] * 15
    paths += ["k__B; p__P; c__Gamma; g__"] * 15
    found = over_represented(HALVES, {"taxonomy": texts(paths)})
    assert list(map(values_of, found)) == [["c__Bacilli"], ["p__P", "c__Alpha", "c__Gamma"]]


def test_ids_free_text_times_and_constants_are_left_out():
    line = np.arange(60.0)
    attributes = {
        "email": texts(f"user{at}@example.org" for at in range(60)),
        "imdbId": line * 37 + 1000,
        "line": line,
        "review": texts(f"this is what {at // 30} of them had to say about it" for at in range(60)),
        "joined": texts(f"2020-01-0{1 + at // 30}" for at in range(60)),
        "seen": 1.5e9 + line * 1e5,
        "country": texts(["NL"] * 60),
        "nothing": np.full(60, np.nan),
    }
    encoded = encode(attributes)
    assert not encoded
    assert encoded.left_out.keys() == attributes.keys()
    assert over_represented(HALVES, encoded) == [[], []]


def test_codes_are_categories_and_unrelated_fields_give_nothing():
    rng = np.random.default_rng(1)
    noise = {f"n{at}": rng.normal(size=60) for at in range(20)}
    found = over_represented(HALVES, {"store_id": np.repeat([17.0, 4.0], 30), **noise})
    assert [list(map(describe, each)) for each in found] == [
        ["store_id: 17 (100% vs 0%)"],
        ["store_id: 4 (100% vs 0%)"],
    ]


def test_one_field_does_not_crowd_out_the_others():
    attributes = {
        "tags": texts(["a|b|c|d"] * 30 + ["e"] * 30),
        "sex": texts("f" * 24 + "m" * 30 + "f" * 6),
    }
    assert values_of(over_represented(HALVES, attributes, top=3)[0]) == ["a", "b", "f"]


def test_empty_and_all_embracing_clusters_have_no_findings():
    members = sparse.csr_array(np.array([[False, True]] * 60))
    attributes = {"sex": texts("fm" * 30), "age": np.arange(60) / 2}
    assert over_represented(members, attributes) == [[], []]
    assert over_represented(HALVES, attributes, among=np.arange(0)) == [[], []]


@pytest.mark.parametrize(
    ("value", "inside", "outside", "words"),
    [
        ("Comedy", 0.62, 0.31, "f: Comedy (62% vs 31%)"),
        ("Noir", 0.012, 0.0001, "f: Noir (1.2% vs <0.1%)"),
        ("", 41.23, 33.0, "f: higher (mean 41.2 vs 33.0)"),
        ("", 1975.2, 1995.9, "f: lower (mean 1975 vs 1996)"),
        ("", 0.5012, 0.5, "f: higher (mean 0.5012 vs 0.5000)"),
    ],
)
def test_a_finding_in_words(value, inside, outside, words):
    assert describe(Finding(0, "f", value, not value, 9, inside, outside, 1, 0)) == words


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        (pd.Series([3, None], dtype="Int64"), [3.0, np.nan]),
        ([1, None], [1.0, np.nan]),
        (pd.Categorical([3, None]), ["3", ""]),
        (np.array([True, False]), ["True", "False"]),
        (np.array(["a", None], object), ["a", ""]),
        (pd.Series([["a", "b"], None]), ["a|b", ""]),
    ],
)
def test_values_of_any_type_become_numbers_or_text(values, expected):
    np.testing.assert_equal(as_attribute(values).tolist(), expected)
