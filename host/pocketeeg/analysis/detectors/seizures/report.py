"""Seizure candidates and continuous rhythms on the report's time axis."""

from functools import partial

from matplotlib.axes import Axes

from pocketeeg.analysis.detectors.seizures.candidates import SeizureCandidate
from pocketeeg.analysis.engine.result import Result
from pocketeeg.drawing.style import BLUE, ORANGE
from pocketeeg.drawing.time_axis import Panel


def panels(result: Result) -> list[Panel]:
    spans_s = [(rhythm["onset"], rhythm["duration"]) for rhythm in result.summary["continuous_rhythms"]]
    return [partial(_candidates, result.value, spans_s)] if result.value or spans_s else []


def _candidates(candidates: list[SeizureCandidate], rhythms_s: list[tuple[float, float]], axes: Axes) -> None:
    title = "Seizure candidates, and continuous rhythms in blue" if rhythms_s else "Seizure candidates"
    axes.set(title=title, ylabel="confidence", ylim=(0, 1.05))
    axes.broken_barh(rhythms_s, (0, 0.2), color=BLUE, linewidth=0.8)
    for found in candidates:  # the edge keeps a short one visible in a day
        axes.broken_barh([(found.onset_s, found.duration_s)], (0, found.confidence), color=ORANGE, linewidth=0.8)
