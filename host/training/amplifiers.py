"""The same EEG as other equipment would record it: other electrodes, references, filters, gains and polarities."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import signal

from pocketeeg.analysis.engine.montage import derivations
from pocketeeg.core.recording import FloatArray
from pocketeeg.core.scalp import flat_place

from .public_eeg import Eeg
from .spike_examples import POSITIONS, RATE_HZ

Rng = np.random.Generator
_HEADSET = "AF3 F7 F3 FC5 T3 T5 O1 O2 T6 T4 FC6 F4 F8 AF4"
_SCALP = "Fp1 Fp2 AF3 AF4 F7 F3 Fz F4 F8 FC5 FC6 T3 C3 Cz C4 T4 CP5 CP6 T5 P3 Pz P4 T6 O1 O2"
_LONE_LABELS = ["", "C3", "T4", "Cz", "C3-P3", "C4-P4", "Pz-O1", "F7-T3", "T4-T6", "Fp1-F3"]
_SLOPE_SAMPLES = 15


class Amplifier(NamedTuple):
    matrix: FloatArray  # channels x the electrodes that it is given
    labels: list[str]
    filters: FloatArray  # second-order sections

    def record(self, data_uv: FloatArray) -> FloatArray:
        return np.asarray(signal.sosfilt(self.filters, self.matrix @ (data_uv - data_uv[:, :1])))


def places(labels: Sequence[str]) -> FloatArray:
    """Electrodes x 2, seen from above."""
    return np.array([flat_place(label) for label in labels])


def log_uniform(rng: Rng, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def noise(rng: Rng, shape: int | tuple[int, int], low_hz: float, high_hz: float, order: int = 2) -> FloatArray:
    """Band-limited, with an RMS of 1."""
    sections = signal.butter(order, [low_hz, high_hz], "bandpass", fs=RATE_HZ, output="sos")
    band = signal.sosfilt(sections, rng.standard_normal(shape))
    return np.asarray(band / band.std())


def stretched(data_uv: FloatArray, factor: float) -> FloatArray:
    """Played `factor` times as slowly."""
    whole, part = np.divmod(np.arange(0, data_uv.shape[1] - 1.001, 1 / factor), 1)
    before = whole.astype(int)
    return np.asarray(data_uv.take(before, axis=1) * (1 - part) + data_uv.take(before + 1, axis=1) * part)


def without_mains(data_uv: FloatArray, mains_hz: float = 50) -> FloatArray:
    """Stretching would move the hum out of the detector's notch."""
    return np.asarray(signal.filtfilt(*signal.iirnotch(mains_hz, 12, fs=RATE_HZ), data_uv))


def any_amplifier(rng: Rng, labels: list[str], few_channels: float = 0.15) -> Amplifier:
    """`few_channels` is the chance of having 8 or fewer."""
    matrix, names = _electrodes(rng, labels, few_channels)
    reference = rng.uniform()
    if len(names) > 4 and reference < 0.12:
        pairs = derivations(names)
        matrix, names = np.array([matrix[plus] - matrix[minus] for _, plus, minus in pairs]), [p.label for p in pairs]
    elif reference < 0.25:
        matrix = matrix - 1 / len(labels)
    elif reference < 0.45:
        sites = rng.choice(["Cz", "Fz", "P3", "P4", "T5 T6", "T3 T4"]).split()
        matrix = matrix - 0.9 * interpolation(sites, labels).mean(axis=0)  # near it, so that no channel is flat
    gain = rng.choice([1, -1], p=[0.8, 0.2]) * log_uniform(rng, 0.7, 1.5)
    filters = any_filters(rng)
    return Amplifier(gain * matrix, names if rng.uniform() < 0.88 else [""] * len(names), filters)


def any_lone_amplifier(rng: Rng) -> Amplifier:
    """For a recording of one channel."""
    gain = rng.choice([1, -1]) * log_uniform(rng, 0.6, 1.6)
    return Amplifier(np.array([[gain]]), any_lone_labels(rng, 1), any_filters(rng))


def any_filters(rng: Rng) -> FloatArray:
    """A high-pass, and as often as not a low-pass, as second-order sections."""
    filters = [
        signal.butter(int(rng.integers(1, 3)), log_uniform(rng, 0.03, 1.6), "highpass", fs=RATE_HZ, output="sos")
    ]
    if rng.uniform() < 0.5:
        filters.append(signal.butter(rng.choice([2, 4]), log_uniform(rng, 30, 80), fs=RATE_HZ, output="sos"))
    return np.vstack(filters)


def as_potentials(eeg: Eeg) -> Eeg:
    """Bipolar chains as electrodes, each chain against its own mean. Too few channels stay as they are."""
    if len(eeg.labels) <= 2 or "-" not in eeg.labels[0]:
        return eeg
    pairs = [label.split("-") for label in eeg.labels]
    names = list(dict.fromkeys(name for pair in pairs for name in pair))
    wiring = np.array([[(name == plus) - (name == minus) for name in names] for plus, minus in pairs])
    return eeg._replace(labels=names, data_uv=np.linalg.pinv(wiring) @ eeg.data_uv)


def visible_channel(rng: Rng, data_uv: FloatArray, seizure: range) -> int:
    """Any channel; or with a seizure, any of the third in which that is largest."""
    if not seizure:
        return int(rng.integers(len(data_uv)))
    sizes_uv = np.median(np.abs(np.diff(data_uv[:, seizure.start : seizure.stop : _SLOPE_SAMPLES])), axis=1)
    return int(rng.choice(np.argsort(-sizes_uv)[: max(1, len(data_uv) // 3)]))


def visible_derivation(rng: Rng, eeg: Eeg) -> FloatArray:
    """1 x electrodes: neighbours in a chain, or any two electrodes, chosen as by `visible_channel`."""
    pairs = np.array([(plus, minus) for _, plus, minus in derivations(eeg.labels)])
    if rng.uniform() < 0.3:
        pairs = np.array([rng.choice(len(eeg.labels), 2, replace=False) for _ in pairs])
    electrodes = np.eye(len(eeg.labels))
    matrix = electrodes[pairs[:, 0]] - electrodes[pairs[:, 1]]
    return np.asarray(matrix[[visible_channel(rng, matrix @ eeg.data_uv, eeg.seizure)]])


def any_lone_labels(rng: Rng, count: int) -> list[str]:
    """For one or two channels. They are drawn at random, as each set of one channel has a label of its own."""
    return [str(label) for label in rng.choice(_LONE_LABELS, count, replace=False)]


def headset(labels: list[str]) -> Amplifier:
    """14 electrodes around the rim, a parietal reference and a band of 0.2-43 Hz."""
    matrix = interpolation(_HEADSET.split(), labels) - interpolation(["P3"], labels)
    return Amplifier(matrix, _HEADSET.split(), signal.butter(2, [0.2, 43], "bandpass", fs=RATE_HZ, output="sos"))


def _electrodes(rng: Rng, labels: list[str], few_channels: float) -> tuple[FloatArray, list[str]]:
    if rng.uniform() < few_channels:
        names = list(rng.choice(labels, rng.choice([1, 2, 4, 6, 8, 8]), replace=False))
    else:
        any_others = list(rng.choice(_SCALP.split(), rng.integers(10, 18), replace=False))
        names = [labels, list(POSITIONS), _HEADSET.split(), any_others][rng.choice(4, p=[0.35, 0.35, 0.15, 0.15])]
    return interpolation(names, labels), [str(name) for name in names]


def interpolation(wanted: Sequence[str], labels: Sequence[str]) -> FloatArray:
    """Wanted x labels. An electrode that was not recorded is a blend of its neighbours."""
    distances = np.linalg.norm(places(wanted)[:, None] - places(labels), axis=2)
    weights = (distances + 1e-3) ** -4.0
    return np.asarray(weights / weights.sum(axis=1, keepdims=True))
