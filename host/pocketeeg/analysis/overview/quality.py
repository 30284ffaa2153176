"""How much of each channel can be read, and why not the rest."""

from collections.abc import Sequence

import numpy as np

from pocketeeg.analysis.engine.source import Source
from pocketeeg.analysis.engine.windows import FLAT, IN_GAP, NOT_FINITE, RAILED, Grid
from pocketeeg.core.recording import LEAD_OFF_PREFIX, FloatArray

LARGEST_RMS_UV = 500
_LEAD_OFF, _TOO_LARGE = "lead off", "too large"
_REASONS = ("", IN_GAP, NOT_FINITE, RAILED, FLAT, _LEAD_OFF, _TOO_LARGE)
_CODES = {reason: code for code, reason in enumerate(_REASONS)}
_HUM_PROBES = 60


class Quality:
    """Filled a window at a time. A window is usable if at least half its channels are."""

    def __init__(self, source: Source, grid: Grid) -> None:
        self._source, self._grid = source, grid
        self._codes = np.zeros((len(grid.starts), len(source.indices)), np.uint8)
        self._rms_uv = np.full(self._codes.shape, np.nan, np.float32)
        for note in source.recording.annotations:
            if note.text.startswith(LEAD_OFF_PREFIX):
                first, last = (max(0, round(s / grid.window_s)) for s in (note.onset_s, note.onset_s + note.duration_s))
                loose = np.isin(source.channels, note.text.removeprefix(LEAD_OFF_PREFIX).split(","))
                self._codes[first:last, loose] = _CODES[_LEAD_OFF]

    def add(self, number: int, reasons: Sequence[str], rms_uv: FloatArray | None = None) -> None:
        codes = self._codes[number]
        if any(reasons):
            codes[:] = [_CODES[reason] or code for reason, code in zip(reasons, codes, strict=True)]
        if rms_uv is not None:
            codes[(codes == 0) & (rms_uv > LARGEST_RMS_UV)] = _CODES[_TOO_LARGE]
            self._rms_uv[number] = np.where(codes == 0, np.minimum(rms_uv, LARGEST_RMS_UV), np.nan)

    @property
    def usable_share(self) -> float:
        """NaN for a recording shorter than a window."""
        return float(np.mean((self._codes == 0).mean(axis=1) >= 0.5)) if len(self._codes) else np.nan

    def shares(self) -> list[dict[str, float]]:
        """For each channel, the share of windows by reason; "" is usable."""
        counts = [np.bincount(column, minlength=len(_REASONS)) for column in self._codes.T]
        return [{_REASONS[code]: row[code] / row.sum() for code in np.flatnonzero(row)} for row in counts]

    def median_rms_uv(self) -> list[float]:
        return [_median(column) for column in self._rms_uv.T.astype(np.float64)]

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
