"""Times that say when a sample reached the computer.

A sample can be late but never early, so the truth lies along the least late ones: those that end a burst. A stall
delays some samples, and the backlog then catches up. Only a loss makes every later sample late.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pocketeeg.core.recording import FloatArray
from pocketeeg.io.stores import Rows
from pocketeeg.io.timing.columns import CHUNK_ROWS, Line, Points, first_steps, fit_line, rows_after_steps

_CATCH_UP_ROWS = 250
_FEWEST_BURSTS = 4


class Delay(NamedTuple):
    """From `row` on, every sample is `samples` periods later. `reach` is the rows that its burst may span."""

    row: int
    samples: float
    reach: int


class Arrivals:
    """All in the column's own unit. `counted` maps a row to the samples that a counter shows to be lost before it.

    `wait` is a long but ordinary step between bursts. `period` is `known_period` only if there are too few to tell.
    """

    def __init__(self, column: Rows, counted: dict[int, int], known_period: float | None) -> None:
        self._column = column
        self._breaks = np.array(sorted(counted), np.int64)
        self._shifts = np.cumsum([0, *(counted[row] for row in sorted(counted))])
        steps = first_steps(column)
        crude = self._crude_period()
        if known_period and not known_period / 4 < crude < known_period:  # it saw only one burst, or a gap
            crude = known_period
        self._least_wait = 0.9 * crude
        numbers, times = next(self._burst_ends())
        lag = min(len(times) // 8 + 1, 200)
        periods = (times[lag:] - times[:-lag]) / (numbers[lag:] - numbers[:-lag])
        measured = float(np.median(periods)) if len(periods) else 0.0
        self.is_measured = measured > 0 and len(times) >= _FEWEST_BURSTS
        self.period = measured if self.is_measured else known_period or float(np.abs(steps).mean())
        # Stamps that are worked back from the end of each chunk step backwards as often as forwards.
        waits, backwards = steps[steps >= 0.9 * self.period], -steps[steps < 0]
        typical = [waits, backwards] if len(backwards) > _FEWEST_BURSTS else [waits]
        longer = (float(np.quantile(each, 0.9, method="lower")) for each in typical if len(each))
        self.wait = max([self.period, *longer])

    def rows_going_back(self, by: float) -> list[int]:
        return rows_after_steps(self._column, lambda steps: steps < -by)

    def lasting_delays(self, least_step: float) -> list[Delay]:
        """Those that begin with a step of over `least_step`, and of which half of that is never caught up."""
        delays: list[Delay] = []
        reach = round(2 * self.wait / self.period)
        for row in rows_after_steps(self._column, lambda steps: steps > least_step):
            step = float(np.ptp(self._column.read(row - 1, row + 1)))
            first = max(row - _CATCH_UP_ROWS - reach, delays[-1].row if delays else 0)
            stop = row + _CATCH_UP_ROWS + reach + round(min(2 * step / self.period, CHUNK_ROWS))
            times = self._column.read(first, stop)[:, 0]
            late = times - times[0] - self.period * self._numbers(first + np.arange(len(times)))
            lasting = float(late[row - first :].min() - late[: row - first].min())
            undoes_a_wrong_stamp = np.diff(times[: row - first]).min(initial=0) < -lasting / 2
            if lasting > least_step / 2 and not undoes_a_wrong_stamp:
                delays.append(Delay(row, lasting / self.period, reach))
        return delays

    def line(self, breaks: list[int]) -> Line:
        """Through the ends of the bursts. The times are taken to jump at each row in `breaks`."""
        line = fit_line(self._burst_ends, self._numbers(np.array(breaks, np.int64)).tolist())
        return line if line.period and self.is_measured else Line(self.period, 0, 1)

    def _numbers(self, rows: NDArray[np.int64]) -> NDArray[np.int64]:
        """Counting the samples that are known to be lost."""
        return np.asarray(rows + self._shifts[np.searchsorted(self._breaks, rows, side="right")])

    def _crude_period(self) -> float:
        """From spans that are longer than a burst. The shorter ones hold no gap."""
        times: FloatArray = self._column.read(0, CHUNK_ROWS)[:, 0]
        span = min(len(times) // 4 + 1, 1000)
        return max(float(np.quantile(times[span:] - times[:-span], 0.25)), 0) / span

    def _burst_ends(self) -> Points:
        for first in range(0, self._column.count, CHUNK_ROWS):
            times = self._column.read(first, first + CHUNK_ROWS + 1)[:, 0]
            ends = np.flatnonzero(np.diff(times) > self._least_wait)
            yield self._numbers(first + ends), times[ends]
