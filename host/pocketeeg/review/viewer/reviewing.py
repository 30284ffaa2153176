"""The review as the page sees it and changes it, in plain JSON."""

import base64
import math
from typing import Any

import numpy as np

from pocketeeg.analysis.detectors.spike_groups.averages import TIMES_S, average_of
from pocketeeg.analysis.detectors.spike_groups.groups import STRAYS, Group
from pocketeeg.core.errors import PocketEEGError
from pocketeeg.core.recording import BUTTON, GAP, SIMULATED, SYNTHETIC
from pocketeeg.core.spike_flag import SpikeFlag
from pocketeeg.drawing.voltage_field import voltage_field
from pocketeeg.review import exports
from pocketeeg.review.decisions import FIRST_KINDS, Decisions, Event, Remarks
from pocketeeg.review.diary import parse_diary
from pocketeeg.review.items import LOOSE_GROUPS, Item, items_of
from pocketeeg.review.viewer.feed import Feed


class Reviewing:
    def __init__(self, feed: Feed, decisions: Decisions) -> None:
        self._feed, self._decisions = feed, decisions
        self._made: tuple[tuple[object, ...], list[Item]] | None = None  # the items, and what they were made from

    def review(self) -> dict[str, Any]:
        items = self._items()
        events = [
            {**item.event._asdict(), **{name: getattr(item, name) for name in Item._fields[1:]}} for item in items
        ]
        events += [note._asdict() for note in self._notes() if note.note != BUTTON]
        groups = [_group_as_json(group) for group in self._groups()]
        for number, title in LOOSE_GROUPS.items():
            if "spikes" in self._feed.parts and any(item.group == number for item in items):
                groups.append({"group": number, "title": title, "looks_like": STRAYS})
        return {
            "events": sorted(events, key=lambda event: event["onset_s"]),
            "groups": groups,
            "is_whole": {"spikes", "seizures"} <= self._feed.parts.keys(),
            "can_undo": self._decisions.can_undo,
            **self._decisions.read().remarks._asdict(),
        }

    def events(self) -> list[dict[str, Any]]:
        """As the first release gave them, with a press as an annotation."""
        events = [item.event for item in self._items() if item.event.kind in FIRST_KINDS] + self._notes()
        return [event._asdict() for event in sorted(events, key=lambda event: event.onset_s)]

    def average(self, query: dict[str, str]) -> dict[str, Any] | None:
        """Of the group's flags that are shown, less those that the reader has rejected one by one."""
        number, source = int(query.get("group", "")), self._feed.source
        members = self._members(number, float(query.get("lowest_score", 0)))
        flags = [item.flag for item in members if item.with_group or item.event.status != "rejected"]
        if not flags:
            return None
        peak_channel = next((group.peak_channel for group in self._groups() if group.group == number), "")
        average = average_of(source, flags, peak_channel)
        field = voltage_field(average.labels, average.field_uv)
        return {
            "labels": average.labels,
            "reference": average.reference,
            "peak_row": average.peak.row,
            "times_s": TIMES_S[[0, -1]].tolist(),
            "mean_uv": np.round(average.mean_uv, 1).tolist(),
            "singles_uv": np.round(average.singles_uv, 1).tolist(),
            "onsets_s": [flag.onset_s for flag in average.flags],
            "map": field and {"places": field.places, "grid_uv": np.round(field.grid_uv, 1).tolist()},
        }

    def decide(self, fields: Any) -> None:
        event = Event.from_json(fields)
        if event.onset_s > self._feed.source.recording.duration_s:
            raise ValueError("the event lies after the end of the recording")
        self._decisions.change(event)

    def forget(self, fields: Any) -> None:
        self._decisions.change(Event.from_json(fields), remove=True)

    def decide_group(self, fields: Any) -> None:
        """A verdict falls on the flags that are shown. An empty one takes it back from the hidden ones too."""
        lowest_score = Remarks().updated(fields).lowest_score
        if (status := fields.get("status")) not in ("accepted", "rejected", "") or type(fields.get("group")) is not int:
            raise ValueError("send a group's number, and a status that is accepted, rejected or empty")
        events = [item.event for item in self._members(fields["group"], lowest_score if status else 0)]
        changes = {event.key: event._replace(status=status) if status else None for event in events}
        self._decisions.edit({"with_group": changes})

    def undo(self, _: Any) -> dict[str, Any]:
        """Says what was taken back, so that the page can show it."""
        for name, changes in self._decisions.undo().items():
            kind, onset_ms, _is_added = next(iter(changes))
            return {"list": name, "kind": kind, "onset_ms": onset_ms}
        return {}

    def remark(self, fields: Any) -> None:
        self._decisions.remark(fields)

    def load_diary(self, fields: Any) -> dict[str, Any]:
        try:
            content, name = base64.b64decode(fields["base64"]), str(fields["name"])
            entries, warnings = parse_diary(content, name, self._feed.source.recording)
        except (KeyError, TypeError):
            raise ValueError("send the diary's name, and its bytes as base64") from None
        except PocketEEGError as error:
            raise ValueError(str(error)) from None
        self._decisions.replace_diary(entries)
        return {"warnings": warnings}

    def report(self) -> str:
        from pocketeeg.review.reviewed.page import render_reviewed  # matplotlib is slow to import

        spikes, seizures, artefacts = map(self._feed.parts.get, ("spikes", "seizures", "artefacts"))
        return render_reviewed(self._feed.source, spikes, seizures, self._decisions.read(), artefacts)

    def event_table(self) -> str:
        return exports.event_table(self._feed.source.recording, self._decisions.load())

    def szcore_table(self) -> str:
        return exports.szcore_table(self._feed.source.recording, self._decisions.load())

    def edf_annotations(self) -> bytes:
        return exports.edf_annotations(self._feed.source.recording, self._decisions.load())

    def _items(self) -> list[Item]:
        """Kept until one of their sources is replaced, as each group's average asks for them."""
        parts, made = self._feed.parts, self._made
        sources = self._feed.source.recording, parts.get("spikes"), parts.get("seizures"), self._decisions.read()
        if not made or any(old is not new for old, new in zip(made[0], sources, strict=True)):
            made = self._made = sources, items_of(*sources)
        return made[1]

    def _groups(self) -> list[Group]:
        return self._feed.parts["spikes"].grouping.groups if "spikes" in self._feed.parts else []

    def _members(self, number: int, lowest_score: float) -> list[Item]:
        return [item for item in self._items() if item.group == number and not item.is_hidden(lowest_score)]

    def _notes(self) -> list[Event]:
        return [
            Event("note", note.onset_s, note.duration_s, note="Gap" if note.text == GAP else note.text)
            for note in self._feed.source.recording.annotations
            if not SpikeFlag.from_annotation(note) and not note.text.startswith((SIMULATED, SYNTHETIC))
        ]


def _group_as_json(group: Group) -> dict[str, Any]:
    fields = group._asdict() | {"title": group.title}
    return {name: None if isinstance(value, float) and math.isnan(value) else value for name, value in fields.items()}
