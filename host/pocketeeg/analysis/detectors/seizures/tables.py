"""Seizure candidates for any recording: SzCORE events, what raised each, and what could not be searched."""

import math
from collections.abc import Mapping, Sequence
from functools import partial

from pocketeeg.analysis.detectors.artefacts.kinds import Kind, Marks
from pocketeeg.analysis.detectors.artefacts.stage import ArtefactsPass, Follower
from pocketeeg.analysis.detectors.seizures.candidates import SeizureCandidate
from pocketeeg.analysis.detectors.seizures.continuous import ContinuousRhythm
from pocketeeg.analysis.detectors.seizures.features import Measures, measure
from pocketeeg.analysis.detectors.seizures.model import Model, shipped_model, threshold
from pocketeeg.analysis.detectors.seizures.search import BACKGROUND_MINUTES, Search
from pocketeeg.analysis.detectors.window_spectra import HOP_S, WINDOW_S
from pocketeeg.analysis.engine.montage import both_ways
from pocketeeg.analysis.engine.one_pass import Consumer, Run
from pocketeeg.analysis.engine.result import Result, Table
from pocketeeg.analysis.engine.stretches import Stretch
from pocketeeg.core.recording import Recording


class SeizuresPass(Consumer):
    """Windows are measured on any thread, and searched in order. The value is the list of candidates."""

    needs_filter = False

    def __init__(self, run: Run, model: Model | None = None) -> None:
        self.run = run
        self._artefacts = run.need(ArtefactsPass)
        self._montage = both_ways(run.source.channels)
        self._threshold = threshold(run.seizure_sensitivity)
        windows, duration_s = self._artefacts.windows, run.source.recording.duration_s
        self.search = Search(windows.grid, duration_s, self._montage, model or shipped_model(), self._threshold)
        windows.followers.append(Follower(partial(measure, montage=self._montage), self._collect))

    def take(self, stretch: Stretch) -> None:
        """Its windows come from the artefact stage."""

    def _collect(self, numbers: range, measures: Measures, marks: Marks) -> None:
        self.search.add(numbers, measures.refusing(Kind.CAP_FITTING, marks[:, 0] & Kind.CAP_FITTING != 0))

    def finish(self) -> Result:
        search = self.search
        search.finish()
        table = _table(search.candidates)
        self.run.tables["events"].add(_events(self.run.source.recording, search.candidates, table, search.searched_s))
        self.run.tables["seizures"].add(table)
        summary = {
            "parameters": {
                "window_s": WINDOW_S,
                "hop_s": HOP_S,
                "threshold": self._threshold,
                "background_minutes": BACKGROUND_MINUTES,
                "sensitivity": self.run.seizure_sensitivity,
            },
            "derivations": [derivation.label for derivation in self._montage],
            "count": len(search.candidates),
            "searched_s": round(search.searched_s, 3),
            "with_background_s": round(search.with_background_s, 3),
            "not_searched_s": _rounded(search.not_searched_s),
            "left_out_s": {label: _rounded(seconds) for label, seconds in search.left_out_s.items()},
            "candidates": _as_json(table),
            "continuous_rhythms": list(map(_rhythm_as_json, search.rhythms)),
            "bridged_s": round(self._artefacts.bridges.bridged_s, 3),
        }
        return Result(value=search.candidates, summary=summary)


def _table(candidates: Sequence[SeizureCandidate]) -> Table:
    return {
        "onset": [round(found.onset_s, 3) for found in candidates],
        "duration": [round(found.duration_s, 3) for found in candidates],
        "confidence": [round(found.confidence, 3) for found in candidates],
        "channels": [",".join(found.channels) for found in candidates],
        "peak": [round(found.peak_s, 3) for found in candidates],
        "pattern": [found.pattern for found in candidates],
        "frequency_hz": [round(found.frequency_hz, 1) for found in candidates],
        "amplitude_uv": [round(found.amplitude_uv, 1) for found in candidates],
        "times_background": [round(found.times_background, 1) for found in candidates],
        "raised_by": [found.raised_by for found in candidates],
    }


def _as_json(table: Table) -> list[dict[str, object]]:
    def plain(value: object) -> object:
        return None if isinstance(value, float) and math.isnan(value) else value

    return [dict(zip(table, map(plain, row), strict=True)) for row in zip(*table.values(), strict=True)]


def _rhythm_as_json(rhythm: ContinuousRhythm) -> dict[str, object]:
    return {
        "onset": round(rhythm.onset_s, 3),
        "duration": round(rhythm.duration_s, 3),
        "frequency_hz": round(rhythm.frequency_hz, 1),
        "amplitude_uv": round(rhythm.amplitude_uv, 1),
        "channels": ",".join(rhythm.channels),
    }


def _rounded(seconds: Mapping[str, float]) -> dict[str, float]:
    return {reason: round(span_s, 3) for reason, span_s in seconds.items()}


def _events(recording: Recording, candidates: Sequence[SeizureCandidate], table: Table, searched_s: float) -> Table:
    """SzCORE wants one `bckg` row when there is no candidate. If nothing was searched, that row covers no time."""
    count, duration_s = max(1, len(candidates)), round(recording.duration_s, 3)
    return {
        "onset": table["onset"] if candidates else [0],
        "duration": table["duration"] if candidates else [duration_s if searched_s else 0],
        "eventType": ["sz" if candidates else "bckg"] * count,
        "confidence": table["confidence"] if candidates else [math.nan],
        "channels": table["channels"] if candidates else [""],
        "dateTime": [f"{recording.start:%Y-%m-%d %H:%M:%S}" if recording.start else ""] * count,
        "recordingDuration": [duration_s] * count,
    }
