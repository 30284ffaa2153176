"""MVAR stability (Hocepied 2008): how near the least damped oscillation is to the unit circle."""

from collections import Counter
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pocketeeg.analysis.engine import kernels
from pocketeeg.analysis.engine.batches import array_batches
from pocketeeg.analysis.engine.checks import as_channels, check_counts
from pocketeeg.analysis.engine.windows import Grid
from pocketeeg.analysis.engine.workers import started_workers
from pocketeeg.analysis.methods.stability.fitting import Fits, fit_batch
from pocketeeg.analysis.methods.stability.modes import schwarz_order
from pocketeeg.core.recording import FloatArray

ORDER = 25
WINDOW_S = 10
HOP_S = 2
SMOOTHING_WINDOWS = 5
INDEX_REACH = 2 * (SMOOTHING_WINDOWS // 2)  # windows on either side that IndexS depends on
_HIGHEST_CHOSEN_ORDER = 50
_ORDER_PROBES = 50


@dataclass(frozen=True)
class Stability:
    """One value a window; NaN where there is none."""

    times_s: FloatArray  # window centres
    max_modulus: FloatArray  # of the non-real poles, as published
    frequency_hz: FloatArray
    index_s: FloatArray
    band_modulus: FloatArray  # of the poles within 2-20 Hz; NaN if there are none
    band_frequency_hz: FloatArray
    rank: FloatArray  # independent channels
    reasons: list[str]  # why a window was not computed; "" if it was
    fallbacks: int  # windows whose poles needed LAPACK
    order: int
    schwarz_order: FloatArray  # what Schwarz's criterion prefers, up to `order`
    damping_per_s: FloatArray  # the mode's amplitude falls as exp(-damping_per_s x time)
    band_damping_per_s: FloatArray
    weights: NDArray[np.float32]  # windows x channels: the mode's amplitude on each, the largest being 1
    band_weights: NDArray[np.float32]

    @classmethod
    def of(cls, fits: Fits, order: int) -> "Stability":
        def field(name: str) -> NDArray[Any]:
            return fits[name].copy()

        return cls(
            times_s=fits["onset_s"] + fits["duration_s"] / 2,
            max_modulus=field("max_modulus"),
            frequency_hz=field("frequency_hz"),
            index_s=field("index_s"),
            band_modulus=field("band_modulus"),
            band_frequency_hz=field("band_frequency_hz"),
            rank=field("rank"),
            reasons=fits["reason"].tolist(),
            fallbacks=int(fits["fell_back"].sum()),
            order=order,
            schwarz_order=field("schwarz_order"),
            damping_per_s=field("damping_per_s"),
            band_damping_per_s=field("band_damping_per_s"),
            weights=field("weights"),
            band_weights=field("band_weights"),
        )


def stability(
    data: ArrayLike,
    rate_hz: float,
    order: int | Literal["schwarz"] = ORDER,
    window_s: float = WINDOW_S,
    hop_s: float = HOP_S,
    threads: int | None = None,
) -> Stability:
    """Fit an MVAR model to each whole window of `data` (channels x samples), which is not filtered here.

    Flat and linearly dependent channels are left out, window by window. `threads=None` uses every core.
    `order="schwarz"` takes the order that Schwarz's criterion most often prefers, for all windows.
    """
    channels = as_channels(data)
    grid = Grid.over(channels.shape[1], rate_hz, window_s, hop_s)
    if order == "schwarz":
        order = _chosen_order(channels, grid)
    check_counts(order=order)
    if order > kernels.MVAR_MAX_ORDER:
        raise ValueError(f"order is {order}; the limit is {kernels.MVAR_MAX_ORDER}")
    with started_workers(threads) as workers:
        fits = np.concatenate(workers.map(partial(fit_batch, order), array_batches(channels, grid)))
    fits["index_s"] = index_s(fits["max_modulus"])
    return Stability.of(fits, order)


def index_s(moduli: FloatArray) -> FloatArray:
    return -np.log(_centred_mean(np.abs(1 - _centred_mean(moduli))))


def commonest(orders: Counter[int]) -> int | None:
    """Of equally common ones, the lowest."""
    return min(orders, key=lambda order: (-orders[order], order), default=None)


def _chosen_order(data: FloatArray, grid: Grid) -> int:
    """From windows spread over the data. The criterion fails as unknowns near the samples, so it stops short."""
    highest = min(_HIGHEST_CHOSEN_ORDER, grid.length // (3 * len(data)))
    orders: Counter[int] = Counter()
    for start in grid.starts[:: len(grid.starts) // _ORDER_PROBES + 1]:
        window = data[:, start : start + grid.length]
        if not highest or len(window) > kernels.MVAR_MAX_CHANNELS or not np.isfinite(window).all():
            continue
        model = kernels.mvar_fit(window, highest)
        if model.coefficients is not None:
            orders[schwarz_order(model, grid.length)] += 1
    order = commonest(orders)
    if order is None:
        raise ValueError("no window can be fitted to choose an order from; give `order` as a number")
    return order


def _centred_mean(values: FloatArray) -> FloatArray:
    """Over those neighbours that have a value. NaN stays NaN."""
    if not len(values):
        return values
    known = np.isfinite(values)
    half, box = SMOOTHING_WINDOWS // 2, np.ones(SMOOTHING_WINDOWS)
    sums, counts = (np.convolve(series, box)[half:-half] for series in (np.where(known, values, 0), known))
    return np.where(known, sums / np.maximum(counts, 1), np.nan)
