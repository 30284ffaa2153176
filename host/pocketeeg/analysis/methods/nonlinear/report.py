"""The nonlinear predictor's opinions on the spike flags."""

import numpy as np
from matplotlib.figure import Figure

from pocketeeg.analysis.engine.result import Result
from pocketeeg.analysis.methods.nonlinear.method import Nonlinear
from pocketeeg.analysis.methods.nonlinear.second_opinion import BACKGROUND, BLINK, BLINK_PEAK_RATIO, PEAK_RATIO, SPIKE
from pocketeeg.drawing.section import Section
from pocketeeg.drawing.style import BLUE, GREY, INK, ORANGE, new_figure

_TITLE = "Nonlinear predictor (Diambra and Malta, 1999)"
_CAVEAT = (
    "Its opinion neither confirms a flag nor rules one out, and no flag is removed. On generated spikes, dropping the "
    "flags that it doubts did worse than lowering the detector's sensitivity. It is untested on real spikes."
)
_KINDS = {
    SPIKE: ("neither model predicts it", ORANGE, "o"),
    BLINK: ("only the blink model predicts it", BLUE, "s"),
    BACKGROUND: ("the background model predicts it", INK, "x"),
}


def section(result: Result, stamp: str) -> Section:
    found: Nonlinear = result.value
    reasons = result.summary["not_computed"]
    if not found.opinions:
        return Section(
            _TITLE, _CAVEAT, f"Not computed: {', '.join(reasons)}." if reasons else "There is no flag to judge."
        )
    rows = [(name, _KINDS[name][0], str(count)) for name, count in result.summary["opinions"].items()]
    rows += [("not computed", reason, str(count)) for reason, count in reasons.items()]
    text = "Each ratio is a model's highest error at the flag, over its median error on the background nearby."
    figure = _draw(found, stamp) if any(found.opinions) else None
    return Section(_TITLE, _CAVEAT, text, figure, ("The method's word", "Meaning", "Flags"), rows)


def _draw(found: Nonlinear, stamp: str) -> Figure:
    figure = new_figure(3.4, stamp)
    axes = figure.subplots()
    for name, (_, color, marker) in _KINDS.items():
        chosen = np.array(found.opinions) == name
        axes.plot(found.error_ratio[chosen], found.blink_ratio[chosen], marker, color=color, markersize=4, label=name)
    axes.axvline(PEAK_RATIO, color=GREY, zorder=0)
    axes.axhline(BLINK_PEAK_RATIO, color=GREY, zorder=0)
    axes.set(xscale="log", yscale="log", title="A mark a flag, and the two thresholds")
    axes.set(xlabel="Error ratio of the background model", ylabel="Error ratio of the blink model")
    for axis in axes.xaxis, axes.yaxis:  # the default labels are mathtext, which the report's style turns off
        axis.set_major_formatter("{x:g}")
        axis.set_minor_formatter("")
    axes.update_datalim([(1, 1), (100, 100)])
    axes.autoscale_view()
    axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=3, borderpad=0, borderaxespad=0.3)
    return figure
