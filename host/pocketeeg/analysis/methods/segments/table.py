"""Segments in `analyze`: a row a window and channel."""

import math
from collections import Counter

import numpy as np

from pocketeeg.analysis.engine.batches import Batch
from pocketeeg.analysis.engine.one_pass import Run
from pocketeeg.analysis.engine.result import Result
from pocketeeg.analysis.engine.windowed import Windowed
from pocketeeg.analysis.methods.segments import cleaning
from pocketeeg.analysis.methods.segments.cutting import POINTS, WINDOWS_A_BATCH, Cut, Settings, cutter
from pocketeeg.analysis.methods.segments.marked_map import SegmentMap, is_marked
from pocketeeg.analysis.methods.segments.method import WINDOW_S
from pocketeeg.core.recording import FloatArray

_MEASURES = ("segments", "marked", "marked_s", "bits_per_s", "lowest_bits_per_s", "lowest_onset", "lowest_duration")


class SegmentsPass(Windowed[list[Cut]]):
    """A day holds millions of segments, so each window's are summed up, drawn into the map and let go."""

    def __init__(self, run: Run) -> None:
        source = run.source
        super().__init__(run, source.grid(WINDOW_S, WINDOW_S), WINDOWS_A_BATCH)
        self._cut_batch = run.cleanup.enter_context(cutter(Settings(), self.grid.rate_hz, len(source.indices)))
        self._map = SegmentMap(source.channels, source.recording.duration_s)
        self._totals = Counter(segments=0, marked=0, components_removed=0, ica_not_converged=0)

    def compute(self, batch: Batch) -> list[Cut]:
        return self._cut_batch(batch)

    def collect(self, batch: Batch, part: list[Cut]) -> None:
        labels = self.run.source.channels
        measures = np.full((len(batch), len(labels), len(_MEASURES)), math.nan)
        for window, cut in enumerate(part):
            for channel, rows in enumerate(cut.rows):
                if len(rows):
                    self._map.add(channel, rows)
                    measures[window, channel] = _measures(rows)
        columns = dict(zip(_MEASURES, measures.reshape(-1, len(_MEASURES)).T, strict=True))
        removed = np.array([cut.removed for cut in part], np.float64)
        reasons = [reason for cut in part for reason in cut.reasons]
        self.run.tables["segments"].add(
            {
                "onset": np.repeat(batch.onsets_s, len(labels)),
                "duration": [batch.duration_s] * len(reasons),
                "channel": labels * len(batch),
                **columns,
                "components_removed": np.repeat(removed, len(labels)),
                "not_computed": reasons,
            }
        )
        self.count_not_computed(batch, reasons)
        self._totals.update(
            segments=int(np.nansum(columns["segments"])),
            marked=int(np.nansum(columns["marked"])),
            components_removed=int(np.nansum(removed)),
            ica_not_converged=sum(not cut.converged for cut in part),
        )

    def result(self) -> Result:
        parameters = {
            "window_s": WINDOW_S,
            "network": "7-5-1",
            "training_points": POINTS,
            **Settings()._asdict(),
            "max_kurtosis": cleaning.MAX_KURTOSIS,
            "muscle_hz": cleaning.MUSCLE_HZ,
            "max_muscle_share": cleaning.MAX_MUSCLE_SHARE,
        }
        return Result(value=self._map, summary={**self.summary(parameters), **self._totals}, digest=self._map)


def _measures(rows: FloatArray) -> tuple[float, ...]:
    """As in _MEASURES."""
    onsets_s, durations_s, exponents = rows.T
    marked, lowest = is_marked(exponents), exponents.argmin()
    mean = round(exponents @ durations_s / durations_s.sum(), 3)
    counts = len(rows), marked.sum(), durations_s[marked].sum()
    return *counts, mean, round(exponents[lowest], 3), onsets_s[lowest], durations_s[lowest]
