"""Spike flags on the report's time axis."""

from functools import partial

from matplotlib.axes import Axes

from pocketeeg.analysis.engine.result import Result
from pocketeeg.core.spike_flag import SpikeFlag
from pocketeeg.drawing.style import ORANGE
from pocketeeg.drawing.time_axis import Panel


def panels(result: Result) -> list[Panel]:
    return [partial(_flags, result.value)] if result.value else []


def _flags(flags: list[SpikeFlag], axes: Axes) -> None:
    axes.set(title="Spike flags", ylabel="score")
    axes.vlines([flag.onset_s for flag in flags], 0, [flag.score for flag in flags], color=ORANGE)
    axes.set_ylim(bottom=0)
