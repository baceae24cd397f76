"""What a delimited file is taken to mean, and when it is refused."""

import csv
import gzip
import io
import pickle
import random

import numpy as np
import pytest

from bibench import BibenchError
from bibench.datasets.reading.source import text as text_module
from bibench.datasets.reading.source.files import Source
from bibench.datasets.reading.tables import delimited
from bibench.datasets.reading.tables.delimited import TextTable
from bibench.datasets.reading.tables.plain_lines import plain_edges
from tests.graphs import classes_of, edges_of

PAIRS = {("1", "5"): 1, ("1", "6"): 1, ("2", "5"): 1}
WEIGHTED = {("1", "5"): 2, ("1", "6"): 3, ("2", "5"): 4}

READINGS = {
    "padded spaces": ("   1    5 \n   1\t6\n   2    5\n", PAIRS),
    "a commented header": ("#user,item\n1,5\n1,6\n2,5\n", PAIRS),
    "an edge commented out": ("1,5\n#9,9\n1,6\n2,5\n", PAIRS),
    "a comment after an edge": ("1 5 # first\n1 6\n2 5\n", PAIRS),
    "a header in any language": ("Asiakas;Tuote\n1;5\n1;6\n2;5\n", PAIRS),
    "joined files": ("user,item\n1,5\nuser,item\n1,6\n2,5\n", PAIRS),
    "metadata above the header": ("Made by,Ann\nYear,2024\n\nuser,item\n1,5\n1,6\n2,5\n", PAIRS),
    "ids as floats": ("1.0,5.0\n1.0,6.0\n2.0,5.0\n", PAIRS),
    "a timestamp": ("1,5,1500000000\n1,6,1500000001\n2,5,1600000000\n", PAIRS),
    "a date as a number": ("1,5,20240131\n1,6,20240201\n2,5,20240201\n", PAIRS),
    "a named time": ("user,item,time\n1,5,3\n1,6,4\n2,5,5\n", PAIRS),
    "a third field of text": ("1,5,good\n1,6,bad\n2,5,good\n", PAIRS),
    "target before source": ("target,source\n5,1\n6,1\n5,2\n", PAIRS),
    "a shape line": ("2 6 3\n1 5\n1 6\n2 5\n", PAIRS),
    "a shape line as wide as an edge": ("3 7 3\n1 5 1\n1 6 1\n2 5 1\n", PAIRS),
    "a two-number shape": ("2 2\n0 0\n0 1\n1 0\n", {("0", "0"): 1, ("0", "1"): 1, ("1", "0"): 1}),
    "a total among numbers": ("user,item\n1,5\n1,6\n2,5\nTotal,16\n", PAIRS),
    "a total of the weights": ("user,item,qty\n1,5,2\n1,6,3\n2,5,4\nTotal,,9\n", WEIGHTED),
    "a row of units": ("user,item,amount\n,,(kg)\n1,5,2\n1,6,3\n2,5,4\n", WEIGHTED),
    "a weight after a time": ("date,user,item,plays\nMon,1,5,2\nTue,1,6,3\nTue,2,5,4\n", WEIGHTED),
    "R's row names": ('"user" "item" "n"\n"1" 1 5 2\n"2" 1 6 3\n"3" 2 5 4\n', WEIGHTED),
    "a running id": ("id,user,item,rating\n1,1,5,2\n2,1,6,3\n3,2,5,4\n", WEIGHTED),
    "repeats add up": ("1,5,1\n1,6,3\n2,5,4\n1,5,1\n", WEIGHTED),
    "decimal commas between spaces": ("1 5 2,0\n1 6 3,0\n2 5 4,0\n", WEIGHTED),
    "NaN as the first id": (
        "NaN 2 1\n1 5 2\n3 6 3\n",
        {("NaN", "2"): 1, ("1", "5"): 2, ("3", "6"): 3},
    ),
    "a weight of 0": ("1,5,0\n1,6,3\n2,5,4\n", WEIGHTED | {("1", "5"): 0}),
    "hashtags": (
        "#cats,ann\n#dogs,ann\n#cats,bo\n",
        dict.fromkeys([("#cats", "ann"), ("#dogs", "ann"), ("#cats", "bo")], 1),
    ),
    "words that mean missing": (
        "NA,null\nNA,None\nnan,null\n",
        dict.fromkeys([("NA", "null"), ("NA", "None"), ("nan", "null")], 1),
    ),
    "stray quotes": (
        'a\t"Weird Al" live\nb\t"open\na\t12" mix"\n',
        dict.fromkeys([("a", '"Weird Al" live'), ("b", '"open'), ("a", '12" mix"')], 1),
    ),
    "a line break in a note": ('user,item,note\n1,5,"a\nb"\n1,6,c\n2,5,d\n', PAIRS),
    "commas inside semicolons": (
        "Lee, A;Tea, black\nLee, A;Rye, dark\n",
        dict.fromkeys([("Lee, A", "Tea, black"), ("Lee, A", "Rye, dark")], 1),
    ),
    "a bare 0/1 table": (
        "0,1,0,0,1\n1,0,0,0,0\n",
        dict.fromkeys([("0", "1"), ("0", "4"), ("1", "0")], 1),
    ),
    "numbers as names": ("user,5,6,7\n1,1,1,0\n2,1,0,0\n3,0,0,0\n", PAIRS),
    "ticks": (",5,6,7\n1,x,x,\n2,x,,\n", PAIRS),
    "a table's totals": (",5,6,Total\n1,2,3,5\n2,4,0,4\nTotal,6,3,9\n", WEIGHTED),
    "a table's notes": (
        "who,p,q,r,note\nann,1,0,0,new\nbo,0,2,0,old\n",
        {("ann", "p"): 1, ("bo", "q"): 2},
    ),
    "a table's names last": ("p,q,r,who\n1,0,0,ann\n0,2,0,bo\n", {("ann", "p"): 1, ("bo", "q"): 2}),
    "baskets": (
        "a,b,c\nb\n\na,c\nd,e,f,g\n",
        dict.fromkeys(zip("0001334444", "abcbacdefg", strict=True), 1),
    ),
}


@pytest.mark.parametrize("case", READINGS)
def test_reading(load, case):
    content, expected = READINGS[case]
    assert edges_of(load(content)) == expected


REFUSALS = {
    "empty": ("", "is empty"),
    "only comments": ("# nothing\n\n", "only comments"),
    "only a header": ("user,item\n", "no data below"),
    "one field": ("1\n2\n3\n", "needs a row id and a column id"),
    "a short line": ("1,5\n1,6\noops\n2,5\n3,5\n", r"line 3 \('oops'\).*1 fields"),
    "a short first line": ("7\n1,6\n2,5\n3,5\n4,5\n", r"line 1 \('7'\)"),
    "a short line below the header": ("user,item\noops\n1,6\n2,5\n3,5\n", r"line 2 \('oops'\)"),
    "a long line": ("1,5\n1,6\n2,5\n2,6,7\n3,5\n", r"line 4 \('2,6,7'\)"),
    "mostly missing ids": ("1,5\n,6\n2,\n3,\n4,5\n", r"Most of data.csv is blank"),
    "a word for a weight": ("1,5,1\n1,6,lots\n2,5,2\n", "line 2.*'lots' is not a number"),
    "NaN": ("1,5,1\n1,6,NaN\n2,5,2\n", "line 2.*not a finite number"),
    "infinity": ("1,5,1\n1,6,inf\n2,5,2\n", "line 2.*not a finite number"),
    "a huge weight": ("1,5,1\n1,6,1e99\n2,5,2\n", "line 2.*not a finite number"),
    "a negative weight": ("1,5,1\n1,6,-2\n2,5,2\n", "-2 for row 1, column 6.*dataset.min_weight"),
    "a comma either way": ('1,5,"1,200"\n1,6,3\n2,5,2\n', "dataset.decimal"),
    "both decimal marks": ("1;5;1.5\n1;6;2,5\n2;5;2\n", "line 2.*decimal mark"),
    "no second id": ("item,rating,timestamp\n1,4,1500000000\n", "two fields that read as ids"),
    "edges or a table": ("a,b,c\nx,2,3\ny,4,1\n", "dataset.format=edges.*dataset.format=table"),
    "a repeated row name": (",p,q\na,1,0\na,0,1\n", "line 3.*used on line 2"),
    "mixed encodings": ("é,é\nà,é\n".encode() + b"\xe9,a\n", "line 3.*not valid utf-8"),
    "a zero byte": (b"1,5\n" * 9 + b"1,\0\n", "line 10.*zero byte"),
    "a cut archive": (gzip.compress(b"1,5\n" * 999)[:-12], "cut short"),
    "a pickle": (pickle.dumps([1]), "never loaded"),
    "a web page": ("<!DOCTYPE html><html>", "web page"),
}


@pytest.mark.parametrize("case", REFUSALS)
def test_refusal(load, case):
    content, message = REFUSALS[case]
    with pytest.raises(BibenchError, match=message):
        load(content)


@pytest.mark.parametrize(
    ("content", "notice"),
    [
        ("1,5,1500000000\n1,6,1500000001\n", "looks like a timestamp"),
        ("a,b\nc,d\n", "dataset.header=true"),
        ("1\t5\t7\n1\t6\t1.200\n2\t5\t30\n", "marks thousands"),
        ("Bob,x\nbob,x\nBob,y\n", "'Bob' and 'bob' look alike"),
        ("1,9.22337E+18\n1,9.12337E+18\n", "rounded by a spreadsheet"),
        ("Sales\n1,5\n1,6\n2,5\n", "line 1 ('Sales')"),
    ],
)
def test_a_doubtful_reading_is_announced(load, content, notice):
    assert notice in " ".join(load(content).notices)


def test_options_override_detection(load):
    content = "a,b,c\nx,2,3\ny,4,1\n"
    assert edges_of(load(content, format="edges")) == {("x", "2"): 3, ("y", "4"): 1}
    assert load(content, format="table").graph.edges == 4
    by_name = load(content, row_field="C", column_field=1, weight_field="none")
    assert edges_of(by_name) == {("3", "x"): 1, ("1", "y"): 1}
    assert edges_of(load("a~b\nc~d\n", delimiter="~", header=True)) == {("c", "d"): 1}
    assert edges_of(load('1,5,"1,200"\n', decimal="point")) == {("1", "5"): 1200}
    assert edges_of(load("u a b\nv a\n", format="transactions", row_names=True)).keys() == {
        ("u", "a"),
        ("u", "b"),
        ("v", "a"),
    }
    with pytest.raises(BibenchError, match="Did you mean 'item'"):
        load("user,item\n1,2\n", column_field="iten")


def test_integer_ids_go_by_value_and_the_others_by_appearance(load):
    data = load("10,b\n9,a\n-1,007\n99999999999999999999,7\n9,b\n", header=False)
    assert list(data.rows.ids) == ["-1", "9", "10", "99999999999999999999"]
    assert list(data.columns.ids) == ["7", "b", "a", "007"]
    assert load("30000000000,2\n4,1\n").rows.ids.tolist() == [4, 30000000000]


def test_labels_add_rows_and_may_leave_some_out(load):
    data = load("1,5\n3,6\n4,6\n5,6\n", labels="1,0\n2,0\n3,1\n4,NA\n")
    assert data.rows.ids.tolist() == [1, 2, 3, 4, 5]
    assert classes_of(data) == {frozenset("12"), frozenset("3")}
    transposed = load("1,5\n3,6\n", labels="5,a\n6,b\n", transpose=True)
    assert classes_of(transposed) == {frozenset("5"), frozenset("6")}
    by_position = load("0,1,0,0,1\n1,0,0,0,0\n0,0,1,0,0\n", labels="a\nb\na\n")
    assert classes_of(by_position) == {frozenset("02"), frozenset("1")}


@pytest.mark.parametrize(
    ("labels", "message"),
    [
        ("8,a\n9,b\n", "No id in labels.csv"),
        ("1,a\n2,b\n", "count from 1"),
        ("a\na\nb\n", "3 labels"),
    ],
)
def test_labels_that_do_not_fit_are_refused(load, labels, message):
    with pytest.raises(BibenchError, match=message):
        load("0,1,0,0,1\n1,0,0,0,0\n", labels=labels)


def test_an_endless_line_is_refused(load, monkeypatch):
    monkeypatch.setattr(text_module, "MAX_LINE_BYTES", 1000)
    with pytest.raises(BibenchError, match=r"line 2.*longer than the limit"):
        load("1,2\n" + "x" * 5000)


ALPHABET = list("abcXYZ019é漢 ,;|\"'#:=\t-")


def random_ids(generator, count):
    texts = ("".join(generator.choice(ALPHABET, generator.integers(5))) for _ in range(count))
    return [f"n{text}_{number}" for number, text in enumerate(texts)]


@pytest.mark.parametrize("seed", range(24))
@pytest.mark.parametrize("layout", ["edges", "table", "transactions"])
def test_random_graphs_survive_a_round_trip(load, layout, seed):
    generator = np.random.default_rng(seed)
    rows, columns = random_ids(generator, 25), random_ids(generator, 12)
    weights = generator.integers(1, 9, (25, 12)) / 2 * (generator.random((25, 12)) < 0.3)
    weights[-1, 0] = 1
    if layout == "transactions":
        rows, weights = list(map(str, range(25))), np.sign(weights)
    expected = {(rows[r], columns[c]): weights[r, c] for r, c in np.argwhere(weights)}
    lines = {
        "edges": [["source", "target", "weight"], *([*pair, w] for pair, w in expected.items())],
        "table": [["", *columns], *([row, *each] for row, each in zip(rows, weights, strict=True))],
        "transactions": [[columns[c] for c in np.flatnonzero(each)] for each in weights],
    }[layout]
    buffer = io.StringIO()
    csv.writer(buffer, delimiter=",;\t|"[seed % 4], quoting=seed % 3).writerows(lines)
    # Lines of any length whose bare ids hold other delimiters cannot be told apart unaided.
    is_unclear = layout == "transactions" and seed % 3 == csv.QUOTE_MINIMAL
    content = buffer.getvalue().encode(["utf-8", "utf-16"][seed % 5 == 0])
    assert edges_of(load(content, delimiter=",;\t|"[seed % 4] if is_unclear else None)) == expected


@pytest.mark.parametrize("chunk_bytes", [7, 64, 1 << 20])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_chunks_of_any_size_give_the_rows_of_the_csv_module(tmp_path, chunk_bytes, encoding):
    generator = np.random.default_rng(0)
    ids = [*random_ids(generator, 9), "two\nlines", "12", "007"]
    rows = [list(map(str, generator.choice(ids, 2))) for _ in range(150)]
    path = tmp_path / "edges.csv"
    with path.open("w", encoding=encoding, newline="") as file:
        csv.writer(file).writerows([["user", "item"], *rows])
    table = TextTable(text_module.TextFile(Source.of(path), chunk_bytes=chunk_bytes))
    fields = ([field.texts() for field in batch.fields] for batch in table.batches([0, 1]))
    batches = [[np.array(texts)[index] for texts, index in each] for each in fields]
    assert np.concatenate(batches, axis=1).T.tolist() == rows
    assert [row.fields for row in table.rows()] == rows


def test_the_numba_parser_equals_python_and_declines_other_lines():
    def parsed(lines):
        data = "".join(f"{line}\n" for line in lines).encode()
        found = plain_edges(data, len(lines), ",", [1, 0, 3], [False] * 4)
        return found and ([found.rows.tolist(), found.columns.tolist()], found.weights.tolist())

    numbers = (
        np.random.default_rng(0).integers(10 ** np.arange(1, 9), size=(4, 50, 8)).reshape(4, -1)
    )
    lines = [f"{a},{b},{c}.5,{d / 1000:.3f}" for a, b, c, d in numbers.T]
    weights = [float(np.float32(line.split(",")[3])) for line in lines]
    assert parsed(lines) == ([numbers[1].tolist(), numbers[0].tolist()], weights)
    odd_lines = [
        "07,1,1,1",
        "1.0,1,1,1",
        "1,1,1",
        "1,1,1,1,1",
        "1,,1,1",
        "",
        "1,1,1,-1",
        "1,1,1,1e3",
    ]
    for odd in [*odd_lines, "9" * 19 + ",1,1,1"]:
        assert not parsed(["1,2,3,4", odd, "1,2,3,4"])


@pytest.mark.parametrize("case", [*READINGS, *REFUSALS])
def test_the_numba_parser_changes_no_outcome(load, case, monkeypatch, tmp_path):
    monkeypatch.setattr(delimited, "_LEAST_BYTES_FOR_NUMBA", 0)
    monkeypatch.setenv("BIBENCH_DATA", str(tmp_path / "cache"))
    (test_reading if case in READINGS else test_refusal)(load, case)


@pytest.mark.parametrize("delimiter", ",;\t ")
def test_the_numba_parser_reads_words_as_the_others_do(load, delimiter, monkeypatch, tmp_path):
    draw, taken = random.Random(delimiter), []
    odd = ["", " a", "a ", "a b", "#a", "a #b", "a#", '"a"', 'a"b', "é", "aé", "a\u00a0", "NA", "7"]
    odd += ["007", "1.5", "Total", "user", "a,b", "a\tb", "//a", "x" * 40, "e\u0301"]

    def counted(*arguments):
        taken.append(plain_edges(*arguments))
        return taken[-1]

    def outcome(content, least_bytes):
        monkeypatch.setattr(delimited, "_LEAST_BYTES_FOR_NUMBA", least_bytes)
        monkeypatch.setenv("BIBENCH_DATA", str(tmp_path / str(least_bytes)))
        try:
            data = load(content)
        except BibenchError as error:
            return str(error)
        return edges_of(data), data.rows.ids.tolist(), data.columns.ids.tolist(), data.notices

    monkeypatch.setattr(delimited, "plain_edges", counted)
    for _ in range(40):
        width, prefix = draw.randint(2, 4), draw.choice(["", "i"])
        rows = [
            [
                f"u{draw.randrange(6)}",
                f"{prefix}{draw.randrange(6)}",
                f"{draw.randint(1, 9) / 2}",
                "ok",
            ]
            for _ in range(20)
        ]
        draw.choice(rows)[draw.randrange(width)] = draw.choice(odd)
        for at in draw.choice([[], [0], [0], [0, 9]]):
            rows.insert(at, ["user", "item", "rating", "comment"])
        content = "".join(delimiter.join(row[:width]) + "\n" for row in rows)
        assert outcome(content, 0) == outcome(content, 10**9), content
    assert sum(each is not None for each in taken) >= 5


def test_a_total_that_may_be_an_id_is_kept_with_a_note(load):
    data = load("ann,5\nann,6\nbo,5\nbo,6\nTotal,22\n")
    assert data.rows.ids.tolist() == ["ann", "bo", "Total"]
    assert "The last row id, 'Total', was kept. If its line is a sum, remove it." in data.notices


def test_one_note_on_ids_does_not_hide_another(load):
    notices = load("ann,5\nAnn,6\nbo,5\nbo,6\nTotal,22\n").notices
    assert [sum(words in each for each in notices) for words in ("look alike", "a sum")] == [1, 1]
