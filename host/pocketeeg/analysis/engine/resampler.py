"""Stretches at another rate."""

from dataclasses import replace

import numpy as np

from pocketeeg.analysis.engine.source import Source
from pocketeeg.analysis.engine.stretches import Stretch
from pocketeeg.core.recording import FloatArray
from pocketeeg.core.resampling import HALF_WIDTH, resampled


class Resampler:
    """Gives the values of `resampled`, a little late. Beside a gap, the nearest sample stands in for the lost ones."""

    def __init__(self, source: Source, rate_hz: float) -> None:
        self._scale = rate_hz / source.recording.rate_hz
        self._input_count = source.recording.sample_count
        self._output = resampled(replace(source.recording, _read_uv=self._read_held), rate_hz)
        self._reach = round(2 * HALF_WIDTH * max(1, 1 / self._scale))  # input samples, with room to spare
        self._held = np.empty((len(source.indices), 0))
        self._held_start = 0
        self._next = 0  # output sample

    def take(self, stretch: Stretch, data: FloatArray) -> tuple[int, FloatArray]:
        """`data` is made from the stretch's samples. Returns the first new output sample's index, and the samples."""
        if self._scale == 1:
            return stretch.start, data
        if stretch.follows_gap:
            self._held, self._held_start = data, stretch.start
            self._next = round(stretch.start * self._scale)
        else:
            history = self._held[:, -3 * self._reach :]
            self._held, self._held_start = np.hstack([history, data]), stretch.start - history.shape[1]

        if stretch.stop == self._input_count:
            stop = self._output.sample_count
        elif stretch.precedes_gap:
            stop = round(stretch.stop * self._scale)
        else:
            stop = round((stretch.stop - self._reach) * self._scale)
        start, self._next = self._next, max(self._next, stop)
        return start, self._output.samples(start, stop) if start < stop else data[:, :0]

    def _read_held(self, start: int, stop: int) -> FloatArray:
        return self._held.take(np.arange(start, stop) - self._held_start, axis=1, mode="clip")
