"""Finding the channel on which a flag is sharpest, and the unbroken signal around it."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pocketeeg.analysis.engine.filters import true_runs
from pocketeeg.analysis.engine.source import Source
from pocketeeg.analysis.engine.windows import FLAT, IN_GAP, NOT_FINITE, RAILED, whole_samples
from pocketeeg.analysis.methods.nonlinear.second_opinion import PEAK_REACH_S, SEGMENT_S
from pocketeeg.core.recording import FloatArray
from pocketeeg.core.spike_flag import SpikeFlag

_FLAT_S = 0.5  # so long without a change is no EEG
_SLOPE_S = 0.02  # one cycle of 50 Hz hum, and nearly one of 60


class FlagStretch(NamedTuple):
    time_s: float  # the flag's
    label: str
    raw_uv: FloatArray
    start_s: float


def stretch_around(source: Source, flag: SpikeFlag) -> FlagStretch | str:
    """Up to SEGMENT_S, as far as the channel is usable on either side; or the reason why there is none."""
    recording, rate_hz = source.recording, source.recording.rate_hz
    peak, length = round(flag.onset_s * rate_hz), round(SEGMENT_S * rate_hz)
    if not 0 <= peak < recording.sample_count:
        return "outside the recording"
    wanted = {label.replace(",", ";") for label in flag.channels}  # as an annotation holds them
    rows = [row for row, label in enumerate(source.channels) if not wanted or label.replace(",", ";") in wanted]
    if not rows:
        return "no such channel"
    reach, step = whole_samples(PEAK_REACH_S, rate_hz), whole_samples(_SLOPE_S, rate_hz)
    if ((source.gaps[:, 0] <= peak + reach) & (source.gaps[:, 1] > peak - reach)).any():
        return IN_GAP

    start = max(0, min(peak - length // 2, recording.sample_count - length))
    raw_uv = source.raw(start, start + length)
    railed, peak = source.railed(raw_uv, start), peak - start
    near = slice(max(0, peak - reach), peak + reach + 1)
    reasons, usable = [], []
    for row in rows:
        faults = {NOT_FINITE: ~np.isfinite(raw_uv[row]), RAILED: railed[row], FLAT: _flat(raw_uv[row], rate_hz)}
        if found := [reason for reason, mask in faults.items() if mask[near].any()]:
            reasons += found
        else:
            slopes_uv = raw_uv[row, near][step:] - raw_uv[row, near][:-step]
            usable.append((float(np.ptp(slopes_uv)) if len(slopes_uv) else 0, row, ~np.any([*faults.values()], axis=0)))
    if not usable:
        return reasons[0]
    _, row, whole = max(usable, key=lambda candidate: candidate[0])
    first, last = next((first, last) for first, last in true_runs(whole) if first <= peak < last)
    return FlagStretch(flag.onset_s, source.channels[row], raw_uv[row, first:last].copy(), (start + first) / rate_hz)


def _flat(signal: FloatArray, rate_hz: float) -> NDArray[np.bool_]:
    flat = np.zeros(len(signal), np.bool_)
    for first, last in true_runs(signal[1:] == signal[:-1]):
        if last - first >= _FLAT_S * rate_hz:
            flat[first : last + 1] = True
    return flat
