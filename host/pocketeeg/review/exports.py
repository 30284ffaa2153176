"""The accepted and added events, for other programs."""

import math
from collections.abc import Sequence

from pocketeeg.core.recording import BUTTON, Annotation, Recording
from pocketeeg.io.edf.format import first_tick, format_header, record_stamp, timed_list
from pocketeeg.report.tsv import format_tsv
from pocketeeg.review.decisions import Event

_ANNOTATION_NAMES = {"press": f"{BUTTON}, EEG change", "diary": "Diary, EEG change", "rhythm": "Continuous rhythm"}
_RECORD_BYTES = 60_000  # EDF advises at most 61,440


def kept(events: Sequence[Event]) -> list[Event]:
    return [event for event in events if event.status in ("accepted", "added")]


def event_table(recording: Recording, events: Sequence[Event]) -> str:
    """Of every kind, in the columns that `pocketeeg score` reads."""
    rows = kept(events) or [Event("bckg", 0, recording.duration_s)]
    return format_tsv(
        {
            "onset": [event.onset_s for event in rows],
            "duration": [event.duration_s for event in rows],
            "eventType": ["sz" if event.kind == "seizure" else event.kind for event in rows],
            "channels": [",".join(event.channels) for event in rows],
            "recordingDuration": [recording.duration_s] * len(rows),
            "note": [event.note for event in rows],
        }
    )


def szcore_table(recording: Recording, events: Sequence[Event]) -> str:
    """SzCORE knows seizures only, and wants one `bckg` row if there is none."""
    duration_s = round(recording.duration_s, 3)
    rows = [event for event in kept(events) if event.kind == "seizure"] or [Event("bckg", 0, duration_s)]
    return format_tsv(
        {
            "onset": [event.onset_s for event in rows],
            "duration": [event.duration_s for event in rows],
            "eventType": ["sz" if event.kind == "seizure" else event.kind for event in rows],
            "confidence": [math.nan] * len(rows),
            "channels": [",".join(event.channels) for event in rows],
            "dateTime": [f"{recording.start:%Y-%m-%d %H:%M:%S}" if recording.start else ""] * len(rows),
            "recordingDuration": [duration_s] * len(rows),
        }
    )


def edf_annotations(recording: Recording, events: Sequence[Event]) -> bytes:
    """An EDF+ file with no signal, whose records last 0 s. It begins when the recording does."""
    offset_ticks = first_tick(recording.start)
    stamp = record_stamp(offset_ticks)
    records = [bytearray(stamp)]
    for event in kept(events):
        entry = timed_list(Annotation(event.onset_s, event.duration_s, _text(event)), offset_ticks)
        if len(records[-1]) + len(entry) > _RECORD_BYTES:
            records.append(bytearray(stamp))
        records[-1] += entry
    size = 2 * math.ceil(max(map(len, records)) / 2)
    header = format_header([], recording.start, size, 2, {"record count": len(records), "record duration": 0})
    return header + b"".join(record.ljust(size, b"\0") for record in records)


def _text(event: Event) -> str:
    """A detector's own note is left out, so that no accepted spike reads back as a flag."""
    name = _ANNOTATION_NAMES.get(event.kind, event.kind.capitalize())
    note = event.note if event.status == "added" or event.kind == "diary" else ""
    return ": ".join(filter(None, (" ".join(filter(None, (name, ",".join(event.channels)))), note)))
