import io
import shutil
import tarfile
import warnings

import numpy as np
import pandas as pd
import pytest

import bibench
from bibench.cli import predict
from bibench.prediction.frames import predict_frame
from bibench.prediction.new_rows.columns import KnownIds
from bibench.prediction.predictor_file import write_predictor
from bibench.prediction.training import train_predictor
from tests.commands import ROOT, run

WORDS = [
    *("tea", "jam", "rye", "fig", "oat", "egg", "ham", "cod"),
    *("saw", "axe", "awl", "peg", "nut", "tap", "rod", "tin"),
]


def ratings():
    """Even users rate items 1 to 8 highly, and odd users items 9 to 16."""
    generator = np.random.default_rng(0)
    lines = [
        (user, item, generator.integers(4, 6) if (item > 8) == user % 2 else 1)
        for user in range(60)
        for item in generator.permutation(16) + 1
        if generator.random() < (0.7 if (item > 8) == user % 2 else 0.1)
    ]
    frame = pd.DataFrame(lines, columns=["user", "item", "rating"])
    return frame.assign(word=np.array(WORDS)[frame.item - 1], name="u" + frame.user.astype(str))


def baskets(field, delimiter):
    lists = ratings().groupby("user")[field].agg(lambda each: delimiter.join(map(str, each)))
    return "\n".join(lists) + "\n"


def wide(field):
    return ratings().pivot(index="name", columns=field, values="rating").fillna(0).astype(int)


FITTED = {
    "named": lambda: ratings()[["user", "item", "rating"]].to_csv(index=False),
    "words": lambda: (
        ratings()[["name", "word"]].set_axis(["user", "item"], axis=1).to_csv(index=False)
    ),
    "bare": lambda: ratings()[["user", "item", "rating"]].to_csv(index=False, header=False),
    "word baskets": lambda: baskets("word", ","),
    "number baskets": lambda: baskets("item", " "),
    "wide": lambda: wide("word").to_csv(),
    "wide numbers": lambda: wide("item").to_csv(),
    "odd names": lambda: ratings()[["name", "word"]].to_csv(index=False, header=["wer", "was"]),
    "answers": lambda: (
        (wide("word")[["tea", "saw", "axe"]] > 3)
        .map(lambda is_liked: "often" if is_liked else "seldom")
        .to_csv(index_label="id")
    ),
    "upright": lambda: wide("word").T.to_csv(),
}


@pytest.fixture
def assign(tmp_path, capsys):
    """Stores a predictor of the parity of the users, and runs the command on a text."""

    def assign(fitted, text, *arguments, **options):
        (tmp_path / "old.csv").write_text(FITTED[fitted]())
        data = bibench.load(tmp_path / "old.csv", **options)
        labels = [int(str(each).lstrip("u")) % 2 for each in data.rows.ids]
        predictor = train_predictor(data, bibench.Clustering.from_labels(labels), options)
        write_predictor(predictor, tmp_path / "predictor.npz")
        (tmp_path / "new.csv").write_text(text)
        predict.main([str(tmp_path), str(tmp_path / "new.csv"), *map(str, arguments)])
        printed = capsys.readouterr()
        assign.notes = " ".join(printed.err.split())
        if "-o" not in arguments:
            frame = pd.read_csv(io.StringIO(printed.out), dtype=str, keep_default_na=False)
            assert list(frame) == ["id", "cluster", "confidence"]
            return dict(zip(frame.id, frame.cluster, strict=True))

    return assign


@pytest.mark.parametrize(
    ("fitted", "text", "expected"),
    [
        ("named", "user,item,rating\n99,12,5\n", {"99": "1"}),
        ("named", "rating;item;user\n5;12;3\n4;9;3\n", {"3": "1"}),
        ("named", "user,item\n007,12.0\n007,09\n", {"007": "1"}),
        ("named", "3,12,5\n", {"3": "1"}),
        ("named", "Quantity,_Rating,ITEM,User.\n9,1,2,3\n1,5,12,3\n1,5,9,3\n", {"3": "1"}),
        (
            "named",
            "customer,product\n1,12\n2,3\n3,10\n4,1\n5,9\n",
            dict(zip("12345", "10101", strict=True)),
        ),
        ("named", "id,12,2,9\nann,5,0,4\n", {"ann": "1"}),
        ("named", '{"user": "ann", "item": 12, "rating": 5}\n' * 2, {"ann": "1"}),
        ("bare", "3\t12\t5\t881250949\n3\t13\t4\t881250950\n", {"3": "1"}),
        ("bare", "1,12,5\n2,3,4\n3,99,4\n", {"1": "1", "2": "0", "3": ""}),
        ("bare", "user,item,rating\n3,12,5\n", {"3": "1"}),
        ("words", "user,item\nann,saw\nann,axe\n", {"ann": "1"}),
        ("words", "ann,saw\nbob,tea\n", {"ann": "1", "bob": "0"}),
        ("words", "user,item\n=1+1,saw\n", {"'=1+1": "1"}),
        ("words", "who,saw,tea\nann,1,0\n", {"ann": "1"}),
        ("word baskets", "saw,axe\n", {"0": "1"}),
        ("word baskets", "tea\n", {"0": "0"}),
        ("word baskets", "saw,axe,kiwi\ntea,jam,fig\n", {"0": "1", "1": "0"}),
        ("word baskets", "user,item\nann,saw\nann,axe\n", {"ann": "1"}),
        ("number baskets", "9 12 13\n", {"0": "1"}),
        ("number baskets", "9 12\n1 3\n", {"0": "1", "1": "0"}),
        ("wide", "name,saw,tea\nann,5,0\n", {"ann": "1"}),
        ("wide", "name,saw\nann,5\n", {"ann": "1"}),
        ("wide", "user,item,rating\nann,saw,5\n", {"ann": "1"}),
        ("wide", "ann,saw,5\nann,axe,4\n", {"ann": "1"}),
        ("wide numbers", "name,12\nann,5\n", {"ann": "1"}),
        ("wide numbers", "ann,12,5\nann,9,4\n", {"ann": "1"}),
        ("wide numbers", "name,12,1\nann,5,0\nbob,0,4\n", {"ann": "1", "bob": "0"}),
    ],
)
def test_a_tiny_file_is_read_as_it_was_meant(assign, fitted, text, expected):
    assert assign(fitted, text) == expected


def test_a_header_that_only_the_run_knows_is_recognised(assign):
    options = {"header": True, "format": "edges"}
    assert assign("odd names", "was,wer\nsaw,ann\n", **options) == {"ann": "1"}
    text = "id,tea,saw,axe\nann,seldom,often,often\n"
    assert assign("answers", text, format="categories") == {"ann": "1"}


def test_a_new_file_is_transformed_like_the_runs_unless_told_otherwise(assign):
    text = "user,item,rating\nann,12,5\nann,1,2\nann,2,2\nann,3,2\n"
    options = {"min_weight": 4, "binarize": True, "min_row_degree": 3}
    assert assign("named", text, **options) == {"ann": "1"}
    assert assign("named", text, "dataset.min_weight=null", **options) == {"ann": "0"}
    assert assign("upright", "word,ann\nsaw,5\naxe,4\ntea,0\n", transpose=True) == {"ann": "1"}
    sideways = "name,saw,tea\nann,5,0\nbob,0,4\n"
    with pytest.raises(bibench.BibenchError, match=r"swapped.*dataset.transpose=false"):
        assign("upright", sideways, transpose=True)
    found = assign("upright", sideways, "dataset.transpose=false", transpose=True)
    assert found == {"ann": "1", "bob": "0"}


def test_unknown_columns_are_counted_and_no_known_one_is_an_error(assign):
    assert assign("words", "user,item\nann,saw\nann,kiwi\nbob,yam\n") == {"ann": "1", "bob": ""}
    assert "2 of the 3 columns were ignored" in assign.notes
    assert "1 of the 2 rows got no cluster" in assign.notes
    for fitted, text, problem in [
        ("words", "user,item\nann,kiwi\n", r"No column of the new rows \('kiwi'\)"),
        ("bare", "3,99,5\n", r"No column of the new rows \(99\)"),
        ("words", "saw,ann\naxe,ann\n", "swapped.*dataset.transpose=true"),
        ("named", "user,item,rating\n1,2,5\n1,3,4\n1,4,good\n", "good"),
    ]:
        with pytest.raises(bibench.BibenchError, match=problem):
            assign(fitted, text)


def test_only_earlier_predictions_are_overwritten(assign, tmp_path):
    text, output = "user,item\nann,saw\n", tmp_path / "out/new.csv"
    for _ in range(2):
        assign("words", text, "-o", output)
    assert pd.read_csv(output).cluster.tolist() == [1]
    (tmp_path / "result.json").write_text("{}")
    for name in ("rows.csv", "predictor.npz", "result.json", "new.csv", "old.csv", "out"):
        with pytest.raises(bibench.BibenchError, match=r"-o|in the way"):
            assign("words", text, "-o", tmp_path / name)
    for argument in ("k=3", "more.csv", "dataset.transpos=true", "--level=1"):
        with pytest.raises(bibench.BibenchError, match=r"not '|Did you mean|no level 1"):
            assign("words", text, argument)


def test_ids_are_matched_however_they_were_saved():
    known = KnownIds(np.array(["007", "Zoé", "=x", "1", "01", "2.5"], object))
    new = np.array([7, "Zoe\u0301 ", "'=x", "01", "1.0", "2.50", "7e+01", "zoé"], object)
    assert known.positions(new).tolist() == [0, 1, 2, 4, -1, -1, -1, -1]
    # Two spellings may be two things, and the order of the columns must not choose between them.
    assert known.positions(np.array([7, "7.0"], object)).tolist() == [-1, -1]
    assert KnownIds(np.array([100000, 1])).positions(np.array(["1e+05"], object)).tolist() == [0]
    assert KnownIds(np.array([9, 3])).positions(np.array([3, 4, 10, 9])).tolist() == [1, -1, -1, 0]


def test_python_objects_are_matched_by_id_or_else_by_position():
    frame = ratings()[["user", "item", "rating"]]
    data = bibench.load(frame, min_weight=4, binarize=True)
    predictor = train_predictor(data, bibench.Clustering.from_labels(data.rows.ids % 2))
    one = pd.DataFrame({"item": [12, 1, 2], "rating": [5, 1, 1], "user": "ann"})
    assert predict_frame(predictor, one)[["id", "cluster"]].values.tolist() == [["ann", 1]]
    table = frame.pivot(index="user", columns="item", values="rating").fillna(0)
    expected = predict_frame(predictor, data)
    assert expected.cluster.tolist() == [0, 1] * 30
    assert predict_frame(predictor, table.iloc[:, ::-1]).equals(expected)
    with pytest.warns(UserWarning, match="no ids"):
        assert predict_frame(predictor, data.graph.matrix()).equals(expected)
    with pytest.raises(bibench.BibenchError, match="15 columns without ids"):
        predict_frame(predictor, table.to_numpy()[:, 1:])
    with pytest.warns(UserWarning, match="1 of the 2 columns was ignored"):
        predict_frame(predictor, one.assign(item=[12, 99, 99], rating=5).iloc[:2])


@pytest.mark.parametrize("is_file", [False, True])
def test_a_result_from_python_passes_its_options_on_to_new_rows(is_file, tmp_path):
    frame = ratings()[["user", "item", "rating"]]
    frame.to_csv(tmp_path / "old.csv", index=False)
    names = pd.DataFrame({"item": range(1, 17), "title": WORDS})
    source = tmp_path / "old.csv" if is_file else frame
    data = bibench.load(source, repeats="max", min_weight=4, column_info=names)
    result = bibench.fit(lambda matrix, k, seed: data.rows.ids % 2, data, k=2)
    # Added up, the low ratings would pass min_weight and outweigh the high one.
    new = pd.DataFrame({"user": 99, "item": [12, *[1, 2, 3] * 2], "rating": [5, *[3] * 6]})
    for each in (result, bibench.read_clustering(result.save(tmp_path / "run"))):
        with pytest.warns(UserWarning, match="repeat"):
            found = [each.predict(new, **chosen).cluster[0] for chosen in ({}, {"repeats": "sum"})]
        assert found == [1, 0]


def test_a_bare_matrix_goes_through_the_steps_of_the_fit():
    matrix = np.column_stack([np.zeros(60), wide("item").to_numpy()])
    labels = np.array([int(name[1:]) % 2 for name in wide("item").index])
    for given, options in [(matrix, {"min_column_degree": 1}), (matrix.T, {"transpose": True})]:
        data = bibench.load(given, **options)
        predictor = train_predictor(data, bibench.Clustering.from_labels(labels))
        with warnings.catch_warnings(action="ignore"):  # The dropped column is unknown.
            assert predict_frame(predictor, given).cluster.tolist() == labels.tolist()
    with pytest.raises(bibench.BibenchError, match="16 columns without ids"):
        predict_frame(predictor, matrix.T[1:])


def test_a_run_assigns_new_rows_without_its_data(tmp_path):
    shutil.copy(ROOT / "examples/groceries/purchases.csv", tmp_path)
    settings = "algo=auto dataset=file dataset.path=purchases.csv tracking=none hydra.run.dir=run"
    run(*settings.split(), cwd=tmp_path)
    (tmp_path / "purchases.csv").rename(tmp_path / "moved.csv")
    run("predict", "run", "moved.csv", "-o", "new.csv", cwd=tmp_path)
    found, fitted = pd.read_csv(tmp_path / "new.csv"), pd.read_csv(tmp_path / "run/rows.csv")
    assert found.id.equals(fitted.id)
    assert np.mean(found.cluster == fitted.cluster) > 0.98
    (tmp_path / "run/predictor.npz").unlink()
    failed = run("predict", "run", "moved.csv", cwd=tmp_path, code=2)
    assert "no predictor.npz" in failed.stderr
    assert "--data" in failed.stderr
    rebuilt = run("predict", "run", "moved.csv", "--data", "moved.csv", cwd=tmp_path)
    assert rebuilt.stdout == (tmp_path / "new.csv").read_text()


def test_a_released_run_gets_its_predictor_from_its_data(tmp_path, capsys):
    with tarfile.open(ROOT / "tests/released/project_554f602.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    folder = min(tmp_path.glob("sweep/*/rows.csv")).parent
    before = sorted(folder.iterdir())
    predict.main([str(folder), str(tmp_path / "edges.csv")])
    found = pd.read_csv(io.StringIO(capsys.readouterr().out))
    assert found[["id", "cluster"]].equals(pd.read_csv(folder / "rows.csv"))
    assert sorted(folder.iterdir()) == before
    with pytest.raises(bibench.BibenchError, match=r"not the folder of a run.*such as"):
        predict.main([str(tmp_path / "sweep"), str(tmp_path / "edges.csv")])
