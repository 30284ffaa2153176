"""Generated discharges and artefacts, added to real background, for training and testing the spike detector."""

import numpy as np
from scipy import signal

from pocketeeg.core.recording import FloatArray

RATE_HZ = 250
KINDS = ("spike and wave", "spike alone", "sharp wave", "polyspike", "3 Hz run")
# Seen from above, nose up, with the head's radius as 1.
POSITIONS = {
    "Fp1": (-0.25, 0.76), "F3": (-0.33, 0.41), "C3": (-0.4, 0.0), "P3": (-0.33, -0.41), "F7": (-0.65, 0.47),
    "T3": (-0.8, 0.0), "T5": (-0.65, -0.47), "Cz": (0.0, 0.0), "Pz": (0.0, -0.4), "Fp2": (0.25, 0.76),
    "F4": (0.33, 0.41), "C4": (0.4, 0.0), "P4": (0.33, -0.41), "F8": (0.65, 0.47), "T4": (0.8, 0.0),
    "T6": (0.65, -0.47),
}  # fmt: skip
_XY = np.array(list(POSITIONS.values()))
_TIME_S = np.arange(-RATE_HZ // 2, 3 * RATE_HZ) / RATE_HZ
_LEAD_IN = RATE_HZ // 2


def _lobe(peak_s: float, rise_s: float, fall_s: float, roundness: float) -> FloatArray:
    """A peak of height 1, from a triangle (roundness 0) to a raised cosine (1)."""
    triangle = np.interp(_TIME_S - peak_s, [-rise_s, 0, fall_s], [0, 1, 0])
    return np.asarray((1 - roundness) * triangle + roundness * np.sin(np.pi / 2 * triangle) ** 2)


def _complex(rng: np.random.Generator, peak_s: float, base_s: float, wave: float) -> FloatArray:
    rise_s = base_s * rng.uniform(0.3, 0.6)
    fall_s, roundness = base_s - rise_s, rng.uniform()
    shape = _lobe(peak_s, rise_s, fall_s, roundness)
    shape -= rng.uniform(0, 0.3) * rng.integers(2) * _lobe(peak_s - rise_s, rise_s, rise_s / 2, 1)
    trough_s = rng.uniform(0.03, 0.12)
    shape -= rng.uniform(0, 0.7) * _lobe(peak_s + fall_s * rng.uniform(1, 1.3), 0.8 * fall_s, trough_s, roundness)
    half_s = rng.uniform(0.07, 0.2)
    return shape + wave * _lobe(peak_s + fall_s + half_s + rng.uniform(0, 0.05), half_s, half_s, 1)


def discharge(rng: np.random.Generator, kind: str) -> tuple[FloatArray, list[float]]:
    """A waveform whose first peak, of height about 1, is 0.5 s in; and each peak's time after that one."""
    peaks_s = [0.0]
    if kind == "polyspike":
        peaks_s += list(np.cumsum(rng.uniform(0.055, 0.11, rng.integers(1, 4))))
        waves = [0.0] * (len(peaks_s) - 1) + [rng.uniform(0, 0.9)]
        parts = [_complex(rng, at_s, rng.uniform(0.035, 0.06), w) for at_s, w in zip(peaks_s, waves, strict=True)]
        return np.sum([part * rng.uniform(0.75, 1.1) for part in parts], axis=0), peaks_s
    if kind == "3 Hz run":
        period_s, base_s = 1 / rng.uniform(2.5, 4), rng.uniform(0.04, 0.08)
        peaks_s = list(period_s * np.arange(rng.integers(3, 7)))
        wave = rng.uniform(0.5, 1.2)
        cycle = _complex(rng, 0, base_s, 0) + wave * _lobe(0.5 * period_s, 0.35 * period_s, 0.35 * period_s, 1)
        return np.sum([np.interp(_TIME_S - at_s, _TIME_S, cycle) for at_s in peaks_s], axis=0), peaks_s
    base_s = rng.uniform(0.07, 0.2) if kind == "sharp wave" else rng.uniform(0.025, 0.08)
    has_wave = kind == "spike and wave" or (kind == "sharp wave" and rng.uniform() < 0.7)
    return _complex(rng, 0, base_s, rng.uniform(0.15, 0.9) * has_wave), peaks_s


def field(rng: np.random.Generator) -> FloatArray:
    """A gain for each of POSITIONS: a focus, a tangential dipole or a generalised frontal field. The largest is 1."""
    form = rng.choice(3, p=[0.7, 0.12, 0.18])
    centre = (0, rng.uniform(0.1, 0.5)) if form == 2 else _XY[rng.integers(len(_XY))] + rng.normal(0, 0.12, 2)
    spread = rng.uniform(0.5, 1.0) if form == 2 else rng.uniform(0.3, 0.55)
    gains = np.exp(-0.5 * (np.linalg.norm(_XY - centre, axis=1) / spread) ** 2)
    if form == 1:
        gains *= (_XY - centre) @ rng.normal(size=2)
    gains *= rng.uniform(0.75, 1.25, len(gains))
    return np.asarray(gains / gains[np.abs(gains).argmax()])


def artefact(rng: np.random.Generator) -> FloatArray:
    """Microvolts, channels x samples: a pop, a step, a blink, a glance, a glitch, ECG, movement or muscle."""
    form = rng.choice(8, p=[0.12, 0.08, 0.2, 0.1, 0.08, 0.12, 0.08, 0.22])
    gains = np.eye(len(_XY))[rng.integers(len(_XY))]
    size_uv = rng.choice([-1, 1]) * np.exp(rng.uniform(np.log(40), np.log(1500)))
    onset = np.clip(_TIME_S / rng.uniform(0.002, 0.012), 0, 1)
    if form == 0:
        return np.outer(gains, size_uv * onset * np.exp(-np.abs(_TIME_S) / rng.uniform(0.02, 0.5)))
    if form == 1:
        gains = rng.normal(size=len(gains)) * (gains + (rng.random(len(gains)) < 0.3))
        return np.outer(gains, size_uv * onset * np.exp(-np.abs(_TIME_S) / 0.5))
    frontal = np.exp(-np.linalg.norm(_XY - (0, 0.95), axis=1) / rng.uniform(0.2, 0.4))
    if form == 2:
        blink = _lobe(0, rng.uniform(0.06, 0.14), rng.uniform(0.09, 0.3), 1)
        return np.outer(frontal / frontal.max(), np.exp(rng.uniform(np.log(50), np.log(700))) * blink)
    if form == 3:
        gaze = np.interp(_TIME_S, np.cumsum([0, rng.uniform(0.03, 0.08), rng.uniform(0.2, 1), 0.05]), [0, 1, 1, 0])
        return np.outer(np.sign(_XY[:, 0]) * np.clip(_XY[:, 1] + 0.2, 0, 1), rng.uniform(-150, 150) * gaze)
    if form == 4:
        return np.outer(field(rng), size_uv / 2 * _lobe(0, 0.004, rng.uniform(0.004, 0.008), 0))
    if form == 5:
        beats = sum(_complex(rng, at_s, 0.045, 0) for at_s in np.arange(0, 2.8, rng.uniform(0.6, 1)))
        axis = _XY @ rng.normal(size=2) + rng.normal(0, 0.2, len(_XY))
        return np.outer(axis / np.abs(axis).max(), rng.uniform(10, 35) * beats)
    if form == 6:
        shaking = signal.sosfilt(
            signal.butter(1, rng.uniform(2, 15), fs=RATE_HZ, output="sos"), rng.standard_t(3, (len(_XY), len(_TIME_S)))
        )
        return np.asarray(
            shaking * rng.lognormal(0, 1, (len(_XY), 1)) * size_uv * _lobe(0.3, 0.4, rng.uniform(0.3, 1.5), 1)
        )
    band = signal.butter(2, [rng.uniform(15, 35), rng.uniform(60, 110)], "bandpass", fs=RATE_HZ, output="sos")
    noise = rng.standard_t(4, (len(_XY), len(_TIME_S))) + rng.uniform(0, 2) * rng.standard_t(4, len(_TIME_S))
    length_s = np.exp(rng.uniform(np.log(0.04), np.log(1.2)))
    burst = signal.sosfilt(band, noise) * _lobe(length_s / 2, length_s / 2, length_s, 1)
    return np.asarray(burst * field(rng)[:, None] * np.exp(rng.uniform(np.log(20), np.log(400))))


def add_at(data_uv: FloatArray, addition_uv: FloatArray, time_s: float) -> None:
    start = round(time_s * RATE_HZ) - _LEAD_IN
    stretch = data_uv[:, start : start + addition_uv.shape[1]]
    stretch += addition_uv[:, : stretch.shape[1]]
