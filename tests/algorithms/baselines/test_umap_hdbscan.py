import subprocess
import sys
from importlib.util import find_spec

import numpy as np
import pytest
from sklearn.metrics import adjusted_rand_score

import bibench
from bibench.algorithms.baselines.umap_hdbscan import assign_noise

needs_umap = pytest.mark.skipif(find_spec("umap") is None, reason="It needs the umap extra.")


def test_noise_joins_the_nearest_cluster_or_forms_the_only_one():
    points = np.array([[0.0], [4], [6], [10]])
    assert assign_noise(points, np.array([1, -1, -1, 0])).tolist() == [1, 1, 0, 0]
    assert assign_noise(points, np.full(4, -1)).tolist() == [0, 0, 0, 0]


@pytest.mark.slow
def test_without_the_extra_the_error_says_how_to_install_it():
    script = (
        "import sys; sys.modules['umap'] = None; import bibench, numpy;"
        "bibench.fit('umap_hdbscan', numpy.eye(3))"
    )
    errors = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stderr
    assert "NotApplicable" in errors
    assert 'pip install ".[umap]"' in errors


@pytest.mark.slow
@needs_umap
def test_planted_clusters_are_found_beside_an_empty_row():
    groups = np.arange(90) % 3
    inside = groups[:, None] == np.arange(45) % 3
    matrix = np.random.default_rng(0).random(inside.shape) < np.where(inside, 0.8, 0.03)
    labels = bibench.fit("umap_hdbscan", np.pad(matrix, (1, 0)), seed=2**31).row_labels
    assert labels[0] == -1
    assert adjusted_rand_score(groups, labels[1:]) == 1


@pytest.mark.slow
@needs_umap
def test_tiny_data_has_every_row_in_a_cluster():
    for shape in [(3, 2), (4, 1), (4, 3), (7, 2), (14, 60)]:
        matrix = np.random.default_rng(0).random(shape)
        assert bibench.fit("umap_hdbscan", matrix, min_cluster_rows=2).row_labels.min() == 0


@pytest.mark.slow
@needs_umap
def test_a_seed_gives_one_result_and_noise_may_stay_unassigned():
    matrix = np.random.default_rng(0).random((300, 120)) < 0.05

    def labels(seed, **settings):
        found = bibench.fit("umap_hdbscan", matrix, seed=seed, min_cluster_rows=5, **settings)
        return found.row_labels

    assigned, with_noise = labels(1), labels(1, noise="unassigned")
    clustered = with_noise >= 0
    assert 0 < clustered.sum() < 300 == (assigned >= 0).sum()
    assert adjusted_rand_score(assigned[clustered], with_noise[clustered]) == 1
    assert not np.array_equal(assigned, labels(2))


@pytest.mark.slow
@needs_umap
def test_nothing_is_compiled_after_a_tiny_fit():
    from numba.core.event import install_recorder

    generator = np.random.default_rng(0)
    bibench.fit("umap_hdbscan", generator.random((60, 60)) < 0.3)
    # numba takes this lock both to compile a kernel and to load it from its cache.
    with install_recorder("numba:compiler_lock") as recorder:
        bibench.fit("umap_hdbscan", generator.random((4200, 60)) < 0.1)  # UMAP's large data.
    assert recorder.buffer == []
