"""Diambra and Malta's (1999) predictor: the next sample is a sum of Gaussians of each of the last few."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pocketeeg.core.recording import FloatArray

CENTRES = np.linspace(-1.5, 1.5, 5)
Indices = NDArray[np.intp]


@dataclass(frozen=True)
class Predictor:
    """For signals within ±1. `weights` is lags x centres, the latest sample first."""

    weights: FloatArray

    @classmethod
    def fit(cls, signal: FloatArray, targets: Indices, dimension: int) -> "Predictor":
        """The pseudoinverse's solution for predicting `signal[targets]`, each of which is `dimension` or more."""
        weights = np.linalg.lstsq(_design(signal, targets, dimension), signal[targets])[0]
        return cls(np.asarray(weights, np.float64).reshape(dimension, len(CENTRES)))

    @property
    def dimension(self) -> int:
        return len(self.weights)

    def errors(self, signal: FloatArray, targets: Indices) -> FloatArray:
        """Absolute errors, one sample ahead."""
        return np.asarray(np.abs(signal[targets] - _design(signal, targets, self.dimension) @ self.weights.ravel()))


def best_predictor(signal: FloatArray, training: Indices, testing: Indices, dimensions: Iterable[int]) -> Predictor:
    """The embedding dimension with the lowest mean absolute error on samples that it was not fitted to."""
    fitted = (Predictor.fit(signal, training, dimension) for dimension in dimensions)
    return min(fitted, key=lambda predictor: float(predictor.errors(signal, testing).mean()))


def _design(signal: FloatArray, targets: Indices, dimension: int) -> FloatArray:
    basis = np.exp(-len(CENTRES) / 2 * (signal[:, np.newaxis] - CENTRES) ** 2)
    lagged = basis.take(targets[:, np.newaxis] - np.arange(1, dimension + 1), axis=0)
    return np.asarray(lagged.reshape(len(targets), dimension * len(CENTRES)))
