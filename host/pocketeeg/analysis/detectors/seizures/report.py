"""Seizure candidates on the report's time axis."""

from functools import partial

from matplotlib.axes import Axes

from pocketeeg.analysis.detectors.seizures.search import SeizureCandidate
from pocketeeg.analysis.engine.result import Result
from pocketeeg.drawing.style import ORANGE
from pocketeeg.drawing.time_axis import Panel


def panels(result: Result) -> list[Panel]:
    return [partial(_candidates, result.value)] if result.value else []


def _candidates(candidates: list[SeizureCandidate], axes: Axes) -> None:
    axes.set(title="Seizure candidates", ylabel="confidence", ylim=(0, 1.05))
    for found in candidates:  # the edge keeps a short one visible in a day
        axes.broken_barh([(found.onset_s, found.duration_s)], (0, found.confidence), color=ORANGE, linewidth=0.8)
