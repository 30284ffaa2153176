"""Golovko et al.'s method: ICA, adaptive segmentation by a perceptron, and that network's Lyapunov exponent."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pocketeeg.analysis.engine.result import Result, Table, count_reasons
from pocketeeg.analysis.engine.source import Source
from pocketeeg.analysis.engine.windows import TOO_SHORT, Grid, Window, as_channels, check_counts, check_positive
from pocketeeg.analysis.methods.segments import cleaning
from pocketeeg.analysis.methods.segments.cutting import POINTS, Settings, cut_windows, unusable
from pocketeeg.analysis.methods.segments.marked_map import SegmentMap, is_marked
from pocketeeg.core.recording import FloatArray

WINDOW_S = 10
_DEFAULT = Settings()
_MEASURES = ("segments", "marked", "marked_s", "bits_per_s", "lowest_bits_per_s", "lowest_onset", "lowest_duration")


@dataclass(frozen=True)
class Segments:
    """The first five hold a value a segment, in order of window, channel and time."""

    channels: NDArray[np.intp]
    onsets_s: FloatArray
    durations_s: FloatArray
    bits_per_s: FloatArray
    marked: NDArray[np.bool_]  # by the paper's rule: an exponent of 0 or less
    components_removed: FloatArray  # a window; NaN if no channel was usable
    reasons: list[list[str]]  # channels x windows: why not computed, or ""


def segments(
    data: ArrayLike,
    rate_hz: float,
    *,
    window_s: float = WINDOW_S,
    max_error: float = _DEFAULT.max_error,
    first_steps: int = _DEFAULT.first_steps,
    later_steps: int = _DEFAULT.later_steps,
    closed_loop: bool = _DEFAULT.closed_loop,
    remove_artefacts: bool = _DEFAULT.remove_artefacts,
    seed: int = _DEFAULT.seed,
    threads: int | None = None,
) -> Segments:
    """Every segment in the whole, abutting windows of `data` (channels x samples), which is not filtered here.

    Each window is cleaned and scaled onto -1..1, the scale of `max_error`. A network trains for `first_steps`,
    then for `later_steps` each time its points slide. With `closed_loop` it predicts from its own predictions.
    Data shorter than a window gives no segment, and one reason a channel. `threads=None` uses every core.
    """
    signals = as_channels(data)
    grid = Grid.over(signals.shape[1], rate_hz, window_s, window_s)
    if grid.length < POINTS:
        raise ValueError(f"window_s holds {grid.length} samples; a segment needs at least {POINTS}")
    check_positive(max_error=max_error)
    check_counts(first_steps=first_steps, later_steps=later_steps)
    if not isinstance(seed, Integral) or not 0 <= seed < 2**32:
        raise ValueError(f"seed is {seed!r}; it must be a whole number from 0 to 2**32 - 1")
    settings = Settings(max_error, first_steps, later_steps, bool(closed_loop), remove_artefacts, seed)
    windows = ((window, [""] * len(signals)) for window in grid.cut(signals))
    cuts = list(cut_windows(windows, grid, settings, threads, len(signals)))
    channels = [channel for cut in cuts for channel, rows in enumerate(cut.rows) for _ in rows]
    onsets_s, durations_s, bits_per_s = np.vstack([np.empty((0, 3)), *(rows for cut in cuts for rows in cut.rows)]).T
    return Segments(
        np.array(channels, np.intp),
        onsets_s,
        durations_s,
        bits_per_s,
        is_marked(bits_per_s),
        np.array([cut.removed for cut in cuts], np.float64),
        [[cut.reasons[channel] for cut in cuts] or [TOO_SHORT] for channel in range(len(signals))],
    )


def run(source: Source) -> Result:
    """A day holds millions of segments, so each window's are summed up, drawn into the map and let go."""
    grid, labels = source.grid(WINDOW_S, WINDOW_S), source.channels
    drawn = SegmentMap(labels, source.recording.duration_s)
    measures = np.full((len(grid.starts), len(labels), len(_MEASURES)), math.nan)
    removed = np.empty(len(grid.starts))
    reasons: list[str] = []
    unconverged = 0
    for number, cut in enumerate(cut_windows(_windows(source, grid), grid, _DEFAULT, source.threads, len(labels))):
        for channel, rows in enumerate(cut.rows):
            if len(rows):
                drawn.add(channel, rows)
                measures[number, channel] = _measures(rows)
        removed[number] = cut.removed
        reasons += cut.reasons
        unconverged += not cut.converged
    columns = dict(zip(_MEASURES, measures.reshape(-1, len(_MEASURES)).T, strict=True))
    table: Table = {
        "onset": np.repeat(grid.onsets_s, len(labels)),
        "duration": [grid.window_s] * len(reasons),
        "channel": labels * len(grid.starts),
        **columns,
        "components_removed": np.repeat(removed, len(labels)),
        "not_computed": reasons,
    }
    parameters = {
        "window_s": WINDOW_S,
        "network": "7-5-1",
        "training_points": POINTS,
        **_DEFAULT._asdict(),
        "max_kurtosis": cleaning.MAX_KURTOSIS,
        "muscle_hz": cleaning.MUSCLE_HZ,
        "max_muscle_share": cleaning.MAX_MUSCLE_SHARE,
        **source.describe(),
    }
    summary = {
        "parameters": parameters,
        "windows": len(grid.starts),
        "segments": int(np.nansum(columns["segments"])),
        "marked": int(np.nansum(columns["marked"])),
        "components_removed": int(np.nansum(removed)),
        "ica_not_converged": unconverged,
        "not_computed": count_reasons(reasons),
    }
    return Result(drawn, {"segments": table}, summary)


def _windows(source: Source, grid: Grid) -> Iterator[tuple[Window, list[str]]]:
    """The filter rings on through a dead stretch, so those are looked for in the unfiltered samples."""
    for number, (window, left_out) in enumerate(source.marked_windows(grid)):
        raw = source.raw(grid.starts[number], grid.starts[number] + grid.length)
        yield window, [given or unusable(signal) for given, signal in zip(left_out, raw, strict=True)]


def _measures(rows: FloatArray) -> tuple[float, ...]:
    onsets_s, durations_s, exponents = rows.T
    marked, lowest = is_marked(exponents), exponents.argmin()
    mean = round(exponents @ durations_s / durations_s.sum(), 3)
    counts = len(rows), marked.sum(), durations_s[marked].sum()
    return *counts, mean, round(exponents[lowest], 3), onsets_s[lowest], durations_s[lowest]
