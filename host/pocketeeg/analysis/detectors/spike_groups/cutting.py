"""The EEG around one flag: aligned on its peak, and without offset, drift or hum."""

from bisect import bisect_right
from collections.abc import Sequence

import numpy as np

from pocketeeg.analysis.engine.source import Source
from pocketeeg.core.recording import FloatArray
from pocketeeg.core.spike_flag import SpikeFlag

REACH_S = 1.7  # a piece extends this far to each side of its flag, which holds a slow heart's next beat
BEFORE_S, AFTER_S = 0.4, 0.6
_LARGEST_SHIFT_S = 0.032
_SHARP_S = 0.006, 0.035  # a spike stands out in the difference of two Gaussian smoothings, of these deviations
_PEAK_DEVIATION_S = 0.0015
_BEAT_INTERVALS_S = 0.35, 1.6
_OWN_WAVES_S = 0.12  # so near to the peak, a wave is part of the same complex


class Cutter:
    """A piece is channels x samples, with its flag in the middle. A waveform is channels x `times_s`."""

    def __init__(self, source: Source, times_s: FloatArray) -> None:
        self._source, self._rate_hz = source, source.recording.rate_hz
        self._rows = {label: row for row, label in enumerate(source.channels)}
        self._reach, self._before = round(REACH_S * self._rate_hz), round(BEFORE_S * self._rate_hz)
        self._window_s = np.arange(-self._before, round(AFTER_S * self._rate_hz) + 1) / self._rate_hz
        # Each time is smoothed over its distance to the next, but the peak hardly, so that it keeps its height.
        deviations_s = np.where(times_s == 0, _PEAK_DEVIATION_S, 0.38 * np.gradient(times_s))
        self._sampling = self._cleaning(self._smoothing(times_s, deviations_s))

        most = round(_LARGEST_SHIFT_S * self._rate_hz)
        self._shifts = np.unique(np.linspace(-most, most, 33).round().astype(np.int64))
        narrow, wide = (self._smoothing(self._shifts / self._rate_hz, deviation_s) for deviation_s in _SHARP_S)
        self._sharpening = self._cleaning(narrow - wide)
        self._sharp_kernel = (narrow - wide)[np.abs(self._window_s) < 0.1, len(self._shifts) // 2]

    def span(self, flag: SpikeFlag) -> range:
        """The samples of the flag's piece."""
        middle = round(flag.onset_s * self._rate_hz)
        return range(middle - self._reach, middle + self._reach + 1)

    def piece(self, flag: SpikeFlag, data: FloatArray, start: int) -> FloatArray:
        """From unbroken samples that begin at `start`. Their edges stand in for what lies beyond them."""
        span = self.span(flag)
        piece = data[:, max(0, span.start - start) : max(0, span.stop - start)]
        if piece.shape[1] < len(span):
            piece = data.take(np.arange(span.start, span.stop) - start, axis=1, mode="clip")
        piece = piece - piece[:, self._reach, np.newaxis]
        piece[~np.isfinite(piece.sum(axis=1))] = 0  # a channel that misses samples says nothing
        return piece

    def read_piece(self, flag: SpikeFlag) -> FloatArray:
        span, runs = self.span(flag), self._source.unbroken
        number = bisect_right(runs, span[self._reach], key=lambda run: run.start) - 1
        run = runs[number] if number >= 0 else range(0)
        start, stop = max(span.start, run.start), min(span.stop, run.stop)
        if start >= stop:
            return np.zeros((len(self._source.indices), len(span)))
        return self.piece(flag, self._source.raw(start, stop), start)

    def peak(self, piece: FloatArray, labels: Sequence[str]) -> int:
        """The sample near the flag where its channels are sharpest; all channels, if it names none of ours."""
        rows = [self._rows[label] for label in labels if label in self._rows] or slice(None)
        sharpness = (self._window(piece, self._reach)[rows] @ self._sharpening) ** 2
        return self._reach + int(self._shifts[sharpness.sum(axis=0).argmax()])

    def waveform(self, piece: FloatArray, peak: int) -> FloatArray:
        return self._window(piece, peak) @ self._sampling

    def background(self, piece: FloatArray) -> FloatArray:
        """A waveform from the piece's beginning, well before the flag."""
        return self.waveform(piece, self._before)

    def beats(self, piece: FloatArray, peak: int) -> bool:
        """Whether the peak's field comes again one heartbeat earlier and one later, and not in between."""
        field = self._window(piece, peak) @ self._sharpening[:, len(self._shifts) // 2]
        trace = np.correlate(field @ piece, self._sharp_kernel, "same")
        alike, skipped = trace > 0.55 * trace[peak], round(_OWN_WAVES_S * self._rate_hz)
        sides = alike[peak + skipped :], alike[peak - skipped :: -1]
        short_s, long_s = sorted((skipped + int(side.argmax())) / self._rate_hz for side in sides)
        return _BEAT_INTERVALS_S[0] < short_s and long_s < min(1.25 * short_s, _BEAT_INTERVALS_S[1])

    def _window(self, piece: FloatArray, peak: int) -> FloatArray:
        return piece[:, peak - self._before : peak - self._before + len(self._window_s)]

    def _smoothing(self, times_s: FloatArray, deviations_s: FloatArray | float) -> FloatArray:
        """Weights, the window's samples x times."""
        distances = (self._window_s[:, np.newaxis] - times_s) / np.maximum(deviations_s, 0.4 / self._rate_hz)
        weights = np.exp(-0.5 * np.minimum(distances**2, 100))
        return np.asarray(weights / weights.sum(axis=0))

    def _cleaning(self, weights: FloatArray) -> FloatArray:
        """The same weights, made blind to a straight line and to the mains."""
        phases = 2 * np.pi * self._source.mains_hz * self._window_s
        hum = [np.sin(phases), np.cos(phases)] if self._source.mains_hz else []
        unwanted = np.linalg.qr(np.column_stack([np.ones(len(phases)), self._window_s, *hum]))[0]
        return np.asarray(weights - unwanted @ (unwanted.T @ weights))
