"""Each channel's usual size, and its mains hum."""

import numpy as np

from pocketeeg.analysis.engine.digests import Sample
from pocketeeg.analysis.engine.source import Source
from pocketeeg.analysis.engine.windows import Grid
from pocketeeg.core.recording import FloatArray

_HUM_PROBES = 60


class Quality:
    def __init__(self, source: Source, grid: Grid) -> None:
        self._source, self._grid = source, grid
        self._rms_uv = Sample(np.empty((0, len(source.indices)), np.float32))

    def add(self, rms_uv: FloatArray) -> None:
        """Windows x channels; 0 where a channel is left out."""
        self._rms_uv.add(np.where(rms_uv > 0, rms_uv, np.nan).astype(np.float32))

    def median_rms_uv(self) -> list[float]:
        return [_median(column) for column in self._rms_uv.rows.T.astype(np.float64)]

    def hum_uv(self) -> list[float]:
        """The median RMS within 1 Hz of the mains, before the notch; NaN if no mains was found."""
        grid, mains_hz = self._grid, self._source.mains_hz
        starts = grid.starts[:: len(grid.starts) // _HUM_PROBES + 1] if mains_hz else ()
        near = np.abs(np.fft.rfftfreq(grid.length, 1 / grid.rate_hz) - mains_hz) <= 1
        taper, levels_uv = np.hanning(grid.length), np.empty((len(self._source.indices), len(starts)))
        for number, start in enumerate(starts):
            raw = self._source.raw(start, start + grid.length)
            raw[np.isinf(raw)] = np.nan
            power = np.abs(np.fft.rfft((raw - raw[:, :1]) * taper)[:, near]) ** 2
            levels_uv[:, number] = np.sqrt(2 * power.sum(axis=1) / (grid.length * np.sum(taper**2)))
        return [_median(row) for row in levels_uv]


def _median(values: FloatArray) -> float:
    known = values[np.isfinite(values)]
    return float(np.median(known)) if len(known) else np.nan
