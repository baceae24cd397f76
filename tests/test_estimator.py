import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone, is_clusterer
from sklearn.exceptions import NotFittedError
from sklearn.feature_extraction.text import CountVectorizer, TfidfVectorizer
from sklearn.metrics import adjusted_rand_score
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import check_dataframe_column_names_consistency

import bibench
from bibench.algorithms.spectral.hope import HopePlus

TOPICS = np.arange(240) % 3


def texts():
    generator = np.random.default_rng(0)
    return [
        " ".join(
            [f"topic{topic}word{each}" for each in generator.integers(25, size=10)]
            + [f"common{each}" for each in generator.integers(80, size=10)]
        )
        for topic in TOPICS
    ]


@pytest.mark.parametrize("vectorizer", [CountVectorizer, TfidfVectorizer])
@pytest.mark.parametrize(
    ("method", "k"), [("auto", None), ("sofa_plus", 3), (HopePlus(alpha=0.2), 3)], ids=str
)
def test_a_pipeline_clusters_texts_and_places_new_ones(method, k, vectorizer):
    pipeline = clone(make_pipeline(vectorizer(), bibench.Estimator(method, k)))
    labels = pipeline.fit_predict(texts()[:180])
    assert np.array_equal(labels, pipeline[-1].labels_)
    *placed, unknown = pipeline.predict([*texts()[180:], "never seen"])
    assert adjusted_rand_score(TOPICS, [*labels, *placed]) == 1
    assert unknown == -1


def test_it_gives_what_fit_gives_and_a_search_can_set_its_parameters():
    matrix = CountVectorizer().fit_transform(texts())
    estimator = bibench.Estimator("hope_plus", k=5, seed=3, alpha=0.6)
    assert is_clusterer(estimator)
    assert clone(estimator).get_params() == {
        "algorithm": "hope_plus",
        "k": 5,
        "seed": 3,
        "threads": None,
        "alpha": 0.6,
    }
    direct = bibench.fit("hope_plus", matrix, k=5, seed=3, alpha=0.6)
    assert np.array_equal(estimator.fit(matrix).labels_, direct.row_labels)
    grid = {"k": [2, 3], "rounding": ["snem", "fnem"]}
    search = GridSearchCV(estimator, grid, scoring="adjusted_rand_score", cv=2).fit(matrix, TOPICS)
    assert (search.best_params_["k"], search.best_score_) == (3, 1)


@pytest.mark.parametrize("is_frame", [False, True])
def test_it_reads_a_precomputed_result_by_the_ids_that_fit_uses(tmp_path, is_frame):
    X, ids = np.kron(np.eye(2), np.ones((4, 4)))[2:], range(6)
    if is_frame:
        X = pd.DataFrame(X, index=(ids := list("fedcba")), columns=list("stuvwxyz"))
    clusters = pd.DataFrame({"id": ids, "cluster": ["x"] * 2 + ["y"] * 4})
    clusters[::-1].to_csv(path := tmp_path / "rows.csv", index=False)
    estimator = bibench.Estimator("precomputed", rows=path).fit(X)
    assert estimator.labels_.tolist() == [0, 0, 1, 1, 1, 1]
    assert np.array_equal(estimator.labels_, bibench.fit("precomputed", X, rows=path).row_labels)
    assert np.array_equal(estimator.predict(X), estimator.labels_)


def test_mistakes():
    matrix = np.kron(np.eye(2), np.ones((6, 4)))
    with pytest.raises(NotFittedError):
        bibench.Estimator().predict(matrix)
    with pytest.raises(ValueError, match="expecting 8 features"):
        bibench.Estimator().fit(matrix).predict(matrix[:, :5])
    with pytest.raises(ValueError, match="Negative"):
        bibench.Estimator().fit(-matrix)
    with pytest.raises(ValueError, match=r"Did you mean 'algo\.resolution'"):
        bibench.Estimator(resolutio=2).fit(matrix)
    with pytest.raises(ValueError, match="several clusters"):
        bibench.Estimator("top_k", k=2).fit(np.ones((9, 3)))


def test_feature_names_follow_scikit_learns_rules():
    check_dataframe_column_names_consistency("Estimator", bibench.Estimator("kmeans", k=2))
    frame = pd.DataFrame(np.kron(np.eye(2), np.ones((6, 2))), columns=list("abcd"))
    estimator = bibench.Estimator("kmeans", k=2).fit(frame)
    assert (estimator.feature_names_in_.tolist(), estimator.n_features_in_) == (list("abcd"), 4)
    with pytest.raises(ValueError, match="same order"):
        estimator.predict(frame[list("dcba")])
    with pytest.warns(UserWarning, match="does not have valid feature names"):
        assert np.array_equal(estimator.predict(frame.to_numpy()), estimator.labels_)
    assert not hasattr(estimator.fit(frame.to_numpy()), "feature_names_in_")
    with pytest.warns(UserWarning, match="fitted without feature names"):
        estimator.predict(frame)


def rated(names):
    users, items = np.nonzero(np.random.default_rng(0).random((40, 30)) < 0.3)
    columns = [users, items, 1 + items % 5, users + 900_000_000]
    return pd.DataFrame(dict(zip(names.split(), columns, strict=False)))


@pytest.mark.parametrize(
    "frame",
    [
        rated("user item rating"),
        rated("userId movieId rating timestamp"),
        rated("customer product").astype(float),
        rated("who what n").assign(what="tea", who="ann"),
        pd.DataFrame({"user": [1, 1, 2], "item": [5, 6, 5], "rating": [4.5, 3, 1]}),
    ],
)
def test_a_frame_of_edges_is_refused(frame):
    with pytest.raises(ValueError, match=r"list of edges.*bibench\.fit.*result\.predict"):
        bibench.Estimator("kmeans", k=2).fit(frame)
    with pytest.raises(ValueError, match="list of edges"):
        bibench.Estimator("kmeans", k=2).fit(np.eye(3)).predict(frame)


def test_edges_with_other_names_get_a_warning():
    with pytest.warns(UserWarning, match="may be a list of edges"):
        bibench.Estimator("kmeans", k=2).fit(rated("a b c"))


@pytest.mark.filterwarnings("error:X may be a list")
@pytest.mark.parametrize("mean", [1, 300])
@pytest.mark.parametrize(
    "names", ["tea jam", "red green blue", "users items views", "book film game", "x y count"]
)
def test_a_narrow_table_is_not_taken_for_edges(names, mean):
    counts = 1 + np.random.default_rng(0).poisson(mean, (200, len(names.split())))
    frame = pd.DataFrame(counts, columns=names.split())
    assert len(bibench.Estimator("kmeans", k=2).fit(frame).predict(frame[:3])) == 3
