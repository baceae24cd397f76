"""A stored picture as a figure, for a run whose data is gone."""

import io
from pathlib import Path

from matplotlib.figure import Figure
from matplotlib.image import imread

_DPI = 100
"""The resolution at which one pixel of the picture is one pixel of the figure."""


class _ImageFigure(Figure):
    """A figure that a notebook shows even if pyplot has not been imported."""

    def _repr_png_(self) -> bytes:
        packed = io.BytesIO()
        self.savefig(packed, format="png")
        return packed.getvalue()


def figure_of_image(path: Path) -> Figure:
    """Return a figure that is filled by the PNG file at `path`."""
    pixels = imread(path)
    figure = _ImageFigure((pixels.shape[1] / _DPI, pixels.shape[0] / _DPI), dpi=_DPI)
    axes = figure.add_axes((0, 0, 1, 1))
    axes.imshow(pixels)
    axes.set_axis_off()
    return figure
