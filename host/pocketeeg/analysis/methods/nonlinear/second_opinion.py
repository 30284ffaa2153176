"""Judging one moment of one channel by two predictors: the background's around it, and a blink's."""

import functools
import json
import math
from importlib.resources import files
from typing import NamedTuple

import numpy as np

from pocketeeg.analysis.engine import filters
from pocketeeg.analysis.methods.nonlinear.predictor import Indices, Predictor, best_predictor
from pocketeeg.core.recording import FloatArray, Recording
from pocketeeg.core.resampling import resampled

RATE_HZ = 100
SEGMENT_S = 30
TRAINING_POINTS = 400
TESTING_POINTS = 1000
MAX_DIMENSION = 10
PEAK_REACH_S = 0.05
# An error over so many times the median is a peak. Chosen by tests/benchmarks/nonlinear_accuracy.py --training.
PEAK_RATIO = 14.6
BLINK_PEAK_RATIO = 8.2
BLINK_FILE = "blink_weights.json"
SPIKE, BLINK, BACKGROUND = "spike", "blink", "background"
TOO_LITTLE = "too little background"
_MIN_TESTING_POINTS = 100
_SPIKE_SPAN_S = (-0.2, 0.6)  # with its slow wave


class Opinion(NamedTuple):
    """Ratios are the highest error at the moment over the median error of the background."""

    channel: str = ""
    dimension: float = math.nan
    mean_error_uv: float = math.nan
    error_ratio: float = math.nan
    blink_ratio: float = math.nan
    not_computed: str = ""

    @property
    def verdict(self) -> str:
        if self.not_computed:
            return ""
        if self.error_ratio < PEAK_RATIO:
            return BACKGROUND
        return BLINK if self.blink_ratio < BLINK_PEAK_RATIO else SPIKE


@functools.cache
def blink_predictor() -> Predictor:
    return Predictor(np.array(json.loads(files(__package__).joinpath(BLINK_FILE).read_text())["weights"]))


def prepared(raw_uv: FloatArray, rate_hz: float, mains_hz: float) -> FloatArray:
    """One unbroken channel, filtered and at RATE_HZ."""
    filtered = filters.StreamFilter(_sections(rate_hz, mains_hz))(raw_uv[np.newaxis])
    return np.asarray(resampled(Recording.from_array(filtered, rate_hz, [""]), RATE_HZ).data()[0])


def judge(signal_uv: FloatArray, time_s: float, spikes_s: FloatArray) -> Opinion:
    """`signal_uv` is `prepared`. Times count from its start; `spikes_s` are other moments not to learn from."""
    peak, reach = round(time_s * RATE_HZ), round(PEAK_REACH_S * RATE_HZ)
    at_peak = np.arange(max(MAX_DIMENSION, peak - reach), min(len(signal_uv), peak + reach + 1))
    calm = _spike_free(len(signal_uv), np.append(spikes_s, time_s))
    if len(calm) < TRAINING_POINTS + _MIN_TESTING_POINTS or peak not in at_peak:
        return Opinion(not_computed=TOO_LITTLE)
    calm = calm[np.argsort(np.abs(calm - peak), kind="stable")]
    training, testing = calm[:TRAINING_POINTS], calm[TRAINING_POINTS:][:TESTING_POINTS]
    # The blink model knows upward blinks; a montage may turn them over. The other model is indifferent to the sign.
    upward = signal_uv[peak] >= np.median(signal_uv[max(0, peak - RATE_HZ // 2) : peak + RATE_HZ // 2])
    scale_uv = float(np.abs(signal_uv).max())
    signal = signal_uv / (scale_uv if upward else -scale_uv)
    predictor = best_predictor(signal, training, testing, range(1, MAX_DIMENSION + 1))
    error_ratio, blink_ratio = (
        float(model.errors(signal, at_peak).max() / max(np.median(model.errors(signal, testing)), 1e-12))
        for model in (predictor, blink_predictor())
    )
    mean_error_uv = scale_uv * float(predictor.errors(signal, testing).mean())
    return Opinion("", predictor.dimension, mean_error_uv, error_ratio, blink_ratio)


@functools.lru_cache(maxsize=4)
def _sections(rate_hz: float, mains_hz: float) -> FloatArray:
    return filters.design(rate_hz, mains_hz)


def _spike_free(count: int, spikes_s: FloatArray) -> Indices:
    free = np.arange(count) >= MAX_DIMENSION
    for first, last in np.round((spikes_s[:, np.newaxis] + _SPIKE_SPAN_S) * RATE_HZ).astype(int).clip(0):
        free[first:last] = False
    return np.flatnonzero(free)
