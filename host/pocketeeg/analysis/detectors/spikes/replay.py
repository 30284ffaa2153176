"""Spike flags for any recording, by replaying the device's detector over it."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pocketeeg.analysis.detectors.spikes.detector import DEVICE_FULL_SCALE_UV, RATE_HZ, WARM_UP_S, SpikeDetector
from pocketeeg.analysis.engine.result import Result, Table
from pocketeeg.analysis.engine.source import CHUNK_SAMPLES, Source
from pocketeeg.core.recording import FloatArray, Recording
from pocketeeg.core.resampling import resampled
from pocketeeg.core.spike_flag import SpikeFlag

_MAX_FULL_SCALE_UV = 4_500_000


def run(source: Source) -> Result:
    mains_hz = source.mains_hz or 50
    detector = SpikeDetector(source.channels, mains_hz, source.sensitivity, _full_scale_uv(source))
    flags = list(_replay(source, detector))
    table: Table = {
        "onset": [flag.onset_s for flag in flags],
        "duration": [flag.duration_s for flag in flags],
        "channels": [",".join(flag.channels) for flag in flags],
        "score": [flag.score for flag in flags],
    }
    summary = {
        "parameters": {
            "sensitivity": source.sensitivity,
            "lowest_score": detector.threshold,
            "mains_hz": mains_hz,
            "warm_up_s": WARM_UP_S,
        },
        "count": len(flags),
        "by_channel": dict(Counter(label for flag in flags for label in flag.channels).most_common()),
        "flagged_while_recording": sum(1 for note in source.recording.annotations if SpikeFlag.from_annotation(note)),
    }
    stretches = source.unbroken(source.recording.rate_hz, source.recording.sample_count)
    if not any(stop - start > WARM_UP_S * source.recording.rate_hz for start, stop in stretches):
        summary["not_computed"] = {"shorter than the warm-up": 1}
    return Result(flags, {"spikes": table}, summary)


def _full_scale_uv(source: Source) -> int:
    limits_uv = source.recording.limits_uv
    widest_uv = max(abs(limit) for index in source.indices for limit in limits_uv[index]) if limits_uv else 0
    return math.ceil(min(max(widest_uv, DEVICE_FULL_SCALE_UV), _MAX_FULL_SCALE_UV))


def _with_rails_missing(source: Source) -> Recording:
    """The detector knows the device's own rails, but not narrower ones, nor any once they are resampled."""
    recording = source.recording
    if not recording.limits_uv:
        return recording
    narrowest_uv = min(abs(limit) for index in source.indices for limit in recording.limits_uv[index])
    if recording.rate_hz == RATE_HZ and narrowest_uv >= _full_scale_uv(source) - 1:
        return recording

    def read_uv(start: int, stop: int) -> FloatArray:
        data = recording.samples(start, stop)
        eeg = data[source.indices]
        data[source.indices] = np.where(source.railed(eeg, start), np.nan, eeg)
        return data

    return replace(recording, _read_uv=read_uv)


def _replay(source: Source, detector: SpikeDetector) -> Iterator[SpikeFlag]:
    recording, labels = resampled(_with_rails_missing(source), RATE_HZ), source.channels
    for first, last in source.unbroken(RATE_HZ, recording.sample_count):
        detector.skip_gap()
        for start in range(first, last, CHUNK_SAMPLES):
            found = detector.run(recording.samples(start, min(start + CHUNK_SAMPLES, last))[source.indices])
            for row in np.flatnonzero(found.is_spike):
                channels = tuple(labels[number] for number in np.flatnonzero(found.members[row]))
                onset_s, width_s = (start + int(found.peaks[row])) / RATE_HZ, int(found.widths[row]) / RATE_HZ
                yield SpikeFlag(onset_s, width_s, channels, round(float(found.scores[row]), 1))
            source.progress(start / recording.sample_count)
