"""A recording as the analyses see it: its EEG channels, its mains, and where its samples cannot be used."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pocketeeg.analysis.engine import filters
from pocketeeg.analysis.engine.windows import Grid
from pocketeeg.core.errors import PocketEEGError, listed
from pocketeeg.core.recording import GAP, MISSING_PREFIX, Annotation, FloatArray, Recording

MIN_RATE_HZ = 50
_MAINS_PROBES = 12
_MAINS_PROBE_S = 5
# Many files take their limits from the data, so one or two samples at a limit are only the highest peak.
_RAILED_SAMPLES = 3
_RAIL_MARGIN = 1e-7  # of the range: one step of a 24-bit converter, and rounding


def gaps_around(runs: list[range], recording: Recording) -> list[Annotation]:
    """A gap for each part of the recording that lies outside `runs`, which are its unbroken samples in order."""
    rate_hz = recording.rate_hz
    starts = [0, *(run.stop for run in runs)]
    stops = [*(run.start for run in runs), recording.sample_count]
    return [
        Annotation(start / rate_hz, (stop - start) / rate_hz, GAP)
        for start, stop in zip(starts, stops, strict=True)
        if start < stop
    ]


@dataclass(frozen=True)
class Source:
    """`indices` are the recording's channels that count, and `mains_hz` is 0 for no notch."""

    recording: Recording
    indices: list[int]
    mains_hz: float

    @classmethod
    def open(cls, recording: Recording, mains_hz: float | None = None) -> "Source":
        """Picks the EEG channels and, if `mains_hz` is None, looks for hum."""
        if mains_hz not in (None, 0, *filters.MAINS_HZ):
            raise ValueError(f"mains_hz is {mains_hz!r}; it must be 50, 60, 0 for no notch, or None to detect it")
        indices = recording.eeg_indices
        if not indices:
            only = listed(recording.channels)
            raise PocketEEGError(f"{recording.name} has no EEG channel, only {only}. Name any with --channels.")
        rate_hz = recording.rate_hz
        if rate_hz < MIN_RATE_HZ:
            raise PocketEEGError(f"{recording.name} is sampled at {rate_hz:g} Hz; analysis needs {MIN_RATE_HZ} Hz.")
        if mains_hz is None:
            starts_s = np.linspace(0, max(0, recording.duration_s - _MAINS_PROBE_S), _MAINS_PROBES)
            probes = (recording.data(start_s, start_s + _MAINS_PROBE_S)[indices] for start_s in starts_s)
            mains_hz = filters.detect_mains_hz((np.where(np.isinf(data), np.nan, data) for data in probes), rate_hz)
        return cls(recording, indices, mains_hz if filters.fits_rate(mains_hz, rate_hz) else 0)

    @property
    def channels(self) -> list[str]:
        return [self.recording.channels[index] for index in self.indices]

    @cached_property
    def gaps(self) -> NDArray[np.int64]:
        """First and past-the-last sample of each gap, one a row."""
        notes = [note for note in self.recording.annotations if note.text == GAP]
        spans_s = np.array([(note.onset_s, note.onset_s + note.duration_s) for note in notes]).reshape(-1, 2)
        spans = np.round(spans_s * self.recording.rate_hz)
        spans[:, 1] = np.maximum(spans[:, 1], spans[:, 0] + 1)  # a gap of unknown length is still a break
        return np.asarray(np.clip(spans, 0, self.recording.sample_count), np.int64)

    @cached_property
    def unbroken(self) -> list[range]:
        """The samples between one gap and the next, in order."""
        end = self.recording.sample_count
        spans, start = [], 0
        for gap_start, gap_stop in [*sorted(self.gaps.tolist()), (end, end)]:
            if start < gap_start:
                spans.append(range(start, gap_start))
            start = max(start, gap_stop)
        return spans

    @cached_property
    def lost_s(self) -> float:
        """The time in gaps. Overlaps count once."""
        return (self.recording.sample_count - sum(map(len, self.unbroken))) / self.recording.rate_hz

    def describe(self) -> dict[str, Any]:
        """The channels and the filter, as plain JSON."""
        has_low_pass = filters.fits_rate(filters.LOW_PASS_HZ, self.recording.rate_hz)
        return {
            "channels": self.channels,
            "high_pass_hz": filters.HIGH_PASS_HZ,
            "low_pass_hz": filters.LOW_PASS_HZ if has_low_pass else None,
            "notch_hz": self.mains_hz or None,
        }

    def grid(self, window_s: float, hop_s: float) -> Grid:
        return Grid.over(self.recording.sample_count, self.recording.rate_hz, window_s, hop_s)

    def stored(self, start: int, stop: int) -> FloatArray:
        """Microvolts as the recording has them."""
        return self.recording.samples(start, stop)[self.indices]

    def raw(self, start: int, stop: int) -> FloatArray:
        """Unfiltered microvolts, NaN inside gaps and where values were missing."""
        data = self.without_made_up_values(self.stored(start, stop), start)
        for first, last in self.gaps[(self.gaps[:, 0] < stop) & (self.gaps[:, 1] > start)]:
            data[:, max(first - start, 0) : last - start] = np.nan
        return data

    def without_made_up_values(self, stored: FloatArray, start: int) -> FloatArray:
        """A copy with NaN where `convert` filled a value in; `stored` itself if there is none."""
        _, firsts, lasts = self._filled_in.T
        inside = self._filled_in[(firsts < start + stored.shape[1]) & (lasts > start)]
        data = stored.copy() if len(inside) else stored
        for row, first, last in inside:
            data[row, max(first - start, 0) : last - start] = np.nan
        return data

    def railed(self, data: FloatArray, start: int) -> NDArray[np.bool_]:
        """Which of these unfiltered samples, read from `start` on, lie in a run at their channel's limit."""
        at_limit = self._at_limit(data)
        if not at_limit.any():
            return at_limit
        # A run may begin before these samples, or end after them.
        reach, count = _RAILED_SAMPLES - 1, data.shape[1]
        before = self._at_limit(self.raw(max(0, start - reach), start))
        after = self._at_limit(self.raw(start + count, start + count + reach))
        past_the_ends = reach - before.shape[1], reach - after.shape[1]
        at_limit = np.pad(np.hstack([before, at_limit, after]), ((0, 0), past_the_ends))
        shifts = range(_RAILED_SAMPLES)
        run_starts = np.all([at_limit[:, shift : shift + count + reach] for shift in shifts], axis=0)
        return np.asarray(np.any([run_starts[:, shift : shift + count] for shift in shifts], axis=0))

    def _at_limit(self, data: FloatArray) -> NDArray[np.bool_]:
        at_limit = np.zeros(data.shape, np.bool_)
        if not self.recording.limits_uv or not data.size:
            return at_limit
        low_uv, high_uv = np.array(self.recording.limits_uv)[self.indices].T
        margins_uv = _RAIL_MARGIN * (high_uv - low_uv)
        well_inside = (data.min(axis=1) > low_uv + margins_uv) & (data.max(axis=1) < high_uv - margins_uv)
        for row in np.flatnonzero(~well_inside):
            # Not beyond them: that is a wrong header, not a rail.
            for limit_uv in low_uv[row], high_uv[row]:
                at_limit[row] |= (data[row] > limit_uv - margins_uv[row]) & (data[row] < limit_uv + margins_uv[row])
        return at_limit

    @cached_property
    def _filled_in(self) -> NDArray[np.int64]:
        """Row, first and past-the-last sample of each stretch that `convert` had to make up."""
        rate_hz, labels = self.recording.rate_hz, self.channels
        spans = [
            (row, round(note.onset_s * rate_hz), round((note.onset_s + note.duration_s) * rate_hz))
            for note in self.recording.annotations
            if note.text.startswith(MISSING_PREFIX)
            for row, label in enumerate(labels)
            if note.text == MISSING_PREFIX + label
        ]
        return np.array(spans, np.int64).reshape(-1, 3)
