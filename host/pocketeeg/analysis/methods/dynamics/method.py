"""Channel dynamics (Cabrerizo et al. 2007): three features of each channel a second, and their regression lines."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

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
    load_scipy,
    map_windows,
    whole_samples,
)
from pocketeeg.analysis.methods.dynamics.features import correlation_integral, hjorth, line_statistics, svd_filter
from pocketeeg.core.recording import FloatArray

FEATURES = ("correlation", "mobility", "complexity")
SEGMENT_S = 20
COMPONENTS = 5
DIMENSION = 3
DELAY_S = 0.016
RADIUS = 0.5
FILTERED_OUT = "removed by the SVD filter"


class Lines(NamedTuple):
    """One feature's course in each segment. Each is channels x segments."""

    mean: FloatArray
    slope_per_s: FloatArray
    sd: FloatArray
    power: FloatArray


@dataclass(frozen=True)
class Dynamics:
    """NaN where not computed."""

    channels: list[str]
    times_s: FloatArray  # the centre of each second
    correlation: FloatArray  # channels x seconds, as are the next two
    mobility: FloatArray
    complexity: FloatArray
    segment_onsets_s: FloatArray
    lines: dict[str, Lines]  # by feature
    reasons: list[list[str]]  # channels x segments: why not computed, or ""


class _Settings(NamedTuple):
    epoch: int  # in samples, as is the delay
    components: int
    dimension: int
    delay: int
    radius: float


def dynamics(
    data: ArrayLike,
    rate_hz: float,
    *,
    segment_s: int = SEGMENT_S,
    components: int = COMPONENTS,
    dimension: int = DIMENSION,
    delay_s: float = DELAY_S,
    radius: float = RADIUS,
    threads: int | None = None,
) -> Dynamics:
    """The features in each whole segment of `data` (channels x samples). The SVD is the only filter here.

    `components` of the channel count or more turn it off. `radius` is in standard deviations of each second.
    """
    channels = as_channels(data)
    check_positive(rate_hz=rate_hz, delay_s=delay_s, radius=radius)
    check_counts(segment_s=segment_s, components=components, dimension=dimension)
    settings = _Settings(whole_samples(1, rate_hz), components, dimension, whole_samples(delay_s, rate_hz), radius)
    if segment_s < 2:
        raise ValueError(f"segment_s is {segment_s}; a regression line needs 2 or more")
    if settings.epoch < (needed := (dimension - 1) * settings.delay + 4):
        raise ValueError(f"a second holds {settings.epoch} samples; this embedding needs at least {needed}")
    grid = _grid(channels.shape[1], rate_hz, segment_s)
    segments = ((segment, _unusable(segment, settings.epoch)) for segment in grid.cut(channels))
    return _trend(segments, grid, [str(number) for number in range(len(channels))], settings, threads)


def run(source: Source) -> Result:
    rate_hz, labels = source.recording.rate_hz, source.channels
    settings = _Settings(whole_samples(1, rate_hz), COMPONENTS, DIMENSION, whole_samples(DELAY_S, rate_hz), RADIUS)
    grid = _grid(source.recording.sample_count, rate_hz, SEGMENT_S)

    def segments() -> Iterator[tuple[Window, list[str]]]:
        for start, (segment, reasons) in zip(grid.starts, source.marked_windows(grid), strict=True):
            # Once filtered, a flat second can no longer be told.
            more = _unusable(source.raw(start, start + grid.length), settings.epoch)
            yield segment, [first or second for first, second in zip(reasons, more, strict=True)]

    trend = _trend(segments(), grid, labels, settings, source.threads)
    reasons = [reason for segment in zip(*trend.reasons, strict=True) for reason in segment]
    table: Table = {
        "onset": np.repeat(grid.onsets_s, len(labels)),
        "duration": np.full(len(reasons), grid.window_s),
        "channel": labels * len(grid.starts),
        **{
            feature if name == "mean" else f"{feature}_{name}": values.T.ravel()
            for feature, lines in trend.lines.items()
            for name, values in lines._asdict().items()
        },
        "not_computed": reasons,
    }
    parameters = {
        "segment_s": grid.window_s,
        "epoch_s": settings.epoch / rate_hz,
        "components": COMPONENTS,
        "dimension": DIMENSION,
        "delay_s": settings.delay / rate_hz,
        "radius": RADIUS,
        **source.describe(),
    }
    summary = {"parameters": parameters, "windows": len(grid.starts), "not_computed": count_reasons(reasons)}
    return Result(trend, {"dynamics": table}, summary)


def _grid(sample_count: int, rate_hz: float, epochs: int) -> Grid:
    segment_s = epochs * whole_samples(1, rate_hz) / rate_hz
    return Grid.over(sample_count, rate_hz, segment_s, segment_s)


def _unusable(segment: FloatArray, epoch: int) -> list[str]:
    epochs = segment.reshape(len(segment), -1, epoch)
    flat = (epochs == epochs[:, :, :1]).all(axis=2).any(axis=1)
    return [NOT_FINITE if not np.isfinite(row).all() else FLAT if flat[n] else "" for n, row in enumerate(segment)]


def _features(segment: Window, reasons: list[str], settings: _Settings) -> tuple[FloatArray | None, list[str]]:
    """Features x channels x epochs, and each channel's reason."""
    rows = [row for row, reason in enumerate(reasons) if not reason]
    if isinstance(segment, str) or not rows:
        return None, reasons
    centred = segment[rows] - segment[rows].mean(axis=1, keepdims=True)  # or an offset would take a component
    values = np.full((len(FEATURES), len(segment), segment.shape[1] // settings.epoch), np.nan)
    for row, before, after in zip(rows, centred, svd_filter(centred, settings.components), strict=True):
        epochs = after.reshape(-1, settings.epoch)
        if after.std() < 1e-9 * before.std():
            reasons[row] = FILTERED_OUT
        elif not np.isfinite(parameters := hjorth(epochs)).all():
            reasons[row] = FLAT
        else:
            values[0, row] = [correlation_integral(epoch, *settings[2:]) for epoch in epochs]
            values[1:, row] = parameters
    return values, reasons


def _trend(
    segments: Iterable[tuple[Window, list[str]]],
    grid: Grid,
    labels: list[str],
    settings: _Settings,
    threads: int | None,
) -> Dynamics:
    epoch_s, epochs = settings.epoch / grid.rate_hz, grid.length // settings.epoch
    values = np.full((len(FEATURES), len(labels), len(grid.starts), epochs), np.nan)
    reasons: list[list[str]] = [[] for _ in labels]
    load_scipy()
    for number, (found, marks) in enumerate(map_windows(lambda pair: _features(*pair, settings), segments, threads)):
        if found is not None:
            values[:, :, number] = found
        for channel_reasons, mark in zip(reasons, marks, strict=True):
            channel_reasons.append(mark)
    lines = {name: Lines(*line_statistics(series, epoch_s)) for name, series in zip(FEATURES, values, strict=True)}
    times_s = np.arange(0.5, len(grid.starts) * epochs, dtype=np.float64) * epoch_s
    correlation, mobility, complexity = values.reshape(len(FEATURES), len(labels), len(times_s))
    return Dynamics(labels, times_s, correlation, mobility, complexity, grid.onsets_s, lines, reasons)
