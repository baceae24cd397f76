"""Converters of networks: hypergraphs, typed edge lists and adjacency matrices."""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.io import loadmat

from bibench.core.data import RawGraph
from bibench.datasets.converters.building import from_edges, from_matrix, numbered


def hyperedges(groups: Path, classes: Path) -> RawGraph:
    """Convert a hypergraph to nodes × hyperedges, without weights.

    Each line of `groups` lists the nodes of a hyperedge, numbered from 1 and separated by commas.
    Line i of `classes` is the label of node i. A column's id is its line number.
    """
    members = [np.array(line.split(","), np.int64) for line in groups.read_text("utf-8").split()]
    columns = np.repeat(np.arange(1, len(members) + 1), list(map(len, members)))
    labels = numbered(np.loadtxt(classes, np.int64), first=1)
    reading = "people x the groups or bills that they are part of, no weights"
    return from_edges(np.concatenate(members), columns, None, labels, reading)


def authors_by_terms(paper_authors: Path, paper_terms: Path, classes: Path) -> RawGraph:
    """Join two edge lists on their papers, and count each author's papers with each term."""
    authors = pd.DataFrame(_pairs(paper_authors), columns=["paper", "author"])
    joined = authors.merge(pd.DataFrame(_pairs(paper_terms), columns=["paper", "term"]))
    reading = "authors x title terms, weighted by the number of papers, labelled by research area"
    weights = np.ones(len(joined))
    return from_edges(joined["author"], joined["term"], weights, _npy_labels(classes), reading)


def films_by_actors(cast: Path, classes: Path) -> RawGraph:
    """Convert an edge list of films and actors, without weights."""
    films, actors = _pairs(cast).T
    reading = "films x actors, no weights, labelled by genre"
    return from_edges(films, actors, None, _npy_labels(classes), reading)


def matlab_adjacency(path: Path) -> RawGraph:
    """Convert a MATLAB file with an adjacency matrix `A` and labels `truth`, without weights."""
    variables = loadmat(path, variable_names=["A", "truth"], spmatrix=False)
    labels = numbered(variables["truth"], first=1)
    matrix = (sparse.csr_array(variables["A"]) != 0).astype(np.float32)
    reading = "people x the people that they are in contact with, no weights"
    return from_matrix(matrix, labels, labels.index, reading)


def _pairs(path: Path) -> np.ndarray:
    """Return an edge list of two numbers a line, as an array of edges × 2."""
    return np.loadtxt(path, np.int64, ndmin=2)


def _npy_labels(path: Path) -> pd.Series:
    """Return the labels in a NumPy file, for rows numbered from 0. A pickle is refused."""
    return numbered(np.load(path, allow_pickle=False), first=0)
