"""Markers and bits where the weights vary, against slow twins and on tables without groups."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse, stats
from scipy.special import comb

import bibench
from bibench import Clustering
from bibench.core import evaluation as evaluation_module
from bibench.core.graph import BipartiteGraph
from bibench.core.registry import ALGORITHMS
from bibench.core.statistics import cells, weight_test, weights
from bibench.core.vertices import Vertices
from bibench.reporting.clusters.descriptions import ClusterDescriptions
from bibench.reporting.clusters.notes import result_notes
from bibench.reporting.clusters.tables import marker_table
from bibench.reporting.verdict import verdict
from bibench.running.fitting import evaluation_of


def evaluated(dense, clustering, threads=1):
    graph = BipartiteGraph.of(sparse.csr_array(dense.astype(np.float32)))
    data = bibench.Data(graph, *map(Vertices.numbered, dense.shape))
    if not isinstance(clustering, Clustering):
        clustering = Clustering.from_labels(clustering)
    return evaluation_of(clustering, data, threads=threads)


def table_of(evaluation):
    return marker_table(ClusterDescriptions(evaluation))


def pairs(table):
    return set(zip(table["cluster"].tolist(), table["id"].tolist(), strict=True))


def bits(evaluation):
    scores = bibench.score(evaluation.clustering, evaluation.data, metrics="weighted_bits_saved")
    return scores["weighted_bits_saved"]


def mixed(seed, groups=3):
    """Counts in which groups differ in depth, in how often they have a column, and in how much."""
    generator = np.random.default_rng(seed)
    labels = generator.integers(-1, groups, 240)
    shares = generator.choice([0.1, 0.6, 1], (groups + 1, 30), p=[0.2, 0.2, 0.6])
    means = generator.choice([2, 20], (groups + 1, 30)) * np.arange(1, groups + 2)[:, None]
    is_edge = generator.random((240, 30)) < shares[labels]
    return is_edge * (1.0 + generator.poisson(means[labels])), labels


def slow_markers(dense, members):
    """Return the figures of each marker by (cluster, column), from SciPy's tests."""
    edges = dense != 0
    logs = np.arcsinh(dense / (np.quantile(dense[edges], 0.1, method="lower") / 4))
    p_values, figures = np.ones((members.shape[1], dense.shape[1])), {}
    for cluster, inside in enumerate(members.T):
        samples = [
            (logs[inside & has, column], logs[~inside & has, column])
            for column, has in enumerate(edges.T)
        ]
        both = [(a, b) for a, b in samples if len(a) and len(b)]
        excess = np.average(
            [a.mean() - b.mean() for a, b in both],
            weights=[1 / (1 / len(a) + 1 / len(b)) for a, b in both],
        )
        for column, (a, b) in enumerate(samples):
            shares = edges[inside, column].mean(), edges[~inside, column].mean()
            means = dense[inside, column].mean(), dense[~inside, column].mean()
            by_edges = by_weight = 1.0
            if shares[0] > shares[1] and means[0] >= means[1]:
                expected = edges[inside].sum() / edges.sum()
                by_edges = stats.binom.sf(len(a) - 1, len(a) + len(b), expected)
            if shares[0] >= shares[1] and means[0] > means[1] and min(len(a), len(b)) > 1:
                t = min(
                    stats.ttest_ind(a - max(excess, 0), b, equal_var=pooled).statistic
                    for pooled in (True, False)
                )
                by_weight = stats.t.sf(t, min(len(a), len(b)) - 1)
                by_weight = max(by_weight, 1 / comb(len(a) + len(b), len(a)))
            p_values[cluster, column] = min(1, 2 * by_edges, 2 * by_weight)
            tested = len(a) / edges[inside].sum(), len(b) / edges[~inside].sum()
            if by_weight < by_edges:
                tested = stats.gmean(dense[inside & edges[:, column], column]), None
            figures[cluster, column] = *shares, *means, tested[0]
    adjusted = stats.false_discovery_control(p_values, axis=None).reshape(p_values.shape)
    return {
        at: (-np.log10(p_values[at]), adjusted[at], *figures[at])
        for at in figures
        if adjusted[at] <= 0.01
    }


@pytest.mark.filterwarnings("ignore:Precision loss")
@pytest.mark.parametrize("overlaps", [False, True])
def test_weighted_markers_equal_those_from_scipys_tests(overlaps):
    dense, labels = mixed(int(overlaps))
    members = labels[:, None] == np.arange(3)
    members[:20, 0] |= overlaps
    expected, table = slow_markers(dense, members), table_of(evaluated(dense, Clustering(members)))
    assert pairs(table) == set(expected)
    assert set(table["tested"]) == {"edge share", "weight"}
    slow = np.array([expected[at] for at in zip(table["cluster"], table["id"], strict=True)])
    names = "score", "p_adjusted", "share_inside", "share_outside", "mean_inside", "mean_outside"
    for name, values in zip(names, slow.T, strict=False):
        assert table[name] == pytest.approx(values, rel=1e-4, abs=0), name
    assert table["tested_inside"] == pytest.approx(slow[:, -1], rel=0.03)
    assert (table["tested_inside"] > table["tested_outside"]).all()
    ratios = np.log2(table["tested_inside"] / table["tested_outside"])
    assert table["effect_size"] == pytest.approx(ratios, abs=0.15)


def test_the_t_tail_is_continued_where_it_underflows():
    t, degrees = np.array([50.0, 60, 300]), np.array([5000.0, 2000, 400])
    assert (stats.t.sf(t, degrees) < 1e-280).all()
    steps = np.linspace(0, 30, 300_001)[:, None]
    densities = stats.t.logpdf(t + steps, degrees)
    tails = densities[0] + np.log(np.trapezoid(np.exp(densities - densities[0]), steps, axis=0))
    assert weight_test._log_t_tail(t, degrees) == pytest.approx(tails, abs=0.01)


NULLS = {
    "counts": lambda g, shape: 1 + g.poisson(20, shape),
    "over-dispersed": lambda g, shape: 1 + g.negative_binomial(0.5, 0.01, shape),
    "ratings": lambda g, shape: 1 + g.choice(5, shape, p=[0.02, 0.03, 0.1, 0.25, 0.6]),
    "tiny": lambda g, shape: g.lognormal(0, 2, shape) * 1e-12,
    "huge": lambda g, shape: g.pareto(1, shape) * 1e12,
    "negative": lambda g, shape: g.normal(0, 100, shape),
    "sparse": lambda g, shape: g.poisson(0.1, shape),
    "rare outliers": lambda g, shape: 1 + 50 * (g.random(shape) < 0.01),
    "deep rows": lambda g, shape: 1 + g.poisson(g.lognormal(3, 1, (shape[0], 1)), shape),
}


@pytest.mark.parametrize("kind", NULLS)
def test_a_table_without_groups_has_no_markers_and_saves_no_bits(kind):
    generator = np.random.default_rng(0)
    for shares in ([0.5, 0.5], [0.97, 0.03], [0.025] * 40):
        labels = generator.choice(len(shares), 200, p=shares)
        evaluation = evaluated(NULLS[kind](generator, (200, 150)), labels)
        assert evaluation.enrichment().markers == 0
        assert bits(evaluation) < 0


def tenfold(high_columns):
    """A full table. Group g has ten times the counts in the columns where `high_columns` is g."""
    labels = np.arange(60) % 2
    is_high = labels[:, None] == np.asarray(high_columns)
    return 1 + np.random.default_rng(0).poisson(np.where(is_high, 50, 4)), labels


@pytest.mark.parametrize("scale", [1, 1e-9, 1e9])
@pytest.mark.parametrize(
    "high_columns", [[0, 1] * 10, [0] * 5 + [-1] * 15, [0] * 20], ids=["both", "some", "all"]
)
def test_groups_that_differ_tenfold_have_markers_and_no_note(high_columns, scale):
    dense, labels = tenfold(high_columns)
    evaluation = evaluated(dense * scale, labels)
    table = table_of(evaluation)
    assert pairs(table) == {(g, column) for column, g in enumerate(high_columns) if g >= 0}
    assert table["effect_size"].mean() == pytest.approx(np.log2(10), abs=0.25)
    assert bits(evaluation) == pytest.approx(bits(evaluated(dense, labels)), rel=1e-4)
    for wanted in ("default", "bits_saved"):
        metrics = bibench.score(evaluation.clustering, evaluation.data, metrics=wanted)
        assert metrics["bits_saved"] < 0
        descriptions = ClusterDescriptions(evaluation)
        assert result_notes(descriptions, metrics, ALGORITHMS.create("kmeans"), "kmeans") == []


def test_of_the_columns_that_separate_perfectly_the_largest_effect_leads():
    labels = np.arange(40) % 2
    table = table_of(evaluated(np.array([[5, 20, 10, 1], [1, 1, 1, 90]])[labels], labels))
    assert table["id"].tolist() == [3, 1, 2, 0]
    assert table["score"] == pytest.approx(np.log10(comb(40, 20) / 2))


def test_a_deep_cluster_has_only_the_markers_that_exceed_its_depth():
    dense, labels = tenfold([0] * 3 + [-1] * 17)
    dense[labels == 0] *= 3
    assert pairs(table_of(evaluated(dense, labels))) == {(0, 0), (0, 1), (0, 2)}


def test_typical_rows_and_nearest_clusters_follow_the_weights():
    labels = np.arange(90) % 3
    means = np.array([[50, 50, 4, 4, 4, 4], [4, 4, 50, 50, 4, 50], [4, 4, 50, 4, 50, 50]])
    dense = 1 + np.random.default_rng(0).poisson(means[labels])
    dense[30] = [90, 90, 1, 1, 1, 1]
    descriptions = ClusterDescriptions(evaluated(dense, labels))
    assert descriptions.typical_rows(np.arange(3), 1)[0].tolist() == [30]
    assert [near[0] for near in descriptions.nearest(np.arange(3), 1)][1:] == [2, 1]
    expected = [dense[labels == cluster][:, [5, 0]].mean(axis=0) for cluster in (2, 0)]
    assert descriptions.profile([2, 0], [5, 0]) == pytest.approx(np.array(expected))


def test_the_verdict_follows_the_weights():
    dense, labels = tenfold([0, 1] * 10)
    methods = {"truth": lambda matrix, k, seed: labels, "random": "random"}
    methods["lopsided"] = lambda matrix, k, seed: (np.arange(60) < 2).astype(int)
    sentences, best = verdict(bibench.compare(methods, dense, k=2, seeds=2)._boards[0])
    assert best.label == "truth"
    assert "weighted_bits_saved" in sentences
    assert "weak" not in sentences


def slow_nats(groups):
    """`groups` has, for each column, its values by cluster. Use each column's covariance matrix."""
    values = [np.concatenate(column) for column in groups]
    scatter = np.array([len(each) * each.var() for each in values])
    floor = 0.05 * scatter.sum() / sum(map(len, values))
    gains = np.zeros(16)
    for column, y in zip(groups, values, strict=True):
        owners = np.repeat(np.arange(len(column)), list(map(len, column)))
        y, same = y - y.mean(), owners[:, None] == owners
        for at, g in enumerate(np.exp(np.arange(-10, 6))):
            covariance = np.eye(len(y)) + g * same
            left = y @ np.linalg.solve(covariance, y) + len(y) * floor
            gains[at] -= (len(y) - 1) * np.log(left / (y @ y + len(y) * floor)) / 2
            gains[at] -= np.linalg.slogdet(covariance)[1] / 2
    return max(0, gains.max())


def test_weighted_bits_equal_a_slow_gaussian_likelihood():
    generator = np.random.default_rng(0)
    labels = np.arange(36) % 3 - 1
    dense = 1.0 + generator.poisson(generator.choice([3, 30], (3, 8))[labels])
    logs = np.arcsinh(dense / (np.quantile(dense, 0.1, method="lower") / 4))
    blocks = [logs[labels == cluster] for cluster in (-1, 0, 1)]
    by_row = slow_nats([[block.mean(axis=1) for block in blocks]])
    by_column = slow_nats([[b[:, column] - b.mean() for b in blocks] for column in range(8)])
    on_weights = (by_row + by_column * 7 / 8) / (dense.size * np.log(2))
    scores = bibench.score(labels, dense)
    assert scores["weighted_bits_saved"] == pytest.approx(scores["bits_saved"] + on_weights)
    assert on_weights > 0.5


@pytest.mark.parametrize("weight", [1, 2.5])
def test_equal_weights_keep_the_binomial_test_without_what_the_shares_contradict(weight):
    generator = np.random.default_rng(0)
    labels = np.repeat([0, 1], 200)
    shares = np.array([[0.5] * 5 + [0.9] * 5 + [0.02] * 90, [0.7] * 5 + [0.1] * 5 + [0.7] * 90])
    edges = generator.random((400, 100)) < shares[labels]
    counts = np.array([edges[labels == cluster].sum(axis=0) for cluster in (0, 1)])
    tails = stats.binom.sf(counts - 1, counts.sum(axis=0), counts.sum(1)[:, None] / counts.sum())
    adjusted = stats.false_discovery_control(tails, axis=None).reshape(2, 100)
    assert (adjusted[0, :5] < 0.01).all()
    evaluation = evaluated(edges * weight, labels)
    table = table_of(evaluation)
    expected = (adjusted <= 0.01) & (counts > counts[::-1])
    assert pairs(table) == set(zip(*expected.nonzero(), strict=True))
    assert not expected[0, :5].any()
    at = table["cluster"], table["id"]
    assert table["p_adjusted"] == pytest.approx(adjusted[at], rel=1e-6, abs=0)
    assert "weighted_bits_saved" not in bibench.score(evaluation.clustering, evaluation.data)


def nested(seed):
    """Three levels, from whose finest some rows drop out."""
    dense, labels = mixed(seed, groups=6)
    levels = [np.where(labels < 0, -1, labels // size) for size in (6, 3, 1)]
    levels[2][::7] = -1
    return dense, levels


def assert_same(table, expected):
    assert len(expected["id"])
    assert list(table) == list(expected)
    for name, values in expected.items():
        exact = values.dtype.kind != "f"
        assert table[name].tolist() == (values.tolist() if exact else pytest.approx(values)), name


@pytest.mark.parametrize("is_weighted", [False, True])
def test_levels_and_siblings_equal_their_own_counts_without_a_pass(is_weighted, monkeypatch):
    dense, levels = nested(2)
    dense = dense if is_weighted else dense > 0
    monkeypatch.setattr("bibench.core.statistics.level_tables.weight_unit", lambda graph: 0.5)
    alone = [table_of(evaluated(dense, labels)) for labels in levels]
    inside = levels[1] == 1
    family = ClusterDescriptions(evaluated(dense[inside], levels[2][inside]))
    descriptions = ClusterDescriptions(evaluated(dense, Clustering.from_levels(levels, 1)))
    monkeypatch.delattr(BipartiteGraph, "blocks")
    for level, expected in enumerate(alone):
        assert_same(marker_table(descriptions.at_level(level)), expected)
    finest = descriptions.at_level(2)
    assert finest.parents.tolist() == [0, 0, 0, 1, 1, 1]
    assert family.cells.markers
    for cluster in (3, 4, 5):
        found, expected = finest.markers(cluster, 99, siblings=True), family.markers(cluster, 99)
        assert len(found) == finest.marker_count(cluster, siblings=True)
        for marker, twin in zip(found, expected, strict=True):
            assert marker == pytest.approx(twin, nan_ok=True)


def test_markers_do_not_depend_on_blocks_threads_or_dropping_weak_cells(monkeypatch):
    dense, labels = mixed(3)
    whole = table_of(evaluated(dense, labels))
    monkeypatch.setattr(evaluation_module, "BLOCK_EDGES", 500)
    monkeypatch.setattr(cells, "_PIECE_CELLS", 7)
    monkeypatch.setattr("bibench.core.statistics.level_tables.MAX_CELLS_TO_KEEP_ALL", 0)
    assert_same(table_of(evaluated(dense, labels, threads=3)), whole)


def test_a_huge_table_keeps_the_weights_of_its_most_frequent_columns(monkeypatch):
    dense, labels = mixed(4)
    monkeypatch.setattr(weights, "MOST_CELLS", 40)
    evaluation = evaluated(dense, labels)
    table, degrees = table_of(evaluation), (dense > 0).sum(axis=0)
    summed = evaluation.column_table().weights.columns
    assert len(summed) == 10
    assert degrees[summed].min() >= np.delete(degrees, summed).max()
    is_summed = np.isin(table["id"], summed)
    means = np.array([dense[labels == cluster].mean(axis=0) for cluster in range(3)])
    expected = np.where(is_summed, means[table["cluster"], table["id"]], np.nan)
    assert 0 < is_summed.sum() < len(is_summed)
    assert table["mean_inside"] == pytest.approx(expected, nan_ok=True)


def test_rows_that_are_not_their_levels_are_counted_as_they_are():
    dense, levels = nested(2)
    rows = Clustering.from_labels(levels[2][::-1]).rows
    changed = evaluated(dense, replace(Clustering.from_levels(levels, 2), rows=rows))
    assert np.array_equal(changed.column_counts().toarray(), rows.T @ (dense > 0).astype(int))


def test_no_marker_of_mouse_bladder_is_contradicted(real_data):
    data = bibench.load("mouse_bladder")
    table = table_of(evaluation_of(Clustering(data.rows.truth), data))
    assert len(set(table["cluster"])) >= 14
    assert (table["share_inside"] >= table["share_outside"]).all()
    for figure in ("mean", "tested"):
        assert (table[f"{figure}_inside"] > table[f"{figure}_outside"]).all()
