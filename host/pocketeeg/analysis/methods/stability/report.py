"""The report's trends of Hocepied's model, and its section on the dominant modes."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes

from pocketeeg.analysis.engine.result import Result
from pocketeeg.analysis.methods.stability.fitting import BAND_HZ
from pocketeeg.analysis.methods.stability.table import Digest
from pocketeeg.drawing.head import draw_head
from pocketeeg.drawing.section import Section
from pocketeeg.drawing.style import BLUE, INK, new_figure
from pocketeeg.drawing.time_axis import Panel, draw_legend, draw_line, says_if_empty

_TITLE = "Least damped modes (Hocepied)"
_CAVEAT = "Drift, hum and the alpha rhythm are little damped too. A map shows where a mode is large, not a focus."


def panels(result: Result) -> list[Panel]:
    return [partial(_moduli, result.digest), partial(_index_s, result.digest)]


def _moduli(digest: Digest, axes: Axes) -> None:
    axes.set(title="MVAR stability: largest pole modulus (1 is undamped)", ylabel="modulus")
    if not says_if_empty(axes, digest.max_modulus.lowest):
        draw_line(axes, *digest.max_modulus.line(), INK, "any frequency")
        draw_line(axes, *digest.band_modulus.line(), BLUE, "{}-{} Hz".format(*BAND_HZ))
        draw_legend(axes)


def _index_s(digest: Digest, axes: Axes) -> None:
    axes.set(title="IndexS (higher is less damped)", ylabel="IndexS")
    if not says_if_empty(axes, digest.index_s.lowest):
        draw_line(axes, *digest.index_s.line(), INK)


def section(result: Result, stamp: str) -> Section:
    fits = result.digest.computed.rows
    if not len(fits):
        return Section(_TITLE, _CAVEAT, "Not computed in any window.")
    in_band = "Within {}-{} Hz".format(*BAND_HZ)
    modes = {
        "Any frequency": (fits["frequency_hz"], fits["damping_per_s"], fits["weights"]),
        in_band: (fits["band_frequency_hz"], fits["band_damping_per_s"], fits["band_weights"]),
    }
    figure, rows = new_figure(3.4, stamp), []
    for axes, (name, (frequency_hz, damping_per_s, weights)) in zip(figure.subplots(1, 2), modes.items(), strict=True):
        known = np.isfinite(frequency_hz)
        if not known.any():
            axes.set_axis_off()
            continue
        axes.set_title(name)
        draw_head(axes, result.summary["parameters"]["channels"], weights[known].mean(axis=0), "mean weight")
        quartiles = (np.percentile(values[known], [50, 25, 75]) for values in (frequency_hz, damping_per_s))
        rows.append([name, *("{:.2f} ({:.2f} to {:.2f})".format(*values) for values in quartiles)])
    order = result.summary["parameters"]["order"]
    text = f"The model's order is {order}. Up to that, Schwarz's criterion most often prefers "
    columns = "Mode", "Frequency in Hz: median (quartiles)", "Damping in 1/s: median (quartiles)"
    return Section(_TITLE, _CAVEAT, f"{text}{result.summary['schwarz_order']}.", figure, columns, rows)
