"""From one patient's recordings and the user's channel labels to the three classifiers."""

import warnings
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from pocketeeg.analysis.engine.one_pass import Options, run_alone
from pocketeeg.analysis.engine.source import Source
from pocketeeg.analysis.methods.dynamics.classifier import MIN_CHANNELS, Classifier, classify, linear_unit, vote
from pocketeeg.analysis.methods.dynamics.method import FEATURES, SEGMENT_S, Dynamics
from pocketeeg.analysis.methods.dynamics.table import DynamicsPass
from pocketeeg.core.errors import PocketEEGError, PocketEEGWarning
from pocketeeg.core.labels import electrodes
from pocketeeg.core.recording import FloatArray, Recording

Key = tuple[str, ...]


class Channel(NamedTuple):
    name: str
    leading: bool | None  # the user's label, if any
    segments: int
    votes: dict[str, float]  # by feature: the share of segments called leading by a classifier that never saw it


def classify_channels(
    recordings: Sequence[Recording],
    leading: Sequence[str],
    not_leading: Sequence[str] | None = None,
    progress: Callable[[float], None] = lambda fraction: None,
) -> tuple[dict[str, Classifier], list[Channel]]:
    """`not_leading` is by default every other EEG channel. Channels without a usable segment are left out."""
    linear_unit()  # fail before the long work
    rates_hz = sorted({recording.rate_hz for recording in recordings})
    if len(rates_hz) > 1:
        listed = " and ".join(f"{rate_hz:g}" for rate_hz in rates_hz)
        raise PocketEEGError(
            f"the recordings are at {listed} Hz, and the features depend on it. Give files of one rate."
        )
    sources = [Source.open(recording) for recording in recordings]
    names: dict[Key, str] = {}
    for label in (label for source in sources for label in source.channels):
        names.setdefault(_key(label), label)
    labels = _labels(names, leading, not_leading)
    _check_classes(labels, "")

    trends: list[Dynamics] = []
    options = Options(progress=lambda done: progress((len(trends) + done) / len(sources)))
    for source in sources:
        trends.append(run_alone(DynamicsPass, source, options).value)
    examples = {key: _examples(key, sources, trends) for key in names}
    unusable = [key for key in names if not examples[key].shape[1]]
    if len(unusable) == len(names):
        raise PocketEEGError(f"no channel has {SEGMENT_S} s without a gap or fault. Give longer recordings.")
    if unusable:
        listed = ", ".join(names[key] for key in unusable)
        warnings.warn(f"left out, with no usable segment of {SEGMENT_S} s: {listed}", PocketEEGWarning, stacklevel=2)
    labels = {key: label for key, label in labels.items() if key not in unusable}
    _check_classes(labels, " with usable data")

    classifiers = {
        feature: classify([examples[key][number] for key in labels], np.array([*labels.values()]))
        for number, feature in enumerate(FEATURES)
    }
    channels = []
    for key in (key for key in names if key not in unusable):
        votes = {
            feature: float(found.votes[[*labels].index(key)]) if key in labels else vote(found.weights, segments)
            for (feature, found), segments in zip(classifiers.items(), examples[key], strict=True)
        }
        channels.append(Channel(names[key], labels.get(key), examples[key].shape[1], votes))
    return classifiers, channels


def _key(label: str) -> Key:
    """Shared by every spelling of a channel and by its reverse, so that no copy gets to the other side of a test."""
    return tuple(sorted(electrodes(label))) or (label.strip().casefold(),)


def _labels(names: dict[Key, str], leading: Sequence[str], not_leading: Sequence[str] | None) -> dict[Key, bool]:
    if unknown := [name for name in (*leading, *(not_leading or ())) if _key(name) not in names]:
        listed = ", ".join(map(repr, unknown))
        raise PocketEEGError(f"there is no EEG channel {listed}. Choose from {', '.join(names.values())}.")
    leads = set(map(_key, leading))
    others = set(names) - leads if not_leading is None else set(map(_key, not_leading))
    if both := [name for key, name in names.items() if key in leads & others]:
        raise PocketEEGError(f"labelled both leading and not leading: {', '.join(both)}. Give each channel one label.")
    return {key: key in leads for key in names if key in leads | others}


def _check_classes(labels: dict[Key, bool], which: str) -> None:
    for label, kind in (True, "leading"), (False, "not leading"):
        count = list(labels.values()).count(label)
        if count < MIN_CHANNELS:
            raise PocketEEGError(
                f"too few channels{which} are labelled {kind}: {count}. "
                f"Label at least {MIN_CHANNELS} of each kind, so that one can be tested unseen."
            )


def _examples(key: Key, sources: list[Source], trends: list[Dynamics]) -> FloatArray:
    """Features x usable segments x (mean, deviation, power). Of a channel's copies in one file, the first counts."""
    parts = []
    for source, trend in zip(sources, trends, strict=True):
        keys = [_key(label) for label in source.channels]
        if key in keys:
            row = keys.index(key)
            values = np.array([(lines.mean[row], lines.sd[row], lines.power[row]) for lines in trend.lines.values()])
            parts.append(values.transpose(0, 2, 1)[:, np.isfinite(values[0, 0])])
    return np.concatenate(parts, axis=1)
