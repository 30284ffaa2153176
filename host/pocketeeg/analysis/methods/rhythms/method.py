"""Rhythms (Dabye 2016): the bands in which an AR spectrum of the differenced EEG stands above its own mean."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pocketeeg.analysis.engine.batches import Batch, array_batches
from pocketeeg.analysis.engine.checks import as_channels, check_positive
from pocketeeg.analysis.engine.montage import Derivation, derivations
from pocketeeg.analysis.engine.windows import FLAT, NOT_FINITE, Grid, Window
from pocketeeg.analysis.engine.workers import load_scipy, started_workers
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
FREQUENCIES_HZ = np.arange(1, 8 * RATE_HZ // 2 + 1) / 8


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
        kept = keeps(self.peak_ratios, bands, self.threshold).sum(axis=1)
        return per_epoch(kept, np.isfinite(self.orders).sum(axis=1))


class Settings(NamedTuple):
    montage: Sequence[Derivation]
    method: str = METHOD
    order: int | str = ORDER
    threshold: float = THRESHOLD


class Epochs(NamedTuple):
    """One batch's part of `Rhythms`."""

    times_s: FloatArray
    orders: NDArray[np.float32]
    peak_ratios: NDArray[np.float32]
    reasons: NDArray[np.object_]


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
    settings = Settings(montage, method, order, threshold)
    parts: list[Epochs] = []
    kept_sums = np.zeros((len(montage), len(FREQUENCIES_HZ)))

    def collect(part: tuple[Epochs, FloatArray]) -> None:
        epochs, sums = part
        parts.append(epochs)
        kept_sums[:] += sums

    load_scipy()
    with started_workers(threads) as workers:
        for batch in array_batches(rows, grid):
            workers.submit(partial(measure_epochs, settings, batch), collect)
        workers.drain()
    return joined(parts, kept_sums, settings)


def measure_epochs(settings: Settings, batch: Batch) -> tuple[Epochs, FloatArray]:
    """Also gives the sum of the thresholded densities, as derivations x frequencies."""
    shape = len(settings.montage), len(batch)
    orders = np.full(shape, np.nan, np.float32)
    ratios = np.full((*shape, len(BANDS_HZ)), np.nan, np.float32)
    reasons = np.full(shape, "", object)
    kept_sums = np.zeros((len(settings.montage), len(FREQUENCIES_HZ)))
    bands = [(low_hz <= FREQUENCIES_HZ) & (high_hz > FREQUENCIES_HZ) for low_hz, high_hz in BANDS_HZ.values()]
    for column, epoch in enumerate(batch.windows()):
        signals, reasons[:, column] = _derived(epoch, settings.montage)
        if not len(signals):
            continue
        rows = reasons[:, column] == ""
        orders[rows, column], density = _spectra(signals, batch.grid.rate_hz, settings.method, settings.order)
        relative = density / density.mean(axis=1, keepdims=True)
        ratios[rows, column] = np.stack([relative[:, band].max(axis=1) for band in bands], axis=1)
        kept_sums[rows] += np.where(relative >= settings.threshold, density, 0)
    return Epochs(batch.centres_s, orders, ratios, reasons), kept_sums


def joined(parts: Sequence[Epochs], kept_sums: FloatArray, settings: Settings) -> Rhythms:
    orders = np.hstack([part.orders for part in parts])
    return Rhythms(
        derivations=[derivation.label for derivation in settings.montage],
        times_s=np.concatenate([part.times_s for part in parts]),
        orders=orders,
        peak_ratios=np.hstack([part.peak_ratios for part in parts]),
        threshold=settings.threshold,
        frequencies_hz=FREQUENCIES_HZ.copy(),
        kept_spectra=per_epoch(kept_sums, np.isfinite(orders).sum(axis=1, keepdims=True)),
        reasons=np.hstack([part.reasons for part in parts]),
    )


def keeps(peak_ratios: NDArray[np.float32], bands: Sequence[str], threshold: float) -> NDArray[np.bool_]:
    """Derivations x epochs: whether any of these bands is kept."""
    columns = [list(BANDS_HZ).index(band) for band in bands]
    return np.asarray((peak_ratios[..., columns] >= threshold).any(axis=-1))


def per_epoch(sums: ArrayLike, epoch_counts: NDArray[np.int64]) -> FloatArray:
    return np.asarray(np.divide(sums, np.where(epoch_counts, epoch_counts, np.nan)))


def _derived(epoch: Window, montage: Sequence[Derivation]) -> tuple[FloatArray, list[str]]:
    """The usable derivations' signals, and each derivation's reason for being left out, or ""."""
    finite = np.asarray(np.isfinite(epoch.data).all(axis=1))
    faults = [given or ("" if whole else NOT_FINITE) for given, whole in zip(epoch.left_out, finite, strict=True)]
    signals, reasons = [], []
    for _, plus, minus in montage:
        reason = faults[plus] or ("" if minus is None else faults[minus])
        if not reason:
            signal = epoch.data[plus] - (0 if minus is None else epoch.data[minus])
            if signal.max() > signal.min():
                signals.append(signal)
            else:
                reason = FLAT
        reasons.append(reason)
    return np.array(signals), reasons


def _spectra(signals: FloatArray, rate_hz: float, method: str, order: int | str) -> tuple[FloatArray, FloatArray]:
    """Each signal's order, and the one-sided density of its first difference at FREQUENCIES_HZ."""
    steps = np.diff(resampled(Recording.from_array(signals, rate_hz, [""] * len(signals)), RATE_HZ).data())
    steps -= steps.mean(axis=1, keepdims=True)
    steps[:, 0] += 1e-9  # a ramp's difference is otherwise all zeros
    fits = ESTIMATORS[method](steps, MAX_ORDER if isinstance(order, str) else int(order))
    orders = np.full(len(steps), len(fits))
    if isinstance(order, str):
        scores = [np.log(fit.variances) + PENALTIES[order](k, steps.shape[1]) for k, fit in enumerate(fits, 1)]
        orders = np.argmin(scores, axis=0) + 1
    taps, variances = np.zeros((len(steps), 2 * len(FREQUENCIES_HZ))), np.empty((len(steps), 1))
    for row, k in enumerate(orders):
        taps[row, 0], taps[row, 1 : k + 1] = 1, -fits[k - 1].coefficients[row]
        variances[row] = fits[k - 1].variances[row]
    return orders.astype(np.float64), 2 / RATE_HZ * variances / (np.abs(np.fft.rfft(taps)[:, 1:]) ** 2 + 1e-30)
