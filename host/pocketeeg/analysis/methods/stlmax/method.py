"""Classic STLmax (Wolf 1985, after Iasemidis): the short-term largest Lyapunov exponent of each channel."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pocketeeg.analysis.engine import kernels
from pocketeeg.analysis.engine.batches import Batch, array_batches
from pocketeeg.analysis.engine.checks import as_channels, check_counts, check_positive
from pocketeeg.analysis.engine.windows import FLAT, NOT_FINITE, Grid, whole_samples
from pocketeeg.analysis.engine.workers import started_workers
from pocketeeg.core.recording import FloatArray

WINDOW_S = 10
DIMENSION = 7
DELAY_S = 0.016
EVOLUTION_S = 0.048
THEILER_S = 0.2


@dataclass(frozen=True)
class STLmax:
    times_s: FloatArray  # window centres
    bits_per_s: FloatArray  # channels x windows; NaN where not computed
    reasons: list[list[str]]  # channels x windows: why not computed, or ""

    @classmethod
    def joined(cls, parts: Sequence["STLmax"]) -> "STLmax":
        by_channel = zip(*(part.reasons for part in parts), strict=True)
        return cls(
            times_s=np.concatenate([part.times_s for part in parts]),
            bits_per_s=np.hstack([part.bits_per_s for part in parts]),
            reasons=[[reason for piece in pieces for reason in piece] for pieces in by_channel],
        )


class Embedding(NamedTuple):
    """In samples."""

    dimension: int
    delay: int
    evolution: int
    theiler: int

    @classmethod
    def of(cls, grid: Grid, dimension: int, delay_s: float, evolution_s: float, theiler_s: float) -> "Embedding":
        check_counts(dimension=dimension)
        check_positive(delay_s=delay_s, evolution_s=evolution_s, theiler_s=theiler_s)
        delay, evolution, theiler = (
            whole_samples(time_s, grid.rate_hz) for time_s in (delay_s, evolution_s, theiler_s)
        )
        needed = (dimension - 1) * delay + evolution + theiler + 2
        if grid.length < needed:
            raise ValueError(f"window_s holds {grid.length} samples; this embedding needs at least {needed}")
        return cls(dimension, delay, evolution, theiler)


def stlmax(
    data: ArrayLike,
    rate_hz: float,
    *,
    window_s: float = WINDOW_S,
    hop_s: float | None = None,
    dimension: int = DIMENSION,
    delay_s: float = DELAY_S,
    evolution_s: float = EVOLUTION_S,
    theiler_s: float = THEILER_S,
    threads: int | None = None,
) -> STLmax:
    """The exponent of each channel in each whole window of `data` (channels x samples), which is not filtered here.

    Times are rounded to whole samples, at least one. Neighbours lie more than `theiler_s` apart in time.
    Windows abut unless `hop_s` is given. `threads=None` uses every core.
    """
    channels = as_channels(data)
    grid = Grid.over(channels.shape[1], rate_hz, window_s, window_s if hop_s is None else hop_s)
    embedding = Embedding.of(grid, dimension, delay_s, evolution_s, theiler_s)
    with started_workers(threads) as workers:
        return STLmax.joined(workers.map(partial(exponents, embedding), array_batches(channels, grid)))


def exponents(embedding: Embedding, batch: Batch) -> STLmax:
    bits_per_sample = np.full((batch.channel_count, len(batch)), np.nan)
    reasons = np.full(bits_per_sample.shape, "", object)
    for column, window in enumerate(batch.windows()):
        reasons[:, column] = window.left_out
        if window.unusable:
            continue
        for channel, signal in enumerate(window.data):
            if window.left_out[channel]:
                continue
            bits = kernels.stlmax(signal, **embedding._asdict())
            if bits is None:
                reasons[channel, column] = _why_not(signal)
            else:
                bits_per_sample[channel, column] = bits
    return STLmax(batch.centres_s, bits_per_sample * batch.grid.rate_hz, reasons.tolist())


def _why_not(signal: FloatArray) -> str:
    lowest, highest = signal.min(), signal.max()
    if not (math.isfinite(lowest) and math.isfinite(highest)):
        return NOT_FINITE
    return FLAT if lowest == highest else "no neighbours"
