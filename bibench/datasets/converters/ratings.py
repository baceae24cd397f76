"""Converters of ratings to items × users, weighted by the rating."""

import csv
import html
import zipfile
from pathlib import Path

import pandas as pd

from bibench.core.data import RawGraph
from bibench.datasets.converters.building import from_edges

_FIELDS = ["user", "item", "rating"]
"""The fields of a file of ratings."""
_MIN_BUSINESS_RATINGS = 5
"""A business with fewer ratings is dropped."""
_MIN_TITLE_RATINGS = 10
"""An anime title with fewer ratings is dropped."""


def yelp_businesses(ratings: Path, cities: Path) -> RawGraph:
    """Convert tab-separated lines of user, business and rating, and of business and city."""
    table = pd.read_csv(ratings, sep="\t", names=_FIELDS)
    labels = pd.read_csv(cities, sep="\t", header=None, index_col=0)[1]
    reading = "businesses x users, weighted by rating, labelled by city"
    return _items_by_users(table, labels, _MIN_BUSINESS_RATINGS, reading)


def anime_titles(path: Path) -> RawGraph:
    """Convert a zip archive with a table of ratings and a table of the titles' names and types."""
    with zipfile.ZipFile(path) as archive:
        with archive.open("anime/anime_ratings.dat") as file:
            table = pd.read_csv(file, sep="\t", header=0, names=_FIELDS)
        with archive.open("anime/anime_info.dat") as file:
            titles = pd.read_csv(
                file, sep="\t", index_col=0, quoting=csv.QUOTE_NONE, keep_default_na=False
            ).sort_index()
    titles = titles[titles["type"] != ""]
    reading = "anime titles x users, weighted by rating, labelled by type"
    names = titles["name"].astype(str).map(html.unescape)
    return _items_by_users(table, titles["type"], _MIN_TITLE_RATINGS, reading, names)


def _items_by_users(
    table: pd.DataFrame,
    labels: pd.Series,
    min_ratings: int,
    reading: str,
    names: pd.Series | None = None,
) -> RawGraph:
    """Build the graph of the items that have a label and at least `min_ratings` ratings."""
    has_enough = table.groupby("item")["user"].transform("size") >= min_ratings
    kept = table[has_enough & table["item"].isin(labels.index)]
    return from_edges(kept["item"], kept["user"], kept["rating"], labels, reading, names)
