"""A recording from start to end as EDF can hold it: with no NaN, and high-passed if that is wanted."""

import itertools

import numpy as np

from pocketeeg.core.recording import GAP, MICROVOLTS, MISSING_PREFIX, Annotation, FloatArray, Recording


class Prepared:
    """The filter is a first-order Butterworth. It starts from rest at the start and at each end of a gap."""

    def __init__(self, recording: Recording, high_pass_hz: float) -> None:
        self.recording, self.high_pass_hz = recording, high_pass_hz
        units = recording.units or [MICROVOLTS] * len(recording.channels)
        voltages = [
            unit == MICROVOLTS and role.kind != "stim" for unit, role in zip(units, recording.roles, strict=True)
        ]
        self.filtered = np.array(voltages) & (high_pass_hz > 0)
        self.missing: dict[int, list[list[int]]] = {}
        self._position = 0
        self._last_in = self._last_out = np.full((len(units), 1), np.nan)
        self._state = np.zeros((self.filtered.sum(), 1))
        gaps = (note for note in recording.annotations if note.text == GAP)
        self._restarts = np.unique([0, *(round((gap.onset_s + gap.duration_s) * recording.rate_hz) for gap in gaps)])

    def next(self, count: int) -> FloatArray:
        """Past the end, the last values repeat."""
        data = self.recording.samples(self._position, self._position + count)
        if data.size:
            self._fill_missing(data)
            self._last_in = data[:, -1:].copy()
            if self.filtered.any():
                data[self.filtered] = self._high_passed(data[self.filtered])
            self._last_out = data[:, -1:].copy()
        self._position += count
        spare = count - data.shape[1]
        return np.hstack([data, self._last_out.repeat(spare, axis=1)]) if spare else data

    def missing_notes(self) -> list[Annotation]:
        rate_hz, labels = self.recording.rate_hz, self.recording.channels
        return [
            Annotation(first / rate_hz, (stop - first) / rate_hz, MISSING_PREFIX + labels[channel])
            for channel, stretches in self.missing.items()
            for first, stop in stretches
        ]

    def _fill_missing(self, data: FloatArray) -> None:
        present = np.isfinite(data)
        for channel in np.flatnonzero(~present.all(axis=1)).tolist():
            row, known = data[channel], present[channel]
            stretches = self.missing.setdefault(channel, [])
            edges = self._position + np.flatnonzero(np.diff(~known, prepend=False, append=False))
            for first, stop in edges.reshape(-1, 2).tolist():
                if stretches and first - stretches[-1][1] < self.recording.rate_hz:  # at most one note a second
                    stretches[-1][1] = stop
                else:
                    stretches.append([first, stop])
            # Zero at the very start: a later value would depend on how the recording is cut into chunks.
            values = np.append(np.nan_to_num(self._last_in[channel]), row)
            row[:] = values[np.maximum.accumulate(np.where(known, np.arange(1, len(row) + 1), 0))]

    def _high_passed(self, data: FloatArray) -> FloatArray:
        from scipy import signal  # slow to import

        b, a = signal.butter(1, self.high_pass_hz, "highpass", fs=self.recording.rate_hz)
        cuts = self._restarts - self._position
        restarts = set(cuts[(cuts >= 0) & (cuts < data.shape[1])].tolist())
        for first, stop in itertools.pairwise(sorted({0, *restarts, data.shape[1]})):
            state = -b[0] * data[:, first : first + 1] if first in restarts else self._state
            data[:, first:stop], self._state = signal.lfilter(b, a, data[:, first:stop], zi=state)
        return data
