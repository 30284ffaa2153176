"""One page of EEG as readers expect it: 10 s, negative up, with a scale bar."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path

from pocketeeg.analysis.engine import filters
from pocketeeg.analysis.engine.source import Source
from pocketeeg.core.clock_changes import WallClock
from pocketeeg.core.labels import electrodes
from pocketeeg.core.recording import FloatArray
from pocketeeg.core.spike_flag import SpikeFlag
from pocketeeg.drawing.style import BLUE, GREY, INK, ORANGE, new_figure
from pocketeeg.drawing.time_axis import time_of_day
from pocketeeg.report.eeg_page import AS_RECORDED, LONGITUDINAL, Filters, montages, read_page

PAGE_S = 10
HIGH_PASS_HZ = 0.5


def page_montage(source: Source) -> str:
    """Bipolar if that leaves most of the EEG on the page."""
    return LONGITUDINAL if 2 * len(montages(source).get(LONGITUDINAL, ())) > len(source.indices) else AS_RECORDED


def draw_traces(
    source: Source,
    centre_s: float,
    flags: Sequence[SpikeFlag],
    stamp: str,
    *,
    length_s: int = PAGE_S,
    mark_s: float | None = None,
    by_clock: bool = False,
) -> Figure:
    """`mark_s` gets a dashed line. `by_clock` labels the axis with times of day, if the recording has them."""
    recording, montage = source.recording, page_montage(source)
    start_s = max(0, min(round(centre_s - length_s / 2), math.ceil(recording.duration_s - length_s)))
    low_pass_hz = source.describe()["low_pass_hz"] or 0
    page = read_page(source, montage, start_s, length_s, Filters(HIGH_PASS_HZ, low_pass_hz, source.mains_hz))
    rows = source.indices if montage == AS_RECORDED else list(range(len(page.labels)))
    labels, data_uv = [page.labels[row] for row in rows], page.data_uv[rows]
    times_s = page.start_s + np.arange(data_uv.shape[1]) / recording.rate_hz
    spacing_uv = _spacing_uv(data_uv)
    baselines_uv = spacing_uv * np.arange(len(labels))

    figure = new_figure(1.6 + 0.3 * len(labels), stamp)
    axes = figure.subplots()
    _set_margins(figure, labels, bool(stamp))
    axes.plot(times_s, data_uv.T + baselines_uv, color=INK, linewidth=0.55)
    for first, last in filters.true_runs(np.asarray(np.isnan(data_uv).all(axis=0))):
        axes.axvspan(times_s[first], times_s[last - 1], color=GREY)
    for flag in flags:
        if start_s <= flag.onset_s < start_s + length_s:
            flagged = {name for label in flag.channels for name in _names(label)}
            rows_uv = baselines_uv[[not flagged.isdisjoint(_names(label)) for label in labels]]
            axes.axvline(flag.onset_s, color=ORANGE, linewidth=0.6, alpha=0.5)
            axes.plot([flag.onset_s] * len(rows_uv), rows_uv, "o", color=ORANGE, markersize=16, alpha=0.25)
    if mark_s is not None:
        axes.axvline(mark_s, color=BLUE, linestyle="--", linewidth=1.5)

    bottom_uv = baselines_uv[-1] + 1.2 * spacing_uv
    axes.set(xlim=(start_s, start_s + length_s), ylim=(bottom_uv, -1.2 * spacing_uv))  # inverted: negative is up
    origin = recording.start if by_clock else None
    ticks_s = range(start_s, start_s + length_s + 1, math.ceil(length_s / PAGE_S))
    shown_at = WallClock(recording.annotations if origin else ()).shown_at
    axes.set_xticks(ticks_s, [time_of_day(origin, shown_at(tick_s)) for tick_s in ticks_s])
    axes.set_yticks(baselines_uv, labels)
    axes.set_xlabel("Time of day" if origin else "Time from the start (h:mm:ss)")
    axes.grid(axis="x", color=GREY, linewidth=0.5)

    beside = axes.get_yaxis_transform()
    axes.plot([1.012] * 2, [bottom_uv - spacing_uv, bottom_uv], color=INK, lw=2, transform=beside, clip_on=False)
    axes.text(1.02, bottom_uv - spacing_uv / 2, f"{spacing_uv:g} µV\nnegative up", transform=beside, va="center")
    return figure


def _set_margins(figure: Figure, labels: Sequence[str], has_stamp: bool) -> None:
    """By hand, because a report has up to nine pages, and an automatic layout doubles the time of each."""
    font = FontProperties()
    widest_pt = max(text_to_path.get_text_width_height_descent(label, font, ismath=False)[0] for label in labels)
    width_in, height_in = figure.get_size_inches()
    left_in = min(max(0.2 + widest_pt / 72, 0.35), width_in / 2)
    top_in = 0.35 if has_stamp else 0.05
    figure.set_layout_engine(None)
    figure.subplots_adjust(left_in / width_in, 0.48 / height_in, 1 - 1 / width_in, 1 - top_in / height_in)


def _names(label: str) -> tuple[str, ...]:
    return electrodes(label) or (label,)


def _spacing_uv(data_uv: FloatArray) -> float:
    """A round distance between traces that holds most of the swing of three channels in four."""
    known_rows = [row[np.isfinite(row)] for row in data_uv]
    peaks_uv = [np.percentile(np.abs(row), 98) for row in known_rows if len(row)]
    peak_uv = float(np.percentile(peaks_uv, 75)) if peaks_uv else 50.0
    return round_up_uv(2 * peak_uv)


def round_up_uv(size_uv: float) -> float:
    """To a size for a scale bar, of at least 1 µV."""
    decade = 10.0 ** math.floor(math.log10(max(1, size_uv)))
    return next(step * decade for step in (1, 1.5, 2, 3, 5, 7, 10) if step * decade >= size_uv)
