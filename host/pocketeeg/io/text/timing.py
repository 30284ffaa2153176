"""The period and the gaps that a column of times, or a counter, shows."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from pocketeeg.core.errors import PocketEEGError
from pocketeeg.core.recording import FloatArray
from pocketeeg.io.stores import Rows
from pocketeeg.io.text.table import MAX_EVENTS

_CHUNK_ROWS = 1 << 17
_CATCH_UP_ROWS = 250


@dataclass(frozen=True)
class Times:
    """All in the column's own unit. `jumps` maps a row to the time lost before it; a step of less than `least_jump`
    is not one. `scatter` is the furthest that a time lies from its line, and `doubt` the period's relative error."""

    period: float
    jumps: dict[int, float]
    even: bool
    least_jump: float
    scatter: float
    doubt: float


@dataclass(frozen=True)
class Counts:
    """`lost` maps a row to the samples lost before it. `turn` is the samples in one turn, or 0 if it never wraps."""

    lost: dict[int, int]
    turn: int
    repeats: int


def _steps(column: Rows) -> Iterator[tuple[int, FloatArray]]:
    """Each chunk of steps, with the row that its first step leads to."""
    for first in range(1, column.count, _CHUNK_ROWS):
        yield first, np.diff(column.read(first - 1, first + _CHUNK_ROWS)[:, 0])


def _check_count(gaps: int) -> None:
    if gaps > MAX_EVENTS:
        raise PocketEEGError(f"it holds more gaps than the limit of {MAX_EVENTS}.")


def fit_times(column: Rows, known_breaks: list[int]) -> Times | None:
    """None if time stands still. `known_breaks` are rows before which a counter shows a loss."""
    head = next(_steps(column), (0, np.empty(0)))[1]
    if not (head > 0).any():
        return None
    usual = float(np.quantile(head[head > 0], 0.5, method="lower"))
    even = min(steps.min() for _, steps in _steps(column)) > 0.6 * usual
    # Times of arrival come in bursts, so there a long step need not be a loss.
    least_jump = 1.5 * usual if even else 3 * float(np.quantile(head[head > 0], 0.9, method="lower"))
    jumps: list[int] = []
    for first, steps in _steps(column):
        if (back := steps < -least_jump).any():
            raise PocketEEGError(f"its time goes back at sample {first + back.argmax() + 1}. Split the file there.")
        jumps += (first + np.flatnonzero(steps > least_jump)).tolist()
        _check_count(len(jumps))
    if jumps and not even:
        rough = _fit_line(column, np.array(sorted({*jumps, *known_breaks})))[0]
        jumps = [row for row in jumps if _lasting_delay(column, row, rough) > least_jump / 2]
    period, scatter, longest = _fit_line(column, np.array(sorted({*jumps, *known_breaks})))
    if period <= 0:
        return None
    lost = {row: _lasting_delay(column, row, period, 1 if even else _CATCH_UP_ROWS) for row in jumps}
    return Times(period, lost, even, least_jump, scatter, max(2 * scatter / (period * longest), 1e-12))


def _lasting_delay(column: Rows, row: int, period: float, rows: int = _CATCH_UP_ROWS) -> float:
    """How much later the rows from `row` on are than those before it, once any backlog has arrived."""
    first = max(row - rows, 0)
    times = column.read(first, row + rows)[:, 0]
    late = times - times[0] - period * np.arange(len(times))
    before = late[: row - first]
    # Back only as far as an earlier jump, which must not count twice.
    before = before[before > before[-1] - (times[row - first] - times[row - first - 1]) / 3]
    return float(late[row - first :].min() - before.min())


def _fit_line(column: Rows, breaks: FloatArray) -> tuple[float, float, int]:
    """One slope through all unbroken stretches, the largest residual, and the longest stretch."""

    def centred() -> Iterator[tuple[FloatArray, FloatArray, int]]:
        for first in range(0, column.count, _CHUNK_ROWS):
            times = column.read(first, first + _CHUNK_ROWS)[:, 0]
            rows = np.arange(len(times), dtype=np.float64)
            stretch = np.searchsorted(breaks, first + rows, side="right")
            stretch -= stretch[0]
            sizes = np.bincount(stretch)
            x, y = (values - (np.bincount(stretch, values) / sizes)[stretch] for values in (rows, times - times[0]))
            yield x, y, int(sizes.max())

    products, squares = np.sum([((x * y).sum(), (x * x).sum()) for x, y, _ in centred()], axis=0)
    slope = float(products / squares) if squares else 0.0
    scatter, longest = np.max([(np.abs(y - slope * x).max(), size) for x, y, size in centred()], axis=0)
    return slope, float(scatter), int(longest)


def follow_counter(column: Rows, one_byte: bool) -> Counts | None:
    """None if it does not count in equal steps. `one_byte` says that it wraps at 256 if it passes 200."""
    head = next(_steps(column), (0, np.ones(1)))[1]
    stride = float(np.median(head))
    if stride < 1 or stride % 1 or np.mean(head == stride) < 0.7:
        return None
    chunks = (column.read(first, first + _CHUNK_ROWS) for first in range(0, column.count, _CHUNK_ROWS))
    ends = np.array([(chunk.min(), chunk.max()) for chunk in chunks])
    modulus = 256 if one_byte and 200 < ends.max() < 256 else ends.max() - ends.min() + stride
    lost: dict[int, int] = {}
    wraps, repeats = False, 0
    for first, steps in _steps(column):
        wraps |= bool((steps < 0).any())
        repeats += int((steps == 0).sum())
        missing = np.round(np.where(steps < 0, steps + modulus, steps) / stride) - 1
        lost |= {first + at: int(missing[at]) for at in np.flatnonzero(missing > 0).tolist()}
        _check_count(len(lost))
    return Counts(lost, round(modulus / stride) if wraps else 0, repeats)
