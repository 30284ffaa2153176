"""Counts by hour of the clock."""

import math
from collections.abc import Iterable, Sequence
from datetime import timedelta

import numpy as np

from pocketeeg.analysis.engine.source import Source
from pocketeeg.core.clock_changes import WallClock
from pocketeeg.review.items import Item


class Hours:
    """Each hour that the recording touches. Without a start time, they count from its beginning."""

    def __init__(self, source: Source) -> None:
        recording, start = source.recording, source.recording.start
        first_s = -(60 * start.minute + start.second + start.microsecond / 1e6) if start else 0
        self.edges_s = first_s + 3600 * np.arange(max(1, math.ceil((recording.duration_s - first_s) / 3600)) + 1.0)
        shown_at = WallClock(recording.annotations).shown_at
        self.labels = [
            f"{start + timedelta(seconds=shown_at(edge_s + 1)):%H}:00" if start else f"{edge_s / 3600:.0f} h"
            for edge_s in self.edges_s.tolist()
        ]
        spans_s = np.array([(run.start, run.stop) for run in source.unbroken]).reshape(-1, 2) / recording.rate_hz
        so_far_s = [(edge_s - spans_s[:, 0]).clip(0, spans_s[:, 1] - spans_s[:, 0]).sum() for edge_s in self.edges_s]
        self.recorded_s: Sequence[float] = np.diff(so_far_s).tolist()

    def counts(self, items: Iterable[Item]) -> list[int]:
        onsets_s = np.clip([item.event.onset_s for item in items], self.edges_s[0], self.edges_s[-1])
        return [int(count) for count in np.histogram(onsets_s, self.edges_s)[0]]
