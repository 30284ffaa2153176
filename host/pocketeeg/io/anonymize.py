"""Removes what could name a person or a date. Only text of a known, harmless form is kept."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from pocketeeg.core.recording import GAP, SIMULATED, SYNTHETIC, Annotation, Recording
from pocketeeg.io.edf.plan import Plan
from pocketeeg.io.notices import warn

_FIXED = {GAP, SIMULATED, SYNTHETIC, "Button pressed", "Battery low"}
_OF_CHANNELS = re.compile(r"spike (.*) score -?\d{1,4}\.\d|Lead off (.*)|BAD_missing (.*)")
_RATE_NOTE = re.compile(r"Measured rate \d{1,5}\.\d{4} Hz by the board's crystal")
_FILTER = re.compile(r"\b(?:HP|LP|N): ?(?:DC|\d{1,5}(?:[.,]\d+)? ?Hz)", re.IGNORECASE)


def anonymize_plan(path: Path, plan: Plan, keep_notes: bool) -> None:
    plan.patient, plan.recording, plan.start = "", "", None
    for signal in plan.signals:
        signal["transducer"] = ""
        signal["prefilter"] = " ".join(_FILTER.findall(signal.get("prefilter", "")))
    plan.annotations = _notes(path, plan.annotations, [signal["label"] for signal in plan.signals], keep_notes)


def anonymized(path: Path, recording: Recording, keep_notes: bool) -> Recording:
    notes = _notes(path, recording.annotations, recording.channels, keep_notes)
    return replace(recording, start=None, details={}, name="recording", annotations=notes)


def _notes(path: Path, notes: Sequence[Annotation], labels: Sequence[str], keep_notes: bool) -> list[Annotation]:
    known = set(labels)

    def harmless(text: str) -> str:
        channels = match and match[match.lastindex or 0] if (match := _OF_CHANNELS.fullmatch(text)) else None
        if text in _FIXED or _RATE_NOTE.fullmatch(text) or (channels and known.issuperset(channels.split(","))):
            return text
        origin = (origin for origin in (SIMULATED, SYNTHETIC) if text.startswith(origin))
        return next(origin, "BAD_note" if text.lower().startswith("bad") else "Note")

    cleaned = [note._replace(text=harmless(note.text)) for note in notes]
    count = sum(old != new and new.text not in _FIXED for old, new in zip(notes, cleaned, strict=True))
    if count and keep_notes:
        warn(path, f"{count} free-text annotations are kept as they are. Check them for names and dates")
    elif count:
        warn(path, f"{count} free-text annotations keep their times but now read 'Note'. --keep-notes keeps the text")
    return list(notes) if keep_notes else cleaned
