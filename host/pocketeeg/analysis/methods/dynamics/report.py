"""Each channel's correlation integral, mobility and complexity."""

import numpy as np
from matplotlib.figure import Figure

from pocketeeg.analysis.engine.digests import Course
from pocketeeg.analysis.engine.result import Result
from pocketeeg.analysis.methods.dynamics.method import SEGMENT_S
from pocketeeg.drawing.section import Section
from pocketeeg.drawing.style import new_figure
from pocketeeg.drawing.time_axis import clock

_TITLE = "Channel dynamics (Cabrerizo et al., 2007)"
_CAVEAT = (
    "These features describe a signal's shape, and muscle, blinks and drowsiness move them. No value marks a channel "
    "as leading to seizures: in the paper, on subdural electrodes, the direction differed between patients."
)
_NAMES = {"correlation": "Correlation integral", "mobility": "Mobility (rad a sample)", "complexity": "Complexity"}
_MAX_NAMED_CHANNELS = 40


def section(result: Result, stamp: str) -> Section:
    courses: dict[str, Course] = result.digest
    if not result.summary["windows"]:
        return Section(_TITLE, _CAVEAT, f"Not computed: the recording is shorter than {SEGMENT_S} s.")
    left_out = ", ".join(f"{count} {reason}" for reason, count in result.summary["not_computed"].items())
    if not np.isfinite(courses["mobility"].means).any():
        return Section(_TITLE, _CAVEAT, f"Not computed: {left_out}.")
    text = f"The mean of each channel's regression line in each {SEGMENT_S} s."
    if left_out:
        text += f" Blank cells were not computed: {left_out}."
    parameters = result.summary["parameters"]
    end_s = result.summary["windows"] * parameters["segment_s"]
    return Section(_TITLE, _CAVEAT, text, _draw(courses, parameters["channels"], end_s, stamp))


def _draw(courses: dict[str, Course], labels: list[str], end_s: float, stamp: str) -> Figure:
    count = len(labels)
    figure = new_figure(1.9 + 0.16 * min(count, _MAX_NAMED_CHANNELS), stamp)
    named = range(0, count, -(-count // _MAX_NAMED_CHANNELS))
    ticks_s = [0, end_s / 2, end_s]
    for axes, (feature, course) in zip(figure.subplots(1, 3, sharey=True), courses.items(), strict=True):
        low, high = np.nanpercentile(course.means, [1, 99])
        extent = 0, end_s, count - 0.5, -0.5
        image = axes.imshow(course.means, aspect="auto", interpolation="nearest", extent=extent, vmin=low, vmax=high)
        figure.colorbar(image, ax=axes)
        axes.set(title=_NAMES[feature], xlabel="Time from the start (h:mm:ss)")
        axes.set_xticks(ticks_s, [clock(tick_s) for tick_s in ticks_s])
        axes.set_yticks(named, [labels[row] for row in named])
    return figure
