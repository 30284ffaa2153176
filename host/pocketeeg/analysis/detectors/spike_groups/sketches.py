"""What is kept of each flag until all are known: its waveform at 29 times, and as much of the EEG before it."""

from collections import deque
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from pocketeeg.analysis.detectors.spike_groups.cutting import Cutter
from pocketeeg.analysis.engine.source import Source
from pocketeeg.analysis.engine.stretches import Stretch
from pocketeeg.core.recording import FloatArray
from pocketeeg.core.spike_flag import SpikeFlag

# Close together at the peak, so that the spike counts for more than its slow wave.
_OFFSETS_MS = np.array([8, 16, 24, 32, 40, 52, 68, 88, 115, 150, 190, 240, 300])
TIMES_S = np.concatenate([-_OFFSETS_MS[::-1], [0], _OFFSETS_MS, [370, 450]]) / 1000
_HELD_S = 10  # more than a detector's delay and a piece together
_LARGEST_UV = 60_000  # that a float16 holds
_WHITENING_FLOOR = 0.5  # of the mean variance; without it, the faintest noise would count as much as the EEG


class Sketches:
    """Of flags in the order given. They come with the pass's stretches, or are read one by one."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self.is_heartbeat: list[bool] = []
        self._cutter = Cutter(source, TIMES_S)
        self._waveforms: list[NDArray[np.float16]] = []
        self._backgrounds: list[NDArray[np.float16]] = []
        self._sharp_fields: list[NDArray[np.float16]] = []
        self._held: deque[tuple[int, FloatArray]] = deque()  # first sample, and samples

    def __len__(self) -> int:
        return len(self._waveforms)

    def take(self, stretch: Stretch, flags: Sequence[SpikeFlag]) -> None:
        """`flags` are all those so far. One whose piece is not yet whole waits for the next stretch."""
        if stretch.follows_gap:
            self._held.clear()
        self._held.append((stretch.start, stretch.raw))
        for flag in flags[len(self) :]:
            span = self._cutter.span(flag)
            if span.stop > stretch.stop and not stretch.precedes_gap:
                break
            self._add(flag, self._held_piece(flag, span))
        oldest = stretch.stop - round(_HELD_S * self.source.recording.rate_hz)
        while len(self._held) > 1 and self._held[1][0] <= oldest:
            self._held.popleft()

    def read_missing(self, flags: Sequence[SpikeFlag]) -> None:
        for flag in flags[len(self) :]:
            self._add(flag, self._cutter.read_piece(flag))

    def waveforms_uv(self, numbers: NDArray[np.intp]) -> FloatArray:
        """Flags x channels x TIMES_S."""
        return np.array([self._waveforms[number] for number in numbers], np.float64)

    def sharp_fields_uv(self, numbers: Sequence[int]) -> FloatArray:
        """Flags x channels: how far each stands out at the peak."""
        return np.array([self._sharp_fields[number] for number in numbers], np.float64)

    def features_of(self, chosen: NDArray[np.intp]) -> Callable[[NDArray[np.intp]], FloatArray]:
        """A function from places in `chosen` to a row of length 1 for each of those flags.

        What the chosen flags' background is full of, such as alpha or blinks, counts less.
        """
        between_channels, between_times = np.zeros((len(self.source.indices),) * 2), np.zeros((len(TIMES_S),) * 2)
        for number in chosen:
            background = self._backgrounds[number].astype(np.float64)
            between_channels += background @ background.T
            between_times += background.T @ background
        over_channels, over_times = _whitening(between_channels), _whitening(between_times)

        def features(places: NDArray[np.intp]) -> FloatArray:
            rows = (over_channels @ self.waveforms_uv(chosen[places]) @ over_times).reshape(len(places), -1)
            return np.asarray(rows / np.maximum(np.linalg.norm(rows, axis=1, keepdims=True), 1e-12))

        return features

    def _held_piece(self, flag: SpikeFlag, span: range) -> FloatArray:
        start = max(span.start, self._held[0][0])
        parts = [data[:, max(0, start - first) : max(0, span.stop - first)] for first, data in self._held]
        data = np.hstack(parts)
        return self._cutter.piece(flag, data, start) if data.size else self._cutter.read_piece(flag)

    def _add(self, flag: SpikeFlag, piece: FloatArray) -> None:
        peak = self._cutter.peak(piece, flag.channels)
        self._waveforms.append(_compact(self._cutter.waveform(piece, peak)))
        field_uv = self._cutter.sharp_field(piece, peak)
        self._sharp_fields.append(_compact(field_uv))
        self.is_heartbeat.append(self._cutter.is_heartbeat(piece, peak, field_uv))
        background = self._cutter.background(piece)
        # All are made one size, so that no artefact outweighs the rest.
        self._backgrounds.append(_compact(background / max(float(np.linalg.norm(background)), 1e-12)))


def _compact(values_uv: FloatArray) -> NDArray[np.float16]:
    return values_uv.clip(-_LARGEST_UV, _LARGEST_UV).astype(np.float16)


def _whitening(covariance: FloatArray) -> FloatArray:
    variances, directions = np.linalg.eigh(covariance)
    floor = _WHITENING_FLOOR * variances.mean() or 1
    return np.asarray(directions / np.sqrt(variances + floor) @ directions.T)
