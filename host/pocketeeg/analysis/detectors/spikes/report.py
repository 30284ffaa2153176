"""Spike flags on the report's time axis."""

from functools import partial

from matplotlib.axes import Axes

from pocketeeg.analysis.detectors.spike_groups.groups import NO_GROUP
from pocketeeg.analysis.engine.result import Result
from pocketeeg.core.spike_flag import SpikeFlag
from pocketeeg.drawing.style import GREY, ORANGE
from pocketeeg.drawing.time_axis import Panel


def panels(result: Result) -> list[Panel]:
    return [partial(_flags, result.value, result.digest.numbers)] if result.value else []


def _flags(flags: list[SpikeFlag], groups: list[int], axes: Axes) -> None:
    axes.set(title="Spike flags" + ", with those set aside in grey" * (NO_GROUP in groups), ylabel="score")
    for colour, is_set_aside in (GREY, True), (ORANGE, False):
        shown = [flag for flag, group in zip(flags, groups, strict=True) if (group == NO_GROUP) == is_set_aside]
        axes.vlines([flag.onset_s for flag in shown], 0, [flag.score for flag in shown], color=colour)
    axes.set_ylim(bottom=0)
