"""Whether a sharp peak is one of a train of heartbeats."""

import numpy as np
from numpy.typing import NDArray

from pocketeeg.core.recording import FloatArray

REACH_S = 3.3  # on each side of the peak, which holds two beats of a slow heart
SHARP_S = 0.006, 0.035  # a QRS complex or a spike stands out in the difference of two smoothings of these deviations

_INTERVALS_S = np.geomspace(0.4, 1.15, 14)  # slower trains hold too few beats to be told from frequent spikes
_UNEVENNESS = 0.14  # by which an interval may differ from the one tried
_OWN_WAVES_S = 0.1  # so near to a beat, a wave is part of the same complex
_FEWEST_BEATS = 4  # besides the peak itself
_TIMES_BETWEEN = 1.3  # the beats' height over the median of the highest peaks between beats
_TIMES_BEAT = 2.4  # a peak that is higher than this over the beats' height only happens to fall on one
_WIDEST_S = 0.045  # the mean beat at half height; periodic discharges beat too, but are mostly wider
_BASELINE_S = 0.06, 0.1  # on both sides of the beat


def sharpened(traces: FloatArray, rate_hz: float) -> FloatArray:
    """Along the last axis."""
    from scipy.ndimage import gaussian_filter1d

    narrow, wide = (gaussian_filter1d(traces, deviation_s * rate_hz, mode="nearest") for deviation_s in SHARP_S)
    return np.asarray(narrow - wide)


def beats_around(trace: FloatArray, peak: int, rate_hz: float) -> NDArray[np.intp]:
    """The samples of the heartbeats of which `peak` is one; none if it is no heartbeat.

    `trace` is one unfiltered signal, in which the peak points upwards. It holds REACH_S on each side of the peak.
    """
    sharp = sharpened(trace, rate_hz)
    best_contrast, best = _TIMES_BETWEEN, np.empty(0, np.intp)
    margin = round(_OWN_WAVES_S * rate_hz)
    is_high = _TIMES_BEAT * sharp >= sharp[peak]
    if np.count_nonzero(is_high[1:] & ~is_high[:-1]) + is_high[0] <= _FEWEST_BEATS:
        return best  # too few peaks of its size, as for most spikes
    for interval_s in _INTERVALS_S:
        beats = _walk(sharp, peak, interval_s * rate_hz, round(REACH_S * rate_hz))
        others = beats[beats != peak]
        if len(others) < _FEWEST_BEATS or sharp[peak] > _TIMES_BEAT * (height := _lower_third(sharp[others])):
            continue
        between = np.maximum.reduceat(sharp, np.column_stack([beats[:-1] + margin, beats[1:] - margin]).ravel())[::2]
        contrast = height / max(float(np.median(between)), 1e-9)
        if contrast > best_contrast:
            best_contrast, best = contrast, beats
    return best if len(best) and _width_s(trace, best, rate_hz) <= _WIDEST_S else best[:0]


def _walk(sharp: FloatArray, peak: int, interval: float, reach: int) -> NDArray[np.intp]:
    """From the peak outwards, the highest sample about one interval on from the last. The interval is in samples."""
    nearest, farthest = round((1 - _UNEVENNESS) * interval), round((1 + _UNEVENNESS) * interval)
    beats = [peak]
    for direction in (-1, 1):
        at = peak
        while abs(at - peak) + farthest <= reach and 0 <= at + direction * farthest < len(sharp):
            first = at - farthest if direction < 0 else at + nearest
            ahead = sharp[first : first + farthest - nearest + 1]
            if ahead.min() == ahead.max():  # beyond the end of the EEG, where the edge value stands in
                break
            at = first + int(ahead.argmax())
            beats.append(at)
    return np.sort(beats)


def _lower_third(values: FloatArray) -> float:
    """Lower than the median, or every second beat could be missing."""
    return float(np.sort(values)[(len(values) - 1) // 3])


def _width_s(trace: FloatArray, beats: NDArray[np.intp], rate_hz: float) -> float:
    near, far = (round(time_s * rate_hz) for time_s in _BASELINE_S)
    offsets = np.arange(-far, far + 1)
    mean = trace.take(beats[:, None] + offsets, mode="clip").mean(axis=0)
    mean -= mean[np.abs(offsets) >= near].mean()
    return float(np.count_nonzero(mean > mean[far] / 2) / rate_hz)
