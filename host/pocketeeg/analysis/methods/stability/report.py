"""The report's section on the dominant modes of Hocepied's model."""

import numpy as np

from pocketeeg.analysis.engine.result import Result
from pocketeeg.analysis.methods.stability.method import BAND_HZ, Stability
from pocketeeg.drawing.head import draw_head
from pocketeeg.drawing.section import Section
from pocketeeg.drawing.style import new_figure

_TITLE = "Least damped modes (Hocepied)"
_CAVEAT = "Drift, hum and the alpha rhythm are little damped too. A map shows where a mode is large, not a focus."


def section(result: Result, stamp: str) -> Section:
    trend: Stability = result.value
    if not np.isfinite(trend.max_modulus).any():
        return Section(_TITLE, _CAVEAT, "Not computed in any window.")
    modes = {
        "Any frequency": (trend.frequency_hz, trend.damping_per_s, trend.weights),
        "Within {}-{} Hz".format(*BAND_HZ): (trend.band_frequency_hz, trend.band_damping_per_s, trend.band_weights),
    }
    figure, rows = new_figure(3.4, stamp), []
    for axes, (name, (frequency_hz, damping_per_s, weights)) in zip(figure.subplots(1, 2), modes.items(), strict=True):
        if not (known := np.isfinite(frequency_hz)).any():
            axes.set_axis_off()
            continue
        axes.set_title(name)
        draw_head(axes, result.summary["parameters"]["channels"], weights[known].mean(axis=0), "mean weight")
        quartiles = (np.percentile(values[known], [50, 25, 75]) for values in (frequency_hz, damping_per_s))
        rows.append([name, *("{:.2f} ({:.2f} to {:.2f})".format(*values) for values in quartiles)])
    text = f"The model's order is {trend.order}. Up to that, Schwarz's criterion most often prefers "
    columns = "Mode", "Frequency in Hz: median (quartiles)", "Damping in 1/s: median (quartiles)"
    return Section(_TITLE, _CAVEAT, f"{text}{result.summary['schwarz_order']}.", figure, columns, rows)
