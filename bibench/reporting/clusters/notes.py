"""What a user should know of a result, above all if it is degenerate, and what to try."""

from collections.abc import Iterator, Mapping

import numpy as np

from bibench.core import memberships
from bibench.core.contracts import Algorithm
from bibench.core.data import Data
from bibench.records.spreadsheet import escape_formula
from bibench.reporting.clusters.descriptions import ClusterDescriptions

_MOST, _NEARLY_ALL, _MANY_CLUSTERS = 0.5, 0.9, 0.1


def result_notes(
    descriptions: ClusterDescriptions, metrics: Mapping[str, float], algorithm: Algorithm, name: str
) -> list[str]:
    """The method's own notes; failing those, whatever is amiss."""
    own = descriptions.clustering.details.get("notes")
    if isinstance(own, list) and own:
        return [str(each) for each in own]
    return list(_faults(descriptions, metrics, algorithm, name))


def _faults(
    descriptions: ClusterDescriptions, metrics: Mapping[str, float], algorithm: Algorithm, name: str
) -> Iterator[str]:
    clustering, sizes = descriptions.clustering, descriptions.sizes[descriptions.by_size]
    singles = np.count_nonzero(sizes == 1)
    if descriptions.data.is_signed:  # One camp and many loners can be the very best answer there.
        if singles > _MOST * clustering.rows.shape[0]:
            yield f"{singles:,} nodes, most of them, are alone in their cluster. Try k=N for fewer."
        return
    rows, is_auto = np.count_nonzero(descriptions.graph.row_degrees(np.int32)), name == "auto"
    if (left_out := descriptions.filled_sizes[-1] / rows) > _MOST:
        other = " or algo.overlap=false" * ("overlap" in algorithm.parameters())
        yield f"{left_out:.0%} of the rows are in no cluster. To place all, try algo=auto{other}."
    if singles and singles >= _MANY_CLUSTERS * len(sizes):
        verb, other = "has" if singles == 1 else "have", "" if is_auto else ", or algo=auto"
        yield f"{singles:,} of {len(sizes):,} clusters {verb} a single row. Try a lower k{other}."
    # Overlapping tiles are meant to be wide.
    if clustering.k == 1 or not memberships.is_disjoint(clustering.rows):
        return
    if (largest := descriptions.filled_sizes[:-1].max()) >= _NEARLY_ALL * rows:
        other = "algo.resolution=2" if is_auto else "algo=auto"
        yield f"One cluster holds nearly all rows, {largest:,} of {rows:,}. Try {other}."
    # Parts that balance a load are not meant to explain anything.
    if metrics.get("bits_saved", 1) <= 0 and algorithm.jobs != ("balance",):
        verdict = "Try algo=auto, which tests whether the data has clusters at all, or"
        if is_auto:
            verdict = "They still beat shuffled copies of the data, so they are faint. Try"
        yield (
            f"bits_saved is {metrics['bits_saved']:.3f}: the clusters explain no more than naming "
            f"them costs. {verdict} a lower k; dataset.min_row_degree drops the sparsest rows."
        )


def escaped_id_notes(data: Data) -> list[str]:
    """Tells the user of ids that the CSV files do not hold exactly."""
    texts = (side.ids for side in (data.rows, data.columns) if side.ids.dtype == object)
    guarded = next((each for ids in texts for each in ids if escape_formula(each) != each), None)
    if guarded is None:
        return []
    return [
        f"In rows.csv and the other CSV files, ids such as {guarded[:40]!r} get a leading "
        "apostrophe, so that no spreadsheet runs them as formulas. "
        "bibench.read_clustering(FOLDER).to_frame() has them exactly."
    ]
