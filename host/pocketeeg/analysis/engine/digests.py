"""What the report keeps of values that come a window at a time. Neither kind grows with the recording."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pocketeeg.analysis.engine.windows import Grid
from pocketeeg.core.recording import FloatArray

MAX_COLUMNS = 2400  # more than a figure has pixels
MAX_SAMPLED = 16_384


class Course:
    """Series over time, in columns of one or more windows. Arrays are series x columns, and NaN without a value."""

    def __init__(self, grid: Grid, series_count: int = 1) -> None:
        window_count = len(grid.starts)
        self.windows_a_column = max(1, math.ceil(window_count / MAX_COLUMNS))
        firsts = np.arange(0, window_count, self.windows_a_column)
        lasts = np.minimum(firsts + self.windows_a_column, window_count) - 1
        self.times_s: FloatArray = ((firsts + lasts) * grid.hop + grid.length) / (2 * grid.rate_hz)
        self.lowest, self.highest = np.full((2, series_count, len(firsts)), np.nan)
        self._sums, self._counts = np.zeros((2, series_count, len(firsts)))

    def add(self, numbers: ArrayLike, values: ArrayLike) -> None:
        """`values` is series x windows, for the windows with these numbers."""
        where = slice(None), np.asarray(numbers, np.intp) // self.windows_a_column
        values = np.atleast_2d(values)
        known = np.isfinite(values)
        np.fmin.at(self.lowest, where, values)  # type: ignore[arg-type]
        np.fmax.at(self.highest, where, values)  # type: ignore[arg-type]
        np.add.at(self._sums, where, np.where(known, values, 0))  # type: ignore[arg-type]
        np.add.at(self._counts, where, known)  # type: ignore[arg-type]

    @property
    def means(self) -> FloatArray:
        return np.asarray(self._sums / np.where(self._counts > 0, self._counts, np.nan))

    def line(self, series: int = 0) -> tuple[FloatArray, FloatArray]:
        """Times and values that, drawn as a line, look like all the windows' and miss no peak."""
        if self.windows_a_column == 1:
            return self.times_s, self.lowest[series]
        return np.repeat(self.times_s, 2), np.column_stack([self.lowest[series], self.highest[series]]).ravel()


class Sample:
    """All the rows that are added or, of more than MAX_SAMPLED, evenly spaced ones. For medians and quartiles."""

    def __init__(self, no_rows: NDArray[Any]) -> None:
        self._parts = [no_rows]
        self._added = 0
        self._step = 1

    def add(self, rows: NDArray[Any]) -> None:
        kept = rows[-self._added % self._step :: self._step]
        if len(kept):
            self._parts.append(kept.copy())
        self._added += len(rows)
        while self._added > MAX_SAMPLED * self._step:
            self._parts = [self.rows[::2].copy()]
            self._step *= 2

    @property
    def rows(self) -> NDArray[Any]:
        return np.concatenate(self._parts)
