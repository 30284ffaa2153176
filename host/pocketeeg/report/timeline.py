"""The whole recording on one time axis: an overview, then each analysis's panels."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pocketeeg.analysis.engine.source import Source
from pocketeeg.analysis.overview.spectra import AMPLITUDE_HZ, Spectrogram
from pocketeeg.core.recording import Annotation
from pocketeeg.drawing.style import BLUE, GREY, INK, new_figure
from pocketeeg.drawing.time_axis import Panel, clock, says_if_empty

MAX_MARKED_NOTES = 20
_TICK_STEPS_S = (1, 2, 5, 10, 30, 60, 120, 300, 600, 1800, 3600, 7200, 14_400, 43_200, 86_400)


def draw_timeline(
    source: Source, overview: Spectrogram, panels: Sequence[Panel], notes: Sequence[Annotation], stamp: str
) -> Figure:
    figure = new_figure(3.6 + 1.25 * len(panels), stamp)
    rows: list[Axes] = list(figure.subplots(2 + len(panels), sharex=True, height_ratios=[2, 1] + [1] * len(panels)))
    _spectrogram(rows[0], overview)
    _amplitude(rows[1], overview)
    for axes, draw in zip(rows[2:], panels, strict=True):
        draw(axes)

    duration_s, rate_hz = source.recording.duration_s, source.recording.rate_hz
    gaps_s = [(first / rate_hz, (last - first) / rate_hz) for first, last in source.gaps]
    marked_s = [note.onset_s for note in notes] if len(notes) <= MAX_MARKED_NOTES else []
    for axes in rows:
        full_height = axes.get_xaxis_transform()
        # The edge keeps a gap of a few samples visible in a day.
        axes.broken_barh(gaps_s, (0, 1), transform=full_height, color=GREY, linewidth=0.8, zorder=1.5)
        for onset_s in marked_s:
            axes.axvline(onset_s, color=INK, linestyle="--", linewidth=0.8)
    step_s = next((step_s for step_s in _TICK_STEPS_S if duration_s <= 12 * step_s), duration_s // 10)
    ticks_s = np.arange(0, duration_s + 1e-9, step_s).tolist()
    rows[-1].set_xticks(ticks_s, [clock(tick_s) for tick_s in ticks_s])
    rows[-1].set(xlim=(0, duration_s), xlabel="Time from the start (h:mm:ss)")
    figure.align_ylabels()
    return figure


def _spectrogram(axes: Axes, overview: Spectrogram) -> None:
    axes.set(title="Spectrogram, median over channels", ylabel="Hz")
    power = overview.power_uv2_per_hz
    if says_if_empty(axes, power):
        return
    power_db = 10 * np.log10(np.maximum(power, 1e-12))
    low_db, high_db = np.nanpercentile(power_db, [5, 99.8])
    half_bin_hz = (overview.frequencies_hz[1] - overview.frequencies_hz[0]) / 2
    edges_hz = np.append(overview.frequencies_hz - half_bin_hz, overview.frequencies_hz[-1] + half_bin_hz)
    mesh = axes.pcolormesh(overview.edges_s, edges_hz, power_db, cmap="magma", vmin=low_db, vmax=high_db)
    axes.figure.colorbar(mesh, cax=axes.inset_axes((1.01, 0, 0.012, 1)), label="dB re 1 µV²/Hz")


def _amplitude(axes: Axes, overview: Spectrogram) -> None:
    axes.set(title="Amplitude within {}-{} Hz, median over channels".format(*AMPLITUDE_HZ), ylabel="µV RMS")
    if not says_if_empty(axes, overview.amplitude_uv):
        axes.stairs(overview.amplitude_uv, overview.edges_s, fill=True, color=BLUE)
