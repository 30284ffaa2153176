"""Seizure candidates for any recording: SzCORE events, what raised each, and what could not be searched."""

import math
from collections.abc import Mapping, Sequence

from pocketeeg.analysis.detectors.seizures.features import HOP_S, WINDOW_S
from pocketeeg.analysis.detectors.seizures.model import shipped_model
from pocketeeg.analysis.detectors.seizures.search import BACKGROUND_MINUTES, Search, SeizureCandidate
from pocketeeg.analysis.engine.montage import both_ways
from pocketeeg.analysis.engine.result import Result, Table
from pocketeeg.analysis.engine.source import Source
from pocketeeg.core.recording import Recording


def run(source: Source) -> Result:
    model = shipped_model(len(both_ways(source.channels)))
    search = Search(source, model)
    candidates = search.run()
    table: Table = {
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
    rows = [[None if value != value else value for value in row] for row in zip(*table.values(), strict=True)]  # NaN
    summary = {
        "parameters": {
            "window_s": WINDOW_S,
            "hop_s": HOP_S,
            "threshold": model.threshold,
            "background_minutes": BACKGROUND_MINUTES,
        },
        "derivations": [derivation.label for derivation in search.montage],
        "count": len(candidates),
        "searched_s": round(search.searched_s, 3),
        "with_background_s": round(search.with_background_s, 3),
        "not_searched_s": _rounded(search.not_searched_s),
        "left_out_s": {label: _rounded(seconds) for label, seconds in search.left_out_s.items()},
        "candidates": [dict(zip(table, row, strict=True)) for row in rows],
    }
    return Result(candidates, {"events": _events(source.recording, candidates, table), "seizures": table}, summary)


def _rounded(seconds: Mapping[str, float]) -> dict[str, float]:
    return {reason: round(span_s, 3) for reason, span_s in seconds.items()}


def _events(recording: Recording, candidates: Sequence[SeizureCandidate], table: Table) -> Table:
    """SzCORE wants one `bckg` row when there is no candidate, however little could be searched."""
    count, duration_s = max(1, len(candidates)), round(recording.duration_s, 3)
    return {
        "onset": table["onset"] if candidates else [0],
        "duration": table["duration"] if candidates else [duration_s],
        "eventType": ["sz" if candidates else "bckg"] * count,
        "confidence": table["confidence"] if candidates else [math.nan],
        "channels": table["channels"] if candidates else [""],
        "dateTime": [f"{recording.start:%Y-%m-%d %H:%M:%S}" if recording.start else ""] * count,
        "recordingDuration": [duration_s] * count,
    }
