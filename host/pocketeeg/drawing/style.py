"""What the report's figures share: their style, and becoming an inline image."""

import base64
import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

import matplotlib.style
import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.image import imsave
from numpy.typing import NDArray

INK = "#1c2733"
BLUE = "#1f62a8"
ORANGE = "#c2570c"
GREY = "#c9ced4"
WIDTH_IN = 11
_DOTS_PER_INCH = 140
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


def pixels_of(figure: Figure) -> NDArray[np.uint8]:
    """Rows x columns x RGBA."""
    figure.set_dpi(_DOTS_PER_INCH)
    canvas = FigureCanvasAgg(figure)
    canvas.draw()  # type: ignore[no-untyped-call]
    return np.array(canvas.buffer_rgba())  # type: ignore[no-untyped-call]


def data_url(pixels: NDArray[np.uint8]) -> str:
    """Compressing takes as long as drawing, and unlike drawing it can run on any thread."""
    png = io.BytesIO()
    imsave(png, pixels, format="png", dpi=_DOTS_PER_INCH, metadata={"Software": None})  # type: ignore[dict-item]
    return "data:image/png;base64," + base64.b64encode(png.getvalue()).decode()
