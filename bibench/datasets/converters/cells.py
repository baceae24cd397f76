"""Converters of RNA sequencing data to cells × genes, weighted by counts."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from bibench.core.data import RawGraph
from bibench.core.errors import BibenchError
from bibench.datasets.converters.building import BLOCK_ROWS, from_matrix, numbered, read_wide_table

_PROPORTIONS = ["H2228_prop", "H1975_prop", "HCC827_prop"]
"""The fields that give the share of each of the three cell lines in an RNA mixture."""
_NORMALIZED_TOTAL = 10_000
"""The total to which each cell's counts were scaled in scanpy's PBMC file."""
_CHUNK_CACHE_BYTES = 1 << 28
"""The size of HDF5's chunk cache. A larger chunk is decompressed again for each block."""


def rna_mixtures(counts: Path, metadata: Path) -> RawGraph:
    """Convert CSV tables of genes × wells and of the wells' designs.

    Wells with the same proportions of the three cell lines form a class.
    """
    matrix, genes, wells = read_wide_table(counts, ",")
    designs = pd.read_csv(metadata, index_col=0).loc[wells]
    reading = "wells x genes, weighted by count, labelled by mixture"
    return from_matrix(matrix.T, designs.groupby(_PROPORTIONS).ngroup(), genes, reading)


def scanpy_pbmc(path: Path) -> RawGraph:
    """Convert scanpy's reduced PBMC file, which has an early layout of AnnData.

    Its raw matrix holds log(1 + 10,000 × count / the cell's total), which is inverted and rounded.
    """
    with _open_hdf5(path) as root:
        cells, genes = root["obs"][:], root["raw.var"]["index"]
        parts = tuple(root["raw.X"][name][:] for name in ("data", "indices", "indptr"))
    matrix = sparse.csr_array(parts, (len(cells), len(genes)))
    matrix.check_format(full_check=True)
    totals = np.repeat(cells["n_counts"], np.diff(matrix.indptr))
    matrix.data = np.round(np.expm1(matrix.data) * totals / _NORMALIZED_TOTAL)
    labels = pd.Series(cells["bulk_labels"], index=cells["index"].astype(str))
    reading = "cells x genes, weighted by count, labelled by cell type"
    return from_matrix(matrix, labels, genes.astype(str), reading)


def hdf5_counts(path: Path) -> RawGraph:
    """Convert an HDF5 file with dense counts in `X` and the cells' labels in `Y`."""
    with _open_hdf5(path) as root:
        counts, labels = root["X"], numbered(root["Y"][:], first=0)
        starts = range(0, len(counts), BLOCK_ROWS)
        matrix = sparse.vstack([sparse.csr_array(counts[at : at + BLOCK_ROWS]) for at in starts])
    reading = "cells x genes, weighted by count, labelled by cell type"
    return from_matrix(matrix, labels, np.arange(matrix.shape[1]), reading)


def _open_hdf5(path: Path) -> Any:
    """Open an HDF5 file for reading, or raise `BibenchError` if h5py is not installed."""
    try:
        import h5py
    except ImportError:
        raise BibenchError(
            f"Reading {path.name} needs h5py. Install it with `pip install 'bibench[h5ad]'`."
        ) from None
    return h5py.File(path, "r", rdcc_nbytes=_CHUNK_CACHE_BYTES)
