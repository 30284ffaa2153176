"""NAME.csv.json: what a plain table cannot hold."""

import json
import math
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from pathlib import Path

from pocketeeg.core.recording import MAX_RATE_HZ, MIN_RATE_HZ, Annotation, Recording
from pocketeeg.io.notices import plausible, warn

_VERSION = 1


def sidecar_of(path: Path) -> Path:
    return path.with_name(f"{path.name}.json")


def format_sidecar(recording: Recording) -> str:
    content = {
        "pocketeeg_csv": _VERSION,
        "rate_hz": recording.rate_hz,
        "sample_count": recording.sample_count,
        "start": recording.start and recording.start.isoformat(),
        "annotations": [note._asdict() for note in recording.annotations],
    }
    return json.dumps(content, indent=2) + "\n"


def with_sidecar(path: Path, recording: Recording) -> Recording:
    """Unchanged if there is none, or if it does not describe this table."""
    if not (sidecar := sidecar_of(path)).is_file():
        return recording
    try:
        content = json.loads(sidecar.read_bytes())
        rate_hz, start = float(content["rate_hz"]), content["start"] and datetime.fromisoformat(content["start"])
        notes: Sequence[Annotation] = [
            Annotation(float(note["onset_s"]), float(note["duration_s"]), str(note["text"]))
            for note in content["annotations"]
        ]
        if (
            (content["pocketeeg_csv"], content["sample_count"]) == (_VERSION, recording.sample_count)
            and MIN_RATE_HZ <= rate_hz <= MAX_RATE_HZ
            and math.isclose(rate_hz, recording.rate_hz, rel_tol=1e-3)
            and all(math.isfinite(note.onset_s + note.duration_s) for note in notes)
        ):
            notes = plausible(path, notes)
            # Rows that were emptied since are gaps too.
            known = {(round(note.onset_s * rate_hz), note.text) for note in notes}
            new = [note for note in recording.annotations if (round(note.onset_s * rate_hz), note.text) not in known]
            return replace(recording, rate_hz=rate_hz, start=start or None, annotations=sorted([*notes, *new]))
    except (ValueError, KeyError, TypeError, OverflowError, RecursionError):
        pass
    warn(path, f"{sidecar.name} does not fit this table, so its start time and annotations are not used")
    return recording
