"""MVAR stability (Hocepied 2008): how near the least damped oscillation is to the unit circle."""

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import chain, islice
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pocketeeg.analysis.engine import kernels
from pocketeeg.analysis.engine.kernels import ComplexArray
from pocketeeg.analysis.engine.result import Result, Table, count_reasons
from pocketeeg.analysis.engine.source import Source
from pocketeeg.analysis.engine.windows import FLAT, NOT_FINITE, Grid, Window, as_channels, check_counts, map_windows
from pocketeeg.analysis.methods.stability.modes import poles, schwarz_order, weights
from pocketeeg.core.recording import FloatArray

ORDER = 25
WINDOW_S = 10
HOP_S = 2
BAND_HZ = (2, 20)
SMOOTHING_WINDOWS = 5
_TOO_FEW = "too few samples for the model"
_HIGHEST_CHOSEN_ORDER = 50
_ORDER_PROBES = 50
_LONGEST_RUN = 16
_RUN_VALUES = 1_000_000  # bounds the memory of the runs in flight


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


class _Fit(NamedTuple):
    reason: str
    rank: float = math.nan
    largest: tuple[float, float] = (math.nan, math.nan)  # modulus, Hz
    in_band: tuple[float, float] = (math.nan, math.nan)
    fell_back: bool = False
    too_smooth: bool = False
    schwarz_order: float = math.nan
    weights: FloatArray | float = math.nan
    band_weights: FloatArray | float = math.nan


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
    return _trend(grid.cut(channels), grid, len(channels), order, threads)


def run(source: Source) -> Result:
    grid = source.grid(WINDOW_S, HOP_S)
    trend = _trend(source.windows(grid), grid, len(source.indices), ORDER, source.threads)
    measures = ["max_modulus", "frequency_hz", "index_s", "band_modulus", "band_frequency_hz", "rank"]
    measures += ["damping_per_s", "band_damping_per_s", "schwarz_order"]
    table: Table = {
        "onset": grid.onsets_s,
        "duration": [grid.window_s] * len(grid.starts),
        **{name: getattr(trend, name) for name in measures},
        "weights": _as_text(trend.weights),
        "band_weights": _as_text(trend.band_weights),
        "not_computed": trend.reasons,
    }
    parameters = {
        "order": ORDER,
        "window_s": WINDOW_S,
        "hop_s": HOP_S,
        "band_hz": list(BAND_HZ),
        "smoothing_windows": SMOOTHING_WINDOWS,
        **source.describe(),
    }
    summary = {"parameters": parameters, "windows": len(grid.starts), "not_computed": count_reasons(trend.reasons)}
    summary["lapack_fallbacks"] = trend.fallbacks
    summary["schwarz_order"] = _commonest(trend.schwarz_order.tolist())
    return Result(trend, {"stability": table}, summary)


def _as_text(rows: NDArray[np.float32]) -> list[str]:
    form = ",".join(["%.2f"] * rows.shape[1])
    return ["" if np.isnan(row[0]) else form % tuple(row) for row in rows]


def _commonest(orders: Iterable[float]) -> int | None:
    counts = Counter(int(order) for order in orders if not math.isnan(order))
    return min(counts, key=lambda order: (-counts[order], order), default=None)


def _chosen_order(data: FloatArray, grid: Grid) -> int:
    """From windows spread over the data. The criterion fails as unknowns near the samples, so it stops short."""
    highest = min(_HIGHEST_CHOSEN_ORDER, grid.length // (3 * len(data)))
    orders = []
    for start in grid.starts[:: len(grid.starts) // _ORDER_PROBES + 1]:
        window = data[:, start : start + grid.length]
        usable = highest and len(window) <= kernels.MVAR_MAX_CHANNELS and np.isfinite(window).all()
        if usable and (model := kernels.mvar_fit(window, highest)).coefficients is not None:
            orders.append(schwarz_order(model, grid.length))
    if not (order := _commonest(orders)):
        raise ValueError("no window can be fitted to choose an order from; give `order` as a number")
    return order


def _trend(windows: Iterable[Window], grid: Grid, channel_count: int, order: int, threads: int | None) -> Stability:
    def fit_run(run: list[Window]) -> list[_Fit]:
        fits, roots, fit = [], None, _Fit("")
        for window in run:
            fit, roots = _fit(window, grid.rate_hz, order, roots, fit.too_smooth)
            fits.append(fit)
        return fits

    # Each window starts from the last one's poles. Runs of a fixed length keep that the same on any number of threads.
    run_length = min(max(_RUN_VALUES // (channel_count * grid.length), 1), _LONGEST_RUN)
    remaining = iter(windows)
    runs = iter(lambda: list(islice(remaining, run_length)), [])
    rows, reasons, fallbacks = np.empty((len(grid.starts), 6)), [], 0
    maps, band_maps = np.empty((2, len(grid.starts), channel_count), np.float32)
    for number, fit in enumerate(chain.from_iterable(map_windows(fit_run, runs, threads))):
        rows[number] = *fit.largest, *fit.in_band, fit.rank, fit.schwarz_order
        maps[number], band_maps[number] = fit.weights, fit.band_weights
        reasons.append(fit.reason)
        fallbacks += fit.fell_back
    modulus, frequency_hz, band_modulus, band_frequency_hz, rank, orders = rows.T
    index_s = -np.log(_centred_mean(np.abs(1 - _centred_mean(modulus))))
    measures = modulus, frequency_hz, index_s, band_modulus, band_frequency_hz, rank
    dampings_per_s = -grid.rate_hz * np.log(modulus), -grid.rate_hz * np.log(band_modulus)
    return Stability(grid.centres_s, *measures, reasons, fallbacks, order, orders, *dampings_per_s, maps, band_maps)


def _fit(
    window: Window, rate_hz: float, order: int, similar: ComplexArray | None, likely_too_smooth: bool
) -> tuple[_Fit, ComplexArray | None]:
    """The window's measures and its poles."""
    if isinstance(window, str):
        return _Fit(window), None
    if not np.isfinite(window).all():
        return _Fit(NOT_FINITE), None
    if len(window) > kernels.MVAR_MAX_CHANNELS:
        return _Fit("too many channels"), None
    if window.shape[1] <= order:
        return _Fit(_TOO_FEW), None
    model = kernels.mvar_fit(window, order, likely_too_smooth)
    if model.coefficients is None:
        too_few = window.shape[1] - order <= model.rank * order  # no more equations than unknowns
        return _Fit(FLAT if not model.rank else _TOO_FEW if too_few else "exactly predictable", model.rank), None
    roots, fell_back = poles(model.coefficients, similar)
    fit = _Fit(
        "",
        model.rank,
        fell_back=fell_back,
        too_smooth=model.too_smooth,
        schwarz_order=schwarz_order(model, window.shape[1]),
    )
    if not len(upper := roots[roots.imag > 0]):
        return fit._replace(reason="no oscillating mode"), roots
    moduli, frequencies_hz = np.abs(upper), np.angle(upper) * (rate_hz / (2 * np.pi))
    in_band = (frequencies_hz >= BAND_HZ[0]) & (frequencies_hz <= BAND_HZ[1])
    top, band_top = moduli.argmax(), (moduli * in_band).argmax()
    if in_band[band_top]:
        band_mode = moduli[band_top], frequencies_hz[band_top]
        fit = fit._replace(in_band=band_mode, band_weights=weights(model, upper[band_top]))
    return fit._replace(largest=(moduli[top], frequencies_hz[top]), weights=weights(model, upper[top])), roots


def _centred_mean(values: FloatArray) -> FloatArray:
    """Over those neighbours that have a value. NaN stays NaN."""
    if not len(values):
        return values
    known = np.isfinite(values)
    half, box = SMOOTHING_WINDOWS // 2, np.ones(SMOOTHING_WINDOWS)
    sums, counts = (np.convolve(series, box)[half:-half] for series in (np.where(known, values, 0), known))
    return np.where(known, sums / np.maximum(counts, 1), np.nan)
