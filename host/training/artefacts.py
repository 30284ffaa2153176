"""Generated artefacts, in microvolts, for the electrodes at `xy`. Both detectors learn to pass over them."""

import numpy as np
from scipy import signal

from pocketeeg.core.recording import FloatArray

from .amplifiers import Rng, log_uniform
from .spike_examples import RATE_HZ, TIME_S, field, lobe


def brief_artefact(rng: Rng, xy: FloatArray) -> FloatArray:
    """Channels x TIME_S, timed as a discharge is."""
    makers = [pop, _steps, blink, _glance, _glitch, _movement, _muscle]
    return makers[rng.choice(len(makers), p=[0.18, 0.09, 0.23, 0.11, 0.11, 0.12, 0.16])](rng, xy)


def pop(rng: Rng, xy: FloatArray) -> FloatArray:
    return np.outer(_one_electrode(rng, xy), _any_size_uv(rng) * _jump(rng, log_uniform(rng, 0.015, 0.5)))


def blink(rng: Rng, xy: FloatArray) -> FloatArray:
    shape = lobe(0, rng.uniform(0.05, 0.14), rng.uniform(0.08, 0.3), rng.uniform(0.5, 1))
    shape -= rng.uniform(0, 0.6) * rng.integers(2) * lobe(rng.uniform(0.2, 0.35), 0.15, 0.3, 1)
    return np.outer(eye_field(rng, xy), log_uniform(rng, 50, 700) * shape)


def eye_field(rng: Rng, xy: FloatArray) -> FloatArray:
    gains = np.exp(-np.linalg.norm(xy - (0, 0.95), axis=1) / rng.uniform(0.2, 0.5)) * rng.uniform(0.85, 1.15, len(xy))
    return np.asarray(gains / gains.max())


def sideways_field(xy: FloatArray) -> FloatArray:
    return np.asarray(xy[:, 0] / 0.65 * np.clip(xy[:, 1] + 0.4, 0, 1))


def heartbeat(rng: Rng, xy: FloatArray, sample_count: int) -> FloatArray:
    """Channels x samples of ECG: mostly a gradient across the head, and sometimes a few electrodes alone."""
    r_s = rng.uniform(0.012, 0.035)
    beat = lobe(0, r_s, r_s * rng.uniform(0.7, 1.2), rng.uniform())
    beat -= rng.uniform(0, 0.25) * lobe(-1.2 * r_s, r_s, r_s / 2, 1) + rng.uniform(0, 0.7) * lobe(
        1.2 * r_s, r_s, r_s, 1
    )
    beat += rng.uniform(0, 0.15) * lobe(-0.16, 0.05, 0.05, 1)
    beat += rng.uniform(-0.1, 0.35) * lobe(rng.uniform(0.22, 0.32), 0.11, 0.08, 1)
    gains = [
        xy @ rng.normal(size=2) + rng.normal(0, 0.4) + rng.normal(0, 0.1, len(xy)),
        rng.uniform(rng.choice([-1, 0.2]), 1, len(xy)),
        (xy[:, 0] * rng.choice([1, -1])) ** rng.choice([3, 4]),
        field(rng, xy),
    ][rng.choice(4, p=[0.5, 0.2, 0.15, 0.15])]
    beats = signal.oaconvolve(pulses(rng, sample_count, rng.uniform(0.5, 1.2), rng.uniform(0, 0.06)), beat, "same")
    return np.outer(gains / np.abs(gains).max(), rng.choice([-1, 1]) * log_uniform(rng, 15, 160) * beats)


def pulses(rng: Rng, sample_count: int, interval_s: float, unevenness: float) -> FloatArray:
    """Impulses of about 1."""
    intervals = interval_s * RATE_HZ * rng.lognormal(0, unevenness, round(2 * sample_count / RATE_HZ / interval_s) + 2)
    at = np.cumsum(intervals).astype(int)
    at = at[at < sample_count]
    train = np.zeros(sample_count)
    train[at] = rng.lognormal(0, 0.05 + unevenness, len(at))
    return train


def _one_electrode(rng: Rng, xy: FloatArray) -> FloatArray:
    return np.asarray(np.eye(len(xy))[rng.integers(len(xy))])


def _any_size_uv(rng: Rng) -> float:
    return float(rng.choice([-1, 1]) * log_uniform(rng, 40, rng.choice([300, 1500])))


def _jump(rng: Rng, decay_s: float) -> FloatArray:
    return np.asarray(np.clip(TIME_S / rng.uniform(0.002, 0.012), 0, 1) * np.exp(-np.abs(TIME_S) / decay_s))


def _bursty_noise(rng: Rng, channel_count: int, shared: float) -> FloatArray:
    noise = rng.standard_normal((channel_count + 1, len(TIME_S)))
    noise *= 0.7 + 0.25 * noise * noise
    return np.asarray(noise[1:] + shared * noise[0])


def _steps(rng: Rng, xy: FloatArray) -> FloatArray:
    """On several electrodes, or on the reference and so on all."""
    several = rng.normal(size=len(xy)) * (_one_electrode(rng, xy) + (rng.random(len(xy)) < 0.3))
    gains = several if rng.uniform() < 0.6 else rng.normal(1, 0.15, len(xy))
    return np.outer(gains, _any_size_uv(rng) * _jump(rng, log_uniform(rng, 0.03, 0.5)))


def _glance(rng: Rng, xy: FloatArray) -> FloatArray:
    gaze = np.interp(TIME_S, np.cumsum([0, rng.uniform(0.03, 0.08), rng.uniform(0.2, 1), 0.05]), [0, 1, 1, 0])
    gaze += rng.uniform(-0.4, 0.4) * lobe(0, 0.012, 0.012, 0)  # the eye muscle's own spike
    return np.outer(sideways_field(xy) if rng.uniform() < 0.7 else eye_field(rng, xy), rng.uniform(-200, 200) * gaze)


def _glitch(rng: Rng, xy: FloatArray) -> FloatArray:
    """A sample or two. At a low rate they are wider, and hit electrodes regardless of place."""
    if rng.uniform() < 0.5:
        return np.outer(field(rng, xy), _any_size_uv(rng) / 2 * lobe(0, 0.004, rng.uniform(0.004, 0.008), 0))
    shape = np.sinc(TIME_S * rng.uniform(80, 130)) * lobe(0, 0.06, 0.06, 1)
    return np.outer(rng.normal(rng.integers(2), 0.7, len(xy)), _any_size_uv(rng) * shape)


def _movement(rng: Rng, xy: FloatArray) -> FloatArray:
    sections = signal.butter(int(rng.integers(1, 3)), rng.uniform(2, 15), fs=RATE_HZ, output="sos")
    shaking = _bursty_noise(rng, len(xy), rng.uniform(0, 3))
    envelope = _any_size_uv(rng) * lobe(0.3, 0.4, rng.uniform(0.3, 1.5), 1)
    return np.asarray(signal.sosfilt(sections, shaking) * rng.lognormal(0, 1, (len(xy), 1)) * envelope / 2)


def _muscle(rng: Rng, xy: FloatArray) -> FloatArray:
    band = signal.butter(2, [rng.uniform(15, 35), rng.uniform(60, 110)], "bandpass", fs=RATE_HZ, output="sos")
    units = _bursty_noise(rng, len(xy), rng.uniform(0, 2))
    length_s = log_uniform(rng, 0.04, 1.2)
    burst = signal.sosfilt(band, units) * lobe(length_s / 2, length_s / 2, length_s, 1)
    return np.asarray(burst * field(rng, xy)[:, None] * log_uniform(rng, 20, 400))
