"""From flags to numbered groups, and their table."""

import math
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pocketeeg.analysis.detectors.spike_groups import traits
from pocketeeg.analysis.detectors.spike_groups.clustering import SMALLEST_GROUP, STRAY, Numbers, chunks, cluster
from pocketeeg.analysis.detectors.spike_groups.sketches import TIMES_S, Sketches
from pocketeeg.analysis.engine.result import Table
from pocketeeg.core.recording import FloatArray
from pocketeeg.core.spike_flag import SpikeFlag

MAX_GROUPS = 12
STRAYS, BLINKS = "strays", "blinks"
NO_GROUP = 0  # of a flag that is set aside


class Group(NamedTuple):
    """A row of the table. `looks_like` is STRAYS, BLINKS or empty."""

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
    numbers: list[int]  # each flag's group, from 1, or NO_GROUP
    groups: list[Group]

    def table(self) -> Table:
        return {name: [group[index] for group in self.groups] for index, name in enumerate(Group._fields)}


def group_flags(
    sketches: Sketches, flags: Sequence[SpikeFlag], set_aside: Sequence[str] = (), readable_s: float | None = None
) -> Grouping:
    """The largest group comes first; then come the strays, and last the flags that look like blinks.

    A flag with a reason in `set_aside` joins no group. Rates are over `readable_s`, or else all the recorded time.
    """
    sketches.read_missing(flags)
    counted = np.flatnonzero([not reason for reason in set_aside]) if set_aside else np.arange(len(flags))
    labels, matches = np.full(len(flags), STRAY), np.zeros(len(flags))
    labels[counted], matches[counted] = cluster(len(counted), sketches.features_of(counted))
    clusters = [np.flatnonzero(labels == label) for label in range(labels.max(initial=STRAY) + 1)]
    by_look: dict[str, list[Numbers]] = {"": [], BLINKS: []}
    for members in sorted(clusters, key=len, reverse=True):
        if len(members) >= SMALLEST_GROUP:
            is_blinks = traits.looks_like_blinks(_average(sketches, members), TIMES_S, sketches.source.channels)
            by_look[BLINKS if is_blinks else ""].append(members)

    # A blink is flagged at any of its slopes, which makes several clusters that need only one verdict.
    blinks = [(BLINKS, np.concatenate(by_look[BLINKS]))] if by_look[BLINKS] else []
    plain = [("", members) for members in by_look[""][: MAX_GROUPS - len(blinks) - 1]]
    left = np.setdiff1d(counted, [member for _, members in plain + blinks for member in members])
    strays = [(STRAYS, left)] if len(left) else []

    source = sketches.source
    hours = max(source.recording.duration_s - source.lost_s if readable_s is None else readable_s, 1) / 3600
    numbers, groups = np.full(len(flags), NO_GROUP), []
    for number, (look, members) in enumerate(plain + strays + blinks, 1):
        numbers[members] = number
        named = Counter(label for member in members.tolist() for label in flags[member].channels)
        flagged = [label for label, count in named.items() if 3 * count >= len(members)]
        groups.append(_described(sketches, number, members, look, float(matches[members].mean()), flagged, hours))
    return Grouping(numbers.tolist(), groups)


def _average(sketches: Sketches, members: Numbers) -> FloatArray:
    total = np.sum([sketches.waveforms_uv(numbers).sum(axis=0) for numbers in chunks(members)], axis=0)
    return traits.levelled(total / len(members), TIMES_S, sketches.source.channels)


def _described(
    sketches: Sketches, number: int, members: Numbers, look: str, consistency: float, flagged: list[str], hours: float
) -> Group:
    """The peak is sought on the channels that the detector `flagged` often."""
    source = sketches.source
    rate_per_hour = round(len(members) / hours, 2)
    if look == STRAYS:  # their average stands for none of them
        return Group(number, len(members), rate_per_hour, "", "", math.nan, math.nan, math.nan, look)
    peak = traits.peak_of(_average(sketches, members), TIMES_S, source.channels, flagged)
    measures = round(abs(peak.amplitude_uv), 1), round(1000 * peak.width_s, 0), round(consistency, 2)
    return Group(number, len(members), rate_per_hour, source.channels[peak.row], peak.side, *measures, look)
