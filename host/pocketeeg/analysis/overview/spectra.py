"""A spectrogram, an amplitude trend and each channel's quality, over a whole recording."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from pocketeeg.analysis.engine.source import Source
from pocketeeg.analysis.engine.windows import NOT_FINITE, Grid, Window
from pocketeeg.analysis.overview.quality import Quality
from pocketeeg.core.recording import FloatArray

WINDOW_S = 2
MAX_COLUMNS = 1200
SPECTRUM_HZ = (1, 30)
AMPLITUDE_HZ = (2, 20)


@dataclass(frozen=True)
class Overview:
    """Medians over the channels that are not flat or railed, so that one bad electrode does not paint the picture."""

    edges_s: FloatArray  # one more than there are columns
    frequencies_hz: FloatArray
    power_uv2_per_hz: FloatArray  # frequencies x columns: the mean in each; NaN without data
    amplitude_uv: FloatArray  # RMS within AMPLITUDE_HZ: the highest in each column
    loudest_s: float | None  # the centre of the window with the highest amplitude
    quality: Quality


def overview(source: Source, sampled: bool = False) -> Overview:
    """`sampled` looks at one unfiltered window a column, for a first picture at once."""
    grid = source.grid(WINDOW_S, WINDOW_S)
    per_column = max(1, math.ceil(len(grid.starts) / MAX_COLUMNS))
    columns = math.ceil(len(grid.starts) / per_column)
    all_hz = np.fft.rfftfreq(grid.length, 1 / grid.rate_hz).astype(np.float64)
    shown, summed = ((all_hz >= low) & (all_hz <= high) for low, high in (SPECTRUM_HZ, AMPLITUDE_HZ))
    power, counts, amplitude_uv = np.zeros((shown.sum(), columns)), np.zeros(columns), np.full(columns, np.nan)
    loudest_uv, loudest_s = 0.0, None
    # A one-sided periodogram, written out: scipy's spends ten times as long on setting up each call.
    taper = np.hanning(grid.length + 1)[:-1]
    taper *= math.sqrt(2 / (grid.rate_hz * np.sum(taper**2)))
    quality = Quality(source, grid)
    windows = _sampled(source, grid, per_column) if sampled else enumerate(source.marked_windows(grid))
    for number, (window, reasons) in windows:
        if isinstance(window, str) or not window.any():
            quality.add(number, reasons)
            continue
        spectra = np.abs(np.fft.rfft((window - window.mean(axis=1, keepdims=True)) * taper)) ** 2
        quality.add(number, reasons, np.sqrt(spectra[:, shown].sum(axis=1) / grid.window_s))
        spectra = spectra[window.any(axis=1)]
        rms_uv = math.sqrt(_median(spectra[:, summed].sum(axis=1)) / grid.window_s)
        column = number // per_column
        power[:, column] += _median(spectra[:, shown])
        counts[column] += 1
        amplitude_uv[column] = np.fmax(amplitude_uv[column], rms_uv)
        if rms_uv > loudest_uv:
            loudest_uv, loudest_s = rms_uv, (number + 0.5) * grid.window_s
    edges_s = np.minimum(np.arange(columns + 1.0) * per_column, len(grid.starts)) * grid.window_s
    power /= np.where(counts > 0, counts, np.nan)
    return Overview(edges_s, all_hz[shown], power, amplitude_uv, loudest_s, quality)


def _sampled(source: Source, grid: Grid, step: int) -> Iterator[tuple[int, tuple[Window, list[str]]]]:
    for number in range(0, len(grid.starts), step):
        raw = source.raw(grid.starts[number], grid.starts[number] + grid.length)
        whole = np.asarray(np.isfinite(raw).all(axis=1, keepdims=True))
        window = np.where(whole, raw, 0)
        yield number, (window - window[:, :1], ["" if row else NOT_FINITE for row in whole])


def _median(values: FloatArray) -> FloatArray:
    """Along the first axis. On so few values np.median is mostly overhead."""
    ordered = np.sort(values, axis=0)
    return np.asarray((ordered[(len(values) - 1) // 2] + ordered[len(values) // 2]) / 2)
