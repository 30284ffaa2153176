"""Where the records of an EDF or BDF file lie in time, by their own stamps."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from pocketeeg.core.errors import PocketEEGError
from pocketeeg.core.recording import MAX_DURATION_S, FloatArray
from pocketeeg.io.edf.header import Header
from pocketeeg.io.notices import warn

_STAMP_STEPS_S = (0.1, 0.01, 1e-3, 1e-4, 1e-5)
_NOISE_S = 1e-7


def delays_s(path: Path, header: Header, onsets_s: FloatArray) -> FloatArray:
    """For each record, the time lost in gaps before it. `onsets_s` is NaN where a stamp is missing or was not read."""
    record_s, none = header.record_s, np.zeros(len(onsets_s))
    late_s = onsets_s - record_s * np.arange(len(onsets_s))
    if header.continuous:
        if abs(excess_s := late_s[-1] - late_s[0]) > record_s / 2:
            warn(path, f"read as continuous, as it is marked, but its last time stamp is {excess_s:+g} s off")
        return none
    stamped = np.flatnonzero(~np.isnan(onsets_s))
    if len(stamped) < 2 or not np.ptp(onsets_s[stamped]):
        if len(onsets_s) > 1:
            warn(path, f"it is marked {header.format}, but its records have no usable time stamps: read as continuous")
        return none
    if missing := len(onsets_s) - len(stamped):
        warn(path, f"{missing} records have no time stamp, and are taken to follow the record before")
    jumps_s = np.diff(late_s[stamped])
    overlap_s, tolerance_s = -jumps_s.min(), _rounding_s(onsets_s[stamped], record_s)
    if overlap_s > record_s / 2:
        record = stamped[jumps_s.argmin() + 1]
        raise PocketEEGError(
            f"the time stamp of record {record + 1}, {onsets_s[record]:g} s, overlaps the record before by "
            f"{overlap_s:g} s. If the recording is continuous, change +D to +C in the header's reserved field."
        )
    if overlap_s > tolerance_s:  # stamps that are early by so much can be as late
        tolerance_s = 2 * overlap_s + _NOISE_S
        warn(path, f"its time stamps overlap by up to {overlap_s:.3g} s; a gap under twice that would not show")
    after_gaps = stamped[1:][jumps_s > tolerance_s]
    none[after_gaps] = late_s[after_gaps] - late_s[stamped[0]]
    delays = np.maximum.accumulate(none)
    if (span_s := delays[-1] + record_s * len(delays)) > MAX_DURATION_S:
        raise PocketEEGError(f"its records' time stamps span {span_s:g} s; the limit is {MAX_DURATION_S} s.")
    return delays


def first_samples(delays: FloatArray, record_s: float, per_record: int) -> NDArray[np.int64]:
    """The index of each record's first sample."""
    return np.arange(len(delays)) * per_record + np.round(delays / record_s * per_record).astype(np.int64)


def _rounding_s(onsets_s: FloatArray, record_s: float) -> float:
    """How far a step between stamps can be off because they have too few digits to state a record's duration."""

    def is_whole(values_s: FloatArray | float, step_s: float) -> bool:
        return bool(np.all(np.abs(values_s - step_s * np.round(values_s / step_s)) < _NOISE_S))

    step_s = next((step_s for step_s in _STAMP_STEPS_S if is_whole(onsets_s, step_s)), _STAMP_STEPS_S[-1] / 10)
    return 2 * _NOISE_S + (0 if is_whole(record_s, step_s) else min(step_s, record_s / 2))
