"""Generated discharges, added to real background, for training and testing the spike detector."""

import numpy as np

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
TIME_S = np.arange(-RATE_HZ // 2, 3 * RATE_HZ) / RATE_HZ
_LEAD_IN = RATE_HZ // 2


def lobe(peak_s: float, rise_s: float, fall_s: float, roundness: float) -> FloatArray:
    """A peak of height 1, from a triangle (roundness 0) to a raised cosine (1)."""
    triangle = np.interp(TIME_S - peak_s, [-rise_s, 0, fall_s], [0, 1, 0])
    return np.asarray((1 - roundness) * triangle + roundness * np.sin(np.pi / 2 * triangle) ** 2)


def _complex(rng: np.random.Generator, peak_s: float, base_s: float, wave: float) -> FloatArray:
    rise_s = base_s * rng.uniform(0.3, 0.6)
    fall_s, roundness = base_s - rise_s, rng.uniform()
    shape = lobe(peak_s, rise_s, fall_s, roundness)
    shape -= rng.uniform(0, 0.3) * rng.integers(2) * lobe(peak_s - rise_s, rise_s, rise_s / 2, 1)
    trough_s = rng.uniform(0.03, 0.12)
    shape -= rng.uniform(0, 0.7) * lobe(peak_s + fall_s * rng.uniform(1, 1.3), 0.8 * fall_s, trough_s, roundness)
    half_s = rng.uniform(0.07, 0.2)
    return shape + wave * lobe(peak_s + fall_s + half_s + rng.uniform(0, 0.05), half_s, half_s, 1)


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
        cycle = _complex(rng, 0, base_s, 0) + wave * lobe(0.5 * period_s, 0.35 * period_s, 0.35 * period_s, 1)
        return np.sum([np.interp(TIME_S - at_s, TIME_S, cycle) for at_s in peaks_s], axis=0), peaks_s
    base_s = rng.uniform(0.07, 0.2) if kind == "sharp wave" else rng.uniform(0.025, 0.08)
    has_wave = kind == "spike and wave" or (kind == "sharp wave" and rng.uniform() < 0.7)
    return _complex(rng, 0, base_s, rng.uniform(0.15, 0.9) * has_wave), peaks_s


def field(rng: np.random.Generator, xy: FloatArray = _XY, narrowest: float = 0.3) -> FloatArray:
    """A gain for each electrode: a focus, a tangential dipole or a generalised frontal field. The largest is 1."""
    form = rng.choice(3, p=[0.7, 0.12, 0.18])
    centre = (0, rng.uniform(0.1, 0.5)) if form == 2 else xy[rng.integers(len(xy))] + rng.normal(0, 0.12, 2)
    spread = rng.uniform(0.5, 1.0) if form == 2 else rng.uniform(narrowest, 0.55)
    gains = np.exp(-0.5 * (np.linalg.norm(xy - centre, axis=1) / spread) ** 2)
    if form == 1:
        gains *= (xy - centre) @ rng.normal(size=2)
    gains *= rng.uniform(0.75, 1.25, len(gains))
    return np.asarray(gains / gains[np.abs(gains).argmax()])


def add_at(data_uv: FloatArray, addition_uv: FloatArray, time_s: float) -> None:
    start = round(time_s * RATE_HZ) - _LEAD_IN
    stretch = data_uv[:, start : start + addition_uv.shape[1]]
    stretch += addition_uv[:, : stretch.shape[1]]
