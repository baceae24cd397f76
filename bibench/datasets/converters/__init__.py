"""Converters, which turn the files of a published data set into a labelled graph.

A converter is a function that takes the paths of the files and returns a `RawGraph`. It only parses
them: nothing is unpickled or executed. Raise `Converted.revision` when its output changes.
"""

from collections.abc import Callable

from bibench.core.data import RawGraph
from bibench.core.errors import unknown_name
from bibench.datasets.converters import cells, networks, ratings, tables, text

_CONVERTERS: tuple[Callable[..., RawGraph], ...] = (
    text.cluto_counts,
    text.octis_corpus,
    text.json_texts,
    text.labelled_titles,
    cells.rna_mixtures,
    cells.scanpy_pbmc,
    cells.hdf5_counts,
    networks.hyperedges,
    networks.authors_by_terms,
    networks.films_by_actors,
    networks.matlab_adjacency,
    ratings.yelp_businesses,
    ratings.anime_titles,
    tables.body_sites,
    tables.vegetation_plots,
    tables.recipe_ingredients,
)
"""The converters that a preset can name."""


def converter_named(name: str) -> Callable[..., RawGraph]:
    """Return the converter of this name, or raise `BibenchError` if there is none."""
    by_name = {converter.__name__: converter for converter in _CONVERTERS}
    if name not in by_name:
        raise unknown_name("converter", name, by_name)
    return by_name[name]
