"""Reading and filtering a recording, each sample once, a stretch at a time. Gaps are never read."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pocketeeg.analysis.engine import filters
from pocketeeg.analysis.engine.source import Source
from pocketeeg.core.recording import FloatArray

STRETCH_S = 60
MAX_VALUES = 1_000_000  # in a stretch, or in a batch of windows, however many channels there are and however fast


@dataclass(frozen=True)
class Stretch:
    """Consecutive samples with no gap among them. The arrays are channels x samples, shared and read-only."""

    start: int
    unbroken: range  # all the samples from the gap before to the gap after
    stored: FloatArray  # microvolts, as the recording has them
    raw: FloatArray  # the same, but NaN where a value was missing and has been filled in
    railed: NDArray[np.bool_]
    filtered: FloatArray  # NaN where missing or railed; without samples if no analysis needs it

    @property
    def stop(self) -> int:
        return self.start + int(self.raw.shape[1])

    @property
    def follows_gap(self) -> bool:
        """The start of the recording counts as one."""
        return self.start == self.unbroken.start

    @property
    def precedes_gap(self) -> bool:
        """The end of the recording counts as one."""
        return self.stop == self.unbroken.stop


def read_stretches(source: Source, with_filter: bool = True) -> Iterator[Stretch]:
    """They end on whole minutes where they can, as batches of windows do, so that most batches need no copy."""
    rate_hz = source.recording.rate_hz
    length = max(1, min(round(STRETCH_S * rate_hz), MAX_VALUES // len(source.recording.channels)))
    sections = filters.design(rate_hz, source.mains_hz)
    for unbroken in source.unbroken:
        run_filter = filters.StreamFilter(sections)
        for piece in split_at_multiples(unbroken, length):
            stored = source.stored(piece.start, piece.stop)
            raw = source.without_made_up_values(stored, piece.start)
            railed = source.railed(raw, piece.start)
            # As missing samples, the rails do not ring on through the filter into later windows.
            usable = np.where(railed, np.nan, raw) if railed.any() else raw
            filtered = run_filter(usable) if with_filter else raw[:, :0]
            for array in stored, raw, railed, filtered:
                array.flags.writeable = False
            yield Stretch(piece.start, unbroken, stored, raw, railed, filtered)


def split_at_multiples(whole: range, size: int) -> Iterator[range]:
    start = whole.start
    while start < whole.stop:
        stop = min((start // size + 1) * size, whole.stop)
        yield range(start, stop)
        start = stop
