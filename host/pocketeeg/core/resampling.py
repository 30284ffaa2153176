"""A recording at another rate, still read a stretch at a time."""

import dataclasses
import functools
from fractions import Fraction

import numpy as np

from pocketeeg.core.recording import FloatArray, Recording

HALF_WIDTH = 10  # zero crossings of the filter on each side


def resampled(recording: Recording, rate_hz: float) -> Recording:
    """Any stretch has the same values, however it is asked for. Constant offsets pass unchanged."""
    if recording.rate_hz == rate_hz:
        return recording
    from scipy import signal

    # The closest ratio that keeps the filter short; 173.61 Hz and every whole rate up to 20 kHz are exact.
    up, down = Fraction(rate_hz / recording.rate_hz).limit_denominator(20_000).as_integer_ratio()
    taps = _taps(up, down)
    margin = -(-(len(taps) // 2) // (up * down))  # in steps of `down` input samples, which give `up` output samples

    def read_uv(start: int, stop: int) -> FloatArray:
        first, last = start // up - margin, -(-stop // up) + margin
        data = recording.samples(first * down, last * down)
        padding = max(0, -first * down), max(0, last * down - recording.sample_count)
        data = np.pad(data, ((0, 0), padding), "edge")
        result = signal.resample_poly(data, up, down, axis=1, window=taps)  # type: ignore[call-overload]
        return np.asarray(result[:, start - first * up : stop - first * up], dtype=np.float64)

    return dataclasses.replace(
        recording, rate_hz=rate_hz, sample_count=recording.sample_count * up // down, _read_uv=read_uv
    )


@functools.lru_cache(maxsize=4)
def _taps(up: int, down: int) -> FloatArray:
    from scipy import signal

    taps = signal.firwin(2 * HALF_WIDTH * max(up, down) + 1, 1 / max(up, down), window=("kaiser", 7.0))
    for phase in range(up):  # else an offset of 60 mV would come out with a ripple larger than the EEG
        taps[phase::up] /= up * taps[phase::up].sum()
    return np.asarray(taps, np.float64)
