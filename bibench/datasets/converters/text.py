"""Converters of text collections to documents × words, weighted by counts."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from bibench.core.data import RawGraph
from bibench.datasets.converters.building import from_edges, from_matrix, numbered

_MIN_DOCUMENTS = 2
"""A word is kept if it is in this many documents. A rarer one links no two documents."""


def cluto_counts(counts: Path, classes: Path) -> RawGraph:
    """Convert a sparse matrix of word counts and a 0/1 table of classes × documents.

    After a line with the shape, each line of `counts` holds the number of a document's distinct
    words, and then pairs of a word's number and its count.
    """
    lines = [np.array(line.split(), np.int64) for line in _lines(counts)[1:]]
    if any(len(line) != 1 + 2 * line[0] for line in lines):
        raise ValueError(f"a line of {counts.name} does not have the length that it declares")
    documents = np.repeat(np.arange(1, len(lines) + 1), [line[0] for line in lines])
    words, weights = np.concatenate([line[1:] for line in lines]).reshape(-1, 2).T
    labels = numbered(np.loadtxt(classes, ndmin=2).argmax(axis=0), first=1)
    reading = "documents x words, weighted by count, labelled by topic"
    return from_edges(documents, words, weights, labels, reading)


def octis_corpus(corpus: Path) -> RawGraph:
    """Convert tab-separated lines of a document's words, its split and its label."""
    texts, _, labels = zip(*(line.split("\t") for line in _lines(corpus)), strict=True)
    return _word_counts(texts, labels, analyzer=str.split)


def json_texts(corpus: Path) -> RawGraph:
    """Convert JSON lines with a document's words in `text` and its label in `cluster`."""
    records = [json.loads(line) for line in _lines(corpus)]
    texts, labels = ([record[key] for record in records] for key in ("text", "cluster"))
    return _word_counts(texts, labels, analyzer=str.split)


def labelled_titles(corpus: Path) -> RawGraph:
    """Convert lines of a label, a tab and a title in plain English, which becomes the row's name.

    A title ends at the next tab. It is put in lower case and split into words by scikit-learn,
    without its English stop words.
    """
    labels, titles = zip(*(line.split("\t")[:2] for line in _lines(corpus)), strict=True)
    titles = tuple(title.strip() for title in titles)
    return _word_counts(titles, labels, names=titles, stop_words="english")


def _word_counts(
    texts: Sequence[str], labels: Sequence[Any], names: Sequence[str] = (), **splitting: Any
) -> RawGraph:
    """Count the words of each text. A row's id is its line number.

    `splitting` are the options of scikit-learn's `CountVectorizer` that say what a word is.
    """
    from sklearn.feature_extraction.text import CountVectorizer

    vectorizer = CountVectorizer(min_df=_MIN_DOCUMENTS, **splitting)
    return from_matrix(
        vectorizer.fit_transform(texts),
        numbered(labels, first=1),
        vectorizer.get_feature_names_out(),
        "documents x words, weighted by count, labelled by topic",
        numbered(names, first=1) if names else None,
    )


def _lines(path: Path) -> list[str]:
    """Return the lines of a UTF-8 file. Unicode's other line separators stay inside a line."""
    return path.read_text(encoding="utf-8").rstrip("\n").split("\n")
