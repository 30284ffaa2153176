"""STLmax on the report's time axis."""

from functools import partial

from matplotlib.axes import Axes

from pocketeeg.analysis.engine.digests import Course
from pocketeeg.analysis.engine.result import Result
from pocketeeg.analysis.methods.stlmax.table import HIGHEST, LOWEST, MEDIAN
from pocketeeg.drawing.style import BLUE
from pocketeeg.drawing.time_axis import Panel, draw_legend, draw_line, says_if_empty


def panels(result: Result) -> list[Panel]:
    return [partial(_exponents, result.digest)]


def _exponents(spread: Course, axes: Axes) -> None:
    axes.set(title="STLmax", ylabel="bits/s")
    if says_if_empty(axes, spread.lowest):
        return
    draw_line(axes, *spread.line(MEDIAN), BLUE, "median over channels")
    low, high = spread.lowest[LOWEST], spread.highest[HIGHEST]
    axes.fill_between(spread.times_s, low, high, color=BLUE, alpha=0.18, linewidth=0, label="lowest to highest")
    draw_legend(axes)
