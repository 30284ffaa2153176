"""A recording as an MNE object."""

from datetime import UTC, timedelta
from importlib import import_module
from typing import Any

import numpy as np

from pocketeeg.core.errors import PocketEEGError
from pocketeeg.core.labels import distinct, kinds
from pocketeeg.core.recording import MICROVOLTS, Recording


def import_mne(purpose: str) -> Any:
    try:
        return import_module("mne")
    except ImportError:
        raise PocketEEGError(f"{purpose} needs MNE. Install it with: pip install 'pocketeeg[mne]'") from None


def to_raw(recording: Recording, start_s: float, stop_s: float | None) -> Any:
    mne = import_mne("to_mne")
    data = recording.data(start_s, stop_s)
    if not data.size:
        raise ValueError(f"no sample lies from {start_s} to {stop_s} s; the recording lasts {recording.duration_s:g} s")
    start_s = round(start_s * recording.rate_hz) / recording.rate_hz
    span_s = data.shape[1] / recording.rate_hz
    types = kinds(recording.channels)
    for row, unit in enumerate(recording.units or [MICROVOLTS] * len(types)):
        if types[row] == "eeg" or (unit == MICROVOLTS and types[row] != "stim"):
            data[row] *= 1e-6
        elif types[row] != "stim":
            types[row] = "misc"  # MNE would take it for volts
    info = mne.create_info(distinct(recording.channels), recording.rate_hz, types)
    raw = mne.io.RawArray(data, info, verbose="error")
    if recording.start:  # MNE labels wall-clock time as UTC, as when it reads an EDF file
        raw.set_meas_date((recording.start + timedelta(seconds=start_s)).replace(tzinfo=UTC))
    notes = [
        note
        for note in recording.annotations
        if note.onset_s <= start_s + span_s and (note.onset_s >= start_s or note.onset_s + note.duration_s > start_s)
    ]
    edges_s = np.array([(note.onset_s, note.onset_s + note.duration_s) for note in notes]).reshape(-1, 2)
    onsets_s, ends_s = np.clip(edges_s - start_s, 0, span_s).T
    raw.set_annotations(mne.Annotations(onsets_s, ends_s - onsets_s, [note.text for note in notes]), emit_warning=False)
    return raw
