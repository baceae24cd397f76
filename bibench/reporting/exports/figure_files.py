"""Saves matplotlib figures as PNG, SVG or PDF, with users' text as plain text."""

import io
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from matplotlib import font_manager
from matplotlib.figure import Figure

from bibench.core.files.writing import atomically, overwrite_error

_CREATOR = "bibench report"
"""Written into each figure's metadata, which marks the file as safe to replace."""
STYLE: Any = {"text.parse_math": False, "svg.fonttype": "none", "pdf.fonttype": 42}
STYLE |= {"font.size": 9, "svg.hashsalt": _CREATOR, "text.usetex": False}
"""Matplotlib's settings. Text is not read as a formula, and is not turned into outlines."""
_NO_DATE: dict[str, dict[str, None]] = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}
"""Metadata that leaves out the date, so that the same figure gives the same bytes."""
_PNG_DPI = 200
"""The resolution of a saved PNG file, which is enough for slides and print."""
_FALLBACK_FONTS = (
    *("Noto Sans CJK SC", "Noto Sans CJK JP", "WenQuanYi Zen Hei", "Droid Sans Fallback"),
    *("Arial Unicode MS", "Hiragino Sans", "Microsoft YaHei", "Malgun Gothic", "Nirmala UI"),
    *("Noto Sans Devanagari", "Noto Sans Thai", "FreeSerif"),
)
"""Fonts of Linux, macOS and Windows for the scripts that matplotlib's own font lacks."""


def font_families() -> list[str]:
    """Return the default font, and then those of the fallback fonts that are installed."""
    installed = {font.name for font in font_manager.fontManager.ttflist if font.weight == 400}
    return ["sans-serif", *(name for name in _FALLBACK_FONTS if name in installed)]


@contextmanager
def ignoring_missing_glyphs() -> Iterator[None]:
    """Hide matplotlib's warning for each letter that no font has. The figure shows a box for it."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support")
        yield


def as_bytes(figure: Figure, kind: str) -> bytes:
    """Render a figure in the format `kind`, which is `png`, `svg` or `pdf`."""
    output, metadata = io.BytesIO(), {"Creator": _CREATOR} | _NO_DATE.get(kind, {})
    with ignoring_missing_glyphs():
        figure.savefig(output, format=kind, dpi=_PNG_DPI, bbox_inches="tight", metadata=metadata)
    return output.getvalue()


def check_figures(paths: Iterable[Path]) -> None:
    """Raise `BibenchError` if one of the files exists, and bibench did not write it."""
    for path in paths:
        # A PDF names its creator near the end.
        if path.exists() and _CREATOR.encode() not in path.read_bytes():
            raise overwrite_error(path)


def write_figures(files: dict[Path, bytes]) -> list[Path]:
    """Write all the files, or none if one would replace a user's file, and return their paths."""
    check_figures(files)
    for path, content in files.items():
        path.parent.mkdir(exist_ok=True)
        with atomically(path) as draft:
            draft.write_bytes(content)
    return list(files)
