"""Counts by hour of the clock."""

import math
from collections.abc import Iterable, Sequence
from datetime import timedelta

import numpy as np

from pocketeeg.analysis.detectors.artefacts import stated
from pocketeeg.analysis.detectors.artefacts.cover import Cover
from pocketeeg.analysis.detectors.artefacts.kinds import Artefact
from pocketeeg.analysis.engine.source import Source
from pocketeeg.core.clock_changes import WallClock
from pocketeeg.review.items import Item


class Hours:
    """Each hour that the recording touches. Without a start time, they count from its beginning.

    Without `artefacts`, all the recorded time counts as readable.
    """

    def __init__(self, source: Source, artefacts: Sequence[Artefact] | None) -> None:
        recording, start = source.recording, source.recording.start
        first_s = -(60 * start.minute + start.second + start.microsecond / 1e6) if start else 0
        self.edges_s = first_s + 3600 * np.arange(max(1, math.ceil((recording.duration_s - first_s) / 3600)) + 1.0)
        shown_at = WallClock(recording.annotations).shown_at
        self.labels = [
            f"{start + timedelta(seconds=shown_at(edge_s + 1)):%H}:00" if start else f"{edge_s / 3600:.0f} h"
            for edge_s in self.edges_s.tolist()
        ]
        within_s, gaps = self.edges_s.clip(0, recording.duration_s), stated.gaps(source)
        cover = Cover(gaps if artefacts is None else artefacts, source.channels)
        self.recorded_s: Sequence[float] = Cover(gaps, source.channels).readable_s(within_s).tolist()
        self.readable_s: Sequence[float] = cover.readable_s(within_s).tolist()
        self.unreadable_spans_s = cover.unreadable_spans_s()

    def counts(self, items: Iterable[Item]) -> list[int]:
        onsets_s = np.clip([item.event.onset_s for item in items], self.edges_s[0], self.edges_s[-1])
        return [int(count) for count in np.histogram(onsets_s, self.edges_s)[0]]
