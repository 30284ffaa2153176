"""Signals for the spike detector's tests and benchmarks, and the firmware's detector fed with them."""

import struct

import numpy as np
from scipy import signal

from host.training import spike_examples
from host.training.spike_examples import POSITIONS
from pocketeeg.analysis.detectors.spikes.detector import SpikeDetector
from pocketeeg.sim.synthetic import synthetic_eeg
from tests.support import public_data

LABELS = list(POSITIONS)
STEP_UV = 187_500 / 2**23


def openbci_uv():
    path = public_data("openbci/OpenBCI_GUI-v6-blinks-jawClench-alpha.txt")
    return np.loadtxt(path, delimiter=",", skiprows=5, usecols=range(1, 9)).T


def with_discharges(background_uv, rng, kind, sizes_uv=(50, 150), low_pass_hz=None):
    """A copy with one discharge about every 5 s from 8 s on, of either polarity; and the times of their first peaks."""
    data = background_uv.copy()
    slots_s = np.arange(8, data.shape[1] / 250 - 4, 5)
    peaks_s = np.round(250 * (slots_s + rng.uniform(0, 2, len(slots_s)))) / 250
    for peak_s in peaks_s:
        wave = spike_examples.discharge(rng, kind)[0] * rng.uniform(*sizes_uv) * rng.choice([-1, 1])
        if low_pass_hz:
            wave = signal.sosfiltfilt(signal.butter(4, low_pass_hz, fs=250, output="sos"), wave)
        spike_examples.add_at(data, np.outer(spike_examples.field(rng), wave), peak_s)
    return data, peaks_s


def flag_times_s(data_uv, labels=LABELS, **settings):
    found = SpikeDetector(labels, **settings).run(data_uv)
    return found.peaks[found.is_spike] / 250


def found_within(times_s, peaks_s, tolerance_s):
    return np.array([np.any(np.abs(times_s - peak_s) <= tolerance_s + 1e-9) for peak_s in peaks_s])


def as_codes(data_uv):
    """Samples x channels."""
    return np.clip(np.round(data_uv.T / STEP_UV), -(2**23), 2**23 - 1).astype(np.int32)


def as_slots(codes, lead_off=0):
    """Each sample as the firmware's ring holds it."""
    triples = np.ascontiguousarray(codes, "<i4").view(np.uint8).reshape(len(codes), 16, 4)[:, :, :3]
    return [bytearray(sample.tobytes() + lead_off.to_bytes(2, "little")) for sample in triples]


def firmware_events(detector, slots):
    """(peak, mask, score in Q4, width) of each event."""
    events, payload = [], bytearray(6)
    for index, slot in enumerate(slots):
        if detector.step(slot, 0):
            events.append((index - detector.describe_event(payload, 0), *struct.unpack("<HHH", payload)))
    return events


def twin_events(twin, codes):
    found = twin.run_codes(codes)
    masks = found.members @ (1 << np.arange(16))
    rows = np.column_stack([found.peaks, masks, 16 * found.scores, found.widths]).astype(int)
    return list(map(tuple, rows[found.is_spike].tolist()))


def extremes():
    """Codes, samples x channels: 5 s of noise to arm the detector, then the worst that a converter can give."""
    rng, count = np.random.default_rng(0), 2500
    sample = np.arange(count)[:, None]
    half_periods = np.array([1, 2, 3, 4, 5, 6, 8, 10, 13, 17, 25, 40, 60, 125, 250, 500])
    square = 1 - 2 * (sample // half_periods % 2)
    dither = rng.integers(-3, 4, (count, 16))
    parts = [
        rng.normal(0, 400, (1250, 16)),
        square[:1250] * 44_000 + dither[:1250],  # 1 mV: the most that blinds no channel
        np.sin(sample / half_periods)[:750] * 11_000,
        rng.normal(0, 3, (count, 16)) + 80_000 * (sample % 250 < 8) * (-1) ** np.arange(16),
        square[:500] * 0x7EFFF0 + dither[:500],
        square[:500] * (2**23 - 0.5) - 0.5,
        np.zeros((250, 16)),
        rng.integers(-(2**23), 2**23, (250, 16)),
    ]
    return np.vstack(parts).astype(np.int32)


def busy_eeg(seconds):
    """Synthetic EEG that ends in 3 Hz spike-and-wave, so that the checks run as often as they ever do."""
    data = synthetic_eeg().data(0, seconds)
    time_s = np.arange(data.shape[1]) / 250
    run_uv = np.interp(time_s % (1 / 3), [0, 0.03, 0.07, 0.2, 0.33], [0, -220, 50, -100, 0]) * (time_s > 6)
    return data + np.outer(np.linspace(1, 0, 16), run_uv)
