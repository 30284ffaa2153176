"""Labelled candidates for the spike detector, from real background with discharges and artefacts added."""

import numpy as np

from pocketeeg.analysis.detectors.spikes.detector import SpikeDetector
from pocketeeg.core.recording import FloatArray

from . import amplifiers, artefacts
from .amplifiers import Rng, log_uniform
from .networks import Examples
from .public_eeg import Eeg
from .spike_examples import KINDS, RATE_HZ, TIME_S, add_at, discharge, field, lobe

SCENE_S = 60
_LARGEST_GAINS = {
    "adults": 2.2,
    "children": 1.1,
    "home": 3,
}  # of the background: one group is quiet, and the other loud
_REAL_SHARE = 0.35
_KIND_SHARES = [0.28, 0.18, 0.42, 0.08, 0.04]


def scene(rng: Rng, eeg: Eeg, real_shapes: list[FloatArray]) -> Examples:
    """Up to SCENE_S of `eeg`, at another speed and through another amplifier."""
    start = rng.integers(max(1, eeg.data_uv.shape[1] - SCENE_S * RATE_HZ))
    data = eeg.data_uv[:, start : start + SCENE_S * RATE_HZ][:, :: rng.choice([1, -1], p=[0.85, 0.15])]
    data = amplifiers.stretched(data, rng.uniform(0.8, 1.2)) * log_uniform(rng, 0.9, _LARGEST_GAINS.get(eeg.group, 1.4))
    # Against a large background, a small discharge could be told from nothing.
    least_uv = max(52, 4.5 * np.median(np.abs(data[:, 5::50] - data[:, :-5:50])))
    if len(eeg.labels) == 1:  # worn for hours, with its own artefacts and often the heartbeat
        xy, amplifier = np.zeros((1, 2)), amplifiers.any_lone_amplifier(rng)
    else:
        xy, amplifier = amplifiers.places(eeg.labels), amplifiers.any_amplifier(rng, eeg.labels)
        _add_artefacts(rng, data, xy)
    peaks_s = _add_discharges(rng, data, xy, amplifier.matrix, least_uv, real_shapes) if rng.uniform() < 0.8 else []
    recorded = amplifier.record(data)
    if len(recorded) >= 12 and "-" not in amplifier.labels[0] and rng.uniform() < 0.15:
        _add_lone_peaks(rng, recorded)
    found = SpikeDetector(amplifier.labels).run(recorded)

    is_spike, worth = np.zeros(len(found.peaks), bool), np.ones(len(found.peaks))
    for peak_s in peaks_s if len(found.peaks) else []:
        after_s = found.peaks / RATE_HZ - peak_s
        worth[(after_s > -0.15) & (after_s < 0.2)] = (
            0.1  # a flag so near costs little, but a later one would be a second
        )
        nearest = np.abs(after_s).argmin()
        is_spike[nearest] |= abs(after_s[nearest]) < 0.06
    worth[is_spike] = min(1.5, 12 / max(1, is_spike.sum()))  # or a busy background would itself be a sign of spikes
    return Examples(found.features.astype(np.int16), is_spike, worth)


def _add_artefacts(rng: Rng, data: FloatArray, xy: FloatArray) -> None:
    if rng.uniform() < 0.2:
        data += artefacts.heartbeat(rng, xy, data.shape[1])
    if rng.uniform() < 0.4:
        make = artefacts.brief_artefact if rng.uniform() < 0.8 else artefacts.blink
        for at_s in _times_s(rng, data, log_uniform(rng, 1, 5), 0.5):
            add_at(data, make(rng, xy), at_s)


def _add_lone_peaks(rng: Rng, recorded: FloatArray) -> None:
    """Among enough electrodes, a spike's shape on a single one is that electrode's own."""
    for at_s in _times_s(rng, recorded, 8, 0.5):
        size_uv = rng.choice([-1, 1]) * log_uniform(rng, 50, 600)
        add_at(recorded[rng.integers(len(recorded))][None], size_uv * discharge(rng, "spike alone")[0][None], at_s)


def _add_discharges(
    rng: Rng, data: FloatArray, xy: FloatArray, matrix: FloatArray, least_uv: float, real_shapes: list[FloatArray]
) -> list[float]:
    """Returns the peaks' times. As in a patient, discharges often come again at one focus, and may be periodic."""
    is_periodic = rng.uniform() < 0.04
    repeats = 1 if is_periodic else rng.choice([0, 0.8])
    interval_s = rng.uniform(0.7, 2) if is_periodic else log_uniform(rng, 1.3, rng.choice([3, 3, 10]))
    peaks_s: list[float] = []
    for at_s in _times_s(rng, data, interval_s, 0.15 if is_periodic else 0.5):
        if not peaks_s or rng.uniform() > repeats:
            wave, later_s = _any_shape(rng, real_shapes, is_periodic)
            gains = _any_field(rng, xy) if len(xy) > 1 else np.ones(1)
            size_uv = rng.choice([-1, 1], p=[0.7, 0.3]) * least_uv * log_uniform(rng, 1, rng.choice([3, 3, 3, 5, 12]))
        is_in_view = np.abs(matrix @ gains).max() > 0.55
        has_field = len(xy) == 1 or np.count_nonzero(np.abs(gains) > 0.3) > 1
        if is_in_view and has_field:
            add_at(data, np.outer(gains, size_uv * rng.uniform(0.85, 1.2) * wave), at_s)
            peaks_s += [at_s + after_s for after_s in later_s]
    return peaks_s


def _any_field(rng: Rng, xy: FloatArray) -> FloatArray:
    """Some lie just where blinks do, so that the place alone never decides."""
    gains = field(rng, xy, narrowest=0.22)
    if rng.uniform() < 0.1:
        distances = np.linalg.norm(xy - (rng.normal(0, 0.2), rng.uniform(0.55, 0.85)), axis=1)
        gains = np.exp(-0.5 * (distances / rng.uniform(0.3, 0.6)) ** 2)
    gains = gains * rng.uniform(0.75, 1.25, len(xy))
    gains /= np.abs(gains).max()
    least = np.sort(np.abs(gains))[-2] if rng.uniform() < 0.08 else rng.uniform(0, 0.35)  # two electrodes, or more
    return np.asarray(gains * (np.abs(gains) >= least))


def _any_shape(rng: Rng, real_shapes: list[FloatArray], is_periodic: bool) -> tuple[FloatArray, list[float]]:
    if rng.uniform() < _REAL_SHARE:
        source = real_shapes[rng.integers(len(real_shapes))]
        return np.interp(TIME_S * rng.uniform(0.8, 1.3), TIME_S, source[rng.integers(len(source))]), [0.0]
    # A narrow spike that beats evenly and has no wave is ECG.
    kind = rng.choice(["spike and wave", "sharp wave"]) if is_periodic else rng.choice(KINDS, p=_KIND_SHARES)
    wave, later_s = discharge(rng, kind)
    if len(later_s) == 1 and rng.uniform() < 0.25:  # on the scalp, the trough is often as deep as the peak is high
        trough_s = rng.uniform(0.045, 0.11)
        wave -= rng.uniform(0.2, 0.9) * lobe(trough_s, trough_s, rng.uniform(0.06, 0.16), 1)
    return wave, later_s


def _times_s(rng: Rng, data: FloatArray, interval_s: float, unevenness: float) -> FloatArray:
    times_s = 3 + np.cumsum(interval_s * rng.lognormal(0, unevenness, 200))
    return np.asarray(times_s[times_s < data.shape[1] / RATE_HZ - 1])
