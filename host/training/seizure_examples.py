"""Generated seizures, and look-alikes that the seizure search must pass over. Each is electrodes x samples, in uV."""

from collections.abc import Callable

import numpy as np
from scipy import signal

from pocketeeg.core.recording import FloatArray

from . import artefacts
from .amplifiers import Rng, log_uniform, noise
from .spike_examples import RATE_HZ, TIME_S, add_at, discharge, field, lobe


def evolving_rhythm(rng: Rng, xy: FloatArray, count: int) -> FloatArray:
    """Of an RMS near 1 where it is largest. Its frequency glides, and its waves may be sharp.

    Some are far more even than any seizure in the data, so that evenness alone never rules one out.
    """
    share, roughness = np.linspace(0, 1, count), rng.choice([1, rng.uniform(0, 0.5)], p=[0.6, 0.4])
    first_hz = log_uniform(rng, 1.9, 9) if rng.uniform() < 0.9 else rng.uniform(9, 16)
    factors = [1, rng.uniform(0.7, 1.25), rng.uniform(0.45, 0.9)]
    frequency_hz = np.maximum(first_hz * np.interp(share, [0, rng.uniform(0.2, 0.7), 1], factors), 1.3)
    phase = _phase(rng, frequency_hz, roughness * log_uniform(rng, 0.03, 0.17))
    size = np.interp(share, [0, rng.uniform(0.1, 0.6), 1], [rng.uniform(0.3, 1), 1, rng.uniform(0.6, 1.3)])
    size *= np.exp(rng.uniform(0.1, 0.35) * noise(rng, count, 0.1, 1.5, order=1))
    sharp = rng.choice([0, 1]) * rng.uniform(0, 2.5) * np.exp(rng.uniform(2, 60 / first_hz) * (np.cos(phase) - 1))
    wave = size * (
        np.sin(phase + rng.uniform(0, 6.3) + roughness * rng.uniform(0, 0.8) * np.sin(phase)) + sharp - sharp.mean()
    )
    gains = field(rng, xy) if rng.uniform() < 0.8 else rng.uniform(0, 1, len(xy))
    lagged = roughness * size * np.cos(phase) * rng.uniform(0, 0.5)
    ragged = roughness**2 * rng.uniform(0.1, 0.6) * size * noise(rng, (len(xy), count), 1, 8, order=1)
    rhythm = wave / wave.std() + rng.normal(size=(len(xy), 1)) * lagged + ragged
    return np.asarray(rng.choice([-1, 1]) * gains[:, None] * rhythm)


def spike_and_wave(rng: Rng, xy: FloatArray, count: int, frequency_hz: float, unevenness: float) -> FloatArray:
    """Spikes of a height near 1, each with its wave, and a frontal or any other field."""
    period_s = 1 / frequency_hz
    spike = discharge(rng, "spike alone" if rng.uniform() < 0.85 else "polyspike")[0]
    half_s = period_s * rng.uniform(0.22, 0.42)
    wave = rng.uniform(0.25, 1.5) * lobe(period_s * rng.uniform(0.42, 0.6), half_s, half_s, rng.uniform(0.6, 1))
    slowing = np.linspace(1, rng.uniform(0.82, 1), count)
    cycles = _phase(rng, frequency_hz * slowing, unevenness) // (2 * np.pi)
    beats = np.diff(cycles, prepend=cycles[0] - 1) * rng.lognormal(0, 0.05 + unevenness, count)
    spikes, waves = (signal.oaconvolve(beats, shape)[TIME_S.searchsorted(0) :][:count] for shape in (spike, wave))
    frontal = np.exp(-0.5 * (np.linalg.norm(xy - (0, rng.uniform(0.2, 0.5)), axis=1) / rng.uniform(0.45, 1.5)) ** 2)
    gains = frontal if rng.uniform() < 0.75 else field(rng, xy)
    run = gains[:, None] * (rng.uniform(0.8, 1.2, (len(xy), 1)) * spikes + rng.uniform(0.8, 1.2, (len(xy), 1)) * waves)
    return np.asarray(rng.choice([-1, 1], p=[0.8, 0.2]) * (run - rng.integers(2) * run.mean(axis=1, keepdims=True)))


def _phase(rng: Rng, frequency_hz: FloatArray, unevenness: float) -> FloatArray:
    wander = np.exp(unevenness * noise(rng, len(frequency_hz), 0.1, 2, order=1))
    return np.asarray(2 * np.pi * np.cumsum(frequency_hz * wander) / RATE_HZ)


def _spread(rng: Rng, gains: FloatArray, count: int, low_hz: float, high_hz: float, order: int = 2) -> FloatArray:
    """Noise that the electrodes partly share."""
    rows = noise(rng, (len(gains) + 1, count), low_hz, high_hz, order)
    return np.asarray(gains[:, None] * (0.8 * rows[0] + 0.6 * rows[1:]))


def _temporal(rng: Rng, xy: FloatArray) -> FloatArray:
    return np.asarray((0.25 + np.abs(xy[:, 0])) * rng.lognormal(0, 0.4, len(xy)))


def _blinks(rng: Rng, xy: FloatArray, count: int) -> FloatArray:
    interval_s = log_uniform(rng, 0.2, 1.3)
    shape = lobe(0, min(interval_s / 2, rng.uniform(0.05, 0.14)), min(interval_s / 1.5, rng.uniform(0.1, 0.3)), 1)
    run = signal.oaconvolve(artefacts.pulses(rng, count, interval_s, rng.uniform(0.05, 0.3)), shape, "same")
    return np.outer(artefacts.eye_field(rng, xy), log_uniform(rng, 50, 400) * run)


def _muscle(rng: Rng, xy: FloatArray, count: int) -> FloatArray:
    return log_uniform(rng, 15, 150) * _spread(rng, _temporal(rng, xy), count, rng.uniform(15, 30), 80)


def _chewing(rng: Rng, xy: FloatArray, count: int) -> FloatArray:
    jaw = np.sin(_phase(rng, np.full(count, rng.uniform(1, 2.2)), 0.12))
    sway = np.outer(_temporal(rng, xy) * np.sign(xy[:, 0] + rng.choice([0, 2])), rng.uniform(10, 60) * jaw)
    return np.asarray(1.5 * _muscle(rng, xy, count) * np.maximum(jaw, 0) ** 2 + sway)


def _broadband(rng: Rng, xy: FloatArray, count: int) -> FloatArray:
    gains = rng.lognormal(0, 0.4, len(xy))
    return log_uniform(rng, 10, 100) * _spread(rng, gains, count, 0.3, rng.uniform(2, 15), order=1)


def _restless(rng: Rng, xy: FloatArray, count: int) -> FloatArray:
    data = np.zeros((len(xy), count))
    for at_s in np.cumsum(rng.exponential(log_uniform(rng, 0.7, 3), 60)) + 0.5:
        if at_s < count / RATE_HZ:
            add_at(data, artefacts.brief_artefact(rng, xy), at_s)
    return data


def _commotion(rng: Rng, xy: FloatArray, count: int) -> FloatArray:
    """Tugged leads, interference and muscle together, in fits and starts."""
    fits = np.maximum(noise(rng, count, 0.05, rng.uniform(0.3, 2), order=1) + rng.uniform(-0.7, 1), 0)
    slow = _spread(rng, rng.lognormal(0, 0.6, len(xy)), count, 0.3, log_uniform(rng, 2, 30), order=1)
    return np.asarray(fits * (log_uniform(rng, 30, 400) * slow + rng.uniform(0, 2) * _muscle(rng, xy, count)))


def _spikes(rng: Rng, xy: FloatArray, count: int) -> FloatArray:
    shape = discharge(rng, rng.choice(["spike and wave", "sharp wave"]))[0]
    run = signal.oaconvolve(artefacts.pulses(rng, count, rng.uniform(1.5, 5), 0.4), shape, "same")
    return np.outer(field(rng, xy), -log_uniform(rng, 60, 300) * run)


def steady_rhythm(rng: Rng, xy: FloatArray, count: int) -> FloatArray:
    """As a machine makes it."""
    phase = _phase(rng, np.full(count, log_uniform(rng, 1.5, 12)), rng.uniform(0, 0.015))
    wave = np.sin(phase + rng.uniform(0, 1) * np.sin(phase))
    return np.outer(rng.normal(rng.integers(2), 0.5, len(xy)), log_uniform(rng, 5, 80) * wave)


def any_spread(rng: Rng, xy: FloatArray) -> FloatArray:
    """A gain for each electrode, as leads pick up one disturbance: a slope across the head, and chance."""
    return np.asarray(xy @ rng.normal(0, 0.7, 2) + rng.normal(rng.integers(2), rng.uniform(0.05, 0.6), len(xy)))


def bad_contact(rng: Rng, xy: FloatArray, count: int) -> FloatArray:
    """Irregular slow waves on one to three electrodes, each with its own."""
    data_uv, low_hz = np.zeros((len(xy), count)), log_uniform(rng, 0.7, 3)
    for row in rng.choice(len(xy), rng.integers(1, 4), replace=False):
        waves = noise(rng, count, low_hz, low_hz * rng.uniform(1.3, 3))
        data_uv[row] = log_uniform(rng, 15, 120) * waves * np.exp(0.4 * noise(rng, count, 0.03, 0.3, order=1))
    return data_uv


def reference_jerks(rng: Rng, xy: FloatArray, count: int) -> FloatArray:
    """A steep edge and a slow return, nearly alike on every electrode."""
    edges = artefacts.pulses(rng, count, log_uniform(rng, 0.4, 4), 0.5) * rng.choice([1, -1], count, p=[0.7, 0.3])
    returning = signal.lfilter([1], [1, -np.exp(-1 / (log_uniform(rng, 0.1, 1) * RATE_HZ))], edges)
    jerks = signal.sosfilt(signal.butter(2, log_uniform(rng, 5, 45), fs=RATE_HZ, output="sos"), returning)
    return np.outer(rng.normal(1, log_uniform(rng, 0.02, 0.2), len(xy)), log_uniform(rng, 100, 1500) * jerks)


def walking(rng: Rng, xy: FloatArray, count: int) -> FloatArray:
    """Each lead swings with the steps in a way of its own."""
    phase = _phase(rng, np.full(count, rng.uniform(1.4, 2.6)), rng.uniform(0.01, 0.05))
    harmonics = np.array([wave(number * phase) / number**1.5 for number in (1, 2, 3) for wave in (np.sin, np.cos)])
    gains = np.column_stack([any_spread(rng, xy) for _ in harmonics])
    return np.asarray(log_uniform(rng, 10, 80) * gains @ harmonics)


# Those that no real recording with many channels shows often enough.
LOOK_ALIKES: dict[str, Callable[[Rng, FloatArray, int], FloatArray]] = {
    "blinks": _blinks,
    "muscle": _muscle,
    "chewing": _chewing,
    "broadband noise": _broadband,
    "pops and movement": _restless,
    "commotion": _commotion,
    "bad contact": bad_contact,
    "reference jerks": reference_jerks,
    "walking": walking,
    "ECG": artefacts.heartbeat,
    "single spikes": _spikes,
    "steady rhythm": steady_rhythm,
}
