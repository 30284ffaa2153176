"""Generated seizures, and look-alikes that the seizure search must pass over. Each is electrodes x samples, in uV."""

from collections.abc import Callable

import numpy as np
from scipy import signal

from pocketeeg.core.recording import FloatArray

from . import artefacts
from .amplifiers import Rng, log_uniform, noise
from .spike_examples import RATE_HZ, TIME_S, add_at, discharge, field, lobe


def evolving_rhythm(rng: Rng, xy: FloatArray, count: int) -> FloatArray:
    """Of an RMS near 1 where it is largest. Its frequency glides, and its waves may be sharp."""
    share = np.linspace(0, 1, count)
    first_hz = log_uniform(rng, 1.9, 9) if rng.uniform() < 0.9 else rng.uniform(9, 16)
    factors = [1, rng.uniform(0.7, 1.25), rng.uniform(0.45, 0.9)]
    frequency_hz = np.maximum(first_hz * np.interp(share, [0, rng.uniform(0.2, 0.7), 1], factors), 1.3)
    phase = _phase(rng, frequency_hz, log_uniform(rng, 0.03, 0.17))
    size = np.interp(share, [0, rng.uniform(0.1, 0.6), 1], [rng.uniform(0.3, 1), 1, rng.uniform(0.6, 1.3)])
    size *= np.exp(rng.uniform(0.1, 0.35) * noise(rng, count, 0.1, 1.5, order=1))
    sharp = rng.choice([0, 1]) * rng.uniform(0, 2.5) * np.exp(rng.uniform(2, 60 / first_hz) * (np.cos(phase) - 1))
    wave = size * (np.sin(phase + rng.uniform(0, 6.3) + rng.uniform(0, 0.8) * np.sin(phase)) + sharp - sharp.mean())
    gains = field(rng, xy)
    lagged = size * np.cos(phase) * rng.uniform(0, 0.5)
    ragged = rng.uniform(0.1, 0.6) * size * noise(rng, (len(xy), count), 1, 8, order=1)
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


def slow_spike_and_wave(rng: Rng, xy: FloatArray, count: int) -> FloatArray:
    """Uneven, at 1.5-2.7 Hz, amid large delta. Of an RMS near 1."""
    run = spike_and_wave(rng, xy, count, rng.uniform(1.5, 2.7), rng.uniform(0.08, 0.3))
    return np.asarray(run / run.std(axis=1).max() + rng.uniform(0.1, 0.6) * noise(rng, (len(xy), count), 1, 4))


def _phase(rng: Rng, frequency_hz: FloatArray, unevenness: float) -> FloatArray:
    wander = np.exp(unevenness * noise(rng, len(frequency_hz), 0.1, 2, order=1))
    return np.asarray(2 * np.pi * np.cumsum(frequency_hz * wander) / RATE_HZ)


def _spread(rng: Rng, gains: FloatArray, count: int, low_hz: float, high_hz: float, order: int = 2) -> FloatArray:
    """Noise that the electrodes partly share."""
    rows = noise(rng, (len(gains) + 1, count), low_hz, high_hz, order)
    return np.asarray(gains[:, None] * (0.8 * rows[0] + 0.6 * rows[1:]))


def _temporal(rng: Rng, xy: FloatArray) -> FloatArray:
    return np.asarray((0.25 + np.abs(xy[:, 0])) * rng.lognormal(0, 0.4, len(xy)))


def _alpha(rng: Rng, xy: FloatArray, count: int) -> FloatArray:
    centre_hz = rng.uniform(8.2, 12)
    gains = np.clip(0.5 - xy[:, 1], 0.2, 1) * (1 + rng.uniform(-0.4, 0.4) * xy[:, 0])
    return rng.uniform(15, 50) * _spread(rng, gains, count, centre_hz - 0.5, centre_hz + 0.5)


def _faint_theta(rng: Rng, xy: FloatArray, count: int) -> FloatArray:
    centre_hz = rng.uniform(4.5, 7.5)
    return rng.uniform(2, 5) * _spread(rng, field(rng, xy), count, centre_hz - 0.4, centre_hz + 0.4)


def _blinks(rng: Rng, xy: FloatArray, count: int) -> FloatArray:
    interval_s = log_uniform(rng, 0.2, 1.3)
    shape = lobe(0, min(interval_s / 2, rng.uniform(0.05, 0.14)), min(interval_s / 1.5, rng.uniform(0.1, 0.3)), 1)
    run = signal.oaconvolve(artefacts.pulses(rng, count, interval_s, rng.uniform(0.05, 0.3)), shape, "same")
    return np.outer(artefacts.eye_field(rng, xy), log_uniform(rng, 50, 400) * run)


def _reading(rng: Rng, xy: FloatArray, count: int) -> FloatArray:
    jumps = artefacts.pulses(rng, count, rng.uniform(0.25, 0.8), 0.25) * rng.choice([1, -2], count, p=[0.67, 0.33])
    gaze = signal.lfilter([0.15], np.convolve([1, -0.85], [1, -0.995]), jumps)
    return np.outer(artefacts.sideways_field(xy), rng.uniform(20, 100) * gaze)


def _muscle(rng: Rng, xy: FloatArray, count: int) -> FloatArray:
    return log_uniform(rng, 15, 150) * _spread(rng, _temporal(rng, xy), count, rng.uniform(15, 30), 80)


def _chewing(rng: Rng, xy: FloatArray, count: int) -> FloatArray:
    jaw = np.sin(_phase(rng, np.full(count, rng.uniform(1, 2.2)), 0.12))
    sway = np.outer(_temporal(rng, xy) * np.sign(xy[:, 0] + rng.choice([0, 2])), rng.uniform(10, 60) * jaw)
    return np.asarray(1.5 * _muscle(rng, xy, count) * np.maximum(jaw, 0) ** 2 + sway)


def _slow_waves(rng: Rng, xy: FloatArray, count: int) -> FloatArray:
    return rng.uniform(20, 60) * _spread(rng, rng.lognormal(0, 0.3, len(xy)), count, 0.4, 1.8, order=1)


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


def _brief_bursts(rng: Rng, xy: FloatArray, count: int) -> FloatArray:
    """A second or few of smooth waves on both sides, as in drowsiness."""
    centre_hz = rng.uniform(4.3, 14) if rng.uniform() < 0.85 else rng.uniform(1.2, 2.2)
    waves = _spread(rng, np.exp(-np.abs(xy[:, 1] - rng.uniform(-0.6, 0.6))), count, centre_hz - 0.4, centre_hz + 0.4)
    bursts = signal.oaconvolve(artefacts.pulses(rng, count, 9, 0.3), np.hanning(rng.integers(2, 7) * RATE_HZ), "same")
    return np.asarray(log_uniform(rng, 20, 90) * bursts * waves)


def _slow_alpha(rng: Rng, xy: FloatArray, count: int) -> FloatArray:
    """A young child's: wide, even on both sides, waxing and waning."""
    centre_hz, width_hz = rng.uniform(7.2, 8.5), rng.uniform(0.4, 1)
    gains = np.exp(-np.abs(xy[:, 1] - rng.uniform(-0.8, 0.3)) - np.abs(xy[:, 0]))
    return rng.uniform(15, 45) * _spread(rng, gains, count, centre_hz - width_hz, centre_hz + width_hz)


def _spikes(rng: Rng, xy: FloatArray, count: int) -> FloatArray:
    shape = discharge(rng, rng.choice(["spike and wave", "sharp wave"]))[0]
    run = signal.oaconvolve(artefacts.pulses(rng, count, rng.uniform(1.5, 5), 0.4), shape, "same")
    return np.outer(field(rng, xy), -log_uniform(rng, 60, 300) * run)


def steady_rhythm(rng: Rng, xy: FloatArray, count: int) -> FloatArray:
    """As a machine makes it."""
    phase = _phase(rng, np.full(count, log_uniform(rng, 1.5, 12)), rng.uniform(0, 0.015))
    wave = np.sin(phase + rng.uniform(0, 1) * np.sin(phase))
    return np.outer(rng.normal(rng.integers(2), 0.5, len(xy)), log_uniform(rng, 5, 80) * wave)


LOOK_ALIKES: dict[str, Callable[[Rng, FloatArray, int], FloatArray]] = {
    "alpha": _alpha,
    "slow alpha": _slow_alpha,
    "brief bursts": _brief_bursts,
    "faint theta": _faint_theta,
    "blinks": _blinks,
    "reading": _reading,
    "muscle": _muscle,
    "chewing": _chewing,
    "slow waves": _slow_waves,
    "broadband noise": _broadband,
    "pops and movement": _restless,
    "commotion": _commotion,
    "ECG": artefacts.heartbeat,
    "single spikes": _spikes,
    "steady rhythm": steady_rhythm,
}
