"""The whole recording on one time axis: an overview, then each analysis's panels."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.typing import ColorType

from pocketeeg.analysis.detectors.seizures.search import SeizureCandidate
from pocketeeg.analysis.engine.source import Source
from pocketeeg.analysis.methods.stability.method import BAND_HZ, Stability
from pocketeeg.analysis.methods.stlmax.method import STLmax
from pocketeeg.analysis.overview.spectra import AMPLITUDE_HZ, Overview
from pocketeeg.analysis.registry import Results
from pocketeeg.core.recording import Annotation, FloatArray
from pocketeeg.core.spike_flag import SpikeFlag
from pocketeeg.drawing.style import BLUE, GREY, INK, ORANGE, new_figure
from pocketeeg.drawing.time_axis import clock

MAX_MARKED_NOTES = 20
_TICK_STEPS_S = (1, 2, 5, 10, 30, 60, 120, 300, 600, 1800, 3600, 7200, 14_400, 43_200, 86_400)


def draw_timeline(
    source: Source, overview: Overview, results: Results, notes: Sequence[Annotation], stamp: str
) -> Figure:
    panels = [
        (draw, result.value) for name, result in results.items() if result.value for draw in _PANELS.get(name, ())
    ]
    figure = new_figure(3.6 + 1.25 * len(panels), stamp)
    rows: list[Axes] = list(figure.subplots(2 + len(panels), sharex=True, height_ratios=[2, 1] + [1] * len(panels)))
    _spectrogram(rows[0], overview)
    _amplitude(rows[1], overview)
    for axes, (draw, value) in zip(rows[2:], panels, strict=True):
        draw(axes, value)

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


def _spectrogram(axes: Axes, overview: Overview) -> None:
    axes.set(title="Spectrogram, median over channels", ylabel="Hz")
    power = overview.power_uv2_per_hz
    if _says_if_empty(axes, power):
        return
    power_db = 10 * np.log10(np.maximum(power, 1e-12))
    low_db, high_db = np.nanpercentile(power_db, [5, 99.8])
    half_bin_hz = (overview.frequencies_hz[1] - overview.frequencies_hz[0]) / 2
    edges_hz = np.append(overview.frequencies_hz - half_bin_hz, overview.frequencies_hz[-1] + half_bin_hz)
    mesh = axes.pcolormesh(overview.edges_s, edges_hz, power_db, cmap="magma", vmin=low_db, vmax=high_db)
    axes.figure.colorbar(mesh, cax=axes.inset_axes((1.01, 0, 0.012, 1)), label="dB re 1 µV²/Hz")


def _amplitude(axes: Axes, overview: Overview) -> None:
    axes.set(title="Amplitude within {}-{} Hz, median over channels".format(*AMPLITUDE_HZ), ylabel="µV RMS")
    if not _says_if_empty(axes, overview.amplitude_uv):
        axes.stairs(overview.amplitude_uv, overview.edges_s, fill=True, color=BLUE)


def _flags(axes: Axes, flags: list[SpikeFlag]) -> None:
    axes.set(title="Spike flags", ylabel="score")
    axes.vlines([flag.onset_s for flag in flags], 0, [flag.score for flag in flags], color=ORANGE)
    axes.set_ylim(bottom=0)


def _candidates(axes: Axes, candidates: list[SeizureCandidate]) -> None:
    axes.set(title="Seizure candidates", ylabel="confidence", ylim=(0, 1.05))
    for found in candidates:  # the edge keeps a short one visible in a day
        axes.broken_barh([(found.onset_s, found.duration_s)], (0, found.confidence), color=ORANGE, linewidth=0.8)


def _moduli(axes: Axes, trend: Stability) -> None:
    axes.set(title="MVAR stability: largest pole modulus (1 is undamped)", ylabel="modulus")
    if not _says_if_empty(axes, trend.max_modulus):
        _line(axes, trend.times_s, trend.max_modulus, INK, "any frequency")
        _line(axes, trend.times_s, trend.band_modulus, BLUE, "{}-{} Hz".format(*BAND_HZ))
        _legend(axes)


def _index_s(axes: Axes, trend: Stability) -> None:
    axes.set(title="IndexS (higher is less damped)", ylabel="IndexS")
    if not _says_if_empty(axes, trend.index_s):
        _line(axes, trend.times_s, trend.index_s, INK)


def _exponents(axes: Axes, trend: STLmax) -> None:
    axes.set(title="STLmax", ylabel="bits/s")
    if _says_if_empty(axes, trend.bits_per_s):
        return
    known = np.isfinite(trend.bits_per_s).any(axis=0)
    low, median, high = spread = np.full((3, len(trend.times_s)), np.nan)
    spread[:, known] = np.nanpercentile(trend.bits_per_s[:, known], [0, 50, 100], axis=0)
    _line(axes, trend.times_s, median, BLUE, "median over channels")
    axes.fill_between(trend.times_s, low, high, color=BLUE, alpha=0.18, linewidth=0, label="lowest to highest")
    _legend(axes)


def _line(axes: Axes, times_s: FloatArray, values: FloatArray, color: ColorType, label: str = "") -> None:
    """With dots while there is room for them, as a lone value makes no line."""
    axes.plot(times_s, values, color=color, label=label, marker="." if len(values) <= 60 else "", markersize=4)


def _legend(axes: Axes) -> None:
    axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, borderpad=0, borderaxespad=0.3)


def _says_if_empty(axes: Axes, values: FloatArray) -> bool:
    if np.isfinite(values).any():
        return False
    axes.text(0.5, 0.5, "Not computed", transform=axes.transAxes, ha="center", va="center", color="dimgrey")
    axes.set(yticks=[], ylabel="")
    return True


# Each panel is handed its analysis's `Result.value`, and is left out if that is an empty list.
_PANELS: dict[str, Sequence[Callable[[Axes, Any], None]]] = {
    "spikes": [_flags],
    "seizures": [_candidates],
    "stability": [_moduli, _index_s],
    "stlmax": [_exponents],
}
