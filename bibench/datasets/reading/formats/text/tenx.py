"""A 10x Genomics folder: genes × cells in Matrix Market, and their names. Cells are the rows."""

import numpy as np

from bibench.core.data import Edges, RawGraph
from bibench.core.errors import BibenchError
from bibench.core.vertices import Vertices
from bibench.datasets.reading.document import Document
from bibench.datasets.reading.edges.ids import made_distinct
from bibench.datasets.reading.format_match import Format, FormatMatch
from bibench.datasets.reading.formats.text.matrix_market import read_matrix
from bibench.datasets.reading.source.files import Source
from bibench.datasets.reading.source.text import TextFile, clean

_FILES = r".*\.mtx", r".*barcodes\.(tsv|txt)", r".*(features|genes|peaks)\.(tsv|txt|bed)"
"""The names of the three files: the matrix, the cells' barcodes and the features."""


def match(document: Document) -> FormatMatch | None:
    """Match a folder or archive that holds exactly one each of the three files."""
    is_own = document.options.member is None and all(len(document.find(f)) == 1 for f in _FILES)
    return FormatMatch.CERTAIN if is_own else None


def _records(source: Source, count: int) -> list[list[str]]:
    """Return the tab-separated fields of each line of a file, which must have `count` lines."""
    lines = [line for _, line in TextFile(source).lines() if line.strip()]
    if len(lines) != count:
        raise BibenchError(
            f"{source.name} has {len(lines):,} lines where the matrix needs {count:,}. Use the "
            "files of one sample, without headers."
        )
    return [[clean(field).strip('"') for field in line.split("\t")] for line in lines]


def read(document: Document) -> RawGraph:
    """Read the folder as cells × features, which is the transpose of its matrix."""
    found = [document.find(pattern) for pattern in _FILES]
    if any(len(each) != 1 for each in found):
        raise BibenchError(
            f"{document.name} must hold one each of matrix.mtx, barcodes.tsv and features.tsv. "
            "Point dataset.path at the folder of one sample."
        )
    (matrix,), (barcodes,), (features,) = found
    raw = read_matrix(TextFile(matrix))
    cells, genes = _records(barcodes, len(raw.columns)), _records(features, len(raw.rows))
    if features.suffix == ".bed":
        genes = [["{}:{}-{}".format(*peak, "", "")] for peak in genes]
    cell_ids = made_distinct([cell[0] for cell in cells], "row", raw.notices)
    gene_ids = made_distinct([gene[0] for gene in genes], "column", raw.notices)
    names = np.array([gene[1] for gene in genes], object) if min(map(len, genes)) > 1 else None
    return RawGraph(
        Vertices(np.array(cell_ids, object)),
        Vertices(np.array(gene_ids, object), names),
        (Edges(each.columns, each.rows, each.weights) for each in raw.edges),
        "10x folder: cells x features",
        raw.notices,
    )


FORMAT = Format("10x", "a 10x Genomics folder", match, read)
