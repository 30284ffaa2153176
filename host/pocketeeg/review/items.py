"""All that there is to review, each with its verdict: the one list behind the viewer, the report and the exports."""

from bisect import bisect_left
from collections.abc import Sequence
from typing import NamedTuple

from pocketeeg.core.recording import BUTTON, Recording
from pocketeeg.core.spike_flag import SpikeFlag
from pocketeeg.review.decisions import Event, Key, Review
from pocketeeg.review.results import Seizures, Spikes

UNGROUPED = 0  # the group of flags that only the recorder or an earlier analysis raised
UNGROUPED_TITLE = "Flags outside this analysis"
_SAME_PEAK_S = 0.04


class Item(NamedTuple):
    event: Event
    score: float | None = None
    group: int | None = None  # of a spike flag
    with_group: bool = False  # whether the verdict is its group's, and not its own

    @property
    def flag(self) -> SpikeFlag:
        return SpikeFlag(self.event.onset_s, self.event.duration_s, self.event.channels, self.score or 0)

    def is_hidden(self, lowest_score: float) -> bool:
        return self.score is not None and self.score < lowest_score


def items_of(recording: Recording, spikes: Spikes | None, seizures: Seizures | None, review: Review) -> list[Item]:
    """In order of time. A decided event stays, whatever a later analysis finds."""
    presses = [Event("press", note.onset_s, 0) for note in recording.annotations if note.text == BUTTON]
    searched = [*seizures.candidates, *seizures.rhythms] if seizures else []
    found = [*map(Item, [*presses, *review.diary.values(), *searched]), *_flags(recording, spikes)]
    items = {item.event.key: item for item in found if item.event.onset_s >= 0}

    verdicts = review.with_group | review.events
    undecided: dict[str, list[Event]] = {}
    for key in sorted(items.keys() - verdicts.keys()):
        undecided.setdefault(key[0], []).append(items[key].event)
    for key, verdict in verdicts.items():
        item = items.get(key)
        if not item and verdict.status != "added":
            moved = items.pop(_moved_to(verdict, undecided.get(verdict.kind, [])), None)
            item = moved or Item(verdict, group=UNGROUPED if verdict.kind == "spike" else None)
        if item and verdict.kind == "diary":  # its text may have been corrected since
            verdict = verdict._replace(note=item.event.note)
        items[key] = (item or Item(verdict))._replace(event=verdict, with_group=key not in review.events)
    return sorted(items.values(), key=lambda item: item.event.onset_s)


def _flags(recording: Recording, spikes: Spikes | None) -> list[Item]:
    """The analysis's, and those of the recorder that it did not raise again."""
    numbered = list(zip(spikes.flags, spikes.grouping.numbers, strict=True)) if spikes else []
    peaks_s = sorted(flag.onset_s for flag, _ in numbered)
    for flag in filter(None, map(SpikeFlag.from_annotation, recording.annotations)):
        if bisect_left(peaks_s, flag.onset_s - _SAME_PEAK_S) == bisect_left(peaks_s, flag.onset_s + _SAME_PEAK_S):
            numbered.append((flag, UNGROUPED))
    return [
        Item(Event("spike", flag.onset_s, flag.duration_s, flag.channels, f"score {flag.score:g}"), flag.score, number)
        for flag, number in numbered
    ]


def _moved_to(verdict: Event, undecided: Sequence[Event]) -> Key:
    """Another analysis may place the same event a little differently. The verdict's own key if none fits."""
    after = bisect_left(undecided, verdict.onset_s, key=lambda event: event.onset_s)
    for event in undecided[max(0, after - 1) : after + 1]:
        if verdict.kind == "spike":
            is_same = abs(event.onset_s - verdict.onset_s) <= _SAME_PEAK_S
        else:
            end_s = min(event.onset_s + event.duration_s, verdict.onset_s + verdict.duration_s)
            is_same = end_s - max(event.onset_s, verdict.onset_s) > max(event.duration_s, verdict.duration_s) / 2
        if is_same:
            return event.key
    return verdict.key
