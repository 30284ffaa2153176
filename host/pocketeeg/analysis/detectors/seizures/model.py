"""From inputs to evidence of a seizure: a small network for each pattern, borne out by several derivations."""

import functools
import json
from importlib.resources import files
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pocketeeg.analysis.detectors.seizures.context import HEADINGS, INPUTS, lasting
from pocketeeg.analysis.detectors.window_spectra import Floats
from pocketeeg.core.spike_flag import DEFAULT_SENSITIVITY

WEIGHTS_FILE = "weights.json"
EVIDENCE_A_LEVEL = 0.75  # of sensitivity
MANY_DERIVATIONS = 10  # fewer cannot bear each other out, and need more evidence
Layers = list[tuple[Floats, Floats]]  # weights (inputs x units) and biases; all but the last are rectified

_COLUMNS = {name: column for column, name in enumerate(INPUTS)}
_MOST_LIFT = 1  # of a window's evidence, by that of its neighbours
# By the fewest derivations that can be judged: the ranks of those whose evidence decides, from 0 for the highest.
_DECIDING_RANKS = {0: (0, 0, 0), 3: (0, 1, 1), 5: (0, 1, 2), 10: (1, 2, 3), 20: (2, 3, 4)}


class Pattern(NamedTuple):
    """The network's output is the evidence in one derivation. At the default sensitivity, the threshold is 0."""

    inputs: tuple[str, ...]  # the network's
    typical: Floats  # the median of each of INPUTS in background EEG
    layers: Layers
    span_windows: int  # over which its evidence is averaged
    cuts: tuple[float, float] = (0, 0)  # the log odds at the default threshold: with few derivations, and with many

    def taken_from(self, inputs: Floats) -> Floats:
        return inputs.take([_COLUMNS[name] for name in self.inputs], axis=-1)

    def by_derivation(self, inputs: Floats) -> Floats:
        """From windows x derivations x INPUTS: the network's log odds, NaN where a derivation cannot be judged."""
        (weights, biases), *later = self.layers
        for_all = np.zeros((len(INPUTS), len(biases)), np.float32)  # cheaper than copying out the inputs
        for_all[[_COLUMNS[name] for name in self.inputs]] = weights
        return log_odds([(for_all, biases), *later], inputs)

    def by_window(self, by_derivation: Floats) -> Floats:
        """The evidence in each window by itself, NaN if no derivation can be judged."""
        has_many = np.isfinite(by_derivation).sum(axis=1) >= MANY_DERIVATIONS
        return np.asarray(pooled(by_derivation) - np.take(self.cuts, has_many.astype(int)), np.float32)

    def overall(self, by_derivation: Floats) -> Floats:
        """`by_window`, averaged over the pattern's span. A strong seizure does not lift the calm windows beside it."""
        values = self.by_window(by_derivation)
        if self.span_windows == 1:
            return values
        averaged = lasting(values, np.isfinite(values), self.span_windows)
        return np.asarray(np.minimum(averaged, values + _MOST_LIFT), np.float32)

    def explain(self, inputs: Floats) -> dict[str, float]:
        """For one window's derivations x INPUTS: the evidence that is lost when those under a heading are made typical.

        The largest comes first.
        """
        headings = [name for name, names in HEADINGS.items() if name != "place" and set(names) & set(self.inputs)]
        is_under = np.array([np.isin(INPUTS, HEADINGS.get(name, ())) for name in ["none", *headings]])
        is_judged = np.isfinite(inputs).all(axis=1, keepdims=True)
        variants = np.where(is_under[:, None] & is_judged, self.typical, inputs)
        whole, *without = self.by_window(self.by_derivation(variants)).tolist()
        lost = {name: whole - evidence for name, evidence in zip(headings, without, strict=True)}
        return dict(sorted(lost.items(), key=lambda item: -item[1]))


Model = dict[str, Pattern]


@functools.cache
def shipped_model() -> Model:
    return from_json(json.loads(files(__package__).joinpath(WEIGHTS_FILE).read_text())["patterns"])


def from_json(patterns: dict[str, Any]) -> Model:
    return {
        name: Pattern(
            tuple(pattern["inputs"]),
            np.array([pattern["typical"][each] for each in INPUTS], np.float32),
            [(np.array(weights, np.float32), np.array(biases, np.float32)) for weights, biases in pattern["layers"]],
            pattern["span_windows"],
            tuple(pattern["cuts"]),
        )
        for name, pattern in patterns.items()
    }


def threshold(sensitivity: int) -> float:
    return EVIDENCE_A_LEVEL * (DEFAULT_SENSITIVITY - sensitivity)


def log_odds(layers: Layers, inputs: Floats) -> Floats:
    values = inputs.reshape(-1, inputs.shape[-1])
    for weights, biases in layers[:-1]:
        values = np.maximum(values @ weights + biases, 0)
    return np.asarray(values @ layers[-1][0] + layers[-1][1]).reshape(inputs.shape[:-1])


def pooled(values: Floats) -> Floats:
    """For each window, the mean over the deciding derivations."""
    return np.asarray(np.take_along_axis(values, deciding(values), axis=1).mean(axis=1))


def deciding(values: Floats) -> NDArray[np.intp]:
    """For each window, the three derivations (perhaps the same) whose mean counts."""
    row = np.searchsorted(list(_DECIDING_RANKS), np.isfinite(values).sum(axis=1), side="right") - 1
    ranks = np.array(list(_DECIDING_RANKS.values()))[row]
    return np.take_along_axis(np.argsort(-values, axis=1, kind="stable"), ranks, axis=1)
