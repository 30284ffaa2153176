"""The analysis filter, and finding the mains frequency."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from pocketeeg.core.recording import FloatArray

HIGH_PASS_HZ = 0.15
LOW_PASS_HZ = 70.0
MAINS_HZ = (50, 60)
_NOTCH_QUALITY = 30
_HUM_POWER_RATIO = 4


def fits_rate(frequency_hz: float, rate_hz: float) -> bool:
    """Whether a filter edge there lies safely under the Nyquist frequency."""
    return 0 < frequency_hz < 0.49 * rate_hz


def detect_mains_hz(stretches: Iterable[FloatArray], rate_hz: float) -> int:
    """50 or 60, whichever stands higher above the spectrum beside it; 0 if neither stands out."""
    second = round(rate_hz)
    candidates = [mains_hz for mains_hz in MAINS_HZ if fits_rate(mains_hz, rate_hz)]
    if not candidates:
        return 0
    spectra = [_welch(data, second) for data in stretches if data.shape[1] >= second]
    if not spectra:
        return 0
    power = np.nansum(spectra, axis=0)  # channels x bins of 1 Hz
    ratios = {}
    for mains_hz in candidates:
        beside = np.median(power[:, mains_hz - 6 : mains_hz + 7], axis=1)
        ratios[mains_hz] = np.mean(power[:, mains_hz] / np.where(beside > 0, beside, np.inf))
    strongest = max(candidates, key=ratios.__getitem__)
    return strongest if ratios[strongest] > _HUM_POWER_RATIO else 0


def _welch(data: FloatArray, length: int) -> FloatArray:
    """Unscaled. Importing scipy.signal for it would take most of the time that the viewer needs to open."""
    parts = np.lib.stride_tricks.sliding_window_view(data, length, axis=1)[:, :: length - length // 2]
    spectra = np.fft.rfft((parts - parts.mean(axis=2, keepdims=True)) * np.hanning(length + 1)[:-1])
    return np.asarray((np.abs(spectra) ** 2).mean(axis=1))


def design(rate_hz: float, mains_hz: float, high_pass_hz: float = HIGH_PASS_HZ) -> FloatArray:
    """Second-order sections, without the stages that the rate cannot hold."""
    from scipy.signal import butter, iirnotch

    sections = [butter(2, high_pass_hz, "highpass", fs=rate_hz, output="sos")]
    if fits_rate(LOW_PASS_HZ, rate_hz):
        sections.append(butter(4, LOW_PASS_HZ, fs=rate_hz, output="sos"))
    if fits_rate(mains_hz, rate_hz):
        sections.append(np.concatenate(iirnotch(mains_hz, _NOTCH_QUALITY, rate_hz))[np.newaxis])
    return np.vstack(sections)


def true_runs(mask: NDArray[np.bool_]) -> list[tuple[int, int]]:
    """Start and stop of each run of True."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


class StreamFilter:
    """Causal, so that chunk sizes cannot change the result. A channel starts afresh after missing (NaN) samples."""

    def __init__(self, sections: FloatArray) -> None:
        self._sections = sections
        self._state = np.zeros((len(sections), 0, 2))
        self._offsets = np.zeros((0, 1))  # NaN for a channel that must start afresh

    def __call__(self, chunk: FloatArray) -> FloatArray:
        if not len(self._offsets):
            self._state = np.zeros((len(self._sections), len(chunk), 2))
            self._offsets = np.full((len(chunk), 1), np.nan)
        present = np.isfinite(chunk)
        if chunk.size and present.all():
            return self._run(list(range(len(chunk))), chunk)
        filtered = np.full(chunk.shape, np.nan)
        alike: dict[bytes, list[int]] = {}  # channels that miss the same samples are filtered together
        for channel, mask in enumerate(np.packbits(present, axis=1)):
            alike.setdefault(mask.tobytes(), []).append(channel)
        for channels in alike.values():
            for start, stop in true_runs(present[channels[0]]):
                if start > 0:
                    self._offsets[channels] = np.nan
                filtered[channels, start:stop] = self._run(channels, chunk[channels, start:stop])
        self._offsets[~present[:, -1:].all(axis=1)] = np.nan
        return filtered

    def _run(self, channels: list[int], data: FloatArray) -> FloatArray:
        from scipy.signal import sosfilt

        # An electrode offset of tens of mV would otherwise ring through the high-pass for many seconds.
        fresh = np.isnan(self._offsets[channels])
        self._offsets[channels] = offsets = np.where(fresh, data[:, :1], self._offsets[channels])
        state = np.where(fresh, 0.0, self._state[:, channels])
        filtered, self._state[:, channels] = sosfilt(self._sections, data - offsets, zi=state)
        return np.asarray(filtered, dtype=np.float64)
