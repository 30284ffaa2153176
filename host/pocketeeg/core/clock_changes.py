"""Daylight saving. A recording's start is local time, and an annotation marks where the clocks then change."""

import re
from collections.abc import Iterable
from datetime import UTC, datetime, timedelta
from itertools import accumulate
from typing import NamedTuple

from pocketeeg.core.recording import Annotation

_NOTE = re.compile(r"Clocks go (forward|back) (\d{1,3}) min")
_STEP = timedelta(minutes=15)  # every zone changes on a quarter of an hour
_LOOK_AHEAD_DAYS = 370


class OtherTime(NamedTuple):
    """From `begins` until `ends` on a clock that is never changed, local time is `shift` ahead of that clock."""

    begins: datetime
    ends: datetime
    shift: timedelta

    def local(self, unchanged: datetime) -> datetime:
        return unchanged + self.shift if self.begins <= unchanged < self.ends else unchanged

    def annotations(self, start: datetime) -> list[Annotation]:
        """The changes after `start` on that clock, timed from it."""
        changes = (self.begins, self.shift), (self.ends, -self.shift)
        return [_annotation((moment - start).total_seconds(), shift) for moment, shift in changes if moment > start]


def next_other_time(now: datetime) -> OtherTime | None:
    """In this computer's zone, for a clock that is set to local time at `now`. None if no change comes in a year."""
    offset = _utc_offset(now)
    begins = _next_change(now.astimezone(UTC))
    if begins is None:
        return None
    ends = _next_change(begins) or begins + timedelta(days=_LOOK_AHEAD_DAYS)
    shift = _utc_offset(begins) - offset
    return OtherTime((begins + offset).replace(tzinfo=None), (ends + offset).replace(tzinfo=None), shift)


class WallClock:
    """Between times in a recording and what a clock on the wall showed, both in seconds from the recording's start."""

    def __init__(self, annotations: Iterable[Annotation]) -> None:
        matches = ((note.onset_s, _NOTE.fullmatch(note.text)) for note in annotations)
        self.changes = [  # each one's onset and shift
            (onset_s, int(match[2]) * (60 if match[1] == "forward" else -60)) for onset_s, match in matches if match
        ]

    def shown_at(self, time_s: float) -> float:
        return time_s + sum(shift_s for onset_s, shift_s in self.changes if onset_s <= time_s)

    def times_showing(self, shown_s: float) -> list[float]:
        """Two in the hour that autumn repeats. The hour that spring skips is read as from a clock not yet changed."""
        totals_s = accumulate((shift_s for _, shift_s in self.changes), initial=0)
        candidates_s = sorted({shown_s - total_s for total_s in totals_s})
        return [time_s for time_s in candidates_s if abs(self.shown_at(time_s) - shown_s) < 1] or [shown_s]


def _annotation(onset_s: float, shift: timedelta) -> Annotation:
    minutes = shift // timedelta(minutes=1)
    return Annotation(onset_s, 0.0, f"Clocks go {'forward' if minutes > 0 else 'back'} {abs(minutes)} min")


def _utc_offset(moment: datetime) -> timedelta:
    return moment.astimezone().utcoffset() or timedelta()


def _next_change(after_utc: datetime) -> datetime | None:
    offset = _utc_offset(after_utc)
    moment = after_utc.replace(minute=after_utc.minute // 15 * 15, second=0, microsecond=0)
    for _ in range(_LOOK_AHEAD_DAYS):
        if _utc_offset(moment + timedelta(days=1)) != offset:
            while _utc_offset(moment) == offset:
                moment += _STEP
            return moment
        moment += timedelta(days=1)
    return None
