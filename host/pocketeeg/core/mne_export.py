"""Samples as an MNE object."""

from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from importlib import import_module
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pocketeeg.core.errors import PocketEEGError
from pocketeeg.core.labels import distinct
from pocketeeg.core.roles import Role


def import_mne(purpose: str) -> Any:
    try:
        return import_module("mne")
    except ImportError:
        raise PocketEEGError(f"{purpose} needs MNE. Install it with: pip install 'pocketeeg[mne]'") from None


def raw_array(data: NDArray[np.float64], rate_hz: float, roles: Sequence[Role], in_microvolts: Sequence[bool]) -> Any:
    """Takes over `data`, and turns its voltages into volts."""
    mne = import_mne("to_mne")
    channels, types = [role.label for role in roles], [role.kind for role in roles]
    for row, is_voltage in enumerate(in_microvolts):
        if types[row] == "eeg" or (is_voltage and types[row] != "stim"):
            data[row] *= 1e-6
        elif types[row] != "stim":
            types[row] = "misc"  # MNE would take it for volts
    return mne.io.RawArray(data, mne.create_info(distinct(channels), rate_hz, types), verbose="error")


def place_in_time(
    raw: Any, start_s: float, recording_start: datetime | None, annotations: Sequence[tuple[float, float, str]]
) -> None:
    """Gives its date and its annotations to a stretch that begins `start_s` into a recording."""
    if recording_start:  # MNE labels wall-clock time as UTC, as when it reads an EDF file
        raw.set_meas_date((recording_start + timedelta(seconds=start_s)).replace(tzinfo=UTC))
    span_s = raw.n_times / raw.info["sfreq"]
    edges_s, texts = [], []
    for onset_s, duration_s, text in annotations:
        if onset_s <= start_s + span_s and (onset_s >= start_s or onset_s + duration_s > start_s):
            edges_s.append((onset_s, onset_s + duration_s))
            texts.append(text)
    onsets_s, ends_s = np.clip(np.array(edges_s).reshape(-1, 2) - start_s, 0, span_s).T
    raw.set_annotations(import_mne("to_mne").Annotations(onsets_s, ends_s - onsets_s, texts), emit_warning=False)
