"""Tables that mix data with descriptions, as programs export them. All data is invented."""

import csv
import io
import re

import numpy as np
import pandas as pd
import pytest

import bibench
from bibench import BibenchError
from bibench.cli import describe
from tests.datasets.test_saved_variants import workbook
from tests.graphs import classes_of, edges_of

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

COUNTS = np.array(
    [[9, 0, 4, 0], [0, 7, 0, 2], [3, 3, 0, 0], [0, 0, 8, 5], [6, 0, 0, 1], [0, 2, 2, 0]]
)
TICKS = np.sign(COUNTS)
GENES = [f"G{at:03}" for at in range(6)]
SYMBOLS = ["abc", "dex", "fur", "gol", "hap", "jun"]
SAMPLES = ["bog", "fen", "moor", "tarn"]
OPTIONS = ["Kayak", "Canoe", "Raft", "Sail"]
PEOPLE = [str(7001 + 13 * at) for at in range(6)]
TIMES = [f"2023-05-0{at + 1} 10:1{at}:00" for at in range(6)]
TWO = ["east", "west"] * 3


def text(*fields, above=(), delimiter=","):
    """A table of (heading, values) pairs. A heading may be a list, with a cell for each row."""
    columns = [[*([h] if isinstance(h, str) else h), *values] for h, values in fields]
    buffer = io.StringIO()
    csv.writer(buffer, delimiter=delimiter).writerows([*above, *zip(*columns, strict=True)])
    return buffer.getvalue()


def cells(names, matrix=COUNTS, write=lambda name, value: value):
    return [(name, [write(name, v) for v in matrix[:, at]]) for at, name in enumerate(names)]


def ticks(names, yes, no=""):
    return cells(names, TICKS, lambda name, value: (yes or name) if value else no)


def edges(rows, columns, matrix=COUNTS):
    return {(str(rows[r]), columns[c]): matrix[r, c] for r, c in np.argwhere(matrix)}


def from_frame(content, **options):
    delimiter = "\t" if "\t" in content else ","
    frame = pd.read_csv(io.StringIO(re.sub(r'\A"?#[^,].*\n', "", content)), sep=delimiter)
    return bibench.load(frame, **options)


BAMS = [f"{name}.bam" for name in SAMPLES]
TAXA = [f"d__Bacteria;p__{name}" for name in ("Aa", "Bb", "Cc", "Dd")]
CLADES = ["k__A", "k__A|p__B", "k__A|p__B|c__C", "k__A|p__D", "k__A|p__D|c__E", "k__F"]
OTUS = [f"Otu00{at}" for at in range(1, 5)]
NUMBERED = [f"Q2_{at}" for at in range(1, 5)]
LOCI = cells(SAMPLES, TICKS * np.arange(1, 7)[:, None], lambda n, v: f"{n.upper()}_0{v}" * bool(v))
GENE_TABLE = text(("gene_id", GENES), ("gene_name", SYMBOLS), *cells(SAMPLES))
VOTE = {1: "Yea", 0: "Nay"}

WIDE = {
    "symbols with a gap before keys": (
        text(("symbol", ["", *SYMBOLS[1:]]), ("entrez_id", PEOPLE), *cells(SAMPLES)),
        edges(PEOPLE, SAMPLES),
        [],
    ),
    "a year behind a plot": (
        text(("id", GENES), ("plot", [1, 2] * 3), ("year", [2019] * 6), *cells(SAMPLES)),
        edges(GENES, SAMPLES),
        ["plot", "year"],
    ),
    "points for gaps": (
        text(("gene", GENES), *cells(SAMPLES, write=lambda name, value: value or ".")),
        edges(GENES, SAMPLES),
        [],
    ),
    "undecided answers": (
        text(
            ("id", GENES),
            ("Kayak", ["Yes", "Unknown", "Yes", "No", "Yes", "Unsure"]),
            *ticks(OPTIONS, "Yes", "No")[1:],
        ),
        edges(GENES, OPTIONS, TICKS),
        [],
    ),
    "a profile of clades": (
        text(
            ("clade_name", CLADES),
            ("NCBI_tax_id", ["2", "2|11", "2|11|40", "2|12", "2|12|41", "3"]),
            *cells(SAMPLES),
            above=[["#profiler_v30"]],
            delimiter="\t",
        ),
        edges(CLADES, SAMPLES),
        ["NCBI_tax_id"],
    ),
    "genes with names": (GENE_TABLE, edges(GENES, SAMPLES), []),
    "genes with names, and no zero": (
        text(("gene_id", GENES), ("gene_name", SYMBOLS), *cells(SAMPLES, COUNTS + 1)),
        edges(GENES, SAMPLES, COUNTS + 1),
        [],
    ),
    "transcripts with genes": (
        text(("transcript_id", GENES), ("gene_id", TWO), *cells(SAMPLES)),
        edges(GENES, SAMPLES),
        ["gene_id"],
    ),
    "genes with places": (
        text(
            ("Geneid", GENES),
            ("Chr", [1, 1, 1, 2, 2, 2]),
            ("Start", range(100, 700, 100)),
            ("End", range(190, 790, 100)),
            ("Strand", "+-+--+"),
            ("Length", [91] * 6),
            *cells(BAMS),
            above=[['# Program:counter v2; Command:"counter" "-a"']],
            delimiter="\t",
        ),
        edges(GENES, BAMS),
        ["Chr", "Start", "End", "Strand", "Length"],
    ),
    "genes with a test's results": (
        text(
            ("", GENES),
            ("baseMean", COUNTS.mean(axis=1)),
            ("log2FoldChange", np.linspace(-2, 2, 6)),
            ("padj", [0.01, "NA", 0.5, 0.2, 0.9, 0.04]),
            *cells(SAMPLES),
        ),
        edges(GENES, SAMPLES),
        ["baseMean", "log2FoldChange", "padj"],
    ),
    "taxa, then the samples' descriptions": (
        text(
            ("index", range(1, 7)),
            *cells(TAXA),
            ("body-site", TWO),
            ("year", [2008, 2008, 2009, 2009, 2009, 2009]),
            ("antibiotics", ["Yes", "No", "No", "No", "Yes", "No"]),
            ("dose", [0, 84, 112, 0, 84, 140]),
        ),
        edges(range(1, 7), TAXA),
        ["body-site", "year", "antibiotics", "dose"],
    ),
    "a distance, a group and a count of columns": (
        text(("label", [0.03] * 6), ("Group", SYMBOLS), ("numOtus", [4] * 6), *cells(OTUS)),
        edges(SYMBOLS, OTUS),
        ["label", "numOtus"],
    ),
    "numbered rows": (text(("id", range(6)), *cells(SAMPLES)), edges(range(6), SAMPLES), []),
    "a saved index": (text(("", range(6)), *cells(SAMPLES)), edges(range(6), SAMPLES), []),
    "a saved index before the ids": (
        text(("", range(6)), ("gene", GENES), *cells(SAMPLES)),
        edges(GENES, SAMPLES),
        [],
    ),
    "a sum without that name": (
        text(("gene", GENES), *cells(SAMPLES), ("reads", COUNTS.sum(axis=1))),
        edges(GENES, SAMPLES),
        [],
    ),
    "a pan-genome": (
        text(
            ("Gene", SYMBOLS),
            ("Non-unique Gene name", ["", "abc", "", "", "", ""]),
            ("Annotation", ["some protein"] * 5 + ["a kinase"]),
            ("No. isolates", TICKS.sum(axis=1)),
            ("Avg sequences per isolate", [1] * 6),
            ("Order within Fragment", [4, 9, 2, 7, 1, 3]),
            ("QC", [""] * 6),
            ("Min group size nuc", range(300, 900, 100)),
            *LOCI,
        ),
        edges(SYMBOLS, SAMPLES, TICKS),
        [
            *("Non-unique Gene name", "Annotation", "No. isolates", "Avg sequences per isolate"),
            *("Order within Fragment", "Min group size nuc"),
        ],
    ),
    "ticks that repeat their heading": (
        text(
            ("#", [f"k{name}9x" for name in SYMBOLS]),
            *ticks(OPTIONS, None),
            ("Other", ["", "", "a barge", "", "", ""]),
            ("How old are you?", [31, 45, 27, 31, 60, 19]),
            ("Submit Date (UTC)", TIMES),
        ),
        edges([f"k{name}9x" for name in SYMBOLS], OPTIONS, TICKS),
        ["Other", "How old are you?", "Submit Date (UTC)"],
    ),
    "one word for every tick": (
        text(("who", SYMBOLS), ("team", TWO), *ticks(OPTIONS, "Owned", "Not owned")),
        edges(SYMBOLS, OPTIONS, TICKS),
        ["team"],
    ),
    "checked boxes": (
        text(
            ("record_id", range(1, 7)),
            ("age", range(30, 36)),
            *ticks(OPTIONS, "Checked", "Unchecked"),
        ),
        edges(range(1, 7), OPTIONS, TICKS),
        ["age"],
    ),
    "attendance": (
        text(("pupil", SYMBOLS), *ticks(SAMPLES, "Present", "Absent")),
        edges(SYMBOLS, SAMPLES, TICKS),
        [],
    ),
    "votes": (
        text(
            ("member", SYMBOLS),
            ("party", TWO),
            ("district", [3, 1, 12, 7, 1, 2]),
            *cells(NUMBERED, TICKS, lambda _, value: VOTE[value]),
        ).replace("Yea,Nay,Yea,Nay", "Yea,Present,Yea,Not Voting"),
        edges(SYMBOLS, NUMBERED, TICKS),
        ["party", "district"],
    ),
    "titles in quotes": (
        text(("EPISODE", GENES), ("TITLE", [f'"THE {s} DAY"' for s in SYMBOLS]), *cells(OPTIONS)),
        edges(GENES, OPTIONS),
        [],
    ),
}


@pytest.mark.parametrize("is_frame", [False, True])
@pytest.mark.parametrize("case", WIDE)
def test_a_wide_table_gives_its_data_and_keeps_the_rest(load, case, is_frame):
    content, expected, attributes = WIDE[case]
    data = (from_frame if is_frame else load)(content)
    assert edges_of(data) == expected
    assert data.graph.shape == (6, 4)
    assert list(data.rows.attributes) == attributes
    assert data.rows.truth is None


def test_questions_above_their_options(load):
    content = text(
        (["Respondent ID", ""], PEOPLE),
        (["Collector ID", ""], [55] * 6),
        (["Start Date", ""], TIMES),
        (["Email Address", ""], [""] * 6),
        (["Custom Data 1", ""], [""] * 6),
        *(
            (["Which have you tried?" * (name == "Kayak"), name], values)
            for name, values in ticks(OPTIONS, None)
        ),
        (["", "Other (please specify)"], ["", "a barge", "", "", "", ""]),
        (["Where do you live?", "Response"], TWO),
    )
    for data in (load(content), from_frame(content)):
        assert (edges_of(data), data.graph.shape) == (edges(PEOPLE, OPTIONS, TICKS), (6, 4))
        assert data.rows.attributes["Where do you live?"].tolist() == TWO


@pytest.mark.parametrize("depth", [2, 3])
def test_keys_above_questions(load, depth):
    def field(key, question, values):
        return [key, question, f'{{"ImportId":"{key.lower()}"}}'][:depth], values

    ids = [f"R_{name}1" for name in SYMBOLS]
    content = text(
        field("StartDate", "Start Date", TIMES),
        field("Status", "Response Type", ["IP Address"] * 6),
        field("Progress", "Progress", [100, 100, 80, 100, 100, 100]),
        field("Duration (in seconds)", "Duration (in seconds)", range(61, 67)),
        field("Finished", "Finished", [True, True, False, True, True, True]),
        field("ResponseId", "Response ID", ids),
        field("UserLanguage", "User Language", ["EN"] * 6),
        *(
            field(key, f"Which have you tried? - {name}", values)
            for key, (name, values) in zip(NUMBERED, ticks(OPTIONS, None), strict=True)
        ),
        field("Q3", "Gender", "MFFMFM"),
    )
    for data in (load(content), from_frame(content)):
        assert (edges_of(data), data.graph.shape) == (edges(ids, NUMBERED, TICKS), (6, 4))


def test_a_class_before_votes_without_a_header(load):
    rows = ([side, *("y" if v else "n" for v in row)] for side, row in zip(TWO, TICKS, strict=True))
    content = "".join(",".join(row) + "\n" for row in rows).replace("y,n,y,n", "y,?,y,n")
    data = load(content, label_field=1)
    assert data.graph.matrix().toarray().tolist() == TICKS.tolist()
    assert classes_of(data) == {frozenset("024"), frozenset("135")}
    assert load(content).rows.attributes["field 1"].tolist() == TWO


def test_the_margins_of_a_pivot_table(load):
    rows = [
        [at + 1, *(int(v) or None for v in row), None, int(row.sum())]
        for at, row in enumerate(COUNTS)
    ]
    head = [["Sum of n", "Column Labels"], ["Row Labels", *SAMPLES, "(blank)", "Grand Total"]]
    foot = [["(blank)", None, 1, None, None, None, 1], ["Grand Total", 18, 13, 14, 8, None, 53]]
    data = load(workbook([*head, *rows, *foot]))
    assert (edges_of(data), data.graph.shape) == (edges(range(1, 7), SAMPLES), (6, 4))


def test_words_that_sound_like_descriptions_stay_data(load):
    counts = np.c_[COUNTS, COUNTS[:, 0]]
    for names in ("age end the year start", "wt_a wt_b wt_c treatment_a treatment_b"):
        data = load(text(("doc", GENES), *cells(names.split(), counts)))
        assert edges_of(data) == edges(GENES, names.split(), counts)


def test_a_tick_may_be_typed_otherwise_and_a_remark_is_no_tick(load):
    content = text(("who", SYMBOLS), *ticks(OPTIONS, None), ("Remarks", ["checked"] * 6))
    data = load(content.replace("abc,Kayak", "abc,kayak."))
    assert (edges_of(data), data.graph.shape) == (edges(SYMBOLS, OPTIONS, TICKS), (6, 4))
    with pytest.raises(BibenchError, match=r"line 2.*'Barge'.*yes_values"):
        load(content.replace("abc,Kayak", "abc,Barge"))


def test_codes_that_the_user_calls_weights_draw_a_note(load):
    data = load(long("member,bill,cast_code", CAST), weight_field="cast_code")
    assert edges_of(data) == edges(PEOPLE, NUMBERED, CODES)
    assert "dataset.yes_values=1,2,3. They were read as weights." in " ".join(data.notices)


def test_places_without_ids_and_a_heading_like_a_comment(load):
    places = ("chr", TWO), ("start", range(0, 600, 100)), ("end", range(50, 650, 100))
    assert edges_of(load(text(*places, *cells(SAMPLES)))) == edges(range(6), SAMPLES)
    content = text(("# Gene Family", GENES), *cells(SAMPLES), delimiter="\t")
    assert edges_of(load(content)) == edges(GENES, SAMPLES)


def test_a_taxonomy_describes_the_columns_after_a_transpose(load):
    content = text(("#OTU ID", GENES), *cells(SAMPLES), ("taxonomy", CLADES), delimiter="\t")
    assert load(content, transpose=True).columns.attributes["taxonomy"].tolist() == CLADES
    named = load(content, transpose=True, column_name_field="taxonomy")
    assert (named.columns.names.tolist(), named.columns.attributes) == (CLADES, {})


CATEGORIES = text(
    ("cap", ["red", "red", "tan", "tan", "red", "?"]),
    ("smell", ["none", "sweet"] * 3),
    ("rings", [1, 1, 2, 2, 0, 0]),
    ("ground", ["wood", "wood", "wood", "field", "field", "field"]),
    ("grams", np.linspace(1.25, 3.5, 6)),
)


@pytest.mark.parametrize("is_frame", [False, True])
def test_each_category_is_a_column(load, is_frame):
    read = from_frame if is_frame else load
    with pytest.raises(BibenchError, match=r"format='?categories"):
        read(CATEGORIES)
    data = read(CATEGORIES, format="categories", label_field="ground")
    assert (
        " ".join(data.columns.ids)
        == "cap=red cap=tan smell=none smell=sweet rings=1 rings=2 rings=0"
    )
    assert {column for row, column in edges_of(data) if row == "5"} == {"smell=sweet", "rings=0"}
    assert (data.graph.edges, data.rows.true_clusters()) == (17, 2)
    assert data.rows.attributes["grams"][0] == 1.25


MIXED = text(
    ("id", GENES), ("kind", TWO), ("a, b", range(1, 7)), *cells(NUMBERED), ("alias", SYMBOLS)
)


@pytest.mark.parametrize(
    "choice",
    [
        {"keep_fields": NUMBERED},
        {"keep_fields": ",".join(NUMBERED).lower()},
        {"keep_fields": "Q2_*"},
        {"keep_fields": "4-7"},
        {"keep_fields": [4, "5:6", "Q?_4"]},
        {"keep_fields": range(4, 8)},
        {"keep_fields": "Q2_1:Q2_4"},
        {"keep_fields": "3-", "drop_fields": ["a, b", "alias"]},
        {"drop_fields": "a, b"},
        {"drop_fields": ":3"},
    ],
    ids=str,
)
def test_the_user_chooses_the_data(load, choice):
    for data in (load(MIXED, **choice), from_frame(MIXED, **choice)):
        assert edges_of(data) == edges(GENES, NUMBERED)
        assert data.rows.attributes["a, b"].tolist() == [1, 2, 3, 4, 5, 6]


def test_the_user_chooses_the_ids_names_and_labels(load):
    choice = {"row_field": "alias", "row_name_field": 1, "label_field": "kind", "drop_fields": 3}
    for data in (load(MIXED, **choice), from_frame(MIXED, **choice)):
        assert edges_of(data) == edges(SYMBOLS, NUMBERED)
        assert (data.rows.names.tolist(), data.rows.true_clusters()) == (GENES, 2)
    assert load(GENE_TABLE).rows.names.tolist() == SYMBOLS
    unnamed = load(GENE_TABLE, row_name_field="none").rows
    assert (unnamed.names, list(unnamed.attributes)) == (None, ["gene_name"])
    placed = WIDE["genes with places"][0]
    assert load(placed, keep_fields="Length:").graph.shape == (6, 5)


@pytest.mark.parametrize(
    ("choice", "message"),
    [
        ({"keep_fields": "Q3_*"}, "No field of data.csv matches"),
        ({"drop_fields": "alais"}, "Did you mean 'alias'"),
        ({"keep_fields": "4-9"}, "fields 1 to 8"),
        ({"keep_fields": "2-7"}, "'kind'.*holds text.*format=categories"),
        ({"drop_fields": "3-7", "format": "table"}, "No field.*is data|No field.*are data"),
        ({"label_field": 2, "row_name_field": "kind"}, "only one role"),
        ({"column_name_field": "alias"}, "describe its rows"),
        ({"format": "edges", "keep_fields": "4"}, "columns of a wide table"),
    ],
    ids=str,
)
def test_a_wrong_choice_is_explained(load, choice, message):
    with pytest.raises(BibenchError, match=message):
        load(MIXED, **choice)


def test_a_choice_is_not_ignored_where_there_are_no_fields(load):
    with pytest.raises(BibenchError, match=r"dataset\.drop_fields has no effect"):
        load("a,b,c\nb\na,c\nd,e,f,g\n", drop_fields=1)
    with pytest.raises(BibenchError, match="label_field has no effect"):
        bibench.load(COUNTS, label_field="kind")


@pytest.mark.parametrize(
    "setting",
    ["Q2_1,Q2_2,Q2_3,Q2_4", "[Q2_1, Q2_2,6-7]", "['Q2_?']", "Q2_*", "4:7", "yaml: [4, Q2_2, 6:7]"],
)
def test_describe_takes_a_choice_and_prints_each_role(tmp_path, capsys, monkeypatch, setting):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "200")
    (tmp_path / "mixed.csv").write_text(MIXED)
    (tmp_path / "own.yaml").write_text(f"dataset:\n  keep_fields{setting[4:]}\n")
    choice = "own.yaml" if setting.startswith("yaml") else f"dataset.keep_fields={setting}"
    assert describe.main(["dataset=file", "dataset.path=mixed.csv", choice]) == 0
    shown = " ".join(capsys.readouterr().out.split())
    assert "6 x 4 with 12 edges" in shown
    assert "1 id row id it is named like an id" in shown
    assert "4-7 Q2_1, Q2_2, Q2_3, Q2_4 data dataset.keep_fields names it" in shown
    assert "row attributes kind, a, b, alias" in shown


def test_thousands_of_fields_are_summed_up_and_never_held_densely(load):
    names = [f"w{at}" for at in range(1200)]
    content = text(("doc", GENES), ("length", range(50, 56)), *cells(names, np.tile(COUNTS, 300)))
    frame = pd.read_csv(io.StringIO(content), index_col=0)
    for data in (load(content), bibench.load(frame)):
        assert [each.role for each in data.fields] == ["row id", "row attribute", "data"]
        assert data.fields[2][:2] == ("3-1202", "w0, w1, ..., w1199 (1,200 fields)")
    few = load(content, keep_fields="w0:w9")
    assert (few.graph.shape, few.rows.attributes) == ((6, 10), {})


CODES = np.where(TICKS, 1, 6)
CAST = [(m, b, CODES[r, c]) for r, m in enumerate(PEOPLE) for c, b in enumerate(NUMBERED)]
ORDERS = [("o1", "mug", 1), ("o1", "jug", 2), ("o2", "mug", 3), ("o3", "pan", 1), ("o3", "jug", 1)]
BOUGHT = {(order, item): count for order, item, count in ORDERS}
YEAS = edges(PEOPLE, NUMBERED, TICKS)


def long(names, rows, *more):
    return text(*zip(names.split(","), zip(*rows, strict=True), strict=False), *more)


SERIES = [(year, name, 50 + 7 * year % 31 + len(name)) for name in SAMPLES for year in (1, 2, 3)]

QUESTIONS = {
    "a series in time": (
        long("year,place,rainfall", SERIES),
        "'rainfall' may be a value for each 'year'",
        {"row_field": "place", "column_field": "year"},
        {(name, str(year)): value for year, name, value in SERIES},
    ),
    "a constant that is named like a weight": (
        long("town,party,voices", ORDERS, ("num_round", [1] * 5)),
        "could be the weight: 'num_round' and 'voices'",
        {"weight_field": "voices"},
        BOUGHT,
    ),
    "a little yes and no among other answers": (
        text(("id", GENES), *ticks(OPTIONS[:2], "Yes", "No"), *((name, TWO) for name in SYMBOLS)),
        "2 fields hold yes and no, but 6 hold other answers",
        {"format": "table"},
        edges(GENES, OPTIONS, TICKS[:, :2]),
    ),
    "codes by name": (long("member,bill,cast_code", CAST), "codes, not", {"yes_values": 1}, YEAS),
    "codes by value": (
        long("member_id,bill_id,outcome", CAST),
        "1 and 6",
        {"yes_values": "1,2,3"},
        YEAS,
    ),
    "a table of codes": (
        text(("member", PEOPLE), *cells(NUMBERED, CODES)),
        "yes_values=",
        {"yes_values": [1, 2, 3]},
        YEAS,
    ),
    "the answers' numbers": (
        text(("id", PEOPLE), *cells(NUMBERED, TICKS, lambda name, value: name[-1] * value)),
        "code of an answer",
        {"format": "table", "binarize": True},
        YEAS,
    ),
    "unknown words": (
        text(("member", PEOPLE), *ticks(NUMBERED, "Agree", "Disagree")),
        "format=.?categories",
        {"yes_values": "agree"},
        YEAS,
    ),
    "yes and no to something": (
        long("member,item,liked", [(m, b, "Yes" if code == 1 else "No") for m, b, code in CAST]),
        "yes and no.*weight_field=3",
        {"weight_field": 3},
        YEAS,
    ),
    "two named weights": (
        long("user,item,clicks", ORDERS, ("purchases", [0, 1, 1, 1, 0])),
        "several fields could be the weight: 'clicks' and 'purchases'",
        {"weight_field": "clicks"},
        BOUGHT,
    ),
    "two unnamed weights": (
        long("user,item,alpha", ORDERS, ("beta", [5, 6, 7, 8, 9])),
        "several fields could be the weight",
        {"drop_fields": "beta"},
        BOUGHT,
    ),
    "two measures of each sample": (
        text(
            ("name", SYMBOLS),
            ("taxonomy_id", range(561, 567)),
            ("taxonomy_lvl", "SSSSSS"),
            *(
                each
                for name, values in cells(SAMPLES)
                for each in ((f"{name}_num", values), (f"{name}_frac", np.divide(values, 20)))
            ),
        ),
        r"keep_fields='\*_num'",
        {"keep_fields": "*_num"},
        edges(SYMBOLS, [f"{name}_num" for name in SAMPLES]),
    ),
    "a number that dwarfs the cells": (
        text(("site", SYMBOLS), ("ertrag", range(4000, 4600, 100)), *cells(SAMPLES)),
        "may describe the rows.*drop_fields=2",
        {"drop_fields": 2},
        edges(SYMBOLS, SAMPLES),
    ),
}


@pytest.mark.parametrize("is_frame", [False, True])
@pytest.mark.parametrize("case", QUESTIONS)
def test_a_doubt_is_a_question_whose_answer_helps(load, case, is_frame):
    content, message, answer, expected = QUESTIONS[case]
    read = from_frame if is_frame else load
    with pytest.raises(BibenchError, match=message):
        read(content)
    assert edges_of(read(content, **answer)) == expected


def test_only_the_yeas_of_a_list_of_votes_are_edges(load):
    votes = [(member, bill, "Aye" if code == 1 else "No") for member, bill, code in CAST]
    data = load(long("member_id,bill_id,position", [*votes, ("9", "Q2_1", "Not Voting")]))
    assert (edges_of(data), data.graph.shape) == (YEAS, (7, 4))


@pytest.mark.parametrize("totals", [[30, "", 12, 45.5, ""], [30, 30, 12, 45.5, 45.5]])
def test_an_orders_total_is_no_weight(load, totals):
    orders, items, counts = zip(*ORDERS, strict=True)
    fields = [("order", orders), ("item", items), ("Total", totals)]
    data = load(text(*fields, ("Lineitem quantity", counts)))
    assert (edges_of(data), data.rows.attributes["Total"].tolist()) == (BOUGHT, [30, 12, 45.5])
    assert edges_of(load(text(*fields))) == dict.fromkeys(BOUGHT, 1)


def ratings(count=40):
    pairs = [(at % 8, at * 3 % 7) for at in range(count)]
    rows = [(9 - u, f"U{u}", TWO[u % 2], f"f{f}", f"Film {f}", 1 + (u + f) % 5) for u, f in pairs]
    return rows, "user_id,user_name,coast,film_id,title,stars"


@pytest.mark.parametrize(
    ("names", "other"),
    [
        ("user,item,rating", ("score", [5, 6, 7, 8, 9])),
        ("text,word,n", ("tf", [0.1, 0.4, 0.3, 0.6, 0.2])),
        ("shop,item,units", ("revenue", [2.5, 7, 7.5, 4, 3.5])),
    ],
)
def test_the_usual_weight_is_taken_with_a_note(load, names, other):
    data = load(long(names, ORDERS, other))
    assert edges_of(data) == BOUGHT
    assert f"To use '{other[0]}' or another field" in " ".join(data.notices)


def test_a_yes_or_no_about_the_edge_draws_only_a_note(load):
    data = load(
        long("user,item,verified", [(o, i, "no" if n > 1 else "yes") for o, i, n in ORDERS])
    )
    assert edges_of(data) == dict.fromkeys(BOUGHT, 1)
    assert "holds yes and no" in " ".join(data.notices)


@pytest.mark.parametrize("is_frame", [False, True])
def test_counts_need_no_ids_in_front(load, is_frame):
    content = text(("season", TWO), ("bank", sorted(TWO)), *cells(OTUS))
    data = (from_frame if is_frame else load)(content)
    assert edges_of(data) == edges(range(6), OTUS)
    assert list(data.rows.attributes) == ["season", "bank"]


@pytest.mark.parametrize("before", [[], [("Gene", sorted(TWO))]])
def test_a_few_samples_need_no_zeros(load, before):
    counts = COUNTS[:, :3] + 20
    content = text(("guide" if before else "gene", GENES), *before, *cells(SAMPLES[:3], counts))
    assert edges_of(load(content)) == edges(GENES, SAMPLES, counts)


def test_only_a_field_that_stays_data_is_noted_as_doubtful(load):
    shares = ("cover", [0, 0.5, 0.25, 0, 1.5, 0.75])
    assert "includes 'cover'" in " ".join(load(text(("", GENES), shares, *cells(SAMPLES))).notices)
    data = load(text(("", GENES), shares, *ticks(OPTIONS, "x")))
    assert list(data.rows.attributes) == ["cover"]
    assert "includes" not in " ".join(data.notices)


def test_a_full_block_beside_sparse_data_stays_data_with_a_note(load):
    random = np.random.default_rng(0)
    plots = ("", [f"plot {at}" for at in range(20)])
    soil = cells(["Ca", "Mg", "Fe"], random.integers(1, 900, (20, 3)) / 100)
    cover = random.integers(1, 900, (20, 8)) / 100 * (random.random((20, 8)) < 0.4)
    species = cells(SAMPLES + OPTIONS, cover)
    for fields in ([*soil, *species], [*species, *soil]):
        data = load(text(plots, *fields))
        assert data.graph.shape == (20, 11)
        assert "includes 'Ca', 'Mg' and 'Fe'" in " ".join(data.notices)
    assert not load(text(plots, *species)).notices


def test_the_word_end_is_no_position(load):
    words = ["air", "bed", "cup", "end"]
    content = text(("", GENES), *cells(words, COUNTS + 1))
    assert edges_of(load(content)) == edges(GENES, words, COUNTS + 1)


def test_the_lines_around_a_series_matrix_are_comments(load):
    above = [["!Series_title", "Moss"], ["!Sample_title", *OPTIONS], ["!series_matrix_table_begin"]]
    content = text(("ID_REF", GENES), *cells(SAMPLES), above=above, delimiter="\t")
    assert edges_of(load(content + "!series_matrix_table_end\n")) == edges(GENES, SAMPLES)


def test_two_samples_keep_their_names_below_a_heading_like_a_comment(load):
    content = text(("# Gene Family", GENES), *cells(SAMPLES[:2], COUNTS + 0.5), delimiter="\t")
    assert edges_of(load(content)) == edges(GENES, SAMPLES, COUNTS[:, :2] + 0.5)


def test_unassigned_reads_draw_a_note(load):
    data = load(text(("gene", [*GENES[:5], "__no_feature"]), *cells(SAMPLES)))
    assert "such as '__no_feature'" in " ".join(data.notices)


def test_two_spellings_of_a_lineage_are_no_lists(load):
    taxids = ["2", "2|11", "2|11|40", "2|12", "2|12|41", "3"]
    content = text(("clade_name", CLADES), ("clade_taxid", taxids), ("share", COUNTS[:, 0] + 0.5))
    with pytest.raises(BibenchError, match="row_field"):
        load(content)


def test_questions_in_full_below_their_numbers(load):
    asked = [([f"Q7_{o}", f"Which have you tried? {o}"], v) for o, v in ticks(OPTIONS, None)]
    content = text((["Q1", "Where do you live?"], TWO), *asked)
    for data in (load(content), from_frame(content)):
        assert edges_of(data) == edges(range(6), [f"Q7_{each}" for each in OPTIONS], TICKS)


def test_a_form_has_a_row_for_each_answer_and_no_item_for_a_gap(load):
    tried = [";".join(np.compress(row, OPTIONS)) for row in TICKS[:5]] + ["NA"]
    content = text(("Timestamp", TIMES), ("Your age", [30, 41] * 3), ("Tried?", tried))
    assert edges_of(load(content, format="lists")) == edges(TIMES, OPTIONS, TICKS[:5])


def test_a_frame_loses_the_blank_rows_below_its_data():
    data = from_frame(text(("scene", SYMBOLS), *ticks(OPTIONS, "x")) + ",,,,\n" * 9)
    assert (edges_of(data), data.graph.shape) == (edges(SYMBOLS, OPTIONS, TICKS), (6, 4))


def test_records_of_text_and_lists_are_rows(load):
    sets = '{"A1": {"origin": "x", "genes": ["p", "q"]}, "B2": {"origin": "x", "genes": ["q"]}}'
    assert set(edges_of(load(sets, "sets.json"))) == {("A1", "p"), ("A1", "q"), ("B2", "q")}


def test_a_table_of_coded_answers_is_no_edge_list(load):
    draw = np.random.default_rng(0)
    answers = [(name, draw.integers(1, 3, 40)) for name in SYMBOLS + SAMPLES]
    content = text(("Age", draw.integers(20, 30, 40)), ("Sex", ["M", "W"] * 20), *answers)
    with pytest.raises(BibenchError, match=r"only 2 columns.*format=.?categories"):
        load(content)
    assert load(content, format="categories").graph.edges == 40 * 12


def test_an_edge_list_describes_both_sides(load):
    rows, names = ratings()
    options = {"row_field": "user_id", "column_field": "film_id"}
    for data in (load(long(names, rows), **options), from_frame(long(names, rows), **options)):
        assert data.rows.names.tolist() == [f"U{9 - each}" for each in data.rows.ids]
        assert data.rows.attributes["coast"].tolist() == [TWO[(9 - e) % 2] for e in data.rows.ids]
        assert data.columns.names.tolist() == [f"Film {each[1]}" for each in data.columns.ids]
    assert load(long(names, rows), label_field="coast").rows.true_clusters() == 2
    with pytest.raises(BibenchError, match=r"differ in 'coast'.*It describes 'user_id'"):
        load(long(names, rows), label_field="coast", transpose=True)


def test_a_field_that_varies_beyond_the_sample_is_no_attribute(load):
    rows, names = ratings(2400)
    rows[2000:] = [(*row[:2], "north", *row[3:]) for row in rows[2000:]]
    data = load(long(names, rows), row_field="user_id", column_field="film_id")
    assert not data.rows.attributes
    assert "'coast' of data.csv was ignored, because it differs" in " ".join(data.notices)


def test_the_fields_beside_lists_describe_the_rows(load):
    content = text(
        ("id", GENES), ("coast", TWO), ("tags", ["a;b", "b;c;d", "a", "a;d", "c", "b;d"])
    )
    assert load(content).rows.attributes["coast"].tolist() == TWO


def test_a_label_field_among_several_is_asked_for(load):
    sheet = [("term", [9] * 6), ("gene", GENES), ("alias", SYMBOLS), ("coast", TWO)]
    data = load(GENE_TABLE, labels=text(*sheet, ("coast_code", [1, 2] * 3)))
    assert classes_of(data) == {frozenset(GENES[0::2]), frozenset(GENES[1::2])}
    labels = text(*sheet, ("batch", [1, 1, 2, 2, 3, 3]))
    with pytest.raises(BibenchError, match=r"'coast' \(2\) and 'batch' \(3\).*label_field"):
        load(GENE_TABLE, labels=labels)
    data = load(GENE_TABLE, labels=labels, label_field="batch", row_name_field="coast")
    assert (data.rows.true_clusters(), data.rows.names.tolist()) == (3, TWO)


def test_a_quoted_delimiter_does_not_make_a_comment(load):
    content = 'tag,author\n#oak,"Roe, Al"\n#oak,bo\n#elm,"Roe, Al"\n#elm,cy\n'
    assert edges_of(load(content)).keys() == {
        *(("#oak", "Roe, Al"), ("#oak", "bo"), ("#elm", "Roe, Al"), ("#elm", "cy"))
    }


def test_load_warns_of_a_files_notes(load):
    with pytest.warns(UserWarning, match="'gene_name' of data.csv gives the names"):
        load(GENE_TABLE)


def wrapped_table(seed):
    """A random matrix between random id, name and attribute fields, with its edges."""
    draw = np.random.default_rng(seed)
    rows, width = draw.integers(8, 40), draw.integers(4, 14)
    matrix = (draw.random((rows, width)) < draw.uniform(0.2, 0.6)) * 1
    matrix[draw.integers(rows, size=width), np.arange(width)] = 1

    def pick(*choices):
        return choices[draw.integers(len(choices))]

    def words(count, letters="bcdghklmpr"):
        return ["".join(draw.choice(list(letters), 8)) for _ in range(count)]

    names = pick([f"S{at}" for at in range(width)], [f"g__{e}" for e in words(width)], words(width))
    spelling = pick(None, None, None, ("Yes", "No"), ("x", ""), ("Yea", "Nay"), (None, ""))
    if spelling is None:
        matrix *= draw.integers(1, pick(2, 6, 300), matrix.shape)
        data = cells(names, matrix)
    else:
        data = cells(names, matrix, lambda n, v: (spelling[0] or n) if v else spelling[1])
    ids = pick(range(rows), range(1, rows + 1), 1000 + draw.permutation(900)[:rows], words(rows))
    descriptions = [
        (pick("name", "gene_name", "title"), words(rows)),
        (pick("group", "site", "diet"), draw.choice(["alpha", "beta", "gamma"], rows)),
        ("sex", draw.choice(["F", "M"], rows)),
        ("taxonomy", [f"k__A;p__{each}" for each in draw.choice(list("BCD"), rows)]),
        (pick("tax_id", "batch_id"), draw.integers(1, 90, rows)),
        (pick("age", "length", "year"), draw.integers(18, 90, rows)),
        (pick("gc", "moisture"), draw.uniform(0.1, 9, rows).round(3)),
        ("date", [f"2021-03-{each:02}" for each in draw.integers(1, 29, rows)]),
        ("remark", draw.choice(["", "", "check again", "late"], rows)),
    ]
    chosen = [descriptions[at] for at in draw.permutation(9)[: draw.integers(5)]]
    cut, key = draw.integers(len(chosen) + 1), pick("id", "sample_id", "gene", "index", "")
    if key in ("", "id", "index") and not isinstance(ids[0], str):
        # Beside a bare number, a field of distinct text would be the better id.
        chosen = [each for each in chosen if len(set(each[1])) < rows or each[1][0] in range(99)]
    fields = [(key, ids), *chosen[:cut], *data, *chosen[cut:]]
    return text(*fields, delimiter=pick(",", "\t")), edges(ids, names, matrix), matrix.shape


@pytest.mark.parametrize("is_frame", [False, True])
def test_a_wrapped_table_comes_back_or_draws_a_question(load, is_frame):
    read = 0
    for seed in range(60):
        content, expected, shape = wrapped_table(seed)
        try:
            data = (from_frame if is_frame else load)(content)
        except BibenchError as error:
            message = str(error)
        else:
            assert (edges_of(data), data.graph.shape) == (expected, shape), seed
            read, message = read + 1, "format="
        assert re.search(r"format=|_fields?\b", message), seed
    assert read >= 54
