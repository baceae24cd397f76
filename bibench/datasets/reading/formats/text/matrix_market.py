"""Matrix Market files. SciPy stops silently at an unknown character, so lines are checked first."""

import re
from pathlib import Path
from typing import Any

from scipy import io

from bibench.core.data import RawGraph
from bibench.core.errors import BibenchError
from bibench.core.vertices import Vertices
from bibench.datasets.reading.document import Document
from bibench.datasets.reading.edges.fields import EdgeFields
from bibench.datasets.reading.edges.from_table import read_edges
from bibench.datasets.reading.edges.matrices import check_declared_shape, graph_from_matrix
from bibench.datasets.reading.edges.numbered import comment_notices
from bibench.datasets.reading.format_match import Format, FormatMatch, Reading
from bibench.datasets.reading.source.text import Chunk, TextFile
from bibench.datasets.store.spill import scratch_file

_NUMBER = rb"-?+(?:(?:\d++\.?+\d*+|\.\d++)(?:[eE][-+]?+\d++)?+|(?i:nan|inf))"
"""A number that SciPy reads in full."""
_INTEGER = re.compile(r"(unsigned-)?integer", re.IGNORECASE)
"""The words in a banner that declare a matrix of integers."""
_FORTRAN = bytes.maketrans(b"dD", b"ee")
"""Turns Fortran's exponents, as in 1D0, into the usual ones."""


def match(document: Document) -> FormatMatch | None:
    """Match a file that starts with `%%MatrixMarket` or whose name ends in .mtx."""
    has_banner = "".join(document.lines[:1]).lower().startswith("%%matrixmarket")
    return FormatMatch.CERTAIN if has_banner or document.suffix == ".mtx" else None


def read(document: Document) -> Reading:
    """Read the matrix. For a signed graph, the coordinate layout is read as an edge list."""
    banner = "".join(document.lines[:1]).lower()
    if not document.is_signed or "coordinate" not in banner:
        raw = read_matrix(document.text)
        if (path := Path(document.name)).is_file() and not document.options.format:
            raw.notices += _notes_on_names_beside(path)
        return raw
    if "skew" in banner or "complex" in banner:
        raise BibenchError(f"{document.text.name} holds no signed graph. Save `u v weight` lines.")
    table = document.table
    table.shape = table.shape or table.sample.pop(0)
    return read_edges(table, EdgeFields(0, 1, 2 if table.width > 2 else None, are_signed=True))


def _notes_on_names_beside(path: Path) -> list[str]:
    """Return a note if the file is the matrix of a 10x sample, whose names lie beside it."""
    sample, found, _ = path.name.rpartition("matrix.mtx")
    names = (f"{sample}barcodes.tsv{suffix}" for suffix in ("", ".gz"))
    if not found or not any(path.with_name(each).exists() for each in names):
        return []
    return [
        f"{path.name} was read as it is stored, with the features as rows and without names. To "
        "read it as cells x features with the names beside it, point dataset.path at its folder, "
        f"and set dataset.member={path.name} if that holds several samples."
    ]


def read_matrix(text: TextFile) -> RawGraph:
    """Read a Matrix Market file with SciPy, by way of a checked copy. Ids count from 1."""
    lines = text.first_lines
    start = next((at for at, line in enumerate(lines, 1) if line.strip()[:1] not in ("", "%")), 1)
    banner = "".join(lines[:1]).lower()
    with scratch_file() as plain:
        # SciPy would cut the 1.5 in a matrix of integers to 1.
        top = [_INTEGER.sub("real", line, 1) for line in lines[:1]] + lines[1:start]
        plain.write("\n".join([*top, ""]).encode())
        plain.writelines(
            _entries(text, each.from_line(start + 1), banner) for each in text.chunks()
        )
        size = plain.tell()
        try:
            plain.seek(0)
            rows, columns, entries, *_ = io.mminfo(_Unseekable(plain))
            check_declared_shape(text.name, entries, rows, columns)
            if entries > 2 * size:
                raise ValueError(f"it declares {entries:,} entries but is far too short for them")
            plain.seek(0)
            matrix = io.mmread(_Unseekable(plain), spmatrix=False)
        except BibenchError:
            raise
        except (ValueError, OverflowError) as error:
            if located := re.match(r"Line (\d+): (.*)", str(error)):
                raise text.error(int(located[1]), f"{located[2]} Correct the line.") from None
            raise BibenchError(
                f"{text.name} is not valid Matrix Market: {error}. Fetch or save it again."
            ) from None
    kind = ", ".join(banner.split()[2:])
    raw = graph_from_matrix(matrix, text.name, f"Matrix Market ({kind}); ids count from 1")
    raw.rows, raw.columns = Vertices.numbered(rows, first=1), Vertices.numbered(columns, first=1)
    raw.notices += comment_notices(text, b"%", first_line=2)  # Below the banner.
    return raw


def _entries(text: TextFile, chunk: Chunk, banner: str) -> bytes:
    """Return a chunk's lines with their numbers spelled as SciPy needs them.

    Raises a `BibenchError` for a line that is not an entry of the kind that `banner` declares.
    """
    if not banner.startswith("%%matrixmarket"):
        return chunk.data
    fields = [rb"\d++"] * 2 * ("coordinate" in banner)
    fields += [_NUMBER] * (("pattern" not in banner) + ("complex" in banner))
    entries = re.compile(rb"(?:[ \t]*+(?:%b[ \t]*+)?+\n)*+" % rb"[ \t]++".join(fields))
    if entries.fullmatch(data := chunk.data):
        return data
    data = re.sub(rb"(?m)^[ \t]*%.*|(?<![^ \t\n])\+", b"", data).translate(_FORTRAN)
    if b"." not in data and re.search(rb",(?!\d{3}\b)", data):
        data = data.replace(b",", b".")
    valid = entries.match(data)
    if valid and valid.end() < len(data):
        raise text.error(
            chunk.first_line + data.count(b"\n", 0, valid.end()),
            f"an entry of this matrix must be {len(fields)} numbers, with a decimal point if any. "
            "Correct the line.",
        )
    return data


class _Unseekable:
    """A file that can only be read.

    SciPy's reader seeks backwards when it is garbage-collected, which aborts on a closed file.
    """

    def __init__(self, file: Any) -> None:
        self.read = file.read


FORMAT = Format("mtx", "Matrix Market", match, read, signed=True)
