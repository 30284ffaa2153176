"""The report's section on `segments`: where the paper's rule holds, by channel and time."""

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from pocketeeg.analysis.engine.result import Result
from pocketeeg.analysis.methods.segments.marked_map import SegmentMap
from pocketeeg.drawing.section import Section
from pocketeeg.drawing.style import ORANGE, new_figure
from pocketeeg.drawing.time_axis import clock

TITLE = "Adaptive segments and their Lyapunov exponents (Golovko et al.)"
CAVEAT = (
    "The paper's rule marks a segment whose exponent is 0 or less. In our test on the paper's own public data, it "
    "marked segments in every healthy recording, so a mark is no sign of epileptic activity."
)
_MAX_LABELS = 64


def section(result: Result, stamp: str) -> Section:
    drawn: SegmentMap = result.digest
    summary = result.summary
    if not summary["segments"]:
        return Section(TITLE, CAVEAT, "Not computed: no channel had a whole usable window.")
    text = (
        f"The rule marks {summary['marked']} of {summary['segments']} segments, which is "
        f"{drawn.marked_s.sum() / drawn.covered_s.sum():.0%} of the time in segments. Independent components removed "
        f"as artefacts: {summary['components_removed'] / summary['windows']:.1f} a window."
    )
    return Section(TITLE, CAVEAT, text, _draw(drawn, stamp))


def _draw(drawn: SegmentMap, stamp: str) -> Figure:
    count, duration_s = len(drawn.channels), float(drawn.edges_s[-1])
    figure = new_figure(1.4 + 0.17 * min(max(count, 4), _MAX_LABELS), stamp)
    axes = figure.subplots()
    percent = 100 * drawn.marked_s / np.where(drawn.covered_s > 0, drawn.covered_s, np.nan)
    colours = colormaps["Blues"].with_extremes(bad=(ORANGE, 0.3))
    mesh = axes.pcolormesh(drawn.edges_s, np.arange(count + 1) - 0.5, percent, cmap=colours, vmin=0, vmax=100)
    figure.colorbar(mesh, ax=axes, label="% of time marked", pad=0.01, fraction=0.02)
    step = -(-count // _MAX_LABELS)
    axes.set_yticks(range(0, count, step), drawn.channels[::step])
    unit_s = 3600 if duration_s >= 14_400 else 60 if duration_s >= 240 else 1
    ticks_s = unit_s * np.asarray(MaxNLocator(steps=[1, 2, 5], integer=True).tick_values(0, duration_s / unit_s))
    axes.set_xticks(ticks_s, [clock(tick_s) for tick_s in ticks_s])
    axes.set(xlim=(0, duration_s), ylim=(count - 0.5, -0.5), xlabel="Time from the start (h:mm:ss)")
    axes.set_title("Exponent of 0 or less: a method's output, not a finding. Tan is time in no segment.")
    return figure
