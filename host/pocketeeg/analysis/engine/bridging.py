"""Drawing a straight line across tiny gaps, for the analyses that would lose whole windows to each."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from pocketeeg.analysis.engine.source import Source, gaps_around
from pocketeeg.analysis.engine.stretches import Stretch
from pocketeeg.core.recording import GAP, FloatArray

LONGEST_BRIDGE_S = 0.25
_LARGEST_SHARE = 0.25  # of the longer run of samples beside it, so that the lines never make a rhythm of their own


class Bridges:
    """`source` is the given one without the bridged gaps, and `bridged_s` is their total length."""

    def __init__(self, source: Source) -> None:
        rate_hz = source.recording.rate_hz
        runs = source.unbroken[:1]
        for before, after in pairwise(source.unbroken):
            longest = min(LONGEST_BRIDGE_S * rate_hz, _LARGEST_SHARE * max(len(before), len(after)))
            if after.start - before.stop <= longest:
                runs[-1] = range(runs[-1].start, after.stop)
            else:
                runs.append(after)
        self.bridged_s = (sum(map(len, runs)) - sum(map(len, source.unbroken))) / rate_hz
        self.source = _with_runs(source, runs) if self.bridged_s else source
        self._runs = iter(runs)
        self._run = range(0)
        self._next = 0  # the first sample that has not been given
        self._last_uv: FloatArray = np.empty((0, 1))

    def take(self, stretch: Stretch) -> Iterator[Stretch]:
        """Give it the stretches in order. Of those that it gives back, read only the raw samples."""
        if stretch.start >= self._run.stop:
            self._run = next(self._runs)
        elif stretch.follows_gap:
            shares = np.linspace(0, 1, stretch.start - self._next + 2)[1:-1]
            with np.errstate(invalid="ignore", over="ignore"):
                line_uv = self._last_uv * (1 - shares) + stretch.raw[:, :1] * shares
            yield Stretch(self._next, self._run, line_uv, line_uv, np.zeros(line_uv.shape, np.bool_), line_uv[:, :0])
        self._next, self._last_uv = stretch.stop, stretch.raw[:, -1:].copy()
        yield replace(stretch, unbroken=self._run)


def _with_runs(source: Source, runs: list[range]) -> Source:
    recording = source.recording
    gaps = gaps_around(runs, recording)
    others = [note for note in recording.annotations if note.text != GAP]
    return replace(source, recording=replace(recording, annotations=sorted(others + gaps)))
