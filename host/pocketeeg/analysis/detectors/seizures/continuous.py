"""Rhythms that run unchanged for minutes. Each may be a status or a fault."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from pocketeeg.analysis.detectors.seizures.candidates import SeizureCandidate
from pocketeeg.analysis.detectors.seizures.context import INPUTS
from pocketeeg.analysis.detectors.window_spectra import HOP_S, Floats

SHORTEST_S = 120
_LEAST_COVER = 0.6  # the share of its time in which it shows
_LONGEST_PAUSE_S = 40
_LEAST_RHYTHMICITY = 0.55
_LEAST_UV = 3
_FASTEST_HZ = 7.5  # alpha runs for minutes too, and is normal
_BEGINNING_S = 60  # a candidate that begins so early in a rhythm stays, as a long seizure can be steady
_OVERHANG_S = 15  # by which a candidate may outlast a rhythm that explains it
_SAME_SIZE = 1.5  # times the rhythm's mean amplitude
# Frequencies are the same if they differ by no more than _SAME_HZ, or by these shares:
_SAME_HZ = 0.3
_SAME_AS_CANDIDATE, _SAME_WHILE_NEW, _SAME_ONCE_LASTING = 0.2, 0.07, 0.25


class ContinuousRhythm(NamedTuple):
    onset_s: float
    duration_s: float
    frequency_hz: float
    amplitude_uv: float
    channels: tuple[str, ...]

    def explains(self, candidate: SeizureCandidate) -> bool:
        """Whether the candidate only finds the rhythm again: well inside it, and of its size and frequency."""
        after_s = candidate.onset_s + candidate.duration_s - (self.onset_s + self.duration_s)
        is_within = candidate.onset_s >= self.onset_s + _BEGINNING_S and after_s <= _OVERHANG_S
        is_no_larger = candidate.amplitude_uv <= _SAME_SIZE * self.amplitude_uv
        return is_within and is_no_larger and _is_near(candidate.frequency_hz, self.frequency_hz, _SAME_AS_CANDIDATE)


@dataclass
class _Track:
    onset_s: float
    end_s: float
    count: int = 0
    total_hz: float = 0
    total_uv: float = 0
    channels: Counter[str] = field(default_factory=Counter)

    @property
    def is_continuous(self) -> bool:
        duration_s = self.end_s - self.onset_s
        return duration_s >= SHORTEST_S and self.count * HOP_S >= _LEAST_COVER * duration_s

    def takes(self, frequency_hz: float) -> bool:
        """Once it has lasted, it may wander further, so that it is reported once."""
        share = _SAME_ONCE_LASTING if self.is_continuous else _SAME_WHILE_NEW
        return _is_near(frequency_hz, self.total_hz / self.count, share)


def steadiness(inputs: Floats) -> Floats:
    """Windows x derivations: above 0 where one shows a slow, even rhythm, and NaN where it cannot be judged."""
    rhythmicity, frequency, amplitude = (
        inputs[..., INPUTS.index(name)] for name in ("rhythmicity", "frequency", "slow amplitude")
    )
    is_ruled_out = (frequency > np.log(_FASTEST_HZ)) | (amplitude < np.log(_LEAST_UV))
    return np.asarray(np.where(is_ruled_out, 0, rhythmicity) - _LEAST_RHYTHMICITY, np.float32)


class ContinuousRhythms:
    """Give it, in order, the windows that show a rhythm; then call `finish`."""

    def __init__(self) -> None:
        self._open: list[_Track] = []
        self._found: list[ContinuousRhythm] = []

    def add(
        self, start_s: float, stop_s: float, frequency_hz: float, amplitude_uv: float, labels: Sequence[str]
    ) -> None:
        self._close_before(start_s - _LONGEST_PAUSE_S)
        track = next((track for track in self._open if track.takes(frequency_hz)), None)
        if not track:
            self._open.append(track := _Track(start_s, stop_s))
        track.end_s = stop_s
        track.count += 1
        track.total_hz += frequency_hz
        track.total_uv += amplitude_uv
        track.channels.update(labels)

    def finish(self) -> list[ContinuousRhythm]:
        self._close_before(np.inf)
        return sorted(self._found)

    def _close_before(self, time_s: float) -> None:
        for track in self._open:
            if track.end_s < time_s and track.is_continuous:
                usual = tuple(label for label, count in track.channels.most_common() if 3 * count >= track.count)
                means = track.total_hz / track.count, track.total_uv / track.count
                self._found.append(ContinuousRhythm(track.onset_s, track.end_s - track.onset_s, *means, usual))
        self._open = [track for track in self._open if track.end_s >= time_s]


def _is_near(frequency_hz: float, usual_hz: float, share: float) -> bool:
    return abs(frequency_hz - usual_hz) <= max(_SAME_HZ, share * usual_hz)
