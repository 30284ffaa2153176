"""Cutting stretches into batches of windows. Where a batch ends depends on the recording alone."""

from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from pocketeeg.analysis.engine.source import Source
from pocketeeg.analysis.engine.stretches import MAX_VALUES, STRETCH_S, Stretch, split_at_multiples
from pocketeeg.analysis.engine.windows import IN_GAP, Grid, Window, marked_window
from pocketeeg.core.recording import FloatArray

MOST_WINDOWS = 30
# With more time than this in gaps, consecutive gap windows share a row. A year's gap would be 15 million rows.
LISTED_GAPS_S = 86_400
_MOST_GAP_WINDOWS = 1000


@dataclass(frozen=True)
class Batch:
    """Consecutive windows, of which either all touch a gap or none does. Each becomes a row of results."""

    grid: Grid
    channel_count: int
    numbers: range  # the step is 1, except for one row that stands for that many gap windows
    stretches: Sequence[Stretch] = ()  # that hold its samples; none in a gap
    as_given: bool = False  # a caller's own array, in which nothing is left out

    def __len__(self) -> int:
        return len(self.numbers)

    @property
    def in_gap(self) -> bool:
        return not self.stretches

    @property
    def windows_a_row(self) -> int:
        return self.numbers.step

    @property
    def starts(self) -> NDArray[np.int64]:
        return np.array(self.numbers, np.int64) * self.grid.hop

    @property
    def onsets_s(self) -> FloatArray:
        return np.asarray(self.starts / self.grid.rate_hz, np.float64)

    @property
    def duration_s(self) -> float:
        """Of each row."""
        return (self.grid.length + (self.windows_a_row - 1) * self.grid.hop) / self.grid.rate_hz

    @property
    def centres_s(self) -> FloatArray:
        return self.onsets_s + self.duration_s / 2

    @cached_property
    def raw(self) -> FloatArray:
        """Channels x samples, from the first window's start to the last one's end."""
        return self._joined([stretch.raw for stretch in self.stretches])

    @cached_property
    def filtered(self) -> FloatArray:
        """As `raw`."""
        return self._joined([stretch.filtered for stretch in self.stretches])

    def windows(self) -> Iterator[Window]:
        if self.in_gap:
            nothing = np.empty((self.channel_count, 0))
            for start in self.starts.tolist():
                yield Window(start, nothing, nothing, [IN_GAP] * self.channel_count, IN_GAP)
            return
        for row, (start, suspect) in enumerate(zip(self.starts.tolist(), self._may_have_faults(), strict=True)):
            samples = slice(row * self.grid.hop, row * self.grid.hop + self.grid.length)
            if suspect:
                yield marked_window(start, self.filtered[:, samples], self.raw[:, samples])
            else:
                yield Window(start, self.filtered[:, samples], self.raw[:, samples], [""] * self.channel_count)

    def _may_have_faults(self) -> list[bool]:
        """For each window. A quick look at the whole batch clears most."""
        if self.as_given:
            return [False] * len(self)
        if not np.isfinite(self.filtered.sum()):
            return [True] * len(self)
        firsts = np.arange(len(self)) * self.grid.hop
        ends_as_it_began = self.raw[:, firsts] == self.raw[:, firsts + self.grid.length - 1]
        return list(ends_as_it_began.any(axis=0))

    def _joined(self, arrays: list[FloatArray]) -> FloatArray:
        wanted = self.grid.covered_by(self.numbers)
        pieces = [
            array[:, max(0, wanted.start - stretch.start) : wanted.stop - stretch.start]
            for array, stretch in zip(arrays, self.stretches, strict=True)
        ]
        return pieces[0] if len(pieces) == 1 else np.hstack(pieces)


class Cutter:
    """Takes a recording's stretches in order, and gives each batch once its samples are there."""

    def __init__(self, source: Source, grid: Grid, most_windows: int = MOST_WINDOWS) -> None:
        self._grid = grid
        self._channel_count = len(source.indices)
        self._size = _batch_size(grid, self._channel_count, most_windows)
        self._merges_gaps = source.lost_s > LISTED_GAPS_S
        self._held: deque[Stretch] = deque()
        self._next = 0  # the first window that has not been given

    def take(self, stretch: Stretch) -> Iterator[Batch]:
        if stretch.follows_gap:
            self._held.clear()
        whole = self._grid.within(stretch.unbroken)
        if not whole:
            return
        self._held.append(stretch)
        yield from self._gap_until(whole.start)
        for numbers in split_at_multiples(range(self._next, whole.stop), self._size):
            samples = self._grid.covered_by(numbers)
            while self._held and self._held[0].stop <= samples.start:
                self._held.popleft()
            if samples.stop > stretch.stop:
                return
            self._next = numbers.stop
            yield Batch(self._grid, self._channel_count, numbers, tuple(self._held))

    def finish(self) -> Iterator[Batch]:
        """A recording with no whole window gets one empty batch, so that every result has its shape."""
        self._held.clear()
        if not self._grid.starts:
            yield Batch(self._grid, self._channel_count, range(0))
        yield from self._gap_until(len(self._grid.starts))

    def _gap_until(self, stop: int) -> Iterator[Batch]:
        lost = range(self._next, stop)
        if not lost:
            return
        self._next = stop
        pieces = [lost[:: len(lost)]] if self._merges_gaps else split_at_multiples(lost, _MOST_GAP_WINDOWS)
        for numbers in pieces:
            yield Batch(self._grid, self._channel_count, numbers)


def array_batches(data: FloatArray, grid: Grid, most_windows: int = MOST_WINDOWS) -> Iterator[Batch]:
    """The windows of a caller's own array, which is neither filtered nor searched for faults."""
    empty = Batch(grid, len(data), range(0), as_given=True)
    if not grid.starts:
        yield empty
    whole = Stretch(0, range(data.shape[1]), data, data, np.broadcast_to(np.False_, data.shape), data)
    for numbers in split_at_multiples(range(len(grid.starts)), _batch_size(grid, len(data), most_windows)):
        yield replace(empty, numbers=numbers, stretches=(whole,))


def _batch_size(grid: Grid, channel_count: int, most_windows: int) -> int:
    in_a_stretch = round(STRETCH_S * grid.rate_hz / grid.hop)
    in_memory = MAX_VALUES // (channel_count * grid.hop)
    return max(1, min(most_windows, in_a_stretch, in_memory))
