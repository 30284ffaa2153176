"""What the report's figures share: their style, and becoming an inline image."""

import base64
import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

import matplotlib.style
from matplotlib.figure import Figure

INK = "#1c2733"
BLUE = "#1f62a8"
ORANGE = "#c2570c"
GREY = "#c9ced4"
WIDTH_IN = 11
_STYLE = {
    "text.parse_math": False,  # a $ in a label is a $
    "font.size": 9,
    "axes.titlesize": 9.5,
    "axes.titleweight": "bold",
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "legend.frameon": False,
    "lines.linewidth": 1,
}


@contextmanager
def report_style() -> Iterator[None]:
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the page's own text still shows such a label
        yield


def new_figure(height_in: float, stamp: str, width_in: float = WIDTH_IN) -> Figure:
    """The stamp is drawn into the image, so that it stays with a copy."""
    figure = Figure(figsize=(width_in, height_in), layout="constrained")
    if stamp:
        figure.suptitle(stamp, color=ORANGE, fontweight="bold", fontsize=min(12, 2.2 * width_in))
    return figure


def data_url(figure: Figure) -> str:
    png = io.BytesIO()
    figure.savefig(png, format="png", dpi=140, metadata={"Software": None})
    return "data:image/png;base64," + base64.b64encode(png.getvalue()).decode()
