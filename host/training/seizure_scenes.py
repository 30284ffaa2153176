"""Labelled stretches for the seizure search.

A model would sooner learn the hospital than the seizure. So each patient's seizures and their other EEG are treated
alike: both are played at other speeds and gains, through other montages, and amid other people's background.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import signal

from pocketeeg.analysis.detectors.artefacts.marking import Marker
from pocketeeg.analysis.detectors.seizures.context import Layout, inputs
from pocketeeg.analysis.detectors.seizures.features import measure
from pocketeeg.analysis.detectors.window_spectra import HOP_S, WINDOW_S, Floats
from pocketeeg.analysis.engine.montage import both_ways, derivations
from pocketeeg.analysis.engine.windows import Grid
from pocketeeg.core.recording import FloatArray

from . import amplifiers
from . import seizure_examples as examples
from .amplifiers import Rng, log_uniform
from .public_eeg import Eeg
from .spike_examples import RATE_HZ

BACKGROUND, AROUND_SEIZURES, LOOK_ALIKE = "background", "around seizures", "look-alike"
REAL, GENERATED, SPIKE_AND_WAVE = "real seizure", "generated seizure", "spike-and-wave"

_FILLS_S = 2.4  # of a window, for it to count as inside a seizure
_CLEAR_BEFORE_S, _CLEAR_AFTER_S = 2, 8  # the marks are no more exact than this
# The large EEG of children is mostly made smaller, and the small EEG of adults larger.
_GAINS = {"chbmit": (0.25, 1.5), "chbmit_lead_in": (0.25, 1.5), "children": (0.35, 1.8)}
_OTHER_GAINS = (0.5, 2.5)
_SPEEDS = (0.8, 1.25)
SHORTEST_CLIP_S, _LONGEST_CLIP_S = 6, 70
_LONGEST_SEIZURE_S = 90
_MARGINS_S = (15, 55)  # of background on each side of what is set into it
_LOOK_ALIKE_SCENES_S = (20, 110)
_FADE_S = 0.5


class Scene(NamedTuple):
    kind: str
    person: str
    inputs: Floats  # windows x derivations x INPUTS
    inside: NDArray[np.bool_]  # the windows that the seizure fills
    outside: NDArray[np.bool_]  # those that are well clear of it

    @classmethod
    def of(cls, kind: str, eeg: Eeg) -> "Scene":
        labels = [label or f"channel {number}" for number, label in enumerate(eeg.labels)]
        found, seizure = inputs_of(eeg.data_uv, RATE_HZ, labels), eeg.seizure
        starts = HOP_S * RATE_HZ * np.arange(len(found))
        stops = starts + WINDOW_S * RATE_HZ
        inside = np.minimum(stops, seizure.stop) - np.maximum(starts, seizure.start) >= _FILLS_S * RATE_HZ
        is_before = stops <= seizure.start - _CLEAR_BEFORE_S * RATE_HZ
        is_after = starts >= seizure.stop + _CLEAR_AFTER_S * RATE_HZ
        return cls(kind, eeg.person, found, inside, is_before | is_after | (not seizure))


def inputs_of(data_uv: FloatArray, rate_hz: float, labels: Sequence[str]) -> Floats:
    """Windows x derivations x INPUTS, as `analyze` makes them, without the channels that the artefact stage refuses."""
    montage, grid = both_ways(labels), Grid.over(data_uv.shape[1], rate_hz, WINDOW_S, HOP_S)
    return inputs(measure(*Marker(labels, grid).mark(data_uv), montage), Layout.of(montage))


def background(rng: Rng, eeg: Eeg) -> Scene:
    return _recorded(rng, BACKGROUND, _excerpt(rng, eeg, _any_length(rng)))


def look_alike(rng: Rng, eeg: Eeg, worn: Sequence[Eeg]) -> Scene:
    """Background with generated artefacts, or with what one worn channel really recorded spread over the head."""
    piece, xy = _excerpt(rng, eeg, round(RATE_HZ * rng.uniform(*_LOOK_ALIKE_SCENES_S))), amplifiers.places(eeg.labels)
    for _ in range(rng.choice([1, 1, 2])):
        count = round(piece.data_uv.shape[1] * rng.choice([1, rng.uniform(0.15, 0.75)], p=[0.2, 0.8]))
        if rng.uniform() < 0.12:
            trace = _excerpt(rng, _any_of(rng, worn), count).data_uv
            addition_uv = np.outer(log_uniform(rng, 0.5, 3) * examples.any_spread(rng, xy), trace)
        else:
            name = rng.choice(list(examples.LOOK_ALIKES))
            is_always_on = name == "steady rhythm"  # one that begins is worth reading
            addition_uv = examples.LOOK_ALIKES[name](rng, xy, piece.data_uv.shape[1] if is_always_on else count)
        _add_somewhere(rng, piece.data_uv, addition_uv)
    return _recorded(rng, LOOK_ALIKE, piece)


def generated_seizure(rng: Rng, eeg: Eeg) -> Scene:
    count, xy = round(log_uniform(rng, 14, 100) * RATE_HZ), amplifiers.places(eeg.labels)
    piece = _excerpt(rng, eeg, count + int(rng.uniform() < 0.65) * 2 * _any_margin(rng))
    size_uv = max(12, 1.5 * _usual_uv(piece.data_uv)) * log_uniform(rng, 1, rng.choice([4.5, 4.5, 14]))
    seizure = _add_somewhere(rng, piece.data_uv, size_uv * examples.evolving_rhythm(rng, xy, count))
    return _recorded(rng, GENERATED, piece._replace(seizure=seizure))


def spike_and_wave(rng: Rng, eeg: Eeg) -> Scene:
    count = round(log_uniform(rng, 2.8, rng.choice([4, 14])) * RATE_HZ)
    piece = _excerpt(rng, eeg, count + round(rng.uniform(8, 60) * RATE_HZ))
    run = examples.spike_and_wave(rng, amplifiers.places(eeg.labels), count, rng.uniform(2.5, 4), rng.uniform(0, 0.08))
    size_uv = max(60, 4 * _usual_uv(piece.data_uv)) * log_uniform(rng, 1, 5)
    seizure = _add_somewhere(rng, piece.data_uv, size_uv * run, fade_s=0.02)
    return _recorded(rng, SPIKE_AND_WAVE, piece._replace(seizure=seizure))


def patient(rng: Rng, clip: Eeg, own_calm: Sequence[Eeg], others: Sequence[Eeg]) -> Scene:
    """A patient's clip, with or without a seizure: alone, cut short, or amid their own or another's background."""
    piece = _at_speed(clip, log_uniform(rng, *_SPEEDS))
    if len(piece.seizure) > _LONGEST_SEIZURE_S * RATE_HZ or rng.uniform() < 0.3:
        piece = _cut_short(rng, piece)
    if not piece.seizure.start and len(piece.labels) > 2 and rng.uniform() < 0.6:
        is_own = bool(own_calm) and rng.uniform() < 0.5
        pool = own_calm if is_own else others
        piece = _amid(rng, piece, _any_of(rng, pool), own_calm, is_own)
    return _recorded(rng, REAL if piece.seizure else AROUND_SEIZURES, piece)


def calm_part(clip: Eeg) -> Eeg | None:
    """What follows well after its seizure, or all of a clip that has none. None if that is too short."""
    first = clip.seizure.stop + 2 * _CLEAR_AFTER_S * RATE_HZ if clip.seizure else 0
    calm = clip._replace(data_uv=clip.data_uv[:, first:], seizure=range(0))
    return calm if calm.duration_s >= SHORTEST_CLIP_S else None


def _amid(rng: Rng, piece: Eeg, host: Eeg, own_calm: Sequence[Eeg], is_own: bool) -> Eeg:
    """Another person's background keeps its own size, and the piece is scaled as the patient's calm EEG would be."""
    calm = _on_electrodes(_any_of(rng, own_calm), piece.labels) if own_calm else piece
    if len(host.labels) == 1:
        derivation = amplifiers.visible_derivation(rng, piece)
        piece, calm = (eeg._replace(labels=host.labels, data_uv=derivation @ eeg.data_uv) for eeg in (piece, calm))
    else:
        host = _on_electrodes(host, piece.labels)
    before, after = (_excerpt(rng, host, _any_margin(rng)).data_uv for _ in range(2))
    calm_uv = _usual_uv(calm.data_uv) / (2 if calm.seizure else 1)
    gain = 1 if is_own else min(2, _usual_uv(before) / calm_uv) * log_uniform(rng, 1, 1.6)
    fade = round(_FADE_S * RATE_HZ)
    joined = _cross_faded(_cross_faded(before, gain * piece.data_uv, fade), after, fade)
    shift = before.shape[1] - fade
    seizure = range(piece.seizure.start + shift, piece.seizure.stop + shift) if piece.seizure else range(0)
    return piece._replace(group=host.group, data_uv=joined, seizure=seizure)


def _on_electrodes(eeg: Eeg, labels: list[str]) -> Eeg:
    if eeg.labels == labels:
        return eeg
    return eeg._replace(labels=labels, data_uv=amplifiers.interpolation(labels, eeg.labels) @ eeg.data_uv)


def _recorded(rng: Rng, kind: str, eeg: Eeg) -> Scene:
    """As it is, or through bipolar chains, one or two derivations, or any other amplifier."""
    matrix, labels, choice = np.eye(len(eeg.labels)), eeg.labels, rng.uniform()
    if len(labels) <= 2:
        if choice < 0.5:
            row = amplifiers.visible_channel(rng, eeg.data_uv, eeg.seizure)
            matrix, labels = matrix[[row]], amplifiers.any_lone_labels(rng, 1)
    elif choice < 0.25:
        count = int(rng.integers(1, 3))
        matrix = np.vstack([amplifiers.visible_derivation(rng, eeg) for _ in range(count)])
        labels = amplifiers.any_lone_labels(rng, count)
    elif choice < 0.5:
        pairs = derivations(labels)
        matrix, labels = np.array([matrix[plus] - matrix[minus] for _, plus, minus in pairs]), [p.label for p in pairs]
    elif choice < 0.7:
        matrix, labels, _ = amplifiers.any_amplifier(rng, labels, few_channels=0.1)
    recorded = log_uniform(rng, *_GAINS.get(eeg.group, _OTHER_GAINS)) * matrix @ (eeg.data_uv - eeg.data_uv[:, :1])
    return Scene.of(kind, eeg._replace(labels=labels, data_uv=signal.sosfilt(amplifiers.any_filters(rng), recorded)))


def _any_of(rng: Rng, recordings: Sequence[Eeg]) -> Eeg:
    return recordings[int(rng.integers(len(recordings)))]


def _any_length(rng: Rng) -> int:
    """As often a short clip as a stretch that is longer than any input reaches."""
    is_clip = rng.uniform() < 0.4
    return round(RATE_HZ * (log_uniform(rng, SHORTEST_CLIP_S, _LONGEST_CLIP_S) if is_clip else rng.uniform(70, 150)))


def _any_margin(rng: Rng) -> int:
    return round(rng.uniform(*_MARGINS_S) * RATE_HZ)


def _at_speed(eeg: Eeg, factor: float) -> Eeg:
    """Played `factor` times as slowly."""
    data_uv = amplifiers.stretched(eeg.data_uv, factor)
    shortest = SHORTEST_CLIP_S * RATE_HZ
    data_uv = np.pad(data_uv, [(0, 0), (0, max(0, shortest - data_uv.shape[1]))], "reflect")
    return eeg._replace(
        data_uv=data_uv, seizure=range(round(eeg.seizure.start * factor), round(eeg.seizure.stop * factor))
    )


def _cut_short(rng: Rng, eeg: Eeg) -> Eeg:
    """It keeps any lead-in, and ends within its seizure. A long one loses its beginning as often as not."""
    count = round(rng.uniform(20, _LONGEST_CLIP_S) * RATE_HZ)
    spare = max(0, len(eeg.seizure) - count) if not eeg.seizure.start else 0
    first = int(rng.integers(2) * rng.integers(spare // 2 + 1))
    data_uv = eeg.data_uv[:, first : first + eeg.seizure.start + count]
    return eeg._replace(data_uv=data_uv, seizure=range(eeg.seizure.start, min(eeg.seizure.stop, data_uv.shape[1])))


def _excerpt(rng: Rng, eeg: Eeg, count: int) -> Eeg:
    """At a slightly different speed. A file that is too short is mirrored."""
    factor = rng.uniform(0.88, 1.14)
    needed = round(count / factor) + 4
    start = rng.integers(max(1, eeg.data_uv.shape[1] - needed))
    data_uv = eeg.data_uv[:, start : start + needed]
    data_uv = np.pad(data_uv, [(0, 0), (0, needed - data_uv.shape[1])], "reflect")
    return eeg._replace(data_uv=amplifiers.stretched(data_uv, factor)[:, :count])


def _usual_uv(data_uv: FloatArray) -> float:
    """Roughly the RMS between 2 and 15 Hz, without what all of several electrodes share."""
    slopes = data_uv[:, 15::40] - data_uv[:, :-15:40]
    return float(np.median(np.abs(slopes - (slopes.mean(axis=0) if len(slopes) > 2 else 0)))) + 1e-3


def _cross_faded(first: FloatArray, second: FloatArray, count: int) -> FloatArray:
    share = np.linspace(0, 1, count)
    join = first[:, -count:] * (1 - share) + second[:, :count] * share
    return np.hstack([first[:, :-count], join, second[:, count:]])


def _add_somewhere(rng: Rng, data_uv: FloatArray, addition_uv: FloatArray, fade_s: float = _FADE_S) -> range:
    count = addition_uv.shape[1]
    start = int(rng.integers(data_uv.shape[1] - count + 1))
    fade = np.clip(np.minimum(np.arange(count), np.arange(count)[::-1]) / (fade_s * RATE_HZ), 0, 1)
    data_uv[:, start : start + count] += addition_uv * fade
    return range(start, start + count)
