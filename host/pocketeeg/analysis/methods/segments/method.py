"""Golovko et al.'s method: ICA, adaptive segmentation by a perceptron, and that network's Lyapunov exponent."""

from dataclasses import dataclass
from itertools import chain
from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pocketeeg.analysis.engine.batches import array_batches
from pocketeeg.analysis.engine.checks import as_channels, check_counts, check_positive
from pocketeeg.analysis.engine.windows import TOO_SHORT, Grid
from pocketeeg.analysis.engine.workers import started_workers
from pocketeeg.analysis.methods.segments.cutting import POINTS, WINDOWS_A_BATCH, Settings, cutter
from pocketeeg.analysis.methods.segments.marked_map import is_marked
from pocketeeg.core.recording import FloatArray

WINDOW_S = 10
_DEFAULT = Settings()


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
    with cutter(settings, rate_hz, len(signals)) as cut_batch, started_workers(threads) as workers:
        cuts = list(chain(*workers.map(cut_batch, array_batches(signals, grid, WINDOWS_A_BATCH))))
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
