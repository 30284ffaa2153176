"""The report: one HTML file that needs nothing else."""

import gc
import math
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from matplotlib.figure import Figure

from pocketeeg._version import __version__
from pocketeeg.analysis.detectors.artefacts.cover import Cover
from pocketeeg.analysis.detectors.artefacts.kinds import KINDS, UNREADABLE, Artefact
from pocketeeg.analysis.detectors.seizures.candidates import SeizureCandidate
from pocketeeg.analysis.detectors.spike_groups.averages import average_of
from pocketeeg.analysis.detectors.spike_groups.groups import NO_GROUP
from pocketeeg.analysis.detectors.window_spectra import WINDOW_S
from pocketeeg.analysis.engine.result import Result
from pocketeeg.analysis.engine.source import Source
from pocketeeg.analysis.engine.workers import started_workers
from pocketeeg.analysis.overview.quality import Quality
from pocketeeg.analysis.registry import Results, report_module
from pocketeeg.core.recording import BUTTON, GAP, stamp_of
from pocketeeg.core.spike_flag import SpikeFlag
from pocketeeg.drawing.head import draw_head
from pocketeeg.drawing.style import data_url, new_figure, pixels_of, report_style
from pocketeeg.drawing.time_axis import clock
from pocketeeg.report import timeline, traces
from pocketeeg.report.group_figure import draw_group

MAX_LISTED_FLAGS = 10
MAX_LISTED_CANDIDATES = 50
MAX_DRAWN_OF_A_KIND = 3
MAX_LISTED_NOTES = 100
_BEFORE_PRESS_S = 2  # the middle of its page, as the wearer presses after feeling something
_TIMELINE, _SPIKE_MAP = "The whole recording", "Spike flags by channel"


def render_report(source: Source, results: Results, origin: Sequence[str], threads: int | None) -> str:
    """`origin` holds the annotations that say that the device was simulated or the signal synthetic."""
    recording, whole = source.recording, results.overview
    assert whole is not None
    numbers, groups = results["spikes"].digest if "spikes" in results else ([], [])
    numbered = list(zip(results["spikes"].value, numbers, strict=True)) if numbers else []
    flags: list[SpikeFlag] = [flag for flag, number in numbered if number != NO_GROUP]
    top_flags = sorted(flags, key=lambda flag: -flag.score)[:MAX_LISTED_FLAGS]
    candidates: list[SeizureCandidate] = results["seizures"].value if "seizures" in results else []
    top_candidates = sorted(candidates, key=lambda found: -found.confidence)[:MAX_LISTED_CANDIDATES]
    notes = [note for note in recording.annotations if note.text not in origin and not SpikeFlag.from_annotation(note)]
    stamp = stamp_of(origin)

    moments_s = _moments_s(top_candidates, top_flags, whole.spectrogram.loudest_s)
    rhythms = results["seizures"].summary["continuous_rhythms"] if "seizures" in results else []
    for number, rhythm in enumerate(rhythms[:MAX_DRAWN_OF_A_KIND], 1):
        moments_s[f"Continuous rhythm {number}: its middle"] = rhythm["onset"] + rhythm["duration"] / 2
    presses = [note for note in notes if note.text == BUTTON]
    presses_s = {f"Press {number}": note.onset_s for number, note in enumerate(presses[:MAX_DRAWN_OF_A_KIND], 1)}
    panels = [panel for draw, result in _offering("panels", results) for panel in draw(result)]
    marked = [note for note in notes if note.text != GAP]
    urls: dict[str, str] = {}  # by the figure's title
    with report_style(), _quick_collections(), started_workers(threads, tasks_a_thread=1) as workers:

        def add_image(title: str, figure: Figure) -> None:
            gc.collect()  # the last figure is a tangle of cycles, and holds its pixels
            workers.submit(partial(data_url, pixels_of(figure)), partial(urls.__setitem__, title))

        add_image(_TIMELINE, timeline.draw_timeline(source, whole.spectrogram, panels, marked, stamp))
        for title, time_s in moments_s.items():
            add_image(title, traces.draw_traces(source, time_s, flags, stamp))
        if flags:
            add_image(_SPIKE_MAP, _spike_map(source, flags, stamp))
        for group in [group for group in groups if not group.looks_like][:MAX_DRAWN_OF_A_KIND]:
            members = [flag for flag, number in numbered if number == group.group]
            add_image(group.title, draw_group(average_of(source, members, group.peak_channel), stamp))
        for title, time_s in presses_s.items():
            add_image(title, traces.draw_traces(source, time_s - _BEFORE_PRESS_S, flags, stamp, mark_s=time_s))
        sections = [section(result, stamp) for section, result in _offering("section", results)]
        for section in sections:
            if section.figure:
                add_image(section.title, section.figure)
        workers.drain()

    environment = Environment(loader=PackageLoader("pocketeeg.report", "."), autoescape=True, undefined=StrictUndefined)
    environment.filters["clock"] = clock
    environment.filters["percent"] = _percent
    return environment.get_template("template.html").render(
        version=__version__,
        recording=recording,
        results=results,
        origin=origin,
        stamp=stamp,
        signal=source.describe(),
        left_out=[label for index, label in enumerate(recording.channels) if index not in source.indices],
        gap_count=len(source.gaps),
        gap_s=source.lost_s,
        timeline_url=urls[_TIMELINE],
        notes_are_marked=0 < len(marked) <= timeline.MAX_MARKED_NOTES,
        pages=[(title, time_s, urls[title]) for title, time_s in moments_s.items()],
        presses=presses,
        press_pages=[(title, time_s, urls[title]) for title, time_s in presses_s.items()],
        groups=[(group, urls.get(group.title)) for group in groups],
        page_montage=traces.page_montage(source),
        spike_map_url=urls.get(_SPIKE_MAP),
        readable_s=results["artefacts"].summary["readable_s"] if recording.duration_s >= WINDOW_S else None,
        quality_rows=_quality_rows(source, whole.quality, results["artefacts"].value),
        methods=[(section, urls.get(section.title)) for section in sections],
        page_high_pass_hz=traces.HIGH_PASS_HZ,
        top_candidates=top_candidates,
        top_flags=top_flags,
        notes=notes[:MAX_LISTED_NOTES],
        note_count=len(notes),
    )


@contextmanager
def _quick_collections() -> Iterator[None]:
    """The garbage collector passes over the objects that exist by now, which are mostly imported modules."""
    gc.freeze()
    try:
        yield
    finally:
        gc.unfreeze()


def _offering(function: str, results: Results) -> list[tuple[Callable[..., Any], Result]]:
    """This function of each analysis whose report module has it, with that analysis's result."""
    found = [(getattr(report_module(name), function, None), result) for name, result in results.items()]
    return [(offered, result) for offered, result in found if offered]


def _moments_s(
    candidates: Sequence[SeizureCandidate], flags: Sequence[SpikeFlag], loudest_s: float | None
) -> dict[str, float]:
    """The pages to draw, by title."""
    moments_s = {}
    for number, found in enumerate(candidates[:MAX_DRAWN_OF_A_KIND], 1):
        if found.peak_s - found.onset_s > traces.PAGE_S / 2:
            moments_s[f"Seizure candidate {number}: its onset"] = found.onset_s
        moments_s[f"Seizure candidate {number}: its strongest moment"] = found.peak_s
    for number, flag in enumerate(flags[:MAX_DRAWN_OF_A_KIND], 1):
        moments_s[f"Spike flag {number}"] = flag.onset_s
    if not candidates:
        moments_s |= {"The first page": 0.0} if loudest_s is None else {"The highest amplitude": loudest_s}
    return moments_s


def _spike_map(source: Source, flags: Sequence[SpikeFlag], stamp: str) -> Figure:
    counts = Counter(label for flag in flags for label in flag.channels)
    figure = new_figure(3.1, stamp, width_in=3.8)
    axes = figure.subplots()
    axes.set_title(_SPIKE_MAP)
    draw_head(axes, source.channels, [counts[label] for label in source.channels], "flags", max([1, *counts.values()]))
    return figure


def _quality_rows(source: Source, quality: Quality, artefacts: Sequence[Artefact]) -> list[list[str]]:
    labels, duration_s = source.channels, source.recording.duration_s
    by_kind_s = {text: Cover(artefacts, labels, kind).seconds() for text, kind in KINDS.items() if kind in UNREADABLE}
    columns = labels, Cover(artefacts, labels).seconds(), quality.median_rms_uv(), quality.hum_uv()
    rows = []
    for row, (label, lost_s, *levels_uv) in enumerate(zip(*columns, strict=True)):
        losses = [f"{kind} {_percent(each[row] / duration_s)}" for kind, each in by_kind_s.items() if each[row]]
        levels = ["n/a" if math.isnan(level_uv) else f"{level_uv:.1f}" for level_uv in levels_uv]
        rows.append([label, _percent(round(1 - lost_s / duration_s, 9)), *levels, ", ".join(losses)])
    return rows


def _percent(share: float) -> str:
    """Never rounded to all or to nothing."""
    return "<1%" if 0 < share < 0.01 else ">99%" if 0.99 < share < 1 else f"{share:.0%}"
