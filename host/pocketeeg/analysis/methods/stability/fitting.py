"""From a batch of windows to each one's two least damped modes."""

import functools
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pocketeeg.analysis.engine import kernels
from pocketeeg.analysis.engine.batches import Batch
from pocketeeg.analysis.engine.kernels import ComplexArray, MvarModel
from pocketeeg.analysis.engine.windows import FLAT, NOT_FINITE, Window
from pocketeeg.analysis.methods.stability.modes import poles, schwarz_order, weights

BAND_HZ = (2, 20)
# In the order of the table's columns.
MEASURES = (
    *("max_modulus", "frequency_hz", "index_s", "band_modulus", "band_frequency_hz", "rank"),
    *("damping_per_s", "band_damping_per_s", "schwarz_order"),
)
_TOO_FEW = "too few samples for the model"
_MOST_COEFFICIENTS = 1_000_000  # held at once

Fits = NDArray[np.void]  # a record a window, as `no_fits` makes them


@functools.cache
def _record_type(channel_count: int) -> np.dtype[np.void]:
    fields: list[Any] = [("number", np.int64), ("onset_s", np.float64), ("duration_s", np.float64)]
    fields += [(name, np.float64) for name in MEASURES]
    fields += [("weights", np.float32, (channel_count,)), ("band_weights", np.float32, (channel_count,))]
    return np.dtype([*fields, ("fell_back", np.bool_), ("reason", object)])


def no_fits(count: int, channel_count: int) -> Fits:
    """Records with the fields of `Stability`, not yet computed."""
    fits = np.zeros(count, _record_type(channel_count))
    for name in (*MEASURES, "weights", "band_weights"):
        fits[name] = np.nan
    fits["reason"] = ""
    return fits


def fit_batch(order: int, batch: Batch) -> Fits:
    """All but `index_s`, which needs the neighbours. Each window's search for poles starts from the last one's."""
    fits = no_fits(len(batch), batch.channel_count)
    fits["number"], fits["onset_s"], fits["duration_s"] = batch.numbers, batch.onsets_s, batch.duration_s
    windows = list(batch.windows())
    all_finite = batch.in_gap or bool(np.isfinite(batch.filtered).all())
    fits["reason"] = [_why_not(window, order, all_finite) for window in windows]
    grid, last_poles = batch.grid, None
    for rows in _runs(batch, windows, fits["reason"], order):
        data = batch.filtered[:, rows[0] * grid.hop : rows[-1] * grid.hop + grid.length]
        left_out = np.array(windows[rows[0]].left_out) != ""
        if left_out.any():
            data = np.where(left_out[:, np.newaxis], 0, data)
        for row, model in zip(rows, kernels.mvar_fits(data, grid.length, grid.hop, order), strict=True):
            fit = fits[row]
            fit["rank"] = model.rank
            if model.coefficients is None:
                fit["reason"] = _why_degenerate(model.rank, grid.length, order)
                continue
            fit["schwarz_order"] = schwarz_order(model, grid.length)
            last_poles, fit["fell_back"] = poles(model.coefficients, last_poles)
            _describe_modes(fit, model, last_poles, grid.rate_hz)
    fits["damping_per_s"] = -batch.grid.rate_hz * np.log(fits["max_modulus"])
    fits["band_damping_per_s"] = -batch.grid.rate_hz * np.log(fits["band_modulus"])
    return fits


def _runs(batch: Batch, windows: list[Window], reasons: NDArray[Any], order: int) -> list[list[int]]:
    """The rows that can be fitted, in groups that overlap and leave out the same channels, and so can share work."""
    overlap = batch.grid.hop < batch.grid.length
    longest = _MOST_COEFFICIENTS // (order * batch.channel_count**2) if overlap else 1
    runs: list[list[int]] = []
    for row, window in enumerate(windows):
        if reasons[row]:
            continue
        continues = runs and runs[-1][-1] == row - 1 and window.left_out == windows[row - 1].left_out
        if continues and len(runs[-1]) < longest:
            runs[-1].append(row)
        else:
            runs.append([row])
    return runs


def _why_not(window: Window, order: int, known_finite: bool) -> str:
    channel_count, sample_count = window.data.shape
    if window.unusable:
        return window.unusable
    if not known_finite and not np.isfinite(window.data).all():
        return NOT_FINITE
    if channel_count > kernels.MVAR_MAX_CHANNELS:
        return "too many channels"
    return _TOO_FEW if sample_count <= order else ""


def _why_degenerate(rank: int, sample_count: int, order: int) -> str:
    if not rank:
        return FLAT
    equations, unknowns = sample_count - order, rank * order
    return _TOO_FEW if equations <= unknowns else "exactly predictable"


def _describe_modes(fit: np.void, model: MvarModel, all_poles: ComplexArray, rate_hz: float) -> None:
    upper = all_poles[all_poles.imag > 0]
    if not len(upper):
        fit["reason"] = "no oscillating mode"
        return
    moduli, frequencies_hz = np.abs(upper), np.angle(upper) * (rate_hz / (2 * np.pi))
    in_band = (frequencies_hz >= BAND_HZ[0]) & (frequencies_hz <= BAND_HZ[1])
    top, band_top = moduli.argmax(), (moduli * in_band).argmax()
    top_weights, band_weights = weights(model, upper[[top, band_top]])
    fit["max_modulus"], fit["frequency_hz"], fit["weights"] = moduli[top], frequencies_hz[top], top_weights
    if in_band[band_top]:
        fit["band_modulus"], fit["band_frequency_hz"] = moduli[band_top], frequencies_hz[band_top]
        fit["band_weights"] = band_weights
