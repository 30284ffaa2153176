"""From measures to evidence of a seizure: a weighted sum for each pattern, lasting and shared by derivations."""

import functools
import json
from importlib.resources import files
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pocketeeg.analysis.detectors.seizures.features import FEATURES, Floats, Measures
from pocketeeg.core.recording import FloatArray

WEIGHTS_FILE = "weights.json"
SPAN_WINDOWS = 5
_FEWEST_WINDOWS = 3
BACKGROUND_RATIO = 2  # an amplitude this many times the background's loses nothing
BACKGROUND_PENALTY = 2  # bounded, so that a clear seizure is found even where it is its own background


class Pattern(NamedTuple):
    """Evidence is `bias` plus `weights` times the features' distances from `Model.typical`."""

    weights: FloatArray
    bias: float


class Model(NamedTuple):
    typical: FloatArray
    patterns: dict[str, Pattern]
    threshold: float


@functools.cache
def shipped_model(derivation_count: int) -> Model:
    """With one or two derivations, none can bear another out, and a stricter model takes over."""
    models = json.loads(files(__package__).joinpath(WEIGHTS_FILE).read_text())
    stored = models["several derivations" if derivation_count >= 3 else "one or two derivations"]
    patterns = {
        name: Pattern(np.array([pattern["weights"].get(feature, 0.0) for feature in FEATURES]), pattern["bias"])
        for name, pattern in stored["patterns"].items()
    }
    return Model(np.array([stored["typical"][feature] for feature in FEATURES]), patterns, stored["threshold"])


def lasting(values: Floats, measures: Measures) -> FloatArray:
    """Means over the usable ones of SPAN_WINDOWS windows, NaN where too few. At the ends the span moves inwards."""
    usable = (measures.refusals == 0).reshape(measures.refusals.shape + (1,) * (values.ndim - 2))
    span = min(SPAN_WINDOWS, len(values))
    firsts = np.clip(np.arange(len(values)) - span // 2, 0, len(values) - span)
    members = firsts + np.arange(span)[:, None]
    counts = usable[members].sum(axis=0)
    sums = np.where(usable, values, 0)[members].sum(axis=0, dtype=np.float64)
    return np.asarray(sums / np.where(usable & (counts >= _FEWEST_WINDOWS), counts, np.nan))


def deciding(evidence: FloatArray) -> NDArray[np.intp]:
    """For each window, the two derivations (perhaps the same) whose mean evidence counts.

    A loose electrode disturbs three derivations, so the three highest are passed over where there are enough.
    """
    count = np.isfinite(evidence).sum(axis=1)
    first = (count >= 3).astype(int) + (count >= 6) + (count >= 14)
    order = np.argsort(-evidence, axis=1, kind="stable")
    return np.take_along_axis(order, np.stack([first, first + (count >= 12)], axis=1), axis=1)


def pooled(evidence: FloatArray) -> FloatArray:
    """One value a window, NaN if no derivation has one."""
    return np.asarray(np.take_along_axis(evidence, deciding(evidence), axis=1).mean(axis=1))


def background_penalty(ratio: FloatArray) -> FloatArray:
    """Evidence lost for an amplitude `ratio` times the background's; none where that is NaN."""
    return np.asarray(BACKGROUND_PENALTY * np.nan_to_num(np.clip(1 - np.log(ratio) / np.log(BACKGROUND_RATIO), 0, 1)))
