"""Labelled stretches for the seizure search: real background, with real or generated seizures or look-alikes added.

Siena's seizures and baselines are both mixed into other people's background, so that its amplifier is no clue.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pocketeeg.analysis.detectors.seizures.context import Layout, inputs
from pocketeeg.analysis.detectors.seizures.features import HOP_S, WINDOW_S, Floats, measure
from pocketeeg.analysis.engine.montage import both_ways
from pocketeeg.analysis.engine.windows import Grid
from pocketeeg.core.recording import FloatArray

from . import amplifiers
from . import seizure_examples as examples
from .amplifiers import Rng, log_uniform
from .public_eeg import Eeg
from .spike_examples import RATE_HZ

BACKGROUND, LOOK_ALIKE = "background", "look-alike"
REAL, GENERATED, INTRACRANIAL, SPIKE_AND_WAVE = "real seizure", "generated seizure", "intracranial", "spike-and-wave"


class Scene(NamedTuple):
    kind: str
    inputs: Floats  # windows x derivations x INPUTS
    inside: NDArray[np.bool_]  # the windows that the seizure fills
    outside: NDArray[np.bool_]  # those that are well clear of it

    @classmethod
    def of(cls, kind: str, data_uv: FloatArray, labels: list[str], seizure: range = range(0)) -> "Scene":
        montage = both_ways([label or f"channel {number}" for number, label in enumerate(labels)])
        grid = Grid.over(data_uv.shape[1], RATE_HZ, WINDOW_S, HOP_S)
        found = inputs(measure(data_uv, montage, grid), Layout.of(montage))
        starts = np.array(grid.starts)
        overlap_s = (np.minimum(starts + grid.length, seizure.stop) - np.maximum(starts, seizure.start)) / RATE_HZ
        return cls(kind, found, overlap_s >= 2.4, (overlap_s < -2) | (not seizure))


def background(rng: Rng, eeg: Eeg) -> Scene:
    data = _excerpt(rng, eeg, eeg.labels, _any_length(rng))
    return _recorded(rng, BACKGROUND, data * log_uniform(rng, 0.8, 1.3), eeg.labels)


def look_alike(rng: Rng, eeg: Eeg) -> Scene:
    data = _excerpt(rng, eeg, eeg.labels, _any_length(rng))
    for name in rng.choice([*examples.LOOK_ALIKES, "commotion"], rng.integers(1, 4), replace=False):
        count = data.shape[1]
        if name != "steady rhythm" and rng.uniform() < 0.7:
            count = round(count * rng.uniform(0.1, 0.8))
        _add_somewhere(rng, data, examples.LOOK_ALIKES[name](rng, amplifiers.places(eeg.labels), count))
    return _recorded(rng, LOOK_ALIKE, data, eeg.labels)


def generated_seizure(rng: Rng, eeg: Eeg) -> Scene:
    count, xy = round(rng.uniform(14, 45) * RATE_HZ), amplifiers.places(eeg.labels)
    data = _excerpt(rng, eeg, eeg.labels, count + _any_margin(rng))
    size_uv = max(12, 1.3 * _usual_uv(data)) * log_uniform(rng, 1, 4)
    if rng.uniform() < 0.8:
        seizure = size_uv * examples.evolving_rhythm(rng, xy, count)
    else:
        seizure = 2.5 * size_uv * examples.slow_spike_and_wave(rng, xy, count)
    if rng.uniform() < 0.3:
        _add_somewhere(rng, data, examples.LOOK_ALIKES[rng.choice(["muscle", "chewing"])](rng, xy, count // 2) / 2)
    return _recorded(rng, GENERATED, data, eeg.labels, _add_somewhere(rng, data, seizure))


def spike_and_wave(rng: Rng, eeg: Eeg) -> Scene:
    count = round(log_uniform(rng, 2.8, rng.choice([4, 14])) * RATE_HZ)
    data = _excerpt(rng, eeg, eeg.labels, count + round(rng.uniform(8, 25) * RATE_HZ))
    run = examples.spike_and_wave(rng, amplifiers.places(eeg.labels), count, rng.uniform(2.5, 4), rng.uniform(0, 0.08))
    size_uv = max(60, 4 * _usual_uv(data)) * log_uniform(rng, 1, 5)
    return _recorded(rng, SPIKE_AND_WAVE, data, eeg.labels, _add_somewhere(rng, data, size_uv * run, fade_s=0.02))


def patient(rng: Rng, clip: Eeg, other: Eeg) -> Scene:
    """A Siena clip, alone or amid the background of `other`."""
    data = amplifiers.stretched(clip.data_uv[:, : 70 * RATE_HZ], log_uniform(rng, 0.72, 1.3))
    data *= log_uniform(rng, 0.6, 1.15)
    span = range(data.shape[1])
    if rng.uniform() < 0.65:
        around = _excerpt(rng, other, clip.labels, data.shape[1] + _any_margin(rng))
        around *= min(1, rng.uniform(0.3, 0.8) * _usual_uv(data) / _usual_uv(around))
        span, data = _add_somewhere(rng, around, data), around
    if clip.name.endswith("ictal"):
        return _recorded(rng, REAL, data, clip.labels, span)
    return _recorded(rng, BACKGROUND, data, clip.labels)


def bonn(rng: Rng, segments: list[FloatArray], is_seizure: bool) -> Iterator[Scene]:
    for segment in segments:
        data = segment[None] * log_uniform(rng, 0.8, 1.25)
        yield Scene.of(INTRACRANIAL if is_seizure else BACKGROUND, data, [""], range(is_seizure * len(segment)))


def _recorded(rng: Rng, kind: str, data_uv: FloatArray, labels: list[str], seizure: range = range(0)) -> Scene:
    amplifier = amplifiers.any_amplifier(rng, labels)
    if seizure and len(amplifier.labels) <= 8:  # so few electrodes may miss a focal seizure altogether
        slopes = np.diff(data_uv[:, seizure.start : seizure.stop : 15])
        if (amplifier.matrix @ slopes).std(axis=1).max() < 0.75 * slopes.std(axis=1).max():
            amplifier = amplifiers.any_amplifier(rng, labels, few_channels=0)
    return Scene.of(kind, amplifier.record(data_uv), amplifier.labels, seizure)


def _any_length(rng: Rng) -> int:
    return round(rng.uniform(15, 65) * RATE_HZ)


def _any_margin(rng: Rng) -> int:
    """Often there is none, as in a clip that was cut to the seizure."""
    return round(float(rng.choice([0, rng.uniform(8, 30)], p=[0.35, 0.65])) * RATE_HZ)


def _excerpt(rng: Rng, eeg: Eeg, labels: list[str], count: int) -> FloatArray:
    """At a slightly different speed. A file that is too short is mirrored."""
    factor = rng.uniform(0.9, 1.12)
    needed = round(count / factor) + 4
    start = rng.integers(max(1, eeg.data_uv.shape[1] - needed))
    data = eeg.data_uv[[eeg.labels.index(label) for label in labels], start : start + needed]
    return amplifiers.stretched(np.pad(data, [(0, 0), (0, needed - data.shape[1])], "reflect"), factor)[:, :count]


def _usual_uv(data_uv: FloatArray) -> float:
    """Roughly the RMS between 2 and 15 Hz."""
    return float(np.median(np.abs(data_uv[:, 15::40] - data_uv[:, :-15:40])))


def _add_somewhere(rng: Rng, data_uv: FloatArray, addition_uv: FloatArray, fade_s: float = 0.5) -> range:
    count = addition_uv.shape[1]
    start = int(rng.integers(data_uv.shape[1] - count + 1))
    fade = np.clip(np.minimum(np.arange(count), np.arange(count)[::-1]) / (fade_s * RATE_HZ), 0, 1)
    data_uv[:, start : start + count] += addition_uv * fade
    return range(start, start + count)
