"""Artefacts on the report's time axis."""

from collections.abc import Sequence
from functools import partial

from matplotlib.axes import Axes

from pocketeeg.analysis.detectors.artefacts.kinds import KINDS, Artefact, Kind
from pocketeeg.analysis.engine.result import Result
from pocketeeg.drawing.style import INK
from pocketeeg.drawing.time_axis import Panel


def panels(result: Result) -> list[Panel]:
    shown = [artefact for artefact in result.value if artefact.kind != Kind.GAP.text]  # gaps cross every panel
    return [partial(_artefacts, shown)] if shown else []


def _artefacts(artefacts: Sequence[Artefact], axes: Axes) -> None:
    kinds = [kind for kind in KINDS if any(artefact.kind == kind for artefact in artefacts)]
    for row, kind in enumerate(kinds):
        spans_s = [(artefact.onset_s, artefact.duration_s) for artefact in artefacts if artefact.kind == kind]
        axes.broken_barh(spans_s, (row - 0.35, 0.7), color=INK, linewidth=0.2)
    axes.set(title="Artefacts, on any channel", ylim=(len(kinds) - 0.5, -0.5))
    axes.set_yticks(range(len(kinds)), kinds, fontsize=min(8, 56 / len(kinds)))
