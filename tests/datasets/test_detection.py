"""Files that look like one format and are another: read on evidence, or asked about."""

import re
from itertools import permutations

import pytest

import bibench
from bibench import BibenchError
from tests.datasets.writers import FORMATS, random_file
from tests.graphs import classes_of, edges_of

RATINGS = [
    ("ida", "plum", 4),
    ("ida", "kale", 2),
    ("max", "plum", 5),
    ("max", "leek", 1),
    ("uma", "leek", 3),
    ("uma", "kale", 3),
]
WEIGHTED = {(user, item): stars for user, item, stars in RATINGS}
PAIRS = dict.fromkeys(WEIGHTED, 1)


def lines(form, header=None):
    """The ratings, with `n` as the number of the line and `t` as a Unix time."""
    rows = (
        form.format(n=n, t=1_650_000_000 + 3001 * n, u=user, i=item, s=stars)
        for n, (user, item, stars) in enumerate(RATINGS, 1)
    )
    return "".join(f"{row}\n" for row in [header, *rows] if row)


def ones(**baskets):
    """Edges of weight 1 from each keyword to its words. `_7` stands for the row id 7."""
    return {(row.strip("_"), item): 1 for row, items in baskets.items() for item in items.split()}


BASKETS = ones(ida="plum kale", max="plum leek okra", uma="leek", zed="kale leek okra plum")
TABLE = {("ida", "plum"): 2, ("ida", "leek"): 1, ("max", "kale"): 3}

READINGS = {
    "a key in front": (
        lines("{n},{u},{i},{s}", "rating_id,user,item,stars"),
        WEIGHTED,
        "rating_id",
    ),
    "a key of text": (lines("e{t},{u},{i}", "edge_id,source,target"), PAIRS, "edge_id"),
    "an order a line": (lines("{n},{u},{i},{s}", "order_id,client,sku,qty"), WEIGHTED, "order_id"),
    "a time in front": (
        lines("{t},{u},{i},{s}"),
        WEIGHTED,
        "Field 1 of data.csv was ignored, because it looks like a timestamp.",
    ),
    "a field named as a time": (
        lines("{u},{i},{s},{t}", "user,item,rating,timestamp"),
        WEIGHTED,
        "The field 'timestamp' of data.csv was ignored, because its name suggests a time.",
    ),
    "two fields named as times": (
        lines("2022-03-0{n},{u},{i},{s}", "date,user,item,month"),
        PAIRS,
        "ignored, because their names suggest times. They are 'date' and 'month'.",
    ),
    "a date in front": (lines("2022-03-0{n} {u} {i}"), PAIRS, "Field 1 of data.csv was ignored"),
    "a name beside its id": (lines("{u},Dr {u},{i}", "user_id,user_name,item_id"), PAIRS, "name"),
    "columns first": (lines("{i},{u},{s}", "cols,rows,values"), WEIGHTED, ""),
    "a second number": (
        lines("{u},{i},{s},{n}.5", "user,item,count,price"),
        WEIGHTED,
        "The field 'price' of data.csv was ignored, because an edge has only two ids and one",
    ),
    "two spare fields": (
        lines("{u},{i},{s},{n}.5,7", "user,item,count,price,tax"),
        WEIGHTED,
        "2 fields of data.csv were ignored, because an edge has only two ids and one weight. "
        "They are 'price' and 'tax'.",
    ),
    "many spare fields": (
        lines("{u},{i},{s}" + ",7" * 10, "user,item,count," + ",".join("abcdefghkl")),
        WEIGHTED,
        "They are 'a', 'b', 'c', 'd', 'e', 'f', 'g', 'h' and 2 more.",
    ),
    "percentages": (lines("{u};{i};{s}00%", "user;item;share"), WEIGHTED, ""),
    "blank ids": (
        lines("{u},{i},{s}") + ",kale,1\nida,,1\n",
        WEIGHTED,
        "2 lines of data.csv were ignored, because they have a blank id. The first is line 7.",
    ),
    "blank weights": (
        lines("{u},{i},{s}") + "zed,kale,\nida,fig,NA\n",
        WEIGHTED,
        "2 lines of data.csv were ignored, because they have a blank weight.",
    ),
    "many empty rows": (lines("{u},{i},{s}") + ",,\n" * 30, WEIGHTED, ""),
    "NA among numbers": (
        "1,5\nNA,6\n1,6\n",
        ones(_1="5 6"),
        "Line 2 of data.csv was ignored, because it has a blank id.",
    ),
    "comments": (
        "# one\n" + lines("{u},{i}") + "# ida,fig\n",
        PAIRS,
        "2 lines of data.csv were ignored, because they are comments.",
    ),
    "marks in ids": (
        "user,item\nida,plum\n# 9 Dream,plum\n% Proof,kale\n",
        {("ida", "plum"): 1, ("# 9 Dream", "plum"): 1, ("% Proof", "kale"): 1},
        "",
    ),
    "brackets in ids": (lines("[[{u}]],{i}"), {(f"[[{u}]]", i): 1 for u, i in PAIRS}, ""),
    "colons in ids": (
        lines("user:{s},{i},1,{t}"),
        {(f"user:{s}", i): 1 for _, i, s in RATINGS},
        "",
    ),
    "a title with a colon": ("Ratings:\n" + lines("{u},{i}"), PAIRS, "Ratings"),
    "places as ids": (
        "1:5000 2:7000\n1:5000 2:9000\n",
        {("1:5000", "2:7000"): 1, ("1:5000", "2:9000"): 1},
        "",
    ),
    "a count above": ("6\n" + lines("{u} {i}"), PAIRS, "as the shape"),
    "two counts above": ("3\n3\n" + lines("{u} {i} {s}"), WEIGHTED, "as the shape"),
    "worded counts": ("rows 2\ncols 2\n1 5\n1 6\n2 5\n", ones(_1="5 6", _2="5"), "2 lines above"),
    "nodes and edges": (
        "4 12\n" + "".join(f"{u} {v}\n" for u, v in permutations("1234", 2)),
        dict.fromkeys(permutations("1234", 2), 1),
        "the shape",
    ),
    "a dictionary": (
        lines("{u} {i} {{'weight': {s}, 'day': 1}}"),
        WEIGHTED,
        "6 edge attributes of data.csv were ignored",
    ),
    "nested records": (lines('{{"user": {{"id": "{u}"}}, "item": "{i}", "n": {s}}}'), WEIGHTED, ""),
    "keys in any order": (lines('{{"n": {s}, "item": "{i}", "user": "{u}"}}'), WEIGHTED, ""),
    "a title above lists": (
        "March report\n\na,b,c\nb\na,c\nb,d,e,a\n",
        ones(_0="a b c", _1="b", _2="a c", _3="b d e a"),
        "Line 1 of data.csv was ignored, because it is a title or a header.",
    ),
    "arrays": (lines('["{u}", "{i}", {s}]'), WEIGHTED, ""),
    "arrays as baskets": ('["a", "b", "c"]\n["b"]\n', ones(_0="a b c", _1="b"), ""),
    "a list in a field": (
        "user,items\nida,plum|kale\nmax,plum|leek|okra\numa,leek\nzed,kale|leek|okra|plum\n",
        BASKETS,
        "",
    ),
    "a Python list": (
        """id,tags\n1,"['a b', 'c']"\n2,[]\n3,['c']\n""",
        {("1", "a b"): 1} | ones(_1="c", _3="c"),
        "",
    ),
    "a list of numbers": (
        "7\t10,11,12\n9\t11,12\n4\t10\n",
        ones(_7="10 11 12", _9="11 12", _4="10"),
        "",
    ),
    "ids before a colon": (
        "ida: plum, kale\nmax: plum, leek, okra\numa: leek\nzed: kale, leek, okra, plum\n",
        BASKETS,
        "",
    ),
    "ids before padded lists": (
        "user,item1,item2,item3,item4\nida,plum,kale,,\nmax,plum,leek,okra,\numa,leek,,,\n"
        "zed,kale,leek,okra,plum\n",
        BASKETS,
        "Line 1 of data.csv was ignored, because it is a title or a header.",
    ),
    "ids before pairs": (
        "a 1:2 4:1\nb 1:1\nc 4:1\nd 1:1\ne 4:5\n",
        ones(a="4", b="1", c="4", d="1") | {("a", "1"): 2, ("e", "4"): 5},
        "",
    ),
    "hashtags": (
        "#a #b\n#a\n#b #c #d\n#c #a #d #e\n",
        ones(_0="#a #b", _1="#a", _2="#b #c #d", _3="#c #a #d #e"),
        "",
    ),
    "Yes and No": ("who,a,b,c\nida,YES,no,Yes\nmax,No,yes,NO\n", ones(ida="a c", max="b"), ""),
    "NA cells": (
        ",plum,kale,leek\nida,2,NA,1\nmax,NaN,3,0\n",
        TABLE,
        "2 cells of data.csv were ignored, because they have no value. The first is in line 2.",
    ),
    "margins": (
        "user,plum,kale,leek,All\nida,2,0,1,3\nmax,0,3,0,3\nAll,2,3,1,6\n",
        TABLE,
        "totals",
    ),
    "the word all": (",a,b,all\nida,1,0,0\nmax,0,1,1\n", ones(ida="a", max="b all"), ""),
    "a marked header": (
        "#\tname\t0\t5\t9\n4\tida\t0\t0\t1\n7\tmax\t1\t0\t0\n9\tuma\t0\t1\t0\n",
        ones(ida="9", max="0", uma="5"),
        "keys",
    ),
    "years in the header": (
        "land,2001,2002,2003\nida,1,0,1\nmax,0,1,0\n",
        ones(ida="2001 2003", max="2002"),
        "",
    ),
    "a repeated column name": (
        "name,p,p,q\nida,1,0,0\nmax,0,1,0\n",
        {("ida", "p"): 1, ("max", "p (2)"): 1},
        "kept apart",
    ),
    "a few words of GBK": (
        "张三,苹果\n王五,苹果\n张三,茶\n".encode("gbk"),
        ones(张三="苹果 茶", 王五="苹果"),
        "gb18030",
    ),
}


@pytest.mark.parametrize("case", READINGS)
def test_reading(load, case):
    content, expected, notice = READINGS[case]
    data = load(content)
    assert edges_of(data) == expected
    assert notice in " ".join(data.notices)


QUESTIONS = {
    "three ids": (
        lines("{s},{u},{i}", "order_id,customer_id,product_id"),
        r"several fields.*'order_id' \(5\), 'customer_id' \(3\), 'product_id' \(3\)",
    ),
    "triples": (lines("{u}\tlikes\t{i}"), "several fields"),
    "a counter": (lines("{n},{s},7"), "only counts the lines"),
    "a date and two numbers": (lines("2022-03-0{n},{s},{n}"), "several fields"),
    "one edge a row": (lines("{u}{i},{s}"), "every row would have one edge"),
    "a side of dates": (lines("{u},2022-03-0{n}"), "dates or times"),
    "a side of Unix times": (lines("{u},{t}"), "times"),
    "a side of measurements": (lines("{u},{s}.25"), "measurements"),
    "a side of pairs": (lines("{u},{n}:1"), "index:value"),
    "a side of lists": (lines("{u}\t{n},1{s},2{n}"), "lists of numbers"),
    "a side of prose": (lines("{u}\tthe {i} of week {n}"), "prose"),
    "counted lists": ("2 7 9\n1 7\n3 7 8 9\n2 8 9\n1 8\n4 6 7 8 9\n", "counts the fields"),
    "a count of the lists": ("5 40\n1 2 3\n2\n1 3 4 5\n2 4 5\n3\n", "counts the others"),
    "sequences": ("1 -1 2 -1\n2 -1\n1 -1 3 -1 2 -1\n1 -1\n", "mix numbers"),
    "pairs with words": ("ida a:2 b:1\nmax c:1\numa a:1 c:4 d:2\n", "index:value.*format=svmlight"),
    "a few lists": ("ida a b\nmax a\numa b c d\n", "format=transactions.*format=adjacency"),
    "mostly blank weights": ("user,item,n\n1,5,\n1,6,\n2,5,3\n", "Most of.*weight_field=none"),
    "a broken record": (
        lines('{{"a": "{u}", "b": "{i}"}}') + '{"a": ',
        "line 7.*not a JSON record",
    ),
    "ARFF": ("% shop\n@RELATION r\n\n@ATTRIBUTE a {t}\n@DATA\nt\n", "ARFF. Convert"),
    "GML": ('Creator "x"\ngraph\n[\n node [ id 1 ]\n]\n', "GML.*read_gml"),
    "GraphML": ('<?xml version="1.0"?>\n<graphml>\n</graphml>', "GraphML.*read_graphml"),
    "BIOM": ('{"id": null, "format": "Biological Observation Matrix 1.0"}', "biom convert"),
    "Burmeister": ("B\nplanets\n1\n2\n\nmars\nred\nbig\nX.\n", "Burmeister"),
    "HDF5": (b"\x89HDF\r\n\x1a\n" + bytes(99), "HDF5, but not .h5ad"),
    "JSON": ('{"name": "shop", "version": 2}', "JSON, but holds no table"),
    "blocks": ("7:\n1,3\n2,4\n8:\n1,5\n", "list of blocks"),
    "PACE": ("p cep 3 1\n1 2\n", "dataset=signed"),
}


@pytest.mark.parametrize("case", QUESTIONS)
def test_question(load, case):
    content, message = QUESTIONS[case]
    with pytest.raises(BibenchError, match=message):
        load(content)


@pytest.mark.parametrize(
    "content",
    [
        lines("{u},{i}") + "ida,plum,kale,leek\n",
        lines("{u},{i}", "user,title") + "ida,Good, Bad, Ugly\nmax,Up, Up\numa,A, B, C, D\n",
        lines("{n},{s},7"),
    ],
)
def test_no_format_is_offered_that_would_give_nonsense(load, content):
    with pytest.raises(BibenchError) as error:
        load(content)
    assert "dataset.format" not in str(error.value)


def test_the_answer_to_a_question_is_believed(load):
    content = lines("{u}{i},2022-03-0{n}")
    assert load(content, row_field=1, column_field=2).graph.shape == (6, 6)
    assert load(content, format="edges").graph.shape == (6, 6)
    with pytest.raises(BibenchError, match="Did you mean 'svmlight'"):
        load(content, format="svmlite")


@pytest.mark.parametrize(
    "labels",
    [
        "group,user\nred,ida\nred,max\nblue,uma\n",
        "red,ida\nred,max\nblue,uma\n",
        "user,nickname,colour\nida,Id,red\nmax,Ma,red\numa,Um,blue\n",
        "ida 0 1 1 0 red\nmax 1 1 0 0 red\numa 1 0 1 0 blue\n",
    ],
)
def test_the_fields_of_a_label_file_are_found(load, labels):
    data = load(lines("{u},{i}"), labels=labels)
    assert classes_of(data) == {frozenset(["ida", "max"]), frozenset(["uma"])}


@pytest.mark.parametrize("name", FORMATS)
def test_a_random_graph_comes_back_or_draws_a_question_whose_advice_helps(load, name):
    read = 0
    for seed in range(25):
        content, expected = random_file(name, seed)
        try:
            found = [edges_of(load(content))]
            read += 1
        except BibenchError as error:
            offered = re.findall(r"dataset\.format=(\w+)", str(error))
            found = [edges_of(load(content, format=each)) for each in offered] or [expected]
        assert expected in found, seed
    assert read >= {"edges_after_a_counter": 0, "edges_after_a_time": 5}.get(name, 20)


def test_categories_in_front_of_the_ids_are_asked_about(tmp_path):
    votes = (f"{110 + n % 2},{'AB'[n % 3 > 0]},{n % 17},{n % 23}\n" for n in range(200))
    (path := tmp_path / "votes.csv").write_text("congress,chamber,roll,icpsr\n" + "".join(votes))
    with pytest.raises(BibenchError, match=r"4 cells.*'roll' \(17\), 'icpsr' \(23\)"):
        bibench.load("file", path=path)
    assert bibench.load(path, row_field="icpsr", column_field="roll").graph.shape == (23, 17)
