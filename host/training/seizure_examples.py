"""Siena's clips as the seizure detector sees them, and synthetic look-alikes that it must learn to pass over."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import signal

import pocketeeg
from pocketeeg.analysis.detectors.seizures.features import HOP_S, WINDOW_S, Measures, measure
from pocketeeg.analysis.detectors.seizures.model import lasting
from pocketeeg.analysis.engine.montage import both_ways
from pocketeeg.analysis.engine.source import Source
from pocketeeg.core.labels import electrodes
from pocketeeg.core.recording import FloatArray, Recording

from .public_eeg import DATA, bonn_set, person

SEIZURE, BASELINE, DISCHARGE = "seizure", "baseline", "synthetic discharge"
Rng = np.random.Generator


class Clip(NamedTuple):
    patient: str
    kind: str  # SEIZURE, BASELINE, DISCHARGE, or one of LOOK_ALIKES
    recording: Recording
    measures: Measures
    lasting: FloatArray  # the features, averaged over time

    @classmethod
    def of(cls, patient: str, kind: str, recording: Recording) -> "Clip":
        measures = measured(recording)
        return cls(patient, kind, recording, measures, lasting(measures.features, measures))


def measured(recording: Recording) -> Measures:
    source = Source.open(recording, mains_hz=0)
    grid = source.grid(WINDOW_S, HOP_S)
    return measure(source.raw(0, recording.sample_count), both_ways(source.channels), grid)


def siena(seed: int = 0) -> list[Clip]:
    """Every clip, and each baseline again with each look-alike and with a discharge added."""
    rng, clips = np.random.default_rng(seed), []
    for path in sorted(DATA.glob("siena/*.edf")):
        recording = pocketeeg.read(path)
        kind = SEIZURE if path.stem.endswith("ictal") else BASELINE
        clips.append(Clip.of(person(path), kind, recording))
        for name in LOOK_ALIKES if kind == BASELINE else ():
            clips.append(Clip.of(person(path), name, with_look_alike(recording, name, rng)))
        if kind == BASELINE:
            clips.append(Clip.of(person(path), DISCHARGE, with_discharge(recording, rng)))
    if not clips:
        raise SystemExit("This needs the public EEG in ../shared/data.")
    return clips


def bonn() -> list[Clip]:
    """Sets A to E in order. There are no patient ids, so the set's letter stands in."""
    return [
        Clip.of(letter, SEIZURE if letter == "E" else BASELINE, Recording.from_array(row, 173.61, ["EEG"]))
        for letter in "ABCDE"
        for row in bonn_set(letter)
    ]


def with_look_alike(recording: Recording, name: str, rng: Rng) -> Recording:
    make, gains = LOOK_ALIKES[name]
    data, time_s = recording.data(0, 30), np.arange(round(30 * recording.rate_hz)) / recording.rate_hz
    shared = make(rng, time_s)
    for row, label in zip(data, recording.channels, strict=True):
        site = "".join(electrodes(label))
        gain = next((gain for sites, gain in gains.items() if site in sites.split()), gains.get("", 0))
        row += gain * (shared * rng.uniform(0.8, 1.2) if name == "blinks" else _mixed(shared, make(rng, time_s)))
    return Recording.from_array(data, recording.rate_hz, recording.channels)


def with_discharge(recording: Recording, rng: Rng) -> Recording:
    """Rhythmic delta or spike-and-wave that slows down: common ictal patterns of which Siena has few."""
    data, time_s = recording.data(0, 30), np.arange(round(30 * recording.rate_hz)) / recording.rate_hz
    frequency_hz = rng.uniform(1.8, 4) * (1 - time_s / 120) * (1 + 0.06 * _noise(rng, time_s, 0.2, 1))
    phase = 2 * np.pi * np.cumsum(frequency_hz) / recording.rate_hz
    spike = rng.choice([0, 1.5]) * np.exp(20 * (np.cos(phase) - 1))
    size_uv = rng.uniform(50, 130) * (1 + 0.2 * _noise(rng, time_s, 0.2, 1))
    for row in data:
        row += rng.uniform(0, 1) * size_uv * (np.sin(phase + rng.normal(0, 0.3)) - spike)
    return Recording.from_array(data, recording.rate_hz, recording.channels)


def _mixed(shared: FloatArray, own: FloatArray) -> FloatArray:
    return 0.8 * shared + 0.6 * own


def _noise(rng: Rng, time_s: FloatArray, low_hz: float, high_hz: float, order: int = 2) -> FloatArray:
    sections = signal.butter(order, [low_hz, high_hz], "bandpass", fs=1 / time_s[1], output="sos")
    noise = signal.sosfilt(sections, rng.normal(size=len(time_s)))
    return np.asarray(noise / noise.std())


def _alpha(rng: Rng, time_s: FloatArray) -> FloatArray:
    centre_hz = rng.uniform(8.5, 11.5)
    return rng.uniform(15, 45) * _noise(rng, time_s, centre_hz - 0.5, centre_hz + 0.5)


def _faint_theta(rng: Rng, time_s: FloatArray) -> FloatArray:
    centre_hz = rng.uniform(5, 7.5)
    return rng.uniform(2, 5) * _noise(rng, time_s, centre_hz - 0.4, centre_hz + 0.4)


def _blinks(rng: Rng, time_s: FloatArray) -> FloatArray:
    peaks_s = np.cumsum(rng.uniform(0.4, 1.3) * rng.uniform(0.7, 1.3, 110))
    bumps = np.exp(-0.5 * np.minimum(((time_s - peaks_s[:, None]) / rng.uniform(0.05, 0.1)) ** 2, 99))
    return np.asarray(rng.uniform(100, 300) * bumps.sum(axis=0))


def _muscle(rng: Rng, time_s: FloatArray) -> FloatArray:
    return rng.uniform(20, 100) * _noise(rng, time_s, 25, 60)


def _chewing(rng: Rng, time_s: FloatArray) -> FloatArray:
    jaw = np.sin(2 * np.pi * 1.4 * time_s + np.sin(time_s))
    return np.asarray(1.5 * _muscle(rng, time_s) * np.maximum(jaw, 0) ** 2 + rng.uniform(20, 60) * jaw)


def _slow_waves(rng: Rng, time_s: FloatArray) -> FloatArray:
    return rng.uniform(30, 60) * _noise(rng, time_s, 0.5, 2, order=1)


def _broadband(rng: Rng, time_s: FloatArray) -> FloatArray:
    return rng.uniform(10, 60) * _noise(rng, time_s, 0.3, rng.uniform(3, 10), order=1)


_TEMPORAL = {"T3 T4 F7 F8": 1.0, "T5 T6 Fp1 Fp2": 0.6, "": 0.3}
# How each is made, and its size at each electrode; "" stands for all others.
LOOK_ALIKES: dict[str, tuple[Callable[[Rng, FloatArray], FloatArray], dict[str, float]]] = {
    "alpha": (_alpha, {"O1 O2 P3 P4 Pz T5 T6": 1, "C3 C4 Cz T3 T4": 0.5, "": 0.2}),
    "faint theta": (_faint_theta, _TEMPORAL),
    "blinks": (_blinks, {"Fp1 Fp2": 1, "F3 F4 Fz F7 F8": 0.35, "": 0.1}),
    "muscle": (_muscle, _TEMPORAL),
    "chewing": (_chewing, _TEMPORAL),
    "slow waves": (_slow_waves, {"": 1}),
    "broadband noise": (_broadband, {"": 1}),
}
