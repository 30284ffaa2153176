"""Classic STLmax (Wolf 1985, after Iasemidis): the short-term largest Lyapunov exponent of each channel."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pocketeeg.analysis.engine import kernels
from pocketeeg.analysis.engine.result import Result, Table, count_reasons
from pocketeeg.analysis.engine.source import Source
from pocketeeg.analysis.engine.windows import (
    FLAT,
    NOT_FINITE,
    Grid,
    Window,
    as_channels,
    check_counts,
    check_positive,
    map_windows,
    whole_samples,
)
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


class _Embedding(NamedTuple):
    """In samples, in the order that the kernel takes."""

    dimension: int
    delay: int
    evolution: int
    theiler: int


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
    embedding = _embedding(grid, dimension, delay_s, evolution_s, theiler_s)
    return _trend(
        ((window, [""] * len(channels)) for window in grid.cut(channels)), grid, len(channels), embedding, threads
    )


def run(source: Source) -> Result:
    grid = source.grid(WINDOW_S, WINDOW_S)
    embedding = _embedding(grid, DIMENSION, DELAY_S, EVOLUTION_S, THEILER_S)
    labels = source.channels
    trend = _trend(source.marked_windows(grid), grid, len(labels), embedding, source.threads)
    reasons = [reason for window in zip(*trend.reasons, strict=True) for reason in window]
    table: Table = {
        "onset": np.repeat(grid.onsets_s, len(labels)),
        "duration": [grid.window_s] * len(reasons),
        "channel": labels * len(grid.starts),
        "bits_per_s": trend.bits_per_s.T.ravel(),
        "not_computed": reasons,
    }
    parameters = {
        "window_s": WINDOW_S,
        "hop_s": WINDOW_S,
        "dimension": embedding.dimension,
        "delay_s": embedding.delay / grid.rate_hz,
        "evolution_s": embedding.evolution / grid.rate_hz,
        "theiler_s": embedding.theiler / grid.rate_hz,
        **source.describe(),
    }
    summary = {"parameters": parameters, "windows": len(grid.starts), "not_computed": count_reasons(reasons)}
    return Result(trend, {"stlmax": table}, summary)


def _embedding(grid: Grid, dimension: int, delay_s: float, evolution_s: float, theiler_s: float) -> _Embedding:
    check_counts(dimension=dimension)
    check_positive(delay_s=delay_s, evolution_s=evolution_s, theiler_s=theiler_s)
    delay, evolution, theiler = (whole_samples(time_s, grid.rate_hz) for time_s in (delay_s, evolution_s, theiler_s))
    needed = (dimension - 1) * delay + evolution + theiler + 2
    if grid.length < needed:
        raise ValueError(f"window_s holds {grid.length} samples; this embedding needs at least {needed}")
    return _Embedding(dimension, delay, evolution, theiler)


def _trend(
    windows: Iterable[tuple[Window, list[str]]],
    grid: Grid,
    channel_count: int,
    embedding: _Embedding,
    threads: int | None,
) -> STLmax:
    def compute(marked: tuple[Window, list[str]]) -> list[tuple[float, str]]:
        window, left_out = marked
        if isinstance(window, str):
            return [(math.nan, reason) for reason in left_out]
        lowest, highest = window.min(axis=1).tolist(), window.max(axis=1).tolist()
        return [
            (math.nan, reason) if (reason := given or _unusable(low, high)) else _bits_per_sample(signal, embedding)
            for signal, given, low, high in zip(window, left_out, lowest, highest, strict=True)
        ]

    bits_per_s = np.empty((channel_count, len(grid.starts)))
    reasons: list[list[str]] = [[] for _ in range(channel_count)]
    for number, exponents in enumerate(map_windows(compute, windows, threads)):
        for channel, (bits, reason) in enumerate(exponents):
            bits_per_s[channel, number] = bits * grid.rate_hz
            reasons[channel].append(reason)
    return STLmax(grid.centres_s, bits_per_s, reasons)


def _unusable(lowest: float, highest: float) -> str:
    if not (math.isfinite(lowest) and math.isfinite(highest)):
        return NOT_FINITE
    return FLAT if lowest == highest else ""


def _bits_per_sample(signal: FloatArray, embedding: _Embedding) -> tuple[float, str]:
    bits = kernels.stlmax(signal, *embedding)
    return (math.nan, "no neighbours") if bits is None else (bits, "")
