"""From flags to numbered groups, and their table."""

import math
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pocketeeg.analysis.detectors.spike_groups import traits
from pocketeeg.analysis.detectors.spike_groups.clustering import SMALLEST_GROUP, Numbers, chunks, cluster
from pocketeeg.analysis.detectors.spike_groups.sketches import TIMES_S, Sketches
from pocketeeg.analysis.engine.result import Table
from pocketeeg.core.recording import FloatArray
from pocketeeg.core.spike_flag import SpikeFlag

MAX_GROUPS = 12
STRAYS, BLINKS, ECG = "strays", "blinks", "ECG"


class Group(NamedTuple):
    """A row of the table. `looks_like` is STRAYS, BLINKS, ECG or empty."""

    group: int
    count: int  # type: ignore[assignment]  # the column's name matters more than tuple's method
    rate_per_hour: float
    peak_channel: str
    side: str
    amplitude_uv: float
    width_ms: float
    consistency: float
    looks_like: str

    @property
    def title(self) -> str:
        if self.looks_like:
            return f"Group {self.group}: " + (STRAYS if self.looks_like == STRAYS else f"like {self.looks_like}")
        side = "both sides" if self.side == "both" else self.side
        return f"Group {self.group}: " + ", ".join(filter(None, (self.peak_channel, side)))


class Grouping(NamedTuple):
    numbers: list[int]  # each flag's group, from 1
    groups: list[Group]

    def table(self) -> Table:
        return {name: [group[index] for group in self.groups] for index, name in enumerate(Group._fields)}


def group_flags(sketches: Sketches, flags: Sequence[SpikeFlag]) -> Grouping:
    """The largest group comes first; then come the strays, and last the groups that look like artefacts."""
    sketches.read_missing(flags)
    labels, matches = cluster(len(flags), sketches.features)
    clusters = [np.flatnonzero(labels == label) for label in range(labels.max(initial=-1) + 1)]
    by_look: dict[str, list[Numbers]] = {"": [], BLINKS: [], ECG: []}
    for members in sorted(clusters, key=len, reverse=True):
        if len(members) >= SMALLEST_GROUP:
            by_look[_look(sketches, members)].append(members)

    # A blink is flagged at any of its slopes, which makes several clusters that need only one verdict.
    artefacts = [(look, np.concatenate(by_look[look])) for look in (BLINKS, ECG) if by_look[look]]
    plain = [("", members) for members in by_look[""][: MAX_GROUPS - len(artefacts) - 1]]
    is_stray = np.ones(len(flags), np.bool_)
    for _, members in plain + artefacts:
        is_stray[members] = False
    strays = [(STRAYS, np.flatnonzero(is_stray))] if is_stray.any() else []

    numbers, groups = np.zeros(len(flags), np.int64), []
    for number, (look, members) in enumerate(plain + strays + artefacts, 1):
        numbers[members] = number
        named = Counter(label for member in members.tolist() for label in flags[member].channels)
        flagged = [label for label, count in named.items() if 3 * count >= len(members)]
        groups.append(_described(sketches, number, members, look, float(matches[members].mean()), flagged))
    return Grouping(numbers.tolist(), groups)


def _average(sketches: Sketches, members: Numbers) -> FloatArray:
    total = np.sum([sketches.waveforms_uv(numbers).sum(axis=0) for numbers in chunks(members)], axis=0)
    return traits.levelled(total / len(members), TIMES_S, sketches.source.channels)


def _look(sketches: Sketches, members: Numbers) -> str:
    average, labels = _average(sketches, members), sketches.source.channels
    if traits.looks_like_blinks(average, TIMES_S, labels):
        return BLINKS
    beating_share = sum(sketches.beats[member] for member in members) / len(members)
    return ECG if traits.looks_like_ecg(traits.peak_of(average, TIMES_S, labels), beating_share) else ""


def _described(
    sketches: Sketches, number: int, members: Numbers, look: str, consistency: float, flagged: list[str]
) -> Group:
    """The peak is sought on the channels that the detector `flagged` often."""
    source = sketches.source
    rate_per_hour = round(3600 * len(members) / max(source.recording.duration_s - source.lost_s, 1), 2)
    if look == STRAYS:  # their average stands for none of them
        return Group(number, len(members), rate_per_hour, "", "", math.nan, math.nan, math.nan, look)
    peak = traits.peak_of(_average(sketches, members), TIMES_S, source.channels, flagged)
    measures = round(abs(peak.amplitude_uv), 1), round(1000 * peak.width_s, 0), round(consistency, 2)
    return Group(number, len(members), rate_per_hour, source.channels[peak.row], peak.side, *measures, look)
