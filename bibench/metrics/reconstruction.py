"""How well the Boolean product of the clusters reproduces the pattern of the data."""

from functools import partial

from bibench.core import memberships
from bibench.core.contracts import Metric, Need
from bibench.core.errors import NotApplicable
from bibench.core.evaluation import Evaluation
from bibench.core.statistics.boolean_product import Coverage, coverage
from bibench.core.statistics.cells import edges_inside, frequent_columns


def _coverage(evaluation: Evaluation) -> Coverage:
    clustering = evaluation.clustering
    columns = clustering.columns
    if clustering.derived == "columns":  # The majority leaves the fewest mismatches.
        halves = memberships.sizes(clustering.rows) / 2
        columns = frequent_columns(evaluation.column_counts(), halves)
    if evaluation.meets(Need.DISJOINT_ROWS):
        cells = memberships.sizes(clustering.rows) @ memberships.sizes(columns)
        return Coverage(int(cells), int(edges_inside(evaluation.column_counts(), columns)))
    work = partial(coverage, rows=clustering.rows, columns=columns)
    return Coverage(*map(sum, zip(*evaluation.stream().map(work, few=True), strict=True)))


class HammingGain(Metric):
    """1 − mismatches / edges, between the clusters' Boolean product and the data."""

    meaning = "1 - errors / edges; 1 reproduces the matrix"
    needs = (Need.BIPARTITE,)

    def measure(self, evaluation: Evaluation) -> float:
        return evaluation.shared(_coverage).gain / evaluation.graph.edges


class Recall(Metric):
    """Share of the edges that lie inside a bicluster."""

    meaning = "share of the edges inside a bicluster"
    needs = (Need.BIPARTITE,)

    def measure(self, evaluation: Evaluation) -> float:
        return evaluation.shared(_coverage).edges / evaluation.graph.edges


class Precision(Metric):
    """Share of the cells inside a bicluster that are edges."""

    meaning = "share of the biclusters' cells that are edges"
    needs = (Need.BIPARTITE,)

    def measure(self, evaluation: Evaluation) -> float:
        covered = evaluation.shared(_coverage)
        if covered.cells == 0:
            raise NotApplicable("the clusters cover no cell")
        return covered.edges / covered.cells
