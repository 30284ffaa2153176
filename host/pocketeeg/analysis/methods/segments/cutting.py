"""One window through the stages of `segments`: cleaning, segmentation and the exponents."""

import math
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from pocketeeg.analysis.engine import kernels
from pocketeeg.analysis.engine.windows import FLAT, NOT_FINITE, Grid, Window, map_windows
from pocketeeg.analysis.methods.segments.cleaning import Cleaned, cleaner
from pocketeeg.core.recording import FloatArray

POINTS: int = kernels.SEGMENT_POINTS
SAME_NATS = 0.001  # a sample: neighbours whose exponents agree to this are one segment
_FIRST_WEIGHT = 0.5
_ROUNDING = 1e-9  # of a channel's range


class Settings(NamedTuple):
    max_error: float = 0.1
    first_steps: int = 30
    later_steps: int = 5
    closed_loop: bool = True
    remove_artefacts: bool = True
    seed: int = 0


class Cut(NamedTuple):
    """A window's segments. Each channel has rows of onset, duration (both in seconds) and bits a second."""

    rows: list[FloatArray]
    reasons: list[str]
    removed: float  # independent components; NaN if no channel was usable
    converged: bool


def unusable(signal: FloatArray) -> str:
    """A network trained on a constant stretch contracts, so the rule would mark a dead channel."""
    if not np.isfinite(signal).all():
        return NOT_FINITE
    changes = np.flatnonzero(signal[1:] != signal[:-1])
    return FLAT if np.diff(changes, prepend=-1, append=len(signal) - 1).max() >= POINTS else ""


def cut_windows(
    windows: Iterable[tuple[Window, list[str]]], grid: Grid, settings: Settings, threads: int | None, channels: int
) -> Iterator[Cut]:
    """`windows` come with each channel's reason for being left out, or ""."""
    weights = np.random.default_rng(settings.seed).uniform(-_FIRST_WEIGHT, _FIRST_WEIGHT, kernels.SEGMENT_WEIGHTS)
    with cleaner(settings.remove_artefacts and channels > 1, grid.rate_hz, settings.seed) as clean:
        yield from map_windows(
            lambda placed: _cut(placed[0], *placed[1], grid.rate_hz, clean, weights, settings),
            zip(grid.starts, windows, strict=True),
            threads,
        )


def _cut(
    start: int,
    window: Window,
    left_out: list[str],
    rate_hz: float,
    clean: Callable[[FloatArray], Cleaned],
    weights: FloatArray,
    settings: Settings,
) -> Cut:
    rows = [np.empty((0, 3))] * len(left_out)
    if isinstance(window, str):
        return Cut(rows, left_out, math.nan, True)
    reasons = [given or unusable(signal) for given, signal in zip(left_out, window, strict=True)]
    if not (usable := [channel for channel, reason in enumerate(reasons) if not reason]):
        return Cut(rows, reasons, math.nan, True)
    cleaned = clean(np.array([_normalised(window[channel]) for channel in usable]))
    training = settings.first_steps, settings.later_steps, settings.max_error, settings.closed_loop
    for channel, signal in zip(usable, cleaned.data, strict=True):
        found = kernels.segment(_normalised(signal), weights, *training) if np.ptp(signal) > _ROUNDING else None
        if found is None:
            reasons[channel] = FLAT
            continue
        stops, nats = merged(*found.T)
        lengths = np.diff(stops, prepend=0)
        rows[channel] = np.c_[(start + stops - lengths) / rate_hz, lengths / rate_hz, nats * rate_hz / math.log(2)]
    return Cut(rows, reasons, cleaned.removed, cleaned.converged)


def merged(stops: FloatArray, nats: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Joins neighbours with the same exponent. Rounding up keeps the two sides of the rule apart."""
    firsts = np.flatnonzero(np.diff(np.ceil(nats / SAME_NATS), prepend=np.inf))
    lengths = np.diff(stops, prepend=0)
    joined = np.add.reduceat(lengths, firsts)
    return np.cumsum(joined), np.add.reduceat(nats * lengths, firsts) / joined


def _normalised(signal: FloatArray) -> FloatArray:
    """Onto -1..1."""
    scaled = signal / np.abs(signal).max()  # so that the range cannot overflow
    return np.asarray((scaled - scaled.min()) / np.ptp(scaled) * 2 - 1)
