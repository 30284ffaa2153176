"""Channel dynamics (Cabrerizo et al. 2007): three features of each channel a second, and their regression lines."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pocketeeg.analysis.engine.batches import Batch, array_batches
from pocketeeg.analysis.engine.checks import as_channels, check_counts, check_positive
from pocketeeg.analysis.engine.windows import FLAT, NOT_FINITE, Grid, Window, whole_samples
from pocketeeg.analysis.engine.workers import load_scipy, started_workers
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

    @classmethod
    def joined(cls, parts: Sequence["Dynamics"]) -> "Dynamics":
        by_channel = zip(*(part.reasons for part in parts), strict=True)
        return cls(
            channels=parts[0].channels,
            times_s=np.concatenate([part.times_s for part in parts]),
            correlation=np.hstack([part.correlation for part in parts]),
            mobility=np.hstack([part.mobility for part in parts]),
            complexity=np.hstack([part.complexity for part in parts]),
            segment_onsets_s=np.concatenate([part.segment_onsets_s for part in parts]),
            lines={name: Lines(*np.concatenate([part.lines[name] for part in parts], axis=-1)) for name in FEATURES},
            reasons=[[reason for piece in pieces for reason in piece] for pieces in by_channel],
        )


class Settings(NamedTuple):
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
    settings = Settings(whole_samples(1, rate_hz), components, dimension, whole_samples(delay_s, rate_hz), radius)
    if segment_s < 2:
        raise ValueError(f"segment_s is {segment_s}; a regression line needs 2 or more")
    needed = (dimension - 1) * settings.delay + 4
    if settings.epoch < needed:
        raise ValueError(f"a second holds {settings.epoch} samples; this embedding needs at least {needed}")
    grid = segment_grid(channels.shape[1], rate_hz, segment_s)
    compute = partial(measure_segments, settings, [str(number) for number in range(len(channels))])
    load_scipy()
    with started_workers(threads) as workers:
        return Dynamics.joined(workers.map(compute, array_batches(channels, grid)))


def segment_grid(sample_count: int, rate_hz: float, epochs: int) -> Grid:
    segment_s = epochs * whole_samples(1, rate_hz) / rate_hz
    return Grid.over(sample_count, rate_hz, segment_s, segment_s)


def measure_segments(settings: Settings, labels: list[str], batch: Batch) -> Dynamics:
    epoch_s, epochs = settings.epoch / batch.grid.rate_hz, batch.grid.length // settings.epoch
    values = np.full((len(FEATURES), len(labels), len(batch), epochs), np.nan)
    reasons = np.full((len(labels), len(batch)), "", object)
    for column, segment in enumerate(batch.windows()):
        if segment.unusable:
            reasons[:, column] = segment.left_out
        else:
            values[:, :, column], reasons[:, column] = _features(segment, settings)
    lines = {name: Lines(*line_statistics(series, epoch_s)) for name, series in zip(FEATURES, values, strict=True)}
    times_s = np.add.outer(np.array(batch.numbers) * epochs, np.arange(0.5, epochs)).ravel() * epoch_s
    correlation, mobility, complexity = values.reshape(len(FEATURES), len(labels), len(times_s))
    return Dynamics(labels, times_s, correlation, mobility, complexity, batch.onsets_s, lines, reasons.tolist())


def _unusable(raw: FloatArray, epoch: int) -> str:
    """Judged before the filter, after which a flat second can no longer be told."""
    if not np.isfinite(raw).all():
        return NOT_FINITE
    epochs = raw.reshape(-1, epoch)
    return FLAT if (epochs == epochs[:, :1]).all(axis=1).any() else ""


def _features(segment: Window, settings: Settings) -> tuple[FloatArray, list[str]]:
    """Features x channels x epochs, and each channel's reason."""
    reasons = [
        given or _unusable(raw, settings.epoch) for given, raw in zip(segment.left_out, segment.raw, strict=True)
    ]
    values = np.full((len(FEATURES), len(reasons), segment.data.shape[1] // settings.epoch), np.nan)
    correlation, mobility, complexity = values
    rows = [row for row, reason in enumerate(reasons) if not reason]
    usable = segment.data[rows]
    centred = usable - usable.mean(axis=1, keepdims=True)  # or an offset would take a component
    for row, before, after in zip(rows, centred, svd_filter(centred, settings.components), strict=True):
        if after.std() < 1e-9 * before.std():
            reasons[row] = FILTERED_OUT
            continue
        epochs = after.reshape(-1, settings.epoch)
        parameters = hjorth(epochs)
        if not np.isfinite(parameters).all():
            reasons[row] = FLAT
            continue
        mobility[row], complexity[row] = parameters
        for second, epoch in enumerate(epochs):
            correlation[row, second] = correlation_integral(epoch, settings.dimension, settings.delay, settings.radius)
    return values, reasons
