"""Spike flags for any recording, by replaying the device's detector over it."""

import math

import numpy as np

from pocketeeg.analysis.detectors.artefacts.cover import Cover
from pocketeeg.analysis.detectors.artefacts.stated import loose_leads
from pocketeeg.analysis.detectors.spikes.detector import DEVICE_FULL_SCALE_UV, RATE_HZ, WARM_UP_S, SpikeDetector
from pocketeeg.analysis.engine.one_pass import Consumer, Run
from pocketeeg.analysis.engine.resampler import Resampler
from pocketeeg.analysis.engine.result import Result
from pocketeeg.analysis.engine.source import Source
from pocketeeg.analysis.engine.stretches import Stretch
from pocketeeg.core.spike_flag import SpikeFlag

_MAX_FULL_SCALE_UV = 4_500_000


class Replay(Consumer):
    """Its value is the list of flags. It writes no table, so that other analyses can run one of their own."""

    needs_filter = False

    def __init__(self, run: Run) -> None:
        self.run = run
        source = run.source
        self._mains_hz = source.mains_hz or 50
        self._detector = SpikeDetector(source.channels, self._mains_hz, run.sensitivity, _full_scale_uv(source))
        self._resampler = Resampler(source, RATE_HZ)
        self._hides_rails = not _detector_sees_rails(source)
        self._loose = Cover(loose_leads(source), source.channels)
        self._flags: list[SpikeFlag] = []

    def take(self, stretch: Stretch) -> None:
        if stretch.follows_gap:
            self._detector.skip_gap()
        data_uv = stretch.stored
        if self._hides_rails and stretch.railed.any():
            data_uv = np.where(stretch.railed, np.nan, data_uv)
        rate_hz = self.run.source.recording.rate_hz
        edges_s = np.array([stretch.start, stretch.stop]) / rate_hz
        if self._loose.during(edges_s[:1], edges_s[1:]).any():  # the recorder's own detector was blind to these too
            times_s = (np.arange(stretch.start, stretch.stop) + 0.5) / rate_hz
            data_uv = np.where(self._loose.at(times_s).T, np.nan, data_uv)
        start, data_uv = self._resampler.take(stretch, data_uv)
        if not data_uv.size:
            return
        found, labels = self._detector.run(data_uv), self.run.source.channels
        for row in np.flatnonzero(found.is_spike):
            flag = SpikeFlag(
                onset_s=(start + int(found.peaks[row])) / RATE_HZ,
                duration_s=int(found.widths[row]) / RATE_HZ,
                channels=tuple(labels[number] for number in np.flatnonzero(found.members[row])),
                score=round(float(found.scores[row]), 1),
            )
            self._flags.append(flag)

    def finish(self) -> Result:
        source, flags = self.run.source, self._flags
        summary = {
            "parameters": {
                "sensitivity": self.run.sensitivity,
                "lowest_score": self._detector.threshold,
                "mains_hz": self._mains_hz,
                "warm_up_s": WARM_UP_S,
            },
            "count": len(flags),
            "flagged_while_recording": sum(
                1 for note in source.recording.annotations if SpikeFlag.from_annotation(note)
            ),
        }
        if not any(len(samples) > WARM_UP_S * source.recording.rate_hz for samples in source.unbroken):
            summary["not_computed"] = {"shorter than the warm-up": 1}
        return Result(value=flags, summary=summary)


def _limits_uv(source: Source) -> list[float]:
    """The sizes of all the EEG channels' stated limits."""
    limits_uv = source.recording.limits_uv
    return [abs(limit) for index in source.indices for limit in limits_uv[index]] if limits_uv else []


def _full_scale_uv(source: Source) -> int:
    return math.ceil(min(max([DEVICE_FULL_SCALE_UV, *_limits_uv(source)]), _MAX_FULL_SCALE_UV))


def _detector_sees_rails(source: Source) -> bool:
    """It knows the device's own rails, but not narrower ones, nor any once they are resampled."""
    narrowest_uv = min(_limits_uv(source), default=math.inf)
    return source.recording.rate_hz == RATE_HZ and narrowest_uv >= _full_scale_uv(source) - 1
