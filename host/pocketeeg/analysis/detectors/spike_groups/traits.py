"""What an average waveform shows: where it peaks, how large and wide it is, and whether it looks like blinks."""

import math
from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from pocketeeg.core.labels import electrodes_of
from pocketeeg.core.recording import FloatArray
from pocketeeg.core.scalp import grid_place

_FEWEST_FOR_A_REFERENCE = 8
_BASELINE_ENDS_S = -0.14
_NEGATIVE_PREFERENCE = 1.5  # most spikes are surface-negative, and a common reference mirrors a wide field
_ONE_SIDED = 0.75  # of the field's power
_BLINK_WIDTH_S = 0.05  # an amplifier's high-pass can make a blink ring, in waves this narrow


class Peak(NamedTuple):
    row: int
    amplitude_uv: float  # signed, from the baseline
    width_s: float  # at half height
    side: str


def has_common_reference(labels: Sequence[str]) -> bool:
    return len(labels) >= _FEWEST_FOR_A_REFERENCE and all(len(names) == 1 for names in electrodes_of(labels))


def levelled(waveforms: FloatArray, times_s: FloatArray, labels: Sequence[str]) -> FloatArray:
    """From the baseline before the peak, and against the median of the electrodes where there are enough of them."""
    waveforms = waveforms - waveforms[..., times_s < _BASELINE_ENDS_S].mean(axis=-1, keepdims=True)
    return np.asarray(waveforms - (np.median(waveforms, axis=-2, keepdims=True) if has_common_reference(labels) else 0))


def peak_of(average: FloatArray, times_s: FloatArray, labels: Sequence[str], among: Collection[str] = ()) -> Peak:
    """On one of the channels `among`, if any of them is here."""
    middle = int(np.abs(times_s).argmin())
    field = average[:, middle]
    preference = _NEGATIVE_PREFERENCE if has_common_reference(labels) else 1
    rows = [row for row, label in enumerate(labels) if label in among] or range(len(labels))
    row = rows[int(np.maximum(field, -preference * field)[rows].argmax())]
    return Peak(row, float(field[row]), _width_s(average[row], times_s, middle), _side(field, row, labels))


def looks_like_blinks(average: FloatArray, times_s: FloatArray, labels: Sequence[str]) -> bool:
    """A slow wave on both frontal poles together, which fades within a row or two and has no negative spike on it."""
    places = [grid_place(names[0]) if names else (0, 0) for names in electrodes_of(labels)]
    columns, rows = np.array(places).T
    sizes, at_front = np.ptp(average, axis=1), rows >= 3
    if not (at_front & (columns < 0)).any() or not (at_front & (columns > 0)).any() or not at_front[sizes.argmax()]:
        return False
    largest = int(sizes.argmax())
    opposite = int(np.where(at_front & (columns * columns[largest] <= 0), sizes, -1).argmax())
    wave, peak = average[largest], peak_of(average, times_s, labels)
    is_symmetric = bool(average[opposite] @ wave > 0.5 * wave @ wave)
    fades = bool(sizes[rows <= 0].max(initial=0) < 0.5 * sizes[largest])
    is_slow = _width_s(wave, times_s, int(np.abs(wave).argmax())) >= _BLINK_WIDTH_S
    # The cornea is positive, so a blink has a positive wave, where a frontal spike or sharp wave is negative.
    has_spike = peak.width_s < _BLINK_WIDTH_S and -peak.amplitude_uv > 0.2 * sizes[largest]
    is_positive = bool(wave.max() > -0.4 * wave.min())
    return is_symmetric and fades and is_slow and is_positive and not has_spike


def _width_s(wave: FloatArray, times_s: FloatArray, top: int) -> float:
    if not wave[top]:
        return math.nan
    heights, ends_s = wave / wave[top], []
    for outwards in np.arange(top, -1, -1), np.arange(top, len(wave)):
        low = np.flatnonzero(heights[outwards] < 0.5)
        crossing = outwards[[low[0], low[0] - 1]] if len(low) else outwards[[-1, -1]]
        ends_s.append(float(np.interp(0.5, heights[crossing], times_s[crossing])))
    return ends_s[1] - ends_s[0]


def _side(field: FloatArray, row: int, labels: Sequence[str]) -> str:
    """Left, right, midline or both; empty if the peak's channel has no known place."""
    named = electrodes_of(labels)
    if not named[row]:
        return ""
    sides = np.array([np.sign(sum(grid_place(name)[0] for name in names)) for names in named])
    if sides[row] == 0:
        return "midline"
    power = (np.maximum(field * np.sign(field[row]), 0) if has_common_reference(labels) else field) ** 2
    if power[sides == sides[row]].sum() < _ONE_SIDED * power[sides != 0].sum():
        return "both"
    return "left" if sides[row] < 0 else "right"
