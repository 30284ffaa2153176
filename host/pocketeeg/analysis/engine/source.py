"""A recording as the analyses see it: its EEG channels, filtered, a window at a time."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pocketeeg.analysis.engine import filters
from pocketeeg.analysis.engine.windows import FLAT, IN_GAP, NOT_FINITE, RAILED, Grid, Window
from pocketeeg.core.errors import PocketEEGError
from pocketeeg.core.labels import eeg_indices
from pocketeeg.core.recording import GAP, MISSING_PREFIX, FloatArray, Recording
from pocketeeg.core.spike_flag import DEFAULT_SENSITIVITY

MIN_RATE_HZ = 50
CHUNK_SAMPLES = 8192
_MAINS_PROBES = 12
_MAINS_PROBE_S = 5
# Many files take their limits from the data, so one or two samples at a limit are only the highest peak.
_RAILED_SAMPLES = 3
_RAIL_MARGIN = 1e-7  # of the range: one step of a 24-bit converter, and rounding


@dataclass(frozen=True)
class Source:
    """`mains_hz` is 0 for no notch. `progress` is told the fraction of a pass that is done."""

    recording: Recording
    indices: list[int]
    mains_hz: float
    threads: int | None = None
    progress: Callable[[float], None] = lambda fraction: None
    sensitivity: int = DEFAULT_SENSITIVITY

    @classmethod
    def open(cls, recording: Recording, mains_hz: float | None = None, threads: int | None = None) -> "Source":
        """Picks the EEG channels and, if `mains_hz` is None, looks for hum."""
        if mains_hz not in (None, 0, *filters.MAINS_HZ):
            raise ValueError(f"mains_hz is {mains_hz!r}; it must be 50, 60, 0 for no notch, or None to detect it")
        if not (indices := eeg_indices(recording.channels)):
            raise PocketEEGError(f"{recording.name} has no EEG channel, only {', '.join(recording.channels)}.")
        rate_hz = recording.rate_hz
        if rate_hz < MIN_RATE_HZ:
            raise PocketEEGError(f"{recording.name} is sampled at {rate_hz:g} Hz; analysis needs {MIN_RATE_HZ} Hz.")
        if mains_hz is None:
            starts_s = np.linspace(0, max(0, recording.duration_s - _MAINS_PROBE_S), _MAINS_PROBES)
            probes = (recording.data(start_s, start_s + _MAINS_PROBE_S)[indices] for start_s in starts_s)
            mains_hz = filters.detect_mains_hz((np.where(np.isinf(data), np.nan, data) for data in probes), rate_hz)
        return cls(recording, indices, mains_hz if filters.fits_rate(mains_hz, rate_hz) else 0, threads)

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

    def unbroken(self, rate_hz: float, sample_count: int) -> Iterator[tuple[int, int]]:
        """First and past-the-last sample of each stretch between gaps, for the recording resampled to `rate_hz`."""
        gaps = np.round(self.gaps * (rate_hz / self.recording.rate_hz)).astype(int).tolist()
        start = 0
        for first, last in [*sorted(gaps), (sample_count, sample_count)]:
            if start < (stop := min(first, sample_count)):
                yield start, stop
            start = max(start, last)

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

    def raw(self, start: int, stop: int) -> FloatArray:
        """Unfiltered microvolts, NaN inside gaps and where values were missing."""
        data = self.recording.samples(start, stop)[self.indices]
        for first, last in self._gaps_within(start, stop):
            data[:, max(first - start, 0) : last - start] = np.nan
        for row, first, last in self._filled_in[(self._filled_in[:, 1] < stop) & (self._filled_in[:, 2] > start)]:
            data[row, max(first - start, 0) : last - start] = np.nan
        return data

    def railed(self, data: FloatArray, start: int) -> NDArray[np.bool_]:
        """Which of these unfiltered samples, read from `start` on, lie in a run at their channel's limit."""
        if not (at_limit := self._at_limit(data)).any():
            return at_limit
        reach, stop = _RAILED_SAMPLES - 1, start + data.shape[1]
        before, after = (
            self._at_limit(self.raw(max(0, start - reach), start)),
            self._at_limit(self.raw(stop, stop + reach)),
        )
        at_limit = np.pad(
            np.hstack([before, at_limit, after]), ((0, 0), (reach - before.shape[1], reach - after.shape[1]))
        )
        shifts = range(_RAILED_SAMPLES)
        run_starts = np.all([at_limit[:, shift : shift + data.shape[1] + reach] for shift in shifts], axis=0)
        return np.asarray(np.any([run_starts[:, shift : shift + data.shape[1]] for shift in shifts], axis=0))

    def windows(self, grid: Grid) -> Iterator[Window]:
        """One pass over the recording. A channel that is flat, railed or missing samples in a window is all zeros."""
        return (window for window, _ in self.marked_windows(grid))

    def marked_windows(self, grid: Grid) -> Iterator[tuple[Window, list[str]]]:
        """As `windows`, with each channel's reason for being left out, or "". Windows share memory."""
        run_filter = filters.StreamFilter(filters.design(grid.rate_hz, self.mains_hz))
        raw = filtered = np.empty((len(self.indices), 0))  # up to sample `read`
        read = 0
        for number, start in enumerate(grid.starts):
            stop = start + grid.length
            while read < stop:
                chunk = self.raw(read, read + CHUNK_SAMPLES)
                # As missing samples, the rails do not ring on through the filter into later windows.
                usable = np.where(railed, np.nan, chunk) if (railed := self.railed(chunk, read)).any() else chunk
                raw = np.hstack([raw[:, -grid.length :], chunk])
                filtered = np.hstack([filtered[:, -grid.length :], run_filter(usable)])
                filtered.flags.writeable = False
                read += chunk.shape[1]
            first = raw.shape[1] - (read - start)
            if len(self._gaps_within(start, stop)):
                yield IN_GAP, [IN_GAP] * len(raw)
            else:
                yield _marked(raw[:, first : first + grid.length], filtered[:, first : first + grid.length])
            self.progress((number + 1) / len(grid.starts))

    def _at_limit(self, data: FloatArray) -> NDArray[np.bool_]:
        if not self.recording.limits_uv:
            return np.zeros(data.shape, np.bool_)
        low_uv, high_uv = np.array(self.recording.limits_uv)[self.indices].T[:, :, np.newaxis]
        margin_uv = _RAIL_MARGIN * (high_uv - low_uv)
        # Not beyond them: that is a wrong header, not a rail.
        at_low = (data > low_uv - margin_uv) & (data < low_uv + margin_uv)
        return np.asarray(at_low | (data > high_uv - margin_uv) & (data < high_uv + margin_uv))

    def _gaps_within(self, start: int, stop: int) -> NDArray[np.int64]:
        return self.gaps[(self.gaps[:, 0] < stop) & (self.gaps[:, 1] > start)]


def _marked(raw: FloatArray, filtered: FloatArray) -> tuple[Window, list[str]]:
    reasons = [""] * len(raw)
    broken, flat = np.isnan(filtered.sum(axis=1)), raw[:, 0] == raw[:, -1]
    flat[flat] = (raw[flat] == raw[flat, :1]).all(axis=1)
    window = filtered.copy() if (broken | flat).any() else filtered
    for channel in np.flatnonzero(broken | flat):
        window[channel] = 0  # on a flat channel, all that is left is the filter's own ringing
        reasons[channel] = FLAT if not broken[channel] else RAILED if np.isfinite(raw[channel]).all() else NOT_FINITE
    if all(reasons) and broken.any():
        return NOT_FINITE if NOT_FINITE in reasons else RAILED, reasons
    return window, reasons
