"""One window through the stages of `segments`: cleaning, segmentation and the exponents."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from pocketeeg.analysis.engine import kernels
from pocketeeg.analysis.engine.batches import Batch
from pocketeeg.analysis.engine.windows import FLAT, NOT_FINITE, Window
from pocketeeg.analysis.methods.segments.cleaning import Cleaned, cleaner
from pocketeeg.core.recording import FloatArray

WINDOWS_A_BATCH = 1  # a window takes long enough to be a task by itself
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


@contextmanager
def cutter(settings: Settings, rate_hz: float, channel_count: int) -> Iterator[Callable[[Batch], list[Cut]]]:
    """Gives a function that cuts each window of a batch, and which several threads may call."""
    weights = np.random.default_rng(settings.seed).uniform(-_FIRST_WEIGHT, _FIRST_WEIGHT, kernels.SEGMENT_WEIGHTS)
    with cleaner(settings.remove_artefacts and channel_count > 1, rate_hz, settings.seed) as clean:
        yield lambda batch: [_cut(window, rate_hz, clean, weights, settings) for window in batch.windows()]


def _cut(
    window: Window, rate_hz: float, clean: Callable[[FloatArray], Cleaned], weights: FloatArray, settings: Settings
) -> Cut:
    rows = [np.empty((0, 3))] * len(window.data)
    # The filter rings on through a dead stretch, so those are looked for in the unfiltered samples too.
    reasons = [
        given or unusable(raw) or unusable(signal)
        for given, raw, signal in zip(window.left_out, window.raw, window.data, strict=True)
    ]
    usable = [channel for channel, reason in enumerate(reasons) if not reason]
    if not usable:
        return Cut(rows, reasons, math.nan, True)
    cleaned = clean(np.array([_normalised(window.data[channel]) for channel in usable]))
    training = settings.first_steps, settings.later_steps, settings.max_error, settings.closed_loop
    for channel, signal in zip(usable, cleaned.data, strict=True):
        found = kernels.segment(_normalised(signal), weights, *training) if np.ptp(signal) > _ROUNDING else None
        if found is None:
            reasons[channel] = FLAT
            continue
        stops, nats = merged(*found.T)
        lengths = np.diff(stops, prepend=0)
        onsets_s = (window.start + stops - lengths) / rate_hz
        rows[channel] = np.c_[onsets_s, lengths / rate_hz, nats * rate_hz / math.log(2)]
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
