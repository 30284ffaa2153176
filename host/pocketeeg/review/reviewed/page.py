"""One HTML file that needs nothing else. It reads short pieces of the recording, and analyses nothing."""

from collections import Counter
from collections.abc import Sequence
from datetime import timedelta
from typing import NamedTuple

from jinja2 import Environment, PackageLoader, StrictUndefined
from matplotlib.figure import Figure

from pocketeeg._version import __version__
from pocketeeg.analysis.detectors.artefacts.cover import seconds_by_kind
from pocketeeg.analysis.detectors.artefacts.kinds import Artefact
from pocketeeg.analysis.detectors.spike_groups.averages import Average, average_of
from pocketeeg.analysis.detectors.spike_groups.groups import STRAYS
from pocketeeg.analysis.engine.source import Source
from pocketeeg.core.clock_changes import WallClock
from pocketeeg.core.recording import origin_of, stamp_of
from pocketeeg.drawing.style import data_url, pixels_of, report_style
from pocketeeg.drawing.time_axis import clock, time_of_day
from pocketeeg.report import traces
from pocketeeg.report.group_figure import draw_group
from pocketeeg.report.outputs import DRAWING
from pocketeeg.review.decisions import Event, Review
from pocketeeg.review.items import LOOSE_GROUPS, UNGROUPED, Item, items_of
from pocketeeg.review.results import Seizures, Spikes
from pocketeeg.review.reviewed import figures
from pocketeeg.review.reviewed.hours import Hours

VERDICTS = ("accepted", "rejected", "unreviewed")
MAX_PRESS_PAGES = 100
MAX_SEIZURE_PAGES = 20
_BEFORE_PRESS_S, _AFTER_PRESS_S = 20, 10  # the wearer presses after feeling something
_BEFORE_ONSET_S, _AFTER_ONSET_S = 5, 15
_NEAR_S = 120


class Part(NamedTuple):
    """The flags of one group that share a verdict."""

    number: int
    title: str
    items: list[Item]
    whole_count: int
    average: Average | None


def render_reviewed(
    source: Source,
    spikes: Spikes | None,
    seizures: Seizures | None,
    review: Review,
    artefacts: Sequence[Artefact] | None,
) -> str:
    """Each analysis is None if it was not run."""
    recording, hours = source.recording, Hours(source, artefacts)
    found = items_of(recording, spikes, seizures, review)
    items = [item for item in found if not item.set_aside]
    origin = sorted(origin_of(recording.annotations))
    stamp = stamp_of(origin)

    def chosen(kinds: str, verdict: str = "") -> list[Item]:
        return [item for item in items if item.event.kind in kinds.split() and verdict in ("", _verdict(item))]

    parts = {verdict: _parts(source, spikes, chosen("spike"), verdict) for verdict in VERDICTS}
    presses, kept_seizures = chosen("press diary"), chosen("seizure", "accepted")
    drawn_seizures = [*chosen("seizure rhythm", "accepted"), *chosen("seizure rhythm", "unreviewed")]
    in_brief = [(part.title, part.average) for part in parts["accepted"] if part.average][: figures.MAX_IN_BRIEF]
    shown_flags = [item.flag for item in chosen("spike", "accepted")]

    def page_url(event: Event, before_s: int, after_s: int) -> str:
        centre_s, length_s = event.onset_s + (after_s - before_s) / 2, before_s + after_s
        return _url(
            traces.draw_traces(
                source, centre_s, shown_flags, stamp, length_s=length_s, mark_s=event.onset_s, by_clock=True
            )
        )

    with DRAWING, report_style():
        pages = {
            item.event: page_url(item.event, _BEFORE_PRESS_S, _AFTER_PRESS_S) for item in presses[:MAX_PRESS_PAGES]
        }
        for item in drawn_seizures[:MAX_SEIZURE_PAGES]:
            pages[item.event] = page_url(item.event, _BEFORE_ONSET_S, _AFTER_ONSET_S)
        group_urls = {
            (verdict, part.number): _url(draw_group(part.average, stamp))
            for verdict in VERDICTS
            for part in parts[verdict]
            if part.average
        }
        brief_url = _url(figures.draw_in_brief(dict(in_brief), stamp)) if in_brief else ""
        by_title = {part.title: part.items for part in parts["accepted"]}
        marks = {"Presses, diary": presses, "Seizures": kept_seizures}
        hours_url = _url(figures.draw_hours(hours, by_title, chosen("spike", "unreviewed"), marks, stamp))

    shown_at = WallClock(recording.annotations).shown_at
    end = recording.start and recording.start + timedelta(seconds=shown_at(recording.duration_s))

    def when(time_s: float) -> str:
        """With the day, if the recording touches more than one."""
        start, shown_s = recording.start, shown_at(time_s)
        day = f"{start + timedelta(seconds=shown_s):%a} " if start and end and end.date() != start.date() else ""
        return day + time_of_day(start, shown_s if start else time_s)

    loader = PackageLoader("pocketeeg.review.reviewed", ".")
    environment = Environment(loader=loader, autoescape=True, undefined=StrictUndefined)
    environment.filters |= {"clock": clock, "when": when, "verdict": _verdict}
    return environment.get_template("template.html").render(
        version=__version__,
        recording=recording,
        end=end,
        signal=source.describe(),
        gap_count=len(source.gaps),
        lost_s=source.lost_s,
        origin=origin,
        stamp=stamp,
        remarks=review.remarks,
        spikes=spikes,
        seizures=seizures,
        chosen=chosen,
        set_aside=Counter(item.set_aside for item in found if item.set_aside),
        artefacts_s=None if artefacts is None else seconds_by_kind(artefacts),
        hidden_count=sum(item.is_hidden(review.remarks.lowest_score) for item in chosen("spike", "unreviewed")),
        parts=parts,
        nearest={item.event: _nearest(item.event, kept_seizures) for item in presses},
        pages=pages,
        group_urls=group_urls,
        brief_url=brief_url,
        hours=hours,
        hours_url=hours_url,
        page_montage=traces.page_montage(source),
        page_high_pass_hz=traces.HIGH_PASS_HZ,
    )


def _verdict(item: Item) -> str:
    """The reader's own events count as accepted."""
    return {"": "unreviewed", "added": "accepted"}.get(item.event.status, item.event.status)


def _url(figure: Figure) -> str:
    return data_url(pixels_of(figure))


def _parts(source: Source, spikes: Spikes | None, flags: Sequence[Item], verdict: str) -> list[Part]:
    """A group is drawn where most of it went, and wherever any of it was accepted."""
    groups = spikes.grouping.groups if spikes else []
    headings: list[tuple[int | None, str, str]] = [(group.group, group.title, group.peak_channel) for group in groups]
    headings += [*((number, title, "") for number, title in LOOSE_GROUPS.items()), (None, "Added by the reader", "")]
    mixed = {None, *LOOSE_GROUPS, *(group.group for group in groups if group.looks_like == STRAYS)}
    parts = []
    for number, title, peak_channel in headings:
        members = [item for item in flags if item.group == number]
        if items := [item for item in members if _verdict(item) == verdict]:
            is_drawn = verdict in ("accepted", Counter(map(_verdict, members)).most_common(1)[0][0])
            is_drawn &= number not in mixed  # their average would stand for none of them
            average = average_of(source, [item.flag for item in items], peak_channel) if is_drawn else None
            parts.append(Part(number or UNGROUPED, title, items, len(members), average))
    return parts


def _nearest(press: Event, seizures: Sequence[Item]) -> Event | None:
    """The seizure during which the press came, or within _NEAR_S of."""

    def distance_s(event: Event) -> float:
        return max(event.onset_s - press.onset_s, press.onset_s - event.onset_s - event.duration_s, 0)

    return min((item.event for item in seizures if distance_s(item.event) <= _NEAR_S), key=distance_s, default=None)
