"""Diambra and Malta's (1999) nonlinear predictor, as a second opinion on each spike flag."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from pocketeeg.analysis.detectors.spikes.replay import Replay
from pocketeeg.analysis.engine.checks import as_channels
from pocketeeg.analysis.engine.one_pass import Options, run_alone
from pocketeeg.analysis.engine.source import Source
from pocketeeg.analysis.engine.workers import Workers, load_scipy, started_workers
from pocketeeg.analysis.methods.nonlinear import second_opinion
from pocketeeg.analysis.methods.nonlinear.flag_stretch import FlagStretch, stretch_around
from pocketeeg.analysis.methods.nonlinear.second_opinion import SEGMENT_S, Opinion
from pocketeeg.core.recording import FloatArray, Recording
from pocketeeg.core.spike_flag import SpikeFlag


@dataclass(frozen=True)
class Nonlinear:
    """One entry a flag. Numbers are NaN, and texts empty, where not computed."""

    times_s: FloatArray
    channels: list[str]  # the one that was judged
    dimension: FloatArray
    mean_error_uv: FloatArray
    error_ratio: FloatArray
    blink_ratio: FloatArray
    opinions: list[str]  # "spike", "blink" or "background"
    reasons: list[str]  # why not computed, or ""


def nonlinear(
    data: ArrayLike,
    rate_hz: float,
    times_s: ArrayLike | None = None,
    *,
    channels: Sequence[str] | None = None,
    mains_hz: float | None = None,
    threads: int | None = None,
) -> Nonlinear:
    """An opinion on each of `times_s` in `data` (microvolts, channels x samples), or else on the detector's flags.

    The data is filtered and resampled as in `analyze`. `channels` are its labels, by default "0", "1" and so on.
    """
    array = as_channels(data)
    labels = [str(number) for number in range(len(array))] if channels is None else channels
    source = Source.open(Recording.from_array(array, rate_hz, labels), mains_hz)
    if times_s is None:
        flags = run_alone(Replay, source, Options(threads=threads)).value
    else:
        moments_s = np.atleast_1d(np.asarray(times_s, dtype=np.float64))
        if moments_s.ndim != 1 or not np.isfinite(moments_s).all():
            raise ValueError("times_s must be a list of finite times, in seconds")
        flags = [SpikeFlag(time_s, 0, (), math.nan) for time_s in moments_s.tolist()]
    load_scipy()
    with started_workers(threads) as workers:
        return second_opinions(source, flags, workers)


def second_opinions(source: Source, flags: Sequence[SpikeFlag], workers: Workers) -> Nonlinear:
    """Reads the half minute around each flag again. A flag that names no channel is looked for on all of them."""
    times_s = np.array([flag.onset_s for flag in flags], dtype=np.float64)
    rate_hz, mains_hz = source.recording.rate_hz, source.mains_hz

    def compute(found: FlagStretch | str) -> Opinion:
        if isinstance(found, str):
            return Opinion(not_computed=found)
        time_s, label, raw_uv, start_s = found
        near_s = times_s[np.abs(times_s - time_s) < SEGMENT_S + 1]
        signal_uv = second_opinion.prepared(raw_uv, rate_hz, mains_hz)
        return second_opinion.judge(signal_uv, time_s - start_s, near_s - start_s)._replace(channel=label)

    opinions = workers.map(compute, (stretch_around(source, flag) for flag in flags))
    return Nonlinear(
        times_s=times_s,
        channels=[opinion.channel for opinion in opinions],
        dimension=np.array([opinion.dimension for opinion in opinions], np.float64),
        mean_error_uv=np.array([opinion.mean_error_uv for opinion in opinions], np.float64),
        error_ratio=np.array([opinion.error_ratio for opinion in opinions], np.float64),
        blink_ratio=np.array([opinion.blink_ratio for opinion in opinions], np.float64),
        opinions=[opinion.verdict for opinion in opinions],
        reasons=[opinion.not_computed for opinion in opinions],
    )
