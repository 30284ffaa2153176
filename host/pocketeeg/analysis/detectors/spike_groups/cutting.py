"""The EEG around one flag: aligned on its peak, and without offset, drift or hum."""

from bisect import bisect_right
from collections.abc import Sequence

import numpy as np

from pocketeeg.analysis.detectors.artefacts.heartbeat import REACH_S, SHARP_S, beats_around, sharpened
from pocketeeg.analysis.detectors.spike_groups.traits import has_common_reference
from pocketeeg.analysis.engine.source import Source
from pocketeeg.core.recording import FloatArray
from pocketeeg.core.spike_flag import SpikeFlag

BEFORE_S, AFTER_S = 0.4, 0.6
_BACKGROUND_BEFORE_S = 1.3
_LARGEST_SHIFT_S = 0.032
_PEAK_DEVIATION_S = 0.0015
_SAME_FIELD = 0.8  # the least cosine between a flag's field and that of the beats around it


class Cutter:
    """A piece is channels x samples, with REACH_S on each side of its flag. A waveform is channels x `times_s`."""

    def __init__(self, source: Source, times_s: FloatArray) -> None:
        self._source, self._rate_hz = source, source.recording.rate_hz
        self._rows = {label: row for row, label in enumerate(source.channels)}
        self._has_common_reference = has_common_reference(source.channels)
        self._reach, self._before = round(REACH_S * self._rate_hz), round(BEFORE_S * self._rate_hz)
        self._window_s = np.arange(-self._before, round(AFTER_S * self._rate_hz) + 1) / self._rate_hz
        # Each time is smoothed over its distance to the next, but the peak hardly, so that it keeps its height.
        deviations_s = np.where(times_s == 0, _PEAK_DEVIATION_S, 0.38 * np.gradient(times_s))
        self._sampling = self._cleaning(self._smoothing(times_s, deviations_s))

        most = round(_LARGEST_SHIFT_S * self._rate_hz)
        self._shifts = np.unique(np.linspace(-most, most, 33).round().astype(np.int64))
        narrow, wide = (self._smoothing(self._shifts / self._rate_hz, deviation_s) for deviation_s in SHARP_S)
        self._sharpening = self._cleaning(narrow - wide)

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
        """A waveform from well before the flag."""
        return self.waveform(piece, self._reach - round(_BACKGROUND_BEFORE_S * self._rate_hz))

    def sharp_field(self, piece: FloatArray, peak: int) -> FloatArray:
        """How far each channel stands out at the peak, in µV; against their mean where the detector takes that."""
        field_uv = self._window(piece, peak) @ self._sharpening[:, len(self._shifts) // 2]
        return np.asarray(field_uv - field_uv.mean() * self._has_common_reference)

    def is_heartbeat(self, piece: FloatArray, peak: int, field_uv: FloatArray) -> bool:
        """Whether the peak's field comes again and again, as the heart's does."""
        others = [beat for beat in beats_around(field_uv @ piece, peak, self._rate_hz) if beat != peak]
        if not others:
            return False
        beat_uv = np.median(sharpened(piece, self._rate_hz)[:, others], axis=1)
        beat_uv -= beat_uv.mean() * self._has_common_reference
        return bool(beat_uv @ field_uv > _SAME_FIELD * np.linalg.norm(beat_uv) * np.linalg.norm(field_uv))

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
