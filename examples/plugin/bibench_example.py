"""An algorithm, a data set and a metric that bibench finds through entry points."""

import numpy as np
from scipy import sparse

import bibench


class NearestSeed(bibench.Algorithm):
    """Assign rows to the most similar of k centres, which start as random rows.

    Similarity is the cosine. In each round, every centre moves to the sum of its cluster's rows.
    """

    takes = (bibench.Input.MATRIX,)

    rounds: int = bibench.parameter(
        5, "The number of times that the centres are updated.", at_least=0
    )

    def fit(self, matrix: sparse.csr_array, task: bibench.Task) -> bibench.Clustering:
        """Return a partition of the rows. bibench derives the column clusters from it."""
        generator = np.random.default_rng(task.seed)
        centres = matrix[generator.choice(matrix.shape[0], task.k, replace=False)]
        for _ in range(self.rounds + 1):
            lengths = np.maximum(np.sqrt(centres.multiply(centres).sum(axis=1)), 1e-9)
            labels = ((matrix @ centres.T).toarray() / lengths).argmax(axis=1)
            clustering = bibench.Clustering.from_labels(labels)
            centres = clustering.rows.T @ matrix
        return clustering


class Staircase(bibench.Dataset):
    """Groups of 40 rows, each of which shares half of its columns with the next.

    Each row draws 8 edges from its group's 20 columns, so the matrix looks like a staircase.
    """

    is_random = True

    steps: int = bibench.parameter(5, "The number of steps, each a true cluster.", at_least=1)

    def load(self, seed: int) -> bibench.RawGraph:
        """Generate the matrix, with each row's group as its true label."""
        labels = np.repeat(np.arange(self.steps), 40)
        rows = np.repeat(np.arange(len(labels)), 8)
        columns = 10 * labels[rows] + np.random.default_rng(seed).integers(20, size=len(rows))
        matrix = sparse.coo_array((np.ones(len(rows)), (rows, columns)))
        return bibench.RawGraph.from_matrix(matrix, labels)


class LargestShare(bibench.Metric):
    """Share of the rows that are in the largest cluster."""

    meaning = "share of rows in the largest cluster"
    needs = (bibench.Need.DISJOINT_ROWS,)
    higher_is_better = False

    def measure(self, evaluation: bibench.Evaluation) -> float:
        """Return the size of the largest row cluster, divided by the number of rows."""
        rows = evaluation.clustering.rows
        return rows.sum(axis=0).max() / rows.shape[0]
