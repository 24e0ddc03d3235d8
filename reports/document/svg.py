"""Figures as compact SVG whose text is still text."""

import io
import re
from functools import cached_property

import matplotlib as mpl
from matplotlib.backends.backend_svg import FigureCanvasSVG
from matplotlib.figure import Figure

from reports.drawing.style import NARROW, StyledFigure, house_style, narrowed

_UNPRINTABLE = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
_OUTLINE = re.compile(r'(?<=<path d=")[^"]*')
_EXCESS_DIGITS = re.compile(r"(?<=\.\d\d)\d+")
_GROUP_NAME = re.compile(r'<g id="[^"]*"')
_NO_METADATA = dict.fromkeys(("Creator", "Date", "Format", "Type"))


def printable(text: str) -> str:
    """Text with a mark in place of each character that XML or UTF-8 cannot hold."""
    return _UNPRINTABLE.sub("\ufffd", text)


class Drawing:
    """A figure that is drawn at most once for pages and once for phones, however many formats show it."""

    def __init__(self, figure: Figure) -> None:
        self.figure = figure
        self.inches = float(figure.get_figwidth())

    @cached_property
    def svg(self) -> str:
        return _svg(self.figure)

    @cached_property
    def phone_svg(self) -> str | None:
        """None where the figure is narrow already, has panels side by side, or is not ours to rearrange."""
        if not isinstance(self.figure, StyledFigure) or self.inches < 1.3 * NARROW:
            return None
        if any(grid is None or grid.ncols > 1 for grid in (axes.get_gridspec() for axes in self.figure.axes)):
            return None
        with narrowed(self.figure):
            return _svg(self.figure)


def _svg(figure: Figure) -> str:
    file, canvas, dpi = io.StringIO(), figure.canvas, figure.dpi
    text_as_text = {"svg.fonttype": "none", "svg.hashsalt": "rollfolio", "svg.image_inline": True}
    try:
        # Unlike savefig, this draws only once.
        with house_style() if isinstance(figure, StyledFigure) else mpl.rc_context(text_as_text):  # type: ignore[arg-type]
            FigureCanvasSVG(figure).print_svg(file, metadata=_NO_METADATA)
    finally:
        figure.set_canvas(canvas)
        figure.dpi = dpi
    svg = file.getvalue()
    svg = _OUTLINE.sub(
        lambda outline: "".join(_EXCESS_DIGITS.sub("", outline[0]).split(" \n")).replace("L ", "L"),
        svg[svg.index("<svg") :],
    )
    return printable(_GROUP_NAME.sub("<g", svg))
