"""Stored rows, set out in time with the lost samples between them."""

import numpy as np

from pocketeeg.core.errors import PocketEEGError
from pocketeeg.core.recording import GAP, MAX_DURATION_S, MAX_RATE_HZ, MIN_RATE_HZ, Annotation, FloatArray
from pocketeeg.io.stores import Rows


def check_rate(rate_hz: float) -> None:
    if not MIN_RATE_HZ <= rate_hz <= MAX_RATE_HZ:
        raise PocketEEGError(f"it claims {rate_hz:g} Hz; the limits are {MIN_RATE_HZ} and {MAX_RATE_HZ} Hz.")


class Spaced:
    """`lost` maps a row to the samples lost before it. A gap holds the last sample before it."""

    def __init__(self, rows: Rows, rate_hz: float, lost: dict[int, int], factors: list[float]) -> None:
        check_rate(rate_hz)
        self.count = rows.count + sum(lost.values())
        if self.count > MAX_DURATION_S * rate_hz:
            raise PocketEEGError(f"it claims to span {self.count / rate_hz:g} s; the limit is {MAX_DURATION_S} s.")
        self._rows, self._factors = rows, np.array(factors)[:, np.newaxis]
        self._first_rows = np.array([0, *sorted(lost), rows.count])
        self._shifts = np.cumsum([0, *(lost[row] for row in sorted(lost))])
        self._starts = self._first_rows[:-1] + self._shifts
        self.gaps = [
            Annotation((self.position(row) - count) / rate_hz, count / rate_hz, GAP) for row, count in lost.items()
        ]

    def position(self, row: int) -> int:
        return row + int(self._shifts[np.searchsorted(self._first_rows[:-1], row, side="right") - 1])

    def read_uv(self, start: int, stop: int) -> FloatArray:
        if start == stop:
            return np.empty((len(self._factors), 0))
        positions = np.arange(start, stop)
        stretch = np.searchsorted(self._starts, positions, side="right") - 1
        rows = np.minimum(positions - self._shifts[stretch], self._first_rows[stretch + 1] - 1)
        data = self._rows.read(int(rows[0]), int(rows[-1]) + 1)[rows - rows[0]]
        return np.ascontiguousarray(data.T * self._factors)
