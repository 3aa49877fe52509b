"""A figure as SVG or PNG."""

import io
import threading
import warnings
from collections.abc import Iterator
from html import escape
from typing import Any

import matplotlib as mpl
from matplotlib.figure import Figure as Canvas

from kcrv.reports.drawing.style import points_of
from kcrv.reports.images import Image
from kcrv.reports.structure import Figure

_STYLE: Any = {
    "text.parse_math": False,  # or a label such as $x$ would be set as mathematics
    "text.usetex": False,
    "svg.fonttype": "none",
    "axes.formatter.useoffset": False,
    "svg.hashsalt": "kcrv",
    "font.family": "sans-serif",
    "font.sans-serif": ["DejaVu Sans", "Verdana"],
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.formatter.limits": (-4, 7),
    "mathtext.fontset": "dejavusans",
    "grid.color": "#e4e4e4",
    "legend.frameon": False,
    "legend.fontsize": 8,
}
_MOST_PIXELS = 6000
# Matplotlib's settings and fonts are shared by all threads.
_LOCK = threading.Lock()


class _Canvas(Canvas):
    def _repr_png_(self) -> bytes:
        """So that a notebook shows it although pyplot does not know of it."""
        self.savefig(out := io.BytesIO(), format="png", dpi=110)
        return out.getvalue()


def drawn(figure: Figure) -> Canvas:
    assert callable(figure.draw)
    with _LOCK, mpl.rc_context(_STYLE):
        figure.draw(canvas := _Canvas(layout="constrained"))
    return canvas


def picture(figure: Figure, format: str) -> bytes:
    """A pilot's photograph stays a JPEG, where a PNG is asked for."""
    if isinstance(figure.draw, Image):
        return figure.draw.as_svg() if format == "svg" else figure.draw.content
    out, canvas = io.BytesIO(), drawn(figure)
    with _LOCK, mpl.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # an SVG's viewer may well have it
        dpi = min(200, _MOST_PIXELS / max(canvas.get_size_inches()))
        undated: dict[str, Any] = {"Date": None, "Creator": None} if format == "svg" else {}
        canvas.savefig(out, format=format, dpi=dpi, metadata=undated)
    if format != "svg":
        return out.getvalue()
    drawing, _, end = out.getvalue().rpartition(b"</svg>")
    return drawing + "".join(_points(canvas)).encode() + b"</svg>" + end


def _points(canvas: Canvas) -> Iterator[str]:
    """Unseen circles with the points' numbers, placed in per cent of the picture."""
    for axes in canvas.axes:
        to_share = axes.transData + canvas.transFigure.inverted()
        for x, y, text in points_of(axes):
            right, up = to_share.transform((x, y))
            yield (
                f'<circle class="point" cx="{100 * right:.2f}%" cy="{100 - 100 * up:.2f}%" r="5"'
                f' fill-opacity="0"><title>{escape(text)}</title></circle>\n'
            )
