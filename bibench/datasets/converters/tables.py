"""Converters of tab-separated tables of abundance or presence, whose labels are in other files."""

import zipfile
from pathlib import Path

import pandas as pd

from bibench.core.data import RawGraph
from bibench.datasets.converters.building import from_matrix, read_wide_table


def body_sites(otu_table: Path, *tasks: Path) -> RawGraph:
    """Convert a zipped table of taxa (OTUs) × samples, for the samples that the `tasks` label."""
    labels = pd.concat([_labels(task, "Var") for task in tasks])
    with zipfile.ZipFile(otu_table) as archive, archive.open("otutable.txt") as file:
        matrix, taxa, samples = read_wide_table(file, "\t", only=["#OTU ID", *labels.index])
    reading = "samples x taxa (OTUs), weighted by count, labelled by body site"
    return from_matrix(matrix.T, labels.loc[samples], taxa, reading)


def vegetation_plots(cover: Path, environment: Path) -> RawGraph:
    """Convert a table of plots × species. The labels are the field GROUP of `environment`."""
    matrix, plots, species = read_wide_table(cover, "\t")
    reading = "plots x species, weighted by percent cover, labelled by vegetation type"
    return from_matrix(matrix, _labels(environment, "GROUP").loc[plots], species, reading)


def recipe_ingredients(composition: Path, types: Path) -> RawGraph:
    """Convert a table of recipes × ingredients, without weights."""
    matrix, recipes, ingredients = read_wide_table(composition, "\t")
    labels = _labels(types, "type_of_food").loc[recipes]
    reading = "recipes x ingredients, no weights, labelled by type of food"
    return from_matrix(matrix.sign(), labels, ingredients, reading)


def _labels(path: Path, field: str) -> pd.Series:
    """Return one field of a tab-separated table, indexed by the ids in its first field."""
    return pd.read_csv(path, sep="\t", index_col=0)[field]
