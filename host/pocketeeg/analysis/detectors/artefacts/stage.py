"""The artefact stage in the one pass. The seizure search takes its windows from here."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from pocketeeg.analysis.detectors.artefacts import repeating, stated
from pocketeeg.analysis.detectors.artefacts.cover import Cover, seconds_by_kind
from pocketeeg.analysis.detectors.artefacts.kinds import Artefact, Kind, Marks, earliest_kind, marked
from pocketeeg.analysis.detectors.artefacts.marking import CapFitting, Marker
from pocketeeg.analysis.detectors.artefacts.rows import Rows
from pocketeeg.analysis.detectors.window_spectra import HOP_S, WINDOW_S, Spectra, edges_s
from pocketeeg.analysis.engine.batches import Batch
from pocketeeg.analysis.engine.bridging import LONGEST_BRIDGE_S, Bridges
from pocketeeg.analysis.engine.one_pass import Consumer, Run
from pocketeeg.analysis.engine.result import Result, Table
from pocketeeg.analysis.engine.stretches import Stretch
from pocketeeg.analysis.engine.windowed import Windowed

_STATED = Kind.REFERENCE_OFF | Kind.LEAD_OFF  # their rows come from the annotations, with their exact times


class Follower(NamedTuple):
    """`measure` runs on any thread. `collect` gets the windows' numbers, what `measure` gave, and their marks.

    Only those marks show the fitting of the cap, as that depends on earlier windows.
    """

    measure: Callable[[Spectra, Marks], Any]
    collect: Callable[[range, Any, Marks], None]


class ArtefactsPass(Consumer):
    """Its value is the list of artefacts in order of onset, which `found` holds too once it has finished."""

    needs_filter = False

    def __init__(self, run: Run) -> None:
        self._run = run
        self.bridges = Bridges(run.source)
        self.found: list[Artefact] = []
        self._rows, self._loose = Rows(run.source.channels), stated.loose_leads(run.source)
        bridged = replace(run, source=self.bridges.source)
        self.windows = _ShortWindows(bridged, self._rows, self._loose)
        self._long_windows = _LongWindows(bridged, self._rows)

    def take(self, stretch: Stretch) -> None:
        for bridged in self.bridges.take(stretch):
            self.windows.take(bridged)
            self._long_windows.take(bridged)

    def finish(self) -> Result:
        self.windows.finish()
        self._long_windows.finish()
        self.found = sorted([*self._rows.finish(), *self._loose, *stated.gaps(self.bridges.source)])
        self._run.tables["artefacts"].add(_table(self.found))
        summary = {
            "parameters": {"window_s": WINDOW_S, "hop_s": HOP_S, "longest_bridge_s": LONGEST_BRIDGE_S},
            "count": len(self.found),
            "readable_s": round(self.readable_s(), 3),
            "by_kind_s": {kind: round(span_s, 3) for kind, span_s in seconds_by_kind(self.found).items()},
        }
        return Result(value=self.found, summary=summary)

    def readable_s(self) -> float:
        source = self._run.source
        return float(Cover(self.found, source.channels).readable_s([0, source.recording.duration_s])[0])


class _ShortWindows(Windowed[tuple[Marks, list[Any]] | None]):
    def __init__(self, run: Run, rows: Rows, loose: list[Artefact]) -> None:
        super().__init__(run, run.source.grid(WINDOW_S, HOP_S))
        self.followers: list[Follower] = []
        self._rows, self._fitting = rows, CapFitting()
        self._marker = Marker(run.source.channels, self.grid)
        self._loose = {kind: Cover(loose, run.source.channels, kind) for kind in _STATED if loose}

    def compute(self, batch: Batch) -> tuple[Marks, list[Any]] | None:
        if batch.in_gap:
            return None
        spectra, marks = self._marker.mark(batch.raw)
        for kind, cover in self._loose.items():
            marks |= marked(kind, cover.during(batch.onsets_s, batch.onsets_s + batch.duration_s))
        return marks, [follower.measure(spectra, marks) for follower in self.followers]

    def collect(self, batch: Batch, part: tuple[Marks, list[Any]] | None) -> None:
        if part is None:
            return
        marks, measured = part
        marks |= self._fitting.marks(batch.onsets_s, marks)
        numbers = np.arange(batch.numbers.start, batch.numbers.stop + 1)
        reasons = earliest_kind(marks) & np.uint16(~_STATED)
        self._rows.add(edges_s(self.grid, numbers, self.run.source.recording.duration_s), reasons)
        for follower, its_own in zip(self.followers, measured, strict=True):
            follower.collect(batch.numbers, its_own, marks)

    def result(self) -> Result:
        return Result()


class _LongWindows(Windowed[Marks | None]):
    def __init__(self, run: Run, rows: Rows) -> None:
        super().__init__(run, run.source.grid(repeating.WINDOW_S, repeating.WINDOW_S))
        self._rows = rows

    def compute(self, batch: Batch) -> Marks | None:
        return None if batch.in_gap else repeating.mark_repeating(batch.raw, self.grid)

    def collect(self, batch: Batch, part: Marks | None) -> None:
        if part is not None:
            self._rows.add(np.append(batch.onsets_s, batch.numbers.stop * self.grid.hop / self.grid.rate_hz), part)

    def result(self) -> Result:
        return Result()


def _table(artefacts: list[Artefact]) -> Table:
    return {
        "onset": [round(artefact.onset_s, 3) for artefact in artefacts],
        "duration": [round(artefact.duration_s, 3) for artefact in artefacts],
        "channels": [",".join(artefact.channels) for artefact in artefacts],
        "kind": [artefact.kind for artefact in artefacts],
    }
