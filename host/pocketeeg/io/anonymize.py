"""Removes what could name a person or a date. Only text of a known, harmless form is kept."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from pocketeeg.core.choice import Chosen
from pocketeeg.core.errors import PocketEEGError
from pocketeeg.core.recording import (
    BUTTON,
    GAP,
    REFERENCE_OFF,
    RESTART_PREFIX,
    SIMULATED,
    SYNTHETIC,
    Annotation,
    FloatArray,
    Recording,
    with_channels,
)
from pocketeeg.core.roles import EEG, Basis, Role
from pocketeeg.io.edf.plan import Plan
from pocketeeg.io.edf.reader import EdfFile
from pocketeeg.io.notices import listed, warn

_FIXED = {GAP, REFERENCE_OFF, RESTART_PREFIX, SIMULATED, SYNTHETIC, BUTTON, "Battery low"}
_OF_CHANNELS = re.compile(r"spike (.*) score -?\d{1,4}\.\d|Lead off (.*)|BAD_missing (.*)")
_RATE_NOTE = re.compile(r"Measured rate \d{1,5}\.\d{4} Hz by the board's crystal")
_FILTER = re.compile(r"\b(?:HP|LP|N): ?(?:DC|\d{1,5}(?:[.,]\d+)? ?Hz)", re.IGNORECASE)
_DATE_LABEL = re.compile(r"stamp|time|date|unix|posix|utc|clock|(?<![a-z])(year|month|day|hour)")
# Seconds since 1970 or 1900, in any of the usual units; .NET ticks; and dates written as 20240131 or 20240131235959.
_DATE_RANGES = (
    *((3e8 * scale, 5e9 * scale) for scale in (1, 1e3, 1e6, 1e7, 1e9)),
    *((1.97e7 * scale, 2.1e7 * scale) for scale in (1, 1e6, 1e9)),
    (6.2e17, 6.7e17),
)
_PROBE_SAMPLES = 1000


def without_dates(path: Path, source: EdfFile | Recording) -> EdfFile | Recording:
    """Drops each channel that holds time stamps, by its label or by its values."""
    if isinstance(source, EdfFile):
        probes = [np.sort(signal.physical_range) for signal in source.signals]
    else:
        starts = (0, source.sample_count // 2, source.sample_count - _PROBE_SAMPLES)
        probes = list(np.hstack([source.samples(start, start + _PROBE_SAMPLES) for start in starts]))
    roles = source.roles
    dated = [_holds_dates(role, values) for role, values in zip(roles, probes, strict=True)]
    if not any(dated):
        return source
    if all(dated):
        raise PocketEEGError(f"{path} holds nothing but time stamps, which --anonymize removes.")
    names = listed([role.label for role, is_dated in zip(roles, dated, strict=True) if is_dated])
    warn(path, f"left out, as time stamps give away the date: {names}")
    kept = [index for index, is_dated in enumerate(dated) if not is_dated]
    chosen = Chosen(kept, [roles[index] for index in kept], {})
    return source.with_channels(chosen) if isinstance(source, EdfFile) else with_channels(source, chosen)


def _holds_dates(role: Role, values: FloatArray) -> bool:
    if role.kind == EEG and role.basis is Basis.STATED:
        return False
    if _DATE_LABEL.search(role.label.lower()):
        return True
    values = values[np.isfinite(values) & (values != 0)]  # a column may be stamped only now and then
    return bool(values.size) and any(low <= values.min() and values.max() <= high for low, high in _DATE_RANGES)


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
        origin = (origin for origin in (SIMULATED, SYNTHETIC, RESTART_PREFIX) if text.startswith(origin))
        return next(origin, "BAD_note" if text.lower().startswith("bad") else "Note")

    cleaned = [note._replace(text=harmless(note.text)) for note in notes]
    count = sum(old != new and new.text not in _FIXED for old, new in zip(notes, cleaned, strict=True))
    if count and keep_notes:
        warn(path, f"{count} free-text annotations are kept as they are. Check them for names and dates")
    elif count:
        warn(path, f"{count} free-text annotations keep their times but now read 'Note'. --keep-notes keeps the text")
    return list(notes) if keep_notes else cleaned
