"""The first stage of `segments`: independent components that look like artefacts are taken out of a window."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from pocketeeg.core.errors import PocketEEGError
from pocketeeg.core.recording import FloatArray

MAX_KURTOSIS = 5  # excess; blinks and electrode pops lie above it
MUSCLE_HZ = 30
MAX_MUSCLE_SHARE = 0.5  # of a component's power
ITERATIONS = 100
_TOLERANCE = 1e-3
_RANK_FLOOR = 1e-3  # of the largest singular value: a file's rounding leaves dependent channels not quite so


class Cleaned(NamedTuple):
    data: FloatArray
    removed: int = 0
    converged: bool = True


@contextmanager
def cleaner(wanted: bool, rate_hz: float, seed: int) -> Iterator[Callable[[FloatArray], Cleaned]]:
    """Gives a function of finite, varying channels x samples, which several threads may call."""
    if not wanted:
        yield Cleaned
        return
    try:
        from sklearn.decomposition import FastICA  # type: ignore[import-untyped]
        from sklearn.exceptions import ConvergenceWarning  # type: ignore[import-untyped]
    except ImportError:
        raise PocketEEGError(
            "segments needs scikit-learn for its ICA. Install it with: pip install 'pocketeeg[methods]'"
        ) from None
    new_ica = partial(FastICA, whiten=False, max_iter=ITERATIONS, tol=_TOLERANCE, random_state=seed)
    # Gaussian components have no direction to settle on. The filter is the process's, so it is set outside the threads.
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        yield lambda data: _clean(data, rate_hz, new_ica())


def _clean(data: FloatArray, rate_hz: float, ica: Any) -> Cleaned:
    if len(data) < 2:
        return Cleaned(data)
    centred = data - data.mean(axis=1, keepdims=True)
    _, strengths, directions = np.linalg.svd(centred / centred.std(axis=1, keepdims=True), full_matrices=False)
    white = directions[strengths > _RANK_FLOOR * strengths[0]] * np.sqrt(data.shape[1])
    if len(white) < 2:
        return Cleaned(data)
    components = ica.fit(white.T).components_ @ white  # uncorrelated, with unit variance
    scores = _artefact_scores(components, rate_hz)
    worst = np.argsort(-scores, kind="stable")[: len(components) // 2]
    artefacts = components[worst[scores[worst] > 1]]
    mixing = centred @ artefacts.T / data.shape[1]
    return Cleaned(data - mixing @ artefacts, len(artefacts), ica.n_iter_ < ITERATIONS)


def _artefact_scores(components: FloatArray, rate_hz: float) -> FloatArray:
    """Above 1 for an artefact."""
    kurtosis = np.square(np.square(components)).mean(axis=1) - 3
    power = np.abs(np.fft.rfft(components)) ** 2
    fast = np.fft.rfftfreq(components.shape[1], 1 / rate_hz) > MUSCLE_HZ
    muscle_share = power[:, fast].sum(axis=1) / power.sum(axis=1)
    return np.asarray(np.maximum(kurtosis / MAX_KURTOSIS, muscle_share / MAX_MUSCLE_SHARE))
