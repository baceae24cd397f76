"""JSON in its usual shapes, nested records, and the Hypergraph Interchange Format."""

import gzip
import json

import numpy as np
import pandas as pd
import pytest

from bibench import BibenchError
from bibench.datasets.reading.json_files import cursor, nesting, table
from bibench.datasets.reading.source import text as text_module
from bibench.datasets.reading.source.files import Source
from bibench.datasets.reading.source.text import TextFile
from tests.graphs import classes_of, edges_of

RATINGS = {"ida": {"tea": 5, "rye": 2}, "max": {"rye": 4}, "uma": {"tea": 1, "fig": 3}}
EDGES = {(user, item): n for user, items in RATINGS.items() for item, n in items.items()}
RECORDS = [{"user": user, "item": item, "rating": n} for (user, item), n in EDGES.items()]
LISTED = {user: [{"id": i, "score": n} for i, n in own.items()] for user, own in RATINGS.items()}
NESTED = [{"user": user, "films": films} for user, films in LISTED.items()]
LONG = pd.DataFrame(RECORDS)
WIDE = pd.DataFrame(RATINGS).T.fillna(0).astype(int)


def lines(records):
    return "".join(json.dumps(each) + "\n" for each in records)


SHAPES = {
    "records": RECORDS,
    "keys in another order": [dict(reversed(each.items())) for each in RECORDS],
    "arrays": LONG.to_numpy().tolist(),
    "arrays below a header": [list(LONG), *LONG.to_numpy().tolist()],
    "columns in another order": LONG[["item", "rating", "user"]].to_dict(),
    "a wrapped table": {"status": "ok", "data": LONG.to_dict("list")},
    "columns as lists": LONG.to_dict("list"),
    "a wrapper": {"count": 5, "next": None, "results": RECORDS},
    "two wrappers": {"meta": {"by": "us"}, "data": {"ratings": RECORDS}},
    "ids to weights": RATINGS | {"max": {"rye": 4, "fig": 0, "tea": None, "oat": False}},
    "ids to pairs": {user: list(own.items()) for user, own in RATINGS.items()},
    "ids to records": LISTED,
    "pairs of ids to records": {
        user: {item: {"weight": n} for item, n in own.items()} for user, own in RATINGS.items()
    },
    "keyed records": {f"r{at}": each for at, each in enumerate(RECORDS)},
    "nested records": NESTED,
    "nested pairs": [{"user": user, "films": list(own.items())} for user, own in RATINGS.items()],
    "nested twice": [
        {"user": user, "days": [{"films": [f]} for f in own]} for user, own in LISTED.items()
    ],
}


@pytest.mark.parametrize("indent", [None, 1])
@pytest.mark.parametrize("shape", SHAPES)
def test_shapes(load, shape, indent):
    assert edges_of(load(json.dumps(SHAPES[shape], indent=indent), "a.json")) == EDGES


@pytest.mark.parametrize("orient", ["records", "split", "index", "columns", "table"])
def test_the_orients_of_pandas(load, orient):
    filtered = LONG.set_axis([3, 4, 8, 9, 12])
    for at, frame in enumerate([LONG, filtered, WIDE.reset_index(names="user")]):
        assert edges_of(load(frame.to_json(orient=orient), f"{at}.json")) == EDGES


@pytest.mark.parametrize("orient", ["index", "columns"])
def test_a_matrix_that_could_be_transposed_is_a_question(load, orient):
    with pytest.raises(BibenchError, match=r"member=.?index.*member=.?columns"):
        load(WIDE.to_json(orient=orient), "a.json")
    assert edges_of(load(None, "a.json", member=orient)) == EDGES


@pytest.mark.parametrize(
    "content",
    [
        lines(NESTED),
        "\n".join(json.dumps(each, indent=2) for each in NESTED),
        json.dumps(NESTED, indent=2).replace("\n", "\r\n").encode("utf-16"),
        gzip.compress(json.dumps(NESTED).encode("utf-8-sig")),
    ],
    ids=["a record a line", "a series of records", "utf-16", "gzip"],
)
def test_json_is_recognised_without_its_suffix(load, content):
    assert edges_of(load(content, "export")) == EDGES


def test_a_single_record_is_a_table(load):
    assert edges_of(load(json.dumps(RECORDS[0]))) == {("ida", "tea"): 5}


def test_lists_of_ids(load):
    lists = {"ida": ["tea", "rye"], "bo": [], "max": ["rye"]}
    data = load(json.dumps(lists), "a.json")
    assert edges_of(data) == {("ida", "tea"): 1, ("ida", "rye"): 1, ("max", "rye"): 1}
    assert list(data.rows.ids) == list(lists)
    frame = pd.DataFrame({"user": list(lists), "items": list(lists.values())})
    for at, content in enumerate([frame.to_json(), json.dumps(frame.to_dict("list"))]):
        assert edges_of(load(content, f"{at}.json")) == edges_of(data)
    labelled = load(None, "a.json", labels='{"ida": "x", "bo": "y", "max": "x"}')
    assert classes_of(labelled) == {frozenset({"ida", "max"}), frozenset({"bo"})}
    assert load('{"ida": ["tea", "rye"], "max": ["rye", "fig"]}', "b.json").graph.shape == (2, 3)
    assert load('[["a", "b", "c"], ["b", "c", "d"], ["d", "a", "e"]]', "c.json").graph.edges == 9


def test_the_outer_fields_of_nested_records_are_no_weights(load):
    users = [
        {"name": "Kim", "age": 30 + at, "user_id": user, "films": [{"id": item} for item in own]}
        for at, (user, own) in enumerate(RATINGS.items())
    ]
    data = load(json.dumps(users), "a.json", label_field="age", row_name_field="name")
    assert (data.rows.true_clusters(), set(data.rows.names)) == (3, {"Kim"})
    assert edges_of(load(None, "a.json")) == dict.fromkeys(EDGES, 1)


def test_the_ids_of_nested_records_come_from_both_levels(load):
    orders = [
        {"order_id": at, "customer_id": user, "items": [{"pos": 7} | each for each in films]}
        for at, (user, films) in enumerate(LISTED.items())
    ]
    with pytest.raises(BibenchError, match=r"'order_id'.*'customer_id'.*row_field"):
        load(lines(orders))
    assert edges_of(load(None, row_field="customer_id")) == EDGES
    swapped = load(None, row_field="items.id", column_field="customer_id")
    assert edges_of(swapped) == {(item, user): n for (user, item), n in EDGES.items()}


@pytest.mark.parametrize(
    "keys", ["id kind items", "items kind id", "kind id items", "id items kind", "kind items"]
)
def test_the_fields_beside_a_list_describe_its_row(load, keys):
    recipes = [
        {"id": at, "kind": "soup" if at else "stew", "items": list(own)}
        for at, own in enumerate(RATINGS.values())
    ]
    data = load(lines({key: e[key] for key in keys.split()} for e in recipes), label_field="kind")
    assert len(load(None).rows) == (3 if "id" in keys.split() else 2)
    assert (data.graph.edges, classes_of(data)) == (5, {frozenset("0"), frozenset("12")})


def test_records_that_are_edges_are_not_unnested(load):
    data = load(lines(each | {"photos": [{"url": "a"}, {"url": "b"}]} for each in RECORDS))
    assert edges_of(data) == EDGES
    assert any("'photos'" in each and "member" in each for each in data.notices)
    unnamed = lines({"a": a, "b": b, "c": [{"d": 1}, {"d": 2}]} for a, b in ("ap", "aq", "br"))
    assert load(unnamed, "b.jsonl").graph.shape == (2, 3)


def test_a_choice_among_tables_or_nested_lists(load):
    with pytest.raises(BibenchError, match="several tables: users, ratings"):
        load(json.dumps({"users": [{"id": "ida"}], "ratings": RECORDS}), "a.json")
    data = load(None, "a.json", member="ratings")
    assert edges_of(data) == EDGES
    assert any("other keys: users" in each for each in data.notices)
    with pytest.raises(BibenchError, match="several lists of records: films, pets"):
        load(lines(each | {"pets": [{"id": "cat"}]} for each in NESTED), "b.jsonl")
    assert edges_of(load(None, "b.jsonl", member="films")) == EDGES
    assert edges_of(load(None, "b.jsonl", column_field="films.id")) == EDGES


def test_keys_beyond_the_first_records_are_read_or_noted(load, monkeypatch):
    for module in (nesting, table):
        monkeypatch.setattr(module, "SAMPLE_ROWS", 6)
    own = {f"u{at}": {f"i{at}": 1, f"i{at // 2}x": 2} for at in range(20)}
    expected = {(user, item): n for user, items in own.items() for item, n in items.items()}
    assert edges_of(load(lines({"user": u, "plays": each} for u, each in own.items()))) == expected
    assert edges_of(load(lines({"user": u} | each for u, each in own.items()), "b")) == expected
    late = load(lines([*RECORDS, *RECORDS, RECORDS[0] | {"mood": "calm"}]), "c")
    assert any("'mood'" in each for each in late.notices)


def test_one_line_may_be_longer_than_the_limit_on_lines(load, monkeypatch):
    for module in (cursor, text_module):
        monkeypatch.setattr(module, "MAX_LINE_BYTES", 200)
    monkeypatch.setattr(TextFile.__init__, "__defaults__", (None, 64))
    assert edges_of(load(json.dumps({"note": "x", "data": RECORDS}), "a.json")) == EDGES
    with pytest.raises(BibenchError, match="one record is longer"):
        load(json.dumps([RECORDS[0] | {"text": "x" * 400}]), "b.json")


@pytest.mark.parametrize("piece", [1, 7, 50, 4096])
def test_the_cursor_equals_the_standard_parser(tmp_path, piece):
    generator = np.random.default_rng(piece)
    scalars = [None, True, -12345.678e-9, 10**40, "", 'é"]},\\\n😀' * 9, float("inf")]

    def value(depth):
        kind, size = generator.integers(3 if depth else 1), generator.integers(4)
        if kind == 0:
            return scalars[generator.integers(len(scalars))]
        members = [value(depth - 1) for _ in range(size)]
        return members if kind == 1 else {f"k:{at}": each for at, each in enumerate(members)}

    for indent in (None, 1):
        values = [value(3) for _ in range(30)]
        document = {"before": value(3), "data": values, "after": value(3)}
        (path := tmp_path / "a.json").write_bytes(
            json.dumps(document, indent=indent, ensure_ascii=bool(indent)).encode()
        )
        text = TextFile(Source.of(path), "utf-8", chunk_bytes=piece)
        reader = cursor.Cursor(text)
        assert [list(reader.values()) for _ in reader.follow(["data"])] == [values]
        assert cursor.Cursor(text).outline() == document


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (json.dumps(RECORDS, indent=1)[:-2], "line 26.*not valid JSON.*cut short"),
        ('[{"user": 1, "item": 2},\n{"user": 1 "item": 3}]', "line 2.*not valid JSON"),
        (json.dumps(RECORDS) + " [1]", "more text follows"),
        (json.dumps([*RECORDS, 7]), "record 6"),
        ("[" * 5000 + "]" * 5000, "too deep"),
        ("[]", "no rows"),
        ('{"drug": [1, 2, 3, 4], "dose": [5, 6, 7, 8]}', "rows or its columns"),
        (json.dumps({f"u{at}": [at] * (at % 3) for at in range(2000)} | {"z": 5}), "'z' is not of"),
        ('{"name": "shop", "tags": ["a"]}', "holds no table"),
        ("Export\n" + json.dumps(RECORDS, indent=1), "text in front of its JSON"),
        (str(RECORDS), "Python literals"),
        ('{"nodes": [{"id": 1}], "links": [{"source": 1, "target": 1}]}', "node-link.*networkx"),
        ('{"hypergraph-data": {}, "edge-dict": {"0": ["1"]}}', "XGI"),
        ('{"incidences": [{"edge": 1}]}', "no text or number as its 'node'"),
        ('{"incidences": [{"edge": 1, "node": 2, "weight": "3"}]}', "'3'.*not a number"),
        ('{"incidences": []}', "no incidences"),
    ],
    ids=lambda each: each[:20],
)
def test_refusal(load, content, message):
    with pytest.raises(BibenchError, match=message):
        load(content, "a.json")


HIF = {
    "nodes": [
        {"node": "ida", "attrs": {"name": "Ida", "club": "x", "age": 30, "home": {"town": "Ulm"}}},
        {"node": "uma", "attrs": {"club": "x", "age": float("nan")}},
        {"node": "bo", "attrs": {"club": "y"}},
    ],
    "incidences": [
        {"edge": item, "node": user, "weight": n, "attrs": {"days": 2 * n}}
        for (user, item), n in EDGES.items()
    ],
    "edges": [{"edge": "fig", "weight": 7, "attrs": {"kind": "fruit"}}],
    "metadata": {"name": "tastes"},
}


def test_hif_has_nodes_as_rows_and_attrs_as_attributes(load):
    data = load(json.dumps(HIF), "a.hif", label_field="club", column_name_field="kind")
    assert edges_of(data) == EDGES
    assert list(data.rows.ids) == ["ida", "max", "uma", "bo"]
    assert list(data.rows.names) == ["Ida", "", "", ""]
    assert list(data.columns.names) == ["", "", "fruit"]
    assert classes_of(data) == {frozenset({"ida", "uma"}), frozenset({"bo"})}
    assert list(data.rows.attributes) == ["age", "home.town"]
    np.testing.assert_array_equal(data.columns.attributes["weight"], [np.nan, np.nan, 7])
    assert any("weights of the hyperedges" in each for each in data.notices)


def test_the_weights_and_directions_of_hif(load):
    doubled = load(json.dumps(HIF), "a.json", weight_field="days")
    assert edges_of(doubled) == {edge: 2 * n for edge, n in EDGES.items()}
    assert edges_of(load(None, "a.json", weight_field="none")) == dict.fromkeys(EDGES, 1)
    directed = {"incidences": [{"edge": 0, "node": 1, "direction": "head"}]}
    assert any("directions" in each for each in load(json.dumps(directed), "b.json").notices)
