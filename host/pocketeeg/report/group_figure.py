"""A group of spike flags: its average on all channels, single events, and a voltage map."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle

from pocketeeg.analysis.detectors.spike_groups.averages import TIMES_S, Average
from pocketeeg.drawing.style import GREY, INK, ORANGE, new_figure
from pocketeeg.drawing.voltage_field import voltage_field
from pocketeeg.report.traces import round_up_uv

_TIMES_MS = 1000 * TIMES_S


def draw_group(average: Average, stamp: str) -> Figure:
    figure = new_figure(max(3, 0.9 + 0.16 * len(average.labels)), stamp)
    everywhere, singles, head = figure.subplots(1, 3, width_ratios=[1, 1.1, 1])
    _draw_all_channels(everywhere, average)
    draw_singles(singles, average)
    singles.set(title=f"Single events on {average.labels[average.peak.row]}", xlabel="ms", ylabel="µV, negative up")
    if draw_voltage_map(head, average):
        head.set_title("Voltage at the peak")
        figure.colorbar(head.images[0], ax=head, shrink=0.7, label="µV")
    return figure


def draw_singles(axes: Axes, average: Average) -> None:
    mean_uv = average.mean_uv[average.peak.row]
    axes.plot(_TIMES_MS, average.singles_uv.T, color=GREY, linewidth=0.5)
    axes.plot(_TIMES_MS, mean_uv, color=ORANGE, linewidth=1.8)
    margin_uv = max(1, 0.6 * np.abs(mean_uv).max())
    axes.set(xlim=_TIMES_MS[[0, -1]], ylim=(mean_uv.max() + margin_uv, mean_uv.min() - margin_uv))


def draw_voltage_map(axes: Axes, average: Average) -> bool:
    """Blue is negative. False, with the axes left blank, if too few channels have a known place."""
    axes.set_axis_off()
    if not (field := voltage_field(average.labels, average.field_uv)):
        return False
    largest_uv, outline = max(1, np.abs(field.grid_uv).max()), Circle((0, 0), 1, fill=False, color=INK)
    axes.add_patch(outline)
    image = axes.imshow(field.grid_uv, "RdBu_r", vmin=-largest_uv, vmax=largest_uv, extent=(-1, 1, -1, 1))
    image.set(clip_path=outline, interpolation="bilinear")
    axes.plot([-0.1, 0, 0.1], [0.995, 1.12, 0.995], color=INK)
    axes.plot(*zip(*field.places.values(), strict=True), ".", color=INK, markersize=2.5)
    for x, side in (-1, "L"), (1, "R"):
        axes.text(x, 0.85, side, ha="center", color="dimgrey")
    axes.set(xlim=(-1.1, 1.1), ylim=(-1.05, 1.15))
    return True


def _draw_all_channels(axes: Axes, average: Average) -> None:
    spacing_uv = round_up_uv(np.abs(average.mean_uv).max() / 2.5)
    baselines_uv = spacing_uv * np.arange(len(average.labels))
    lines = axes.plot(_TIMES_MS, average.mean_uv.T + baselines_uv, color=INK, linewidth=0.8)
    lines[average.peak.row].set(color=ORANGE, linewidth=1.3)
    axes.set_yticks(baselines_uv, average.labels, fontsize=8)
    axes.invert_yaxis()
    axes.set(title=f"Average of {len(average.flags)}; rows {spacing_uv:g} µV apart", xlabel="ms")
    axes.set_xlim(*_TIMES_MS[[0, -1]])
