"""Fitting one pattern of the seizure search to labelled scenes."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np

from pocketeeg.analysis.detectors.seizures.context import INPUTS
from pocketeeg.analysis.detectors.seizures.model import MANY_DERIVATIONS, Pattern, deciding, pooled
from pocketeeg.analysis.detectors.window_spectra import Floats

from . import networks
from .networks import Examples
from .seizure_scenes import AROUND_SEIZURES, BACKGROUND, LOOK_ALIKE, Scene

_FIRST_ROUNDS_PASSES = (3, 4)  # of the single networks that only find where the seizures are
_LAST_PASSES = 8
_STRONGEST_SHARE = 0.7  # of a seizure's windows are learned from, as its first and last may show nothing
# A scene with no seizure is worth at least so many windows, or a clip's shortness would be a sign of a seizure.
_LEAST_WORTHS = {AROUND_SEIZURES: 50, BACKGROUND: 15, LOOK_ALIKE: 50}
_WHOLE_HEAD_WORTH = 3  # of background with many derivations, of which the data hold few hours
_SCENES_A_BATCH = 16


class Design(NamedTuple):
    inputs: tuple[str, ...]
    span_windows: int
    worths: Mapping[str, float]  # of each kind of seizure that it learns from, against 1 for all that is no seizure
    first_guess: tuple[str, ...]  # inputs whose sum shows where a seizure is, until there is a network
    units: tuple[int, ...]
    ridge: float
    members: int  # networks, alike but for their seeds, that are averaged


def fit_pattern(design: Design, scenes: Sequence[Scene]) -> Pattern:
    """A label does not say where on the head a seizure shows, nor in which of its windows.

    So each round learns from the derivations that the last one found deciding, and from the stronger windows.
    """
    guess = np.array([[design.first_guess.count(name)] for name in design.inputs], np.float32)
    pattern = Pattern(design.inputs, _typical(scenes), [(guess, np.zeros(1, np.float32))], design.span_windows)
    for passes, member_count in *((passes, 1) for passes in _FIRST_ROUNDS_PASSES), (_LAST_PASSES, design.members):
        examples = _examples(design, pattern, scenes)
        members = [networks.fit(examples, design.units, passes, design.ridge, seed) for seed in range(member_count)]
        pattern = pattern._replace(layers=networks.averaged(members))
    return pattern


def _examples(design: Design, pattern: Pattern, scenes: Sequence[Scene]) -> Examples:
    """Every seizure of a kind is worth as much as any other, however long it is."""
    counts = Counter(scene.kind for scene in scenes)
    outside_count = sum(np.count_nonzero(scene.outside) for scene in scenes)
    parts = []
    for scene, strengths, rows in _deciding_rows(pattern, scenes):
        outside, inside = (np.flatnonzero(where & np.isfinite(strengths)) for where in (scene.outside, scene.inside))
        if len(outside):
            worth = max(len(outside), _LEAST_WORTHS.get(scene.kind, 0))
            is_whole_head = scene.kind == BACKGROUND and scene.inputs.shape[1] >= MANY_DERIVATIONS
            parts.append(_alike(rows[outside], False, worth * (_WHOLE_HEAD_WORTH if is_whole_head else 1)))
        if len(inside) and scene.kind in design.worths:
            strongest = inside[np.argsort(-strengths[inside])[: math.ceil(_STRONGEST_SHARE * len(inside))]]
            parts.append(_alike(rows[strongest], True, outside_count * design.worths[scene.kind] / counts[scene.kind]))
    return Examples.joined(parts)


def _alike(windows: Floats, is_positive: bool, total_worth: float) -> Examples:
    """From windows x rows x inputs."""
    rows = windows.reshape(-1, windows.shape[-1])
    return Examples(rows, np.full(len(rows), is_positive), np.full(len(rows), total_worth / len(windows)))


def _deciding_rows(pattern: Pattern, scenes: Sequence[Scene]) -> Iterator[tuple[Scene, Floats, Floats]]:
    """For each window: the evidence, and the inputs of the first and the last deciding derivation.

    Scenes with as many derivations are weighed together, for speed.
    """
    by_width = sorted(scenes, key=lambda scene: scene.inputs.shape[1])
    for _, alike in groupby(enumerate(by_width), lambda item: (item[0] // _SCENES_A_BATCH, item[1].inputs.shape[1])):
        batch = [scene for _, scene in alike]
        inputs = np.concatenate([scene.inputs for scene in batch])
        evidence = pattern.by_derivation(inputs)
        rows = pattern.taken_from(inputs[np.arange(len(inputs))[:, None], deciding(evidence)[:, [0, -1]]])
        strengths, first = pooled(evidence), 0
        for scene in batch:
            own = slice(first, first := first + len(scene.inputs))
            yield scene, strengths[own], rows[own]


def _typical(scenes: Sequence[Scene]) -> Floats:
    calm = [scene.inputs[scene.outside][::20].reshape(-1, len(INPUTS)) for scene in scenes]
    return np.asarray(np.nanmedian(np.concatenate(calm), axis=0), np.float32)
