"""A spectrogram, an amplitude trend and each channel's quality, over a whole recording."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pocketeeg.analysis.engine.batches import Batch
from pocketeeg.analysis.engine.one_pass import Options, Run, run_alone
from pocketeeg.analysis.engine.result import Result
from pocketeeg.analysis.engine.source import Source
from pocketeeg.analysis.engine.windowed import Windowed
from pocketeeg.analysis.engine.windows import Grid
from pocketeeg.analysis.overview.quality import Quality
from pocketeeg.core.recording import FloatArray

WINDOW_S = 2
MAX_COLUMNS = 1200
SPECTRUM_HZ = (1, 30)
AMPLITUDE_HZ = (2, 20)


class _Levels(NamedTuple):
    """Of some windows. The last two are medians over the channels, NaN for a window without any."""

    channel_rms_uv: FloatArray  # windows x channels, within SPECTRUM_HZ
    power_uv2_per_hz: FloatArray  # windows x frequencies
    amplitude_uv: FloatArray  # RMS within AMPLITUDE_HZ


class Spectrogram:
    """Medians over the channels that are not flat or railed, so that one bad electrode does not paint the picture."""

    def __init__(self, grid: Grid) -> None:
        self._grid = grid
        self.windows_a_column = max(1, math.ceil(len(grid.starts) / MAX_COLUMNS))
        columns = math.ceil(len(grid.starts) / self.windows_a_column)
        all_hz = np.fft.rfftfreq(grid.length, 1 / grid.rate_hz).astype(np.float64)
        self._shown = _bins(all_hz, *SPECTRUM_HZ)
        self.frequencies_hz = all_hz[self._shown]
        self._summed = _bins(self.frequencies_hz, *AMPLITUDE_HZ)
        # For a one-sided periodogram, written out: scipy's spends ten times as long on setting up each call.
        taper = np.hanning(grid.length + 1)[:-1]
        self._taper = taper * math.sqrt(2 / (grid.rate_hz * np.sum(taper**2)))
        self._power_sums = np.zeros((columns, len(self.frequencies_hz)))
        self._counts = np.zeros(columns)

        self.edges_s = np.minimum(np.arange(columns + 1.0) * self.windows_a_column, len(grid.starts)) * grid.window_s
        self.amplitude_uv = np.full(columns, np.nan)  # the highest in each column
        self.loudest_s: float | None = None  # the centre of the window with the highest amplitude
        self._loudest_uv = 0.0

    @property
    def power_uv2_per_hz(self) -> FloatArray:
        """Frequencies x columns: the mean in each; NaN without data."""
        return np.asarray(self._power_sums.T / np.where(self._counts > 0, self._counts, np.nan))

    def measure(self, windows: FloatArray) -> _Levels:
        """Takes over windows x channels x samples, in which a channel that is left out is all zeros."""
        present = np.asarray(windows.any(axis=2))
        windows -= windows.mean(axis=2, keepdims=True)
        windows *= self._taper
        spectra = np.fft.rfft(windows)[..., self._shown]
        power = spectra.real**2 + spectra.imag**2
        return _Levels(
            channel_rms_uv=np.sqrt(power.sum(axis=2) / self._grid.window_s),
            power_uv2_per_hz=_median_over_channels(power, present),
            amplitude_uv=np.sqrt(
                _median_over_channels(power[..., self._summed].sum(axis=2, keepdims=True), present)[:, 0]
                / self._grid.window_s
            ),
        )

    def add(self, numbers: range, levels: _Levels) -> None:
        for number, power, amplitude_uv in zip(numbers, levels.power_uv2_per_hz, levels.amplitude_uv, strict=True):
            if math.isnan(amplitude_uv):
                continue
            column = number // self.windows_a_column
            self._power_sums[column] += power
            self._counts[column] += 1
            if not self.amplitude_uv[column] >= amplitude_uv:
                self.amplitude_uv[column] = amplitude_uv
            if amplitude_uv > self._loudest_uv:
                self._loudest_uv = amplitude_uv
                self.loudest_s = (number + 0.5) * self._grid.window_s


@dataclass(frozen=True)
class Overview:
    spectrogram: Spectrogram
    quality: Quality


class OverviewPass(Windowed[_Levels | None]):
    def __init__(self, run: Run) -> None:
        super().__init__(run, run.source.grid(WINDOW_S, WINDOW_S))
        self._spectrogram = Spectrogram(self.grid)
        self._quality = Quality(run.source, self.grid)

    def compute(self, batch: Batch) -> _Levels | None:
        if batch.in_gap:
            return None
        return self._spectrogram.measure(np.stack([window.data for window in batch.windows()]))

    def collect(self, batch: Batch, part: _Levels | None) -> None:
        if part is not None:
            self._spectrogram.add(batch.numbers, part)
            self._quality.add(part.channel_rms_uv)

    def result(self) -> Result:
        return Result(value=Overview(self._spectrogram, self._quality))


def overview(source: Source, options: Options | None = None) -> Overview:
    whole: Overview = run_alone(OverviewPass, source, options).value
    return whole


def sampled_spectrogram(source: Source) -> Spectrogram:
    """From one unfiltered window a column, for a first picture at once."""
    grid = source.grid(WINDOW_S, WINDOW_S)
    spectrogram = Spectrogram(grid)
    for number in range(0, len(grid.starts), spectrogram.windows_a_column):
        raw = source.raw(grid.starts[number], grid.starts[number] + grid.length)
        window = np.where(np.isfinite(raw).all(axis=1, keepdims=True), raw, 0)
        spectrogram.add(range(number, number + 1), spectrogram.measure((window - window[:, :1])[np.newaxis]))
    return spectrogram


def _bins(frequencies_hz: FloatArray, low_hz: float, high_hz: float) -> slice:
    """Both ends are included."""
    return slice(np.searchsorted(frequencies_hz, low_hz), np.searchsorted(frequencies_hz, high_hz, side="right"))


def _median_over_channels(values: FloatArray, present: NDArray[np.bool_]) -> FloatArray:
    """From windows x channels x anything, over the channels present. np.nanmedian is many times slower."""
    ordered = np.sort(np.where(present[..., np.newaxis], values, np.nan), axis=1)  # NaN goes last
    windows, counts = np.arange(len(values)), present.sum(axis=1)
    return np.asarray((ordered[windows, (counts - 1) // 2] + ordered[windows, counts // 2]) / 2)
