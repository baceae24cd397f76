import numpy as np
import pytest

import bibench


def nmi(name, data, **settings):
    return bibench.score(bibench.fit(name, data, threads=1, **settings), data)["nmi"]


def test_a_faint_signal_is_recovered_better_than_by_hope_plus():
    shape = {"k": 8, "cluster_rows": 70, "columns": 1000, "cluster_columns": 8}
    data = bibench.load("sbm", **shape, p=0.4, q=0.03)
    assert nmi("hope_refined", data) > nmi("hope_plus", data) + 0.05


def test_threads_do_not_change_the_result():
    data = bibench.load("sbm", k=4, cluster_rows=150, columns=300, cluster_columns=10, p=0.5)
    one, three = (bibench.fit("hope_refined", data, threads=n).row_labels for n in (1, 3))
    np.testing.assert_array_equal(one, three)


@pytest.mark.parametrize(("name", "published"), [("cora", 0.376), ("flickr", 0.675)])
def test_it_passes_on_average_the_best_published_nmi(real_data, name, published):
    data = bibench.load(name)
    assert np.mean([nmi("hope_refined", data, seed=seed) for seed in range(5)]) > published
