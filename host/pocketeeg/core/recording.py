"""A recording as every part of the package sees it: labelled channels, read a stretch at a time."""

import math
import re
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pocketeeg.core import mne_export
from pocketeeg.core.choice import Choice, Chosen, Names, NewNames
from pocketeeg.core.errors import PocketEEGWarning, listed
from pocketeeg.core.roles import EEG, Basis, Role, Signal, judge

FloatArray = NDArray[np.float64]

MIN_RATE_HZ = 0.001
MAX_RATE_HZ = 1_000_000
MAX_DURATION_S = 366 * 86_400
MAX_CHANNELS = 2048
MICROVOLTS = "uV"

# Annotation texts that carry meaning between the recorder and the analyses.
GAP = "BAD_ACQ_SKIP"
BUTTON = "Button pressed"
SPIKE_PREFIX = "spike "
LEAD_OFF_PREFIX = "Lead off "
REFERENCE_OFF = "Reference off"
MISSING_PREFIX = "BAD_missing "
SIMULATED = "Simulated device"
SYNTHETIC = "Synthetic EEG"
RESTART_PREFIX = "Recorder restarted"
_PATIENT_CODE = re.compile(r"(\S+) [FMX] (X|\d\d-[A-Z]{3}-\d{4}) \S")
_ABOUT_CHANNELS = re.compile(f"({SPIKE_PREFIX}|{LEAD_OFF_PREFIX}|{MISSING_PREFIX})(.*?)( score [-.0-9]+)?")


class Annotation(NamedTuple):
    """A note on the time line; `onset_s` counts from the first sample."""

    onset_s: float
    duration_s: float
    text: str

    def with_labels(self, renamed: Mapping[str, str]) -> "Annotation":
        """A spike flag, a loose lead or a missing stretch follows its channels to their new labels."""
        if not renamed or not (match := _ABOUT_CHANNELS.fullmatch(self.text)):
            return self
        labels = renamed.get(match[2]) or ",".join(renamed.get(label, label) for label in match[2].split(","))
        return self._replace(text=match[1] + labels + (match[3] or ""))


@dataclass(frozen=True)
class Recording:
    """Channels at one rate. Get one from `pocketeeg.read` or `Recording.from_array`.

    `start` is local wall-clock time, or None when unknown. `limits_uv` holds each channel's lowest and highest
    possible value, where the source states them. `units` is "uV" for each voltage, and the source's own unit for
    any other channel, whose values are left as they are; None means all microvolts. `details` holds the file's
    `format` and, where it has them, its `patient` and `recording` fields.
    """

    channels: list[str]
    rate_hz: float
    sample_count: int
    _read_uv: Callable[[int, int], FloatArray]
    annotations: Sequence[Annotation] = ()
    start: datetime | None = None
    name: str = "recording"
    limits_uv: Sequence[tuple[float, float]] | None = None
    units: Sequence[str] | None = None
    details: Mapping[str, str] = field(default_factory=dict)
    _roles: Sequence[Role] = ()  # from the reader, which knows more than labels and units

    @classmethod
    def from_array(
        cls, data_uv: ArrayLike, rate_hz: float, channels: Sequence[str], annotations: Sequence[Annotation] = ()
    ) -> "Recording":
        """Wrap microvolts shaped channels x samples."""
        data = np.atleast_2d(np.asarray(data_uv, dtype=np.float64))
        if data.ndim != 2 or len(data) != len(channels):
            raise ValueError(f"data has shape {data.shape}; {len(channels)} channels x samples was expected")
        if not 0 < rate_hz < math.inf:
            raise ValueError(f"rate_hz is {rate_hz}; it must be above 0")
        return cls(list(channels), float(rate_hz), data.shape[1], lambda a, b: data[:, a:b].copy(), list(annotations))

    @property
    def duration_s(self) -> float:
        return self.sample_count / self.rate_hz

    @property
    def subject(self) -> str | None:
        """The subject's code from an EDF+ or BDF+ header, or None if there is none."""
        match = _PATIENT_CODE.match(self.details.get("patient", ""))
        return match[1] if match and match[1] != "X" else None

    @property
    def roles(self) -> list[Role]:
        """For each channel its `label`, its `kind` (eeg, ecg, eog, emg, stim or misc) and the `reason` for that."""
        if [role.label for role in self._roles] == list(self.channels):
            return list(self._roles)
        units = self.units or [MICROVOLTS] * len(self.channels)
        roles = judge([Signal(label, unit) for label, unit in zip(self.channels, units, strict=False)])
        # Whoever wraps an array of EEG has said what it is.
        return [role._replace(basis=Basis.CUSTOM) if role.kind == EEG else role for role in roles]

    @property
    def eeg_indices(self) -> list[int]:
        """The rows of `data` that the analyses take."""
        return [index for index, role in enumerate(self.roles) if role.kind == EEG]

    def choose(self, channels: Names = None, exclude: Names = None, rename: NewNames = None) -> "Recording":
        """The same recording with only some channels, or with other labels. The arguments are those of `read`."""
        return with_channels(self, Choice.of(channels, exclude, rename).apply(self.roles, self.name))

    def data(self, start_s: float = 0.0, stop_s: float | None = None) -> FloatArray:
        """Microvolts, channels x samples, from `start_s` up to `stop_s` or the end, whichever comes first."""
        if not start_s >= 0 or (stop_s is not None and not stop_s >= start_s):
            raise ValueError(f"start_s is {start_s} and stop_s is {stop_s}; 0 <= start_s <= stop_s is needed")
        stop_s = self.duration_s if stop_s is None else min(stop_s, self.duration_s)
        return self.samples(round(min(start_s, stop_s) * self.rate_hz), round(stop_s * self.rate_hz))

    def samples(self, start: int, stop: int) -> FloatArray:
        """As `data`, by sample index; the range is clipped to the recording."""
        start = min(max(start, 0), self.sample_count)
        return self._read_uv(start, min(max(stop, start), self.sample_count))

    def to_mne(self, start_s: float = 0.0, stop_s: float | None = None) -> Any:
        """That stretch as an `mne.io.RawArray` in volts, with its annotations. It is held in memory."""
        data = self.data(start_s, stop_s)
        if not data.size:
            raise ValueError(f"no sample lies from {start_s} to {stop_s} s; the recording lasts {self.duration_s:g} s")
        in_microvolts = [unit == MICROVOLTS for unit in self.units or [MICROVOLTS] * len(data)]
        raw = mne_export.raw_array(data, self.rate_hz, self.roles, in_microvolts)
        mne_export.place_in_time(raw, round(start_s * self.rate_hz) / self.rate_hz, self.start, self.annotations)
        return raw

    def __repr__(self) -> str:
        return f"<Recording {self.name!r}: {len(self.channels)} channels, {self.rate_hz:g} Hz, {self.duration_s:g} s>"


def with_channels(recording: Recording, chosen: Chosen) -> Recording:
    rows, roles, renamed = chosen
    limits_uv, units = recording.limits_uv, recording.units
    return replace(
        recording,
        channels=[role.label for role in roles],
        _read_uv=lambda start, stop: recording.samples(start, stop)[rows],
        annotations=[note.with_labels(renamed) for note in recording.annotations],
        limits_uv=limits_uv and [limits_uv[row] for row in rows],
        units=units and [units[row] for row in rows],
        _roles=roles,
    )


def warn_of_guesses(recording: Recording) -> None:
    """If the file leaves it open which channels are EEG."""
    guesses = [role for role in recording.roles if role.basis is Basis.GUESS]
    taken = [role.label for role in guesses if role.kind == EEG]
    left = [role.label for role in guesses if role.kind != EEG]
    if guesses:
        parts = [f"taken as EEG: {listed(taken)}"] * bool(taken) + [f"left out: {listed(left)}"] * bool(left)
        advice = "Settle it with --channels, --exclude or --rename"
        message = f"{recording.name}: it takes a guess to tell which channels are EEG ({'; '.join(parts)}). {advice}"
        warnings.warn(message, PocketEEGWarning, stacklevel=3)


def origin_of(annotations: Iterable[Annotation]) -> list[str]:
    """The texts that say that the device was simulated or the signal synthetic, each once."""
    return list(dict.fromkeys(note.text for note in annotations if note.text.startswith((SIMULATED, SYNTHETIC))))


def stamp_of(origin: Sequence[str]) -> str:
    return ", ".join(kind for kind in (SYNTHETIC, SIMULATED) if any(text.startswith(kind) for text in origin))
