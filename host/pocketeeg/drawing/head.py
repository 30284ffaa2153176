"""Values by channel on a head seen from above. Nothing is interpolated between electrodes."""

from collections.abc import Sequence

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.patches import Circle
from numpy.typing import ArrayLike

from pocketeeg.core.labels import electrodes_of
from pocketeeg.core.scalp import flat_place
from pocketeeg.drawing.style import BLUE, GREY, INK


def draw_head(axes: Axes, labels: Sequence[str], values: ArrayLike, unit: str, highest: float = 1) -> None:
    """A disc for an electrode and a bar for a derivation, grey for NaN; a bar chart if a label has no place."""
    numbers, names = np.asarray(values, np.float64), electrodes_of(labels)
    if not all(names):
        axes.bar(range(len(labels)), numbers, color=BLUE)
        axes.set_xticks(range(len(labels)), labels, rotation=90, fontsize=min(8, 300 / len(labels)))
        axes.set(ylabel=unit, ylim=(0, highest))
        return
    colours = ScalarMappable(Normalize(0, highest), colormaps["YlOrRd"].with_extremes(bad=GREY))
    axes.add_patch(Circle((0, 0), 1, fill=False, color=INK))
    axes.plot([-0.1, 0, 0.1], [0.995, 1.12, 0.995], color=INK)
    radius = 0.115 if len(labels) <= 32 else 0.075
    fills = {name: "white" for pair in names for name in pair}
    for pair, value in zip(names, numbers, strict=True):
        colour = colours.cmap(colours.norm(value))
        if len(pair) == 1:
            fills[pair[0]] = colour  # type: ignore[assignment]
        else:
            xs, ys = zip(*map(flat_place, pair), strict=True)
            axes.plot(xs, ys, color=GREY, linewidth=11, zorder=1)
            axes.plot(xs, ys, color=colour, linewidth=9, zorder=2)
    for name, fill in fills.items():
        axes.add_patch(Circle(flat_place(name), radius, facecolor=fill, edgecolor="dimgrey", linewidth=0.6, zorder=3))
        ink = "white" if fill != "white" and sum(map(float, fill[:3])) < 1.4 else INK
        axes.text(*flat_place(name), name, ha="center", va="center", fontsize=60 * radius, color=ink, zorder=4)
    for x, side in (-1.05, "left"), (1.05, "right"):
        axes.text(x, 0.95, side, ha=side, color="dimgrey")
    axes.set(xlim=(-1.15, 1.15), ylim=(-1.15, 1.15), aspect="equal")
    axes.set_axis_off()
    axes.figure.colorbar(colours, ax=axes, shrink=0.7, label=unit)
