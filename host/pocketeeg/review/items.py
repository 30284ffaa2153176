"""All that there is to review, each with its verdict: the one list behind the viewer, the report and the exports."""

from bisect import bisect_left
from collections.abc import Sequence
from typing import NamedTuple

from pocketeeg.analysis.detectors.spikes.set_aside import SEIZURE
from pocketeeg.core.recording import BUTTON, Recording
from pocketeeg.core.spike_flag import SpikeFlag
from pocketeeg.review.decisions import Event, Key, Review
from pocketeeg.review.results import Seizures, Spikes

UNGROUPED = 0  # the group of flags that only the recorder or an earlier analysis raised
GIVEN_BACK = -1  # that of flags which were set aside, and count again after a verdict on them or on their seizure
LOOSE_GROUPS = {GIVEN_BACK: "Flags given back", UNGROUPED: "Flags outside this analysis"}  # their titles
_SAME_PEAK_S = 0.04


class Item(NamedTuple):
    event: Event
    score: float | None = None
    group: int | None = None  # of a spike flag
    with_group: bool = False  # whether the verdict is its group's, and not its own
    set_aside: str = ""  # why a spike flag enters no rate or group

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
    return sorted(_given_back(list(items.values())), key=lambda item: item.event.onset_s)


def _given_back(items: Sequence[Item]) -> list[Item]:
    """A flag that was set aside counts again once it has a verdict, or if each seizure around it was rejected."""
    seizures = [item.event for item in items if item.event.kind == "seizure"]

    def is_given_back(item: Item) -> bool:
        if item.event.status or item.set_aside != SEIZURE:
            return bool(item.event.status)
        around = [each for each in seizures if 0 <= item.event.onset_s - each.onset_s <= each.duration_s + _SAME_PEAK_S]
        return bool(around) and all(each.status == "rejected" for each in around)

    return [
        item._replace(set_aside="", group=GIVEN_BACK) if item.set_aside and is_given_back(item) else item
        for item in items
    ]


def _flags(recording: Recording, spikes: Spikes | None) -> list[Item]:
    """The analysis's, and those of the recorder that it did not raise again."""
    flags, numbers = (spikes.flags, spikes.grouping.numbers) if spikes else ([], [])
    reasons = (spikes and spikes.set_aside) or [""] * len(flags)
    items = [_flag_item(*each) for each in zip(flags, numbers, reasons, strict=True)]
    peaks_s = sorted(flag.onset_s for flag in flags)
    for flag in filter(None, map(SpikeFlag.from_annotation, recording.annotations)):
        if bisect_left(peaks_s, flag.onset_s - _SAME_PEAK_S) == bisect_left(peaks_s, flag.onset_s + _SAME_PEAK_S):
            items.append(_flag_item(flag, UNGROUPED, ""))
    return items


def _flag_item(flag: SpikeFlag, group: int, set_aside: str) -> Item:
    event = Event("spike", flag.onset_s, flag.duration_s, flag.channels, f"score {flag.score:g}")
    return Item(event, flag.score, None if set_aside else group, set_aside=set_aside)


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
