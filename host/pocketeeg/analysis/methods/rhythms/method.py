"""Rhythms (Dabye 2016): the bands in which an AR spectrum of the differenced EEG stands above its own mean."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pocketeeg.analysis.engine.montage import Derivation, derivations
from pocketeeg.analysis.engine.result import Result, Table, count_reasons
from pocketeeg.analysis.engine.source import Source
from pocketeeg.analysis.engine.windows import (
    FLAT,
    NOT_FINITE,
    Grid,
    Window,
    as_channels,
    check_positive,
    load_scipy,
    map_windows,
)
from pocketeeg.analysis.methods.rhythms.autoregression import ESTIMATORS, PENALTIES
from pocketeeg.core.recording import FloatArray, Recording
from pocketeeg.core.resampling import resampled

RATE_HZ = 128
EPOCH_S = 20
ORDER = 10
MAX_ORDER = 30
METHOD = "burg"
THRESHOLD = 2
BANDS_HZ = {"delta": (0.5, 4), "theta": (4, 8), "alpha": (8, 14), "beta": (14, 30)}
_FREQUENCIES_HZ = np.arange(1, 8 * RATE_HZ // 2 + 1) / 8


@dataclass(frozen=True)
class Rhythms:
    """Arrays are derivations x epochs unless they say otherwise; NaN where an epoch was not computed."""

    derivations: list[str]
    times_s: FloatArray  # epoch centres
    orders: NDArray[np.float32]
    peak_ratios: NDArray[np.float32]  # with a last axis of BANDS_HZ: the band's highest density over the mean
    threshold: float
    frequencies_hz: FloatArray
    kept_spectra: FloatArray  # derivations x frequencies: the thresholded density in µV²/Hz, averaged over epochs
    reasons: NDArray[np.object_]  # why an epoch was not computed; "" if it was

    def share_kept(self, *bands: str) -> FloatArray:
        """For each derivation, the share of computed epochs that keep any of these bands."""
        kept = (self.peak_ratios[..., [list(BANDS_HZ).index(band) for band in bands]] >= self.threshold).any(axis=-1)
        counts = np.isfinite(self.orders).sum(axis=1)
        return np.asarray(kept.sum(axis=1) / np.where(counts, counts, np.nan))


def rhythms(
    data: ArrayLike,
    rate_hz: float,
    channels: Sequence[str] | None = None,
    method: str = METHOD,
    order: int | str = ORDER,
    threshold: float = THRESHOLD,
    threads: int | None = None,
) -> Rhythms:
    """Thresholded AR spectra of each whole 20 s epoch of `data` (channels x samples), which is not filtered here.

    With `channels`, referential ones are first chained into the longitudinal bipolar montage. `method` is "burg",
    "yule-walker" or "mle". `order` is 1 to 30, or "aic", "aicc" or "bic" to choose it for each epoch and derivation.
    """
    rows = as_channels(data)
    check_positive(threshold=threshold)
    if method not in ESTIMATORS:
        raise ValueError(f"method is {method!r}; it must be one of {', '.join(ESTIMATORS)}")
    if order not in PENALTIES and order not in range(1, MAX_ORDER + 1):
        raise ValueError(f"order is {order!r}; it must be 1 to {MAX_ORDER}, or one of {', '.join(PENALTIES)}")
    if channels is not None and len(channels) != len(rows):
        raise ValueError(f"channels has {len(channels)} labels for {len(rows)} rows of data")
    montage = derivations([str(row + 1) for row in range(len(rows))] if channels is None else list(channels))
    grid = Grid.over(rows.shape[1], rate_hz, EPOCH_S, EPOCH_S)
    epochs = ((epoch, ["" if np.isfinite(row).all() else NOT_FINITE for row in epoch]) for epoch in grid.cut(rows))
    return _gather(epochs, grid, montage, method, order, threshold, threads)


def run(source: Source) -> Result:
    grid = source.grid(EPOCH_S, EPOCH_S)
    montage = derivations(source.channels)
    found = _gather(source.marked_windows(grid), grid, montage, METHOD, ORDER, THRESHOLD, source.threads)
    slow = found.share_kept("delta", "theta")
    kept = np.nan_to_num(found.kept_spectra)
    table: Table = {
        "derivation": found.derivations,
        "epochs": np.isfinite(found.orders).sum(axis=1),
        **{band: found.share_kept(band).round(4) for band in BANDS_HZ},
        "slow": slow.round(4),
        "peak_hz": np.where(kept.any(axis=1), found.frequencies_hz[kept.argmax(axis=1)], np.nan),
        "not_computed": [", ".join(count_reasons(row)) if all(row) else "" for row in found.reasons],
    }
    parameters = {"epoch_s": EPOCH_S, "rate_hz": RATE_HZ, "method": METHOD, "order": ORDER, "threshold": THRESHOLD}
    summary = {
        "parameters": {**parameters, **source.describe()},
        "windows": len(grid.starts),
        "not_computed": count_reasons(found.reasons.ravel().tolist()),
        "slow_in_most_epochs": [found.derivations[row] for row in np.flatnonzero(slow > 0.5)],
    }
    return Result(found, {"rhythms": table}, summary)


def _gather(
    epochs: Iterable[tuple[Window, list[str]]],
    grid: Grid,
    montage: Sequence[Derivation],
    method: str,
    order: int | str,
    threshold: float,
    threads: int | None,
) -> Rhythms:
    def compute(epoch: tuple[Window, list[str]]) -> tuple[list[str], tuple[FloatArray, FloatArray] | None]:
        signals, reasons = _derived(*epoch, montage)
        return reasons, _spectra(signals, grid.rate_hz, method, order) if len(signals) else None

    shape = len(montage), len(grid.starts)
    orders, ratios = np.full(shape, np.nan, np.float32), np.full((*shape, len(BANDS_HZ)), np.nan, np.float32)
    reasons, sums = np.full(shape, "", object), np.zeros((len(montage), len(_FREQUENCIES_HZ)))
    bands = [(low_hz <= _FREQUENCIES_HZ) & (high_hz > _FREQUENCIES_HZ) for low_hz, high_hz in BANDS_HZ.values()]
    load_scipy()
    for number, (why, fitted) in enumerate(map_windows(compute, epochs, threads)):
        reasons[:, number] = why
        if fitted:
            rows = reasons[:, number] == ""
            orders[rows, number], density = fitted
            relative = density / density.mean(axis=1, keepdims=True)
            ratios[rows, number] = np.stack([relative[:, band].max(axis=1) for band in bands], axis=1)
            sums[rows] += np.where(relative >= threshold, density, 0)
    counts = np.isfinite(orders).sum(axis=1, keepdims=True)
    labels, means = [derivation.label for derivation in montage], sums / np.where(counts, counts, np.nan)
    return Rhythms(labels, grid.centres_s, orders, ratios, threshold, _FREQUENCIES_HZ.copy(), means, reasons)


def _derived(epoch: Window, faults: list[str], montage: Sequence[Derivation]) -> tuple[FloatArray, list[str]]:
    """The usable derivations' signals, and each derivation's reason for being left out, or ""."""
    signals, reasons = [], []
    for _, plus, minus in montage:
        reason = faults[plus] or ("" if minus is None else faults[minus])
        if not reason and not isinstance(epoch, str):
            signal = epoch[plus] - (0 if minus is None else epoch[minus])
            if signal.max() > signal.min():
                signals.append(signal)
            else:
                reason = FLAT
        reasons.append(reason)
    return np.array(signals), reasons


def _spectra(signals: FloatArray, rate_hz: float, method: str, order: int | str) -> tuple[FloatArray, FloatArray]:
    """Each signal's order, and the one-sided density of its first difference at _FREQUENCIES_HZ."""
    steps = np.diff(resampled(Recording.from_array(signals, rate_hz, [""] * len(signals)), RATE_HZ).data())
    steps -= steps.mean(axis=1, keepdims=True)
    steps[:, 0] += 1e-9  # a ramp's difference is otherwise all zeros
    fits = ESTIMATORS[method](steps, MAX_ORDER if isinstance(order, str) else int(order))
    orders = np.full(len(steps), len(fits))
    if isinstance(order, str):
        scores = [np.log(fit.variances) + PENALTIES[order](k, steps.shape[1]) for k, fit in enumerate(fits, 1)]
        orders = np.argmin(scores, axis=0) + 1
    taps, variances = np.zeros((len(steps), 2 * len(_FREQUENCIES_HZ))), np.empty((len(steps), 1))
    for row, k in enumerate(orders):
        taps[row, 0], taps[row, 1 : k + 1] = 1, -fits[k - 1].coefficients[row]
        variances[row] = fits[k - 1].variances[row]
    return orders.astype(np.float64), 2 / RATE_HZ * variances / (np.abs(np.fft.rfft(taps)[:, 1:]) ** 2 + 1e-30)
