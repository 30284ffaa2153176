"""Cabrerizo et al.'s (2007) linear classifier of one patient's channels, and honest measures of its errors."""

from collections.abc import Callable, Sequence
from itertools import compress
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pocketeeg.core.errors import PocketEEGError
from pocketeeg.core.recording import FloatArray

MIN_CHANNELS = 2  # of each class: one to learn from and one to test
MAX_FOLDS = 5
SHUFFLES = 199
Mask = NDArray[np.bool_]


class Errors(NamedTuple):
    """Shares of segments, with every channel counting equally."""

    missed: float  # of the leading channels
    false: float  # of the others
    balanced: float  # the mean of those two
    chance: float  # the mean of `balanced` when the labels are shuffled among the channels
    p: float  # the share of labellings, the true one included, that did as well


class Classifier(NamedTuple):
    weights: FloatArray  # of the mean, the deviation, the power and 1; a sum above 0 says leading
    votes: FloatArray  # each channel's share of segments called leading, by a classifier that never saw the channel
    held_out: Errors
    paper: Errors | None  # None if no channel of a class has a second segment to test on


def linear_unit() -> Any:
    try:
        from sklearn.linear_model import LinearRegression  # type: ignore[import-untyped]
    except ImportError:
        raise PocketEEGError("classifying channels needs scikit-learn: pip install 'pocketeeg[methods]'") from None
    return LinearRegression()


def classify(examples: Sequence[FloatArray], leading: Mask, shuffles: int = SHUFFLES) -> Classifier:
    """`examples` holds, for each labelled channel, its segments in time order x (mean, deviation, power)."""
    fewest = min(leading.sum(), (~leading).sum())
    if fewest < MIN_CHANNELS:
        raise ValueError(f"one class has {fewest} channels; each needs {MIN_CHANNELS}")
    rng = np.random.default_rng(0)
    shuffled = [rng.permutation(leading) for _ in range(shuffles)]
    # Drawn once, without regard to labels, so that neighbours in the file do not always share or avoid a fold.
    order = rng.permutation(len(leading))

    def measured(protocol: Callable[[Mask], FloatArray]) -> Errors:
        missed, false = _rates(protocol(leading), leading)
        balanced = (missed + false) / 2
        by_chance = np.array([np.mean(_rates(protocol(labels), labels)) for labels in shuffled])
        p = (1 + np.count_nonzero(by_chance <= balanced + 1e-12)) / (1 + shuffles)
        return Errors(missed, false, balanced, float(by_chance.mean()), float(p))

    testable = sum(len(segments) < 2 for segments in examples) < fewest  # however the labels are shuffled
    return Classifier(
        _fit(examples, leading),
        _held_out_votes(examples, leading, order),
        measured(lambda labels: _held_out_votes(examples, labels, order)),
        measured(lambda labels: _paper_votes(examples, labels)) if testable else None,
    )


def vote(weights: FloatArray, segments: FloatArray) -> float:
    """The share of the segments that are called leading; NaN if there is none."""
    return float(np.mean(segments @ weights[:-1] + weights[-1] > 0)) if len(segments) else np.nan


def _fit(examples: Sequence[FloatArray], leading: Mask) -> FloatArray:
    """A linear unit trained towards ±1 by back-propagation converges on this, the least-squares solution."""
    inputs = np.vstack(examples)
    counts = np.array([len(segments) for segments in examples])
    targets = np.repeat(np.where(leading, 1.0, -1.0), counts)
    # The classes weigh the same, or with 2 leading channels of 16 the best fit would be to say "no" to all.
    shares = np.repeat(1 / (counts * np.where(leading, leading.sum(), (~leading).sum())), counts)
    spread = inputs.std(axis=0)
    scales = np.where(spread > 0, spread, 1)
    unit = linear_unit().fit(inputs / scales, targets, sample_weight=shares)
    return np.append(unit.coef_ / scales, unit.intercept_)


def _held_out_votes(examples: Sequence[FloatArray], leading: Mask, order: NDArray[np.intp]) -> FloatArray:
    """Whole channels are dealt to the folds, and every fold gets both classes."""
    fold_count = min(MAX_FOLDS, leading.sum(), (~leading).sum())
    folds, votes = np.empty(len(leading), int), np.empty(len(leading))
    folds[order[np.argsort(leading[order], kind="stable")]] = np.arange(len(leading)) % fold_count
    for fold in range(fold_count):
        weights = _fit([*compress(examples, folds != fold)], leading[folds != fold])
        votes[folds == fold] = [vote(weights, segments) for segments in compress(examples, folds == fold)]
    return votes


def _paper_votes(examples: Sequence[FloatArray], leading: Mask) -> FloatArray:
    """The first quarter of every channel trains, and the rest of the same channels tests."""
    parts = [np.split(segments, [max(1, round(len(segments) / 4))]) for segments in examples]
    weights = _fit([first for first, _ in parts], leading)
    return np.array([vote(weights, rest) for _, rest in parts])


def _rates(votes: FloatArray, leading: Mask) -> tuple[float, float]:
    return 1 - float(np.nanmean(votes[leading])), float(np.nanmean(votes[~leading]))
