import pytest

from bibench.core.registry import ALGORITHMS
from bibench.running.conformance import check_algorithm

BUILT_IN = [name for name in ALGORITHMS.names() if ALGORITHMS.package(name).startswith("bibench ")]
BUILT_IN.remove("precomputed")  # It computes nothing from the data.


@pytest.mark.parametrize(
    "name",
    [pytest.param(n, marks=pytest.mark.slow) if n == "umap_hdbscan" else n for n in BUILT_IN],
)
@pytest.mark.slow
def test_built_in_algorithm_conforms(name):
    if name == "mtkahypar":
        pytest.importorskip("mtkahypar")
    if name == "umap_hdbscan":
        pytest.importorskip("umap")
    outcomes = list(check_algorithm(ALGORITHMS.create(name)))
    assert [outcome for outcome in outcomes if outcome.verdict == "failed"] == []
    declined = [outcome for outcome in outcomes if outcome.verdict == "declined"]
    # Only methods for signed graphs have inputs that their guarantees rule out.
    assert not declined or ALGORITHMS.load(name).__module__.split(".")[2] == "correlation"
    assert len(declined) < len(outcomes) / 2
