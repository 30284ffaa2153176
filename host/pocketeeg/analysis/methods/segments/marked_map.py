"""The channel-by-time map of `segments`, of one size for a recording of any length."""

import numpy as np
from numpy.typing import NDArray

from pocketeeg.core.recording import FloatArray

COLUMNS = 1200


class SegmentMap:
    """Seconds in segments, and in those that the paper's rule marks, as channels x columns."""

    def __init__(self, channels: list[str], duration_s: float) -> None:
        self.channels = channels
        self.edges_s = np.linspace(0, duration_s, COLUMNS + 1)
        self.covered_s, self.marked_s = np.zeros((2, len(channels), COLUMNS))

    def add(self, channel: int, rows: FloatArray) -> None:
        """Abutting segments: onset, duration and exponent."""
        onsets_s, durations_s, exponents = rows.T
        bounds_s = np.append(onsets_s, onsets_s[-1] + durations_s[-1])
        for total_s, spans_s in (self.covered_s, durations_s), (self.marked_s, durations_s * is_marked(exponents)):
            total_s[channel] += np.diff(np.interp(self.edges_s, bounds_s, np.append(0, np.cumsum(spans_s))))


def is_marked(exponents: FloatArray) -> NDArray[np.bool_]:
    """The paper's rule, which calls such a segment epileptic."""
    return exponents <= 0
