"""Fitting the detectors' small networks."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import linalg
from sklearn.neural_network import MLPClassifier  # type: ignore[import-untyped]

from pocketeeg.analysis.detectors.seizures.model import Layers, log_odds
from pocketeeg.core.recording import FloatArray

_EASY_LOG_ODDS = -5
_EASY_SHARE = 0.1


class Examples(NamedTuple):
    features: NDArray[Any]
    is_positive: NDArray[np.bool_]
    worth: FloatArray

    @classmethod
    def joined(cls, parts: Iterable["Examples"]) -> "Examples":
        return cls(*map(np.concatenate, zip(*parts, strict=True)))


def fit(examples: Examples, units: Sequence[int], passes: int, ridge: float, seed: int = 0) -> Layers:
    """Adam, at a falling rate. Each pass takes every positive and hard negative, and a sample of the easy ones."""
    rng, (features, is_positive, worth) = np.random.default_rng(seed), examples
    mean, spread = features.mean(axis=0, dtype=float), features[::7].std(axis=0, dtype=float) + 1e-3
    scaled = (features - mean.astype(np.float32)) / spread.astype(np.float32)
    network: Any = MLPClassifier(units, alpha=ridge, batch_size=512, learning_rate_init=5e-3, random_state=seed)
    is_easy = np.zeros(len(features), bool)
    for number in range(passes):
        taken = ~is_easy | (rng.random(len(features)) < _EASY_SHARE)
        weights = (worth / np.where(is_easy, _EASY_SHARE, 1))[taken]
        network.partial_fit(scaled[taken], is_positive[taken], sample_weight=weights, classes=[False, True])
        network._optimizer.learning_rate_init = 5e-3 * np.cos(np.pi / 2 * (number + 1) / passes) ** 2 + 5e-5
        layers = list(zip(network.coefs_, network.intercepts_, strict=True))
        if number % 4 == 1:
            is_easy = ~is_positive & (log_odds(layers, scaled) < _EASY_LOG_ODDS)
    first = (layers[0][0] / spread[:, None]).astype(np.float32)
    return [(first, (layers[0][1] - mean @ first).astype(np.float32)), *layers[1:]]


def averaged(members: Sequence[Layers]) -> Layers:
    """One wider network whose output is the mean of theirs. Each has a hidden layer or more."""
    first, *middle, last = (
        [np.array(part) for part in zip(*layer, strict=True)] for layer in zip(*members, strict=True)
    )
    return [
        (np.hstack(list(first[0])), first[1].ravel()),
        *((linalg.block_diag(*weights), biases.ravel()) for weights, biases in middle),
        (np.vstack(list(last[0])) / len(members), last[1].mean(axis=0)),
    ]
