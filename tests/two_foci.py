"""Generated discharges of two foci, in the EEG of real people who blink."""

import lzma
import tempfile
from pathlib import Path

import numpy as np
from scipy import signal

from host.training.public_eeg import sixteen_channels
from pocketeeg import Recording
from pocketeeg.analysis.detectors.spike_groups.groups import group_flags
from pocketeeg.analysis.detectors.spike_groups.sketches import Sketches
from pocketeeg.analysis.engine.source import Source
from pocketeeg.core.spike_flag import SpikeFlag
from tests.spike_data import LABELS
from tests.support import public_data

TIMES_S = np.arange(-50, 150) / 250
LEFT_TEMPORAL = {"T3": 1, "F7": 0.8, "T5": 0.55, "C3": 0.3, "F3": 0.2}
RIGHT_FRONTAL = {"F4": 1, "C4": 0.6, "F8": 0.55, "Fp2": 0.5, "Cz": 0.25}


def adult(name):
    """LABELS x samples at 250 Hz."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "unpacked.edf")
        path.write_bytes(lzma.decompress(public_data(f"background/adults/{name}.edf.xz").read_bytes()))
        return sixteen_channels(path)


def spike_and_wave(rng):
    times_s = TIMES_S / rng.uniform(0.85, 1.15)
    spike = np.interp(times_s, [-0.028, 0, 0.04, 0.08], [0, -1, 0.3, 0])
    return spike - rng.uniform(0.3, 0.5) * np.exp(-0.5 * ((times_s - 0.19) / 0.06) ** 2)


def sharp_wave(rng):
    return np.interp(TIMES_S / rng.uniform(0.85, 1.15), [-0.045, 0, 0.07, 0.2], [0, -1, 0.3, 0])


FOCI = (LEFT_TEMPORAL, spike_and_wave), (RIGHT_FRONTAL, sharp_wave)


def add_discharge(data_uv, peak_s, focus, rng, sizes_uv=(70, 160)):
    field, shape = focus
    gains = np.array([field.get(label, 0) for label in LABELS]) * rng.uniform(0.9, 1.1, len(LABELS))
    start = round(250 * (peak_s + TIMES_S[0]))
    data_uv[:, start : start + len(TIMES_S)] += np.outer(gains, rng.uniform(*sizes_uv) * shape(rng))


def with_foci(background_uv, foci=FOCI, seed=0):
    """A recording with a discharge about every 3 s; their times; and the number of each one's focus."""
    rng, data_uv = np.random.default_rng(seed), background_uv.copy()
    slots_s = np.arange(6, data_uv.shape[1] / 250 - 4, 3)
    peaks_s, sources = slots_s + rng.integers(0, 400, len(slots_s)) / 250, rng.integers(len(foci), size=len(slots_s))
    for peak_s, source in zip(peaks_s, sources, strict=True):
        add_discharge(data_uv, peak_s, foci[source], rng)
    return Recording.from_array(data_uv, 250, LABELS), peaks_s, sources


def blink_times_s(background_uv):
    """Positive slow waves of 60 µV or more on both frontal poles."""
    poles_uv = background_uv[[LABELS.index("Fp1"), LABELS.index("Fp2")]] - np.median(background_uv, axis=0)
    slow_uv = signal.sosfiltfilt(signal.butter(2, [1, 8], "bandpass", fs=250, output="sos"), poles_uv).min(axis=0)
    return signal.find_peaks(slow_uv, height=60, distance=125)[0] / 250


def grouped(recording, times_s):
    """Flags that give nothing but their time."""
    return group_flags(Sketches(Source.open(recording)), [SpikeFlag(time_s, 0, (), 0) for time_s in times_s])


def best_group(numbers, is_wanted):
    """The F1 of the group that fits the wanted flags best, and its number."""
    numbers = np.asarray(numbers)
    return max(
        (2 * np.sum(is_wanted & (numbers == number)) / (np.sum(is_wanted) + np.sum(numbers == number)), int(number))
        for number in set(numbers)
    )


def sources_of(times_s, peaks_s, sources):
    """The focus of each flag, or -1."""
    nearest = np.abs(np.subtract.outer(times_s, peaks_s)).argmin(axis=1)
    return np.where(np.abs(times_s - peaks_s[nearest]) <= 0.1, sources[nearest], -1)
