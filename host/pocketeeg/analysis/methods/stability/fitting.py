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
    last_poles, too_smooth = None, False
    for fit, window in zip(fits, batch.windows(), strict=True):
        fit["reason"] = _why_not(window, order)
        if fit["reason"]:
            continue
        model = kernels.mvar_fit(window.data, order, too_smooth)
        fit["rank"] = model.rank
        if model.coefficients is None:
            fit["reason"] = _why_degenerate(model.rank, batch.grid.length, order)
            continue
        too_smooth = model.too_smooth
        fit["schwarz_order"] = schwarz_order(model, batch.grid.length)
        last_poles, fit["fell_back"] = poles(model.coefficients, last_poles)
        _describe_modes(fit, model, last_poles, batch.grid.rate_hz)
    fits["damping_per_s"] = -batch.grid.rate_hz * np.log(fits["max_modulus"])
    fits["band_damping_per_s"] = -batch.grid.rate_hz * np.log(fits["band_modulus"])
    return fits


def _why_not(window: Window, order: int) -> str:
    channel_count, sample_count = window.data.shape
    if window.unusable:
        return window.unusable
    if not np.isfinite(window.data).all():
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
    top = moduli.argmax()
    fit["max_modulus"], fit["frequency_hz"] = moduli[top], frequencies_hz[top]
    fit["weights"] = weights(model, upper[top])
    in_band = (frequencies_hz >= BAND_HZ[0]) & (frequencies_hz <= BAND_HZ[1])
    if in_band.any():
        top = np.where(in_band, moduli, 0).argmax()
        fit["band_modulus"], fit["band_frequency_hz"] = moduli[top], frequencies_hz[top]
        fit["band_weights"] = weights(model, upper[top])
