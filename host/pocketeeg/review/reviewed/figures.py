"""The figures of the reviewed report's first page."""

import math
from collections.abc import Mapping, Sequence
from itertools import cycle

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from pocketeeg.analysis.detectors.spike_groups.averages import Average
from pocketeeg.drawing.style import BLUE, GREY, INK, ORANGE, new_figure
from pocketeeg.report.group_figure import draw_singles, draw_voltage_map
from pocketeeg.review.items import Item
from pocketeeg.review.reviewed.hours import Hours

MAX_IN_BRIEF = 3
_WIDTH_IN = 8.5  # nearer to the paper's than the other figures, so that the letters print larger
_GROUP_COLOURS = (ORANGE, BLUE, "#1d7a46", "#d9a400", "#7a5230", "#5aa9c9")


def draw_in_brief(averages: Mapping[str, Average], stamp: str) -> Figure:
    """The events and the map of at most MAX_IN_BRIEF groups, by title."""
    figure = new_figure(1.45 + 0.25 * bool(stamp), stamp, _WIDTH_IN)
    count = max(2, len(averages))
    panels = figure.subplots(1, 2 * count, width_ratios=[1.5, 1] * count)
    for (title, average), singles, head in zip(averages.items(), panels[::2], panels[1::2], strict=False):
        draw_singles(singles, average)
        singles.set(title=title, ylabel="µV")
        singles.set_xticks([0, 300], ["0", "300 ms"])
        draw_voltage_map(head, average)
    for unused in panels[2 * len(averages) :]:
        unused.set_axis_off()
    return figure


def draw_hours(
    hours: Hours,
    accepted: Mapping[str, Sequence[Item]],
    unreviewed: Sequence[Item],
    marks: Mapping[str, Sequence[Item]],
    stamp: str,
) -> Figure:
    """Accepted spikes by group, with the unreviewed flags on top; above them, rows for the marks and the lost time."""
    figure = new_figure(2 + 0.25 * bool(stamp), stamp, _WIDTH_IN)
    above, bars = figure.subplots(2, sharex=True, height_ratios=[1.4, 3.5])
    for row, items in enumerate(marks.values()):
        above.plot([item.event.onset_s for item in items], [row] * len(items), "vo"[row], color=INK, markersize=5)
    lost_s = [(onset_s, end_s - onset_s) for onset_s, end_s in hours.unreadable_spans_s.tolist()]
    above.broken_barh(lost_s, (len(marks) - 0.3, 0.6), color=INK, linewidth=0.1)
    above.set_yticks(range(len(marks) + 1), [*marks, "Unreadable"])
    above.set_ylim(len(marks) + 0.6, -0.6)
    above.tick_params(length=0)
    above.spines[:].set_visible(False)

    stacked = np.zeros(len(hours.recorded_s))
    layers = [*zip(accepted.items(), cycle(_GROUP_COLOURS)), (("Not reviewed", unreviewed), GREY)]
    for (label, items), colour in layers:
        if items:
            counts = hours.counts(items)
            bars.bar(hours.edges_s[:-1] + 1800, counts, 3300, stacked, color=colour, label=label)
            stacked = stacked + counts
    step = math.ceil(len(hours.edges_s) / 13)
    bars.set_xticks(hours.edges_s[::step], hours.labels[::step])
    bars.set(xlim=hours.edges_s[[0, -1]], ylim=(0, max(1, 1.05 * stacked.max())), ylabel="Spikes")
    bars.yaxis.set_major_locator(MaxNLocator(4, integer=True))
    if stacked.any():
        figure.legend(loc="outside lower center", ncols=4, borderpad=0, fontsize=8)
    return figure
