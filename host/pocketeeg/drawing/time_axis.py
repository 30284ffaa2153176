"""Drawing along the recording's time."""

from collections.abc import Callable
from datetime import datetime, timedelta

import numpy as np
from matplotlib.axes import Axes
from matplotlib.typing import ColorType

from pocketeeg.core.recording import FloatArray

# Draws one row of the report's timeline, with seconds along x.
Panel = Callable[[Axes], None]


def clock(time_s: float) -> str:
    """Elapsed time as h:mm:ss."""
    minutes, seconds = divmod(int(abs(time_s)), 60)
    return f"{'-' if time_s < 0 else ''}{minutes // 60}:{minutes % 60:02}:{seconds:02}"


def time_of_day(start: datetime | None, time_s: float) -> str:
    """By the clock; the elapsed time if the start is unknown."""
    return f"{start + timedelta(seconds=time_s):%H:%M:%S}" if start else clock(time_s)


def draw_line(axes: Axes, times_s: FloatArray, values: FloatArray, color: ColorType, label: str = "") -> None:
    """With dots while there is room for them, as a lone value makes no line."""
    axes.plot(times_s, values, color=color, label=label, marker="." if len(values) <= 60 else "", markersize=4)


def draw_legend(axes: Axes) -> None:
    axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, borderpad=0, borderaxespad=0.3)


def says_if_empty(axes: Axes, values: FloatArray) -> bool:
    if np.isfinite(values).any():
        return False
    axes.text(0.5, 0.5, "Not computed", transform=axes.transAxes, ha="center", va="center", color="dimgrey")
    axes.set(yticks=[], ylabel="")
    return True
