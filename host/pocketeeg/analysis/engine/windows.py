"""Where windows lie, and why one may have no value."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pocketeeg.analysis.engine.checks import check_positive
from pocketeeg.core.recording import FloatArray

# Why a value was not computed.
IN_GAP = "gap"
NOT_FINITE = "missing samples"
FLAT = "flat"
RAILED = "railed"
TOO_SHORT = "shorter than one window"


@dataclass(frozen=True)
class Grid:
    """Where the whole windows lie, in samples. A window's number is its place in `starts`."""

    rate_hz: float
    length: int
    starts: range

    @classmethod
    def over(cls, sample_count: int, rate_hz: float, window_s: float, hop_s: float) -> "Grid":
        check_positive(rate_hz=rate_hz, window_s=window_s, hop_s=hop_s)
        length = whole_samples(window_s, rate_hz)
        return cls(rate_hz, length, range(0, sample_count - length + 1, whole_samples(hop_s, rate_hz)))

    @property
    def hop(self) -> int:
        return self.starts.step

    @property
    def window_s(self) -> float:
        return self.length / self.rate_hz

    def within(self, samples: range) -> range:
        """The numbers of the windows that lie wholly in these samples."""
        first = -(-samples.start // self.hop)
        last = (samples.stop - self.length) // self.hop
        return range(first, last + 1)

    def covered_by(self, numbers: range) -> range:
        """The samples of these windows, of which there is at least one."""
        return range(numbers[0] * self.hop, numbers[-1] * self.hop + self.length)


class Window(NamedTuple):
    """The arrays are channels x samples, and must not be written to. In a gap they hold no sample."""

    start: int
    data: FloatArray  # what to compute on; a channel that is left out is all zeros
    raw: FloatArray  # the same before the filter
    left_out: list[str]  # each channel's reason, or ""
    unusable: str = ""  # why there is nothing at all to compute on


def marked_window(start: int, filtered: FloatArray, raw: FloatArray) -> Window:
    """Leaves out the channels that are flat, railed or missing samples."""
    left_out = [""] * len(raw)
    broken = np.isnan(filtered.sum(axis=1))
    flat = raw[:, 0] == raw[:, -1]  # nearly always enough to tell that a channel is not
    flat[flat] = (raw[flat] == raw[flat, :1]).all(axis=1)
    if not (broken | flat).any():
        return Window(start, filtered, raw, left_out)

    data = filtered.copy()
    data[broken | flat] = 0  # on a flat channel, all that is left is the filter's own ringing
    for channel in np.flatnonzero(flat):
        left_out[channel] = FLAT
    for channel in np.flatnonzero(broken):
        left_out[channel] = RAILED if np.isfinite(raw[channel]).all() else NOT_FINITE
    if all(left_out) and broken.any():
        return Window(start, data, raw, left_out, NOT_FINITE if NOT_FINITE in left_out else RAILED)
    return Window(start, data, raw, left_out)


def whole_samples(time_s: float, rate_hz: float) -> int:
    return max(1, round(time_s * rate_hz))
