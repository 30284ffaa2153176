"""Diambra and Malta's (1999) nonlinear predictor, as a second opinion on each spike flag."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from pocketeeg.analysis.detectors.spikes import replay as spikes
from pocketeeg.analysis.engine.result import Result, Table, count_reasons
from pocketeeg.analysis.engine.source import Source
from pocketeeg.analysis.engine.windows import as_channels, load_scipy, map_windows
from pocketeeg.analysis.methods.nonlinear import second_opinion
from pocketeeg.analysis.methods.nonlinear.flag_stretch import Stretch, stretch_around
from pocketeeg.analysis.methods.nonlinear.predictor import CENTRES
from pocketeeg.analysis.methods.nonlinear.second_opinion import BACKGROUND, BLINK, SEGMENT_S, SPIKE, Opinion
from pocketeeg.core.recording import FloatArray, Recording
from pocketeeg.core.spike_flag import SpikeFlag

_SAME_FLAG_S = 0.05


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
    source = Source.open(Recording.from_array(array, rate_hz, labels), mains_hz, threads)
    if times_s is None:
        return second_opinions(source, spikes.run(source).value)
    moments_s = np.atleast_1d(np.asarray(times_s, dtype=np.float64))
    if moments_s.ndim != 1 or not np.isfinite(moments_s).all():
        raise ValueError("times_s must be a list of finite times, in seconds")
    return second_opinions(source, [SpikeFlag(time_s, 0, (), math.nan) for time_s in moments_s.tolist()])


def run(source: Source) -> Result:
    replay = spikes.run(replace(source, progress=lambda fraction: source.progress(fraction / 2)))
    stored = [flag for note in source.recording.annotations if (flag := SpikeFlag.from_annotation(note))]
    rows = _merged(replay.value, stored)
    flags = [flag for flag, _ in rows]
    value = second_opinions(replace(source, progress=lambda fraction: source.progress((1 + fraction) / 2)), flags)
    table: Table = {
        "onset": value.times_s,
        "duration": [flag.duration_s for flag in flags],
        "channels": [",".join(flag.channels) for flag in flags],
        "score": [flag.score for flag in flags],
        "flagged_by": [origin for _, origin in rows],
        "channel": value.channels,
        "dimension": value.dimension,
        "mean_error_uv": value.mean_error_uv,
        "error_ratio": value.error_ratio,
        "blink_ratio": value.blink_ratio,
        "opinion": value.opinions,
        "not_computed": value.reasons,
    }
    parameters = {
        "sensitivity": source.sensitivity,
        "rate_hz": second_opinion.RATE_HZ,
        "segment_s": SEGMENT_S,
        "centres": len(CENTRES),
        "training_points": second_opinion.TRAINING_POINTS,
        "max_dimension": second_opinion.MAX_DIMENSION,
        "peak_ratio": second_opinion.PEAK_RATIO,
        "blink_peak_ratio": second_opinion.BLINK_PEAK_RATIO,
        **source.describe(),
    }
    counts, reasons = Counter(value.opinions), value.reasons
    if not flags and (reasons := list(replay.summary.get("not_computed", ()))):
        # An empty table would read as a search that found nothing.
        row = {"onset": 0, "duration": source.recording.duration_s, "not_computed": reasons[0]}
        table = {column: [row.get(column, math.nan)] for column in table}
    summary = {
        "parameters": parameters,
        "count": len(flags),
        "opinions": {opinion: counts[opinion] for opinion in (SPIKE, BLINK, BACKGROUND)},
        "not_computed": count_reasons(reasons),
    }
    return Result(value, {"nonlinear": table}, summary)


def second_opinions(source: Source, flags: Sequence[SpikeFlag]) -> Nonlinear:
    """A flag that names no channel is looked for on all of them."""
    times_s = np.array([flag.onset_s for flag in flags], dtype=np.float64)
    rate_hz, mains_hz = source.recording.rate_hz, source.mains_hz

    def compute(found: Stretch | str) -> Opinion:
        if isinstance(found, str):
            return Opinion(not_computed=found)
        time_s, label, raw_uv, start_s = found
        near_s = times_s[np.abs(times_s - time_s) < SEGMENT_S + 1]
        signal_uv = second_opinion.prepared(raw_uv, rate_hz, mains_hz)
        return second_opinion.judge(signal_uv, time_s - start_s, near_s - start_s)._replace(channel=label)

    def stretches() -> Iterator[Stretch | str]:
        for number, flag in enumerate(flags):
            yield stretch_around(source, flag)
            source.progress((number + 1) / len(flags))

    load_scipy()
    opinions = list(map_windows(compute, stretches(), source.threads))
    numbers = np.array([opinion[1:5] for opinion in opinions], dtype=np.float64).reshape(-1, 4).T
    return Nonlinear(
        times_s,
        [opinion.channel for opinion in opinions],
        numbers[0],
        numbers[1],
        numbers[2],
        numbers[3],
        [opinion.verdict for opinion in opinions],
        [opinion.not_computed for opinion in opinions],
    )


def _merged(replayed: list[SpikeFlag], stored: list[SpikeFlag]) -> list[tuple[SpikeFlag, str]]:
    """Each flag once, in time order, with who raised it."""
    replayed_s = np.array([flag.onset_s for flag in replayed])
    rows = [(flag, "replay") for flag in replayed]
    for flag in stored:
        if len(same := np.flatnonzero(np.abs(replayed_s - flag.onset_s) <= _SAME_FLAG_S)):
            rows[same[0]] = replayed[same[0]], "both"
        else:
            rows.append((flag, "device"))
    return sorted(rows, key=lambda row: row[0].onset_s)
