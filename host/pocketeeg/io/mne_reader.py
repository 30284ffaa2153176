"""Other formats, through MNE. They stay on disk wherever MNE's reader allows it."""

import threading
import warnings
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

import numpy as np

from pocketeeg.core.errors import PocketEEGError
from pocketeeg.core.mne_export import import_mne
from pocketeeg.core.recording import (
    MAX_CHANNELS,
    MAX_DURATION_S,
    MAX_RATE_HZ,
    MICROVOLTS,
    Annotation,
    FloatArray,
    Recording,
)
from pocketeeg.core.roles import Signal, judge
from pocketeeg.core.signal_names import plainly_named
from pocketeeg.io.notices import plausible, warn

_BRAIN = ("eeg", "seeg", "ecog", "dbs")
_VOLTAGES = (*_BRAIN, "eog", "ecg", "emg", "bio")
_USING_MNE = threading.Lock()  # its log level is global


def read_with_mne(path: Path) -> Recording:
    mne = import_mne(f"reading {path.suffix} files")
    try:
        with _USING_MNE, warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            raw = mne.io.read_raw(path.resolve(), preload=False, verbose="warning")
    except Exception as error:  # its readers raise whatever they meet
        raise PocketEEGError(f"MNE cannot read it ({_brief(error)}). Export it as EDF or BDF.") from error
    for warning in caught:
        if warning.category is RuntimeWarning and "naming conventions" not in str(warning.message):
            warn(path, f"MNE says: {_brief(warning.message)}")
    rate_hz, count, types = float(raw.info["sfreq"]), int(raw.n_times), raw.get_channel_types()
    if not (0 < rate_hz <= MAX_RATE_HZ and 0 < count <= MAX_DURATION_S * rate_hz and len(types) <= MAX_CHANNELS):
        raise PocketEEGError(
            f"it claims {count} samples of {len(types)} channels at {rate_hz:g} Hz; "
            f"the limits are {MAX_DURATION_S} s, {MAX_CHANNELS} channels and {MAX_RATE_HZ} Hz."
        )
    factors = np.array([[1e6 if kind in _VOLTAGES else 1.0] for kind in types])

    def read_uv(start: int, stop: int) -> FloatArray:
        if start == stop:
            return np.empty((len(types), 0))
        try:
            with _USING_MNE:
                return np.asarray(raw.get_data(start=start, stop=stop, verbose="error") * factors, np.float64)
        except Exception as error:
            raise PocketEEGError(f"{path}: MNE cannot read its samples ({_brief(error)}). Copy it again.") from error

    notes = zip(
        raw.annotations.onset - raw.first_time, raw.annotations.duration, raw.annotations.description, strict=True
    )
    labels = _labels(raw.ch_names, types)
    # MNE calls EEG whatever it knows nothing about, so only its other types are evidence.
    evidence = [kind if kind in _VOLTAGES and kind != "eeg" else "" for kind in types]
    return Recording(
        labels,
        rate_hz,
        count,
        read_uv,
        plausible(path, (Annotation(round(float(at), 7), float(length), str(text)) for at, length, text in notes)),
        _start(raw),
        path.stem,
        units=[MICROVOLTS if kind in _VOLTAGES else "" for kind in types],
        details={"format": f"{path.suffix.lstrip('.').upper()}, through MNE"},
        _roles=judge([Signal(label, transducer=kind) for label, kind in zip(labels, evidence, strict=True)]),
    )


def _brief(error: object) -> str:
    return " ".join(str(error).split())[:200] or type(error).__name__


def _start(raw: Any) -> datetime | None:
    date: datetime | None = raw.info["meas_date"]
    return date and date.replace(tzinfo=None) + timedelta(seconds=raw.first_time)


def _labels(names: list[str], types: list[str]) -> list[str]:
    """One that could pass for EEG gets the file's own type in front, which then survives a conversion."""
    if not any(kind in _BRAIN for kind in types):
        return list(names)
    return [
        f"{kind.upper() if kind in ('eog', 'ecg', 'emg', 'stim') else 'MISC'} {name}"
        if kind not in _BRAIN and not plainly_named(name)
        else name
        for name, kind in zip(names, types, strict=True)
    ]
