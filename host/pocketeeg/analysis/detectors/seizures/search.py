"""One pass over a recording, a minute at a time, that turns evidence into seizure candidates."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from pocketeeg.analysis.detectors.seizures.features import (
    FEATURES,
    HOP_S,
    REASONS,
    TOO_SHORT,
    WINDOW_S,
    Measures,
    measure,
)
from pocketeeg.analysis.detectors.seizures.model import (
    SPAN_WINDOWS,
    Model,
    background_penalty,
    deciding,
    lasting,
    pooled,
)
from pocketeeg.analysis.engine.montage import both_ways
from pocketeeg.analysis.engine.source import Source
from pocketeeg.core.recording import FloatArray

BACKGROUND_MINUTES = 10
_FEWEST_BACKGROUND_MINUTES = 2
_MINUTE = 60 // HOP_S  # in windows
_HYSTERESIS = 1  # once begun, a candidate lasts while its evidence is within this of the threshold
_LONGEST_PAUSE_S = 10


@dataclass(frozen=True)
class SeizureCandidate:
    """A stretch worth reading. The fields after `duration_s` describe its strongest moment, `peak_s`.

    `confidence` is 0.5 at the threshold and ranks candidates; it is not a probability. `evidence` is what each feature
    added, largest first. `times_background` is NaN if the recording has no background.
    """

    onset_s: float
    duration_s: float
    peak_s: float
    confidence: float
    channels: tuple[str, ...]
    pattern: str
    frequency_hz: float
    amplitude_uv: float
    times_background: float
    evidence: dict[str, float]

    @property
    def raised_by(self) -> str:
        return ", ".join(f"{name} {value:+.1f}" for name, value in self.evidence.items())


class Search:
    """`run` gives the candidates, and fills in what was not searched, in seconds by reason."""

    def __init__(self, source: Source, model: Model) -> None:
        self._source, self._model = source, model
        self._grid = source.grid(WINDOW_S, HOP_S)
        self._minute_count = math.ceil(len(self._grid.starts) / _MINUTE)
        self.montage = both_ways(source.channels)
        self.searched_s = self.with_background_s = 0.0
        self.not_searched_s: dict[str, float] = {}
        self.left_out_s: dict[str, dict[str, float]] = {}  # by derivation, while others were searched
        self._measures = lru_cache(2 * BACKGROUND_MINUTES + 3)(self._measure)
        self._level_uv = lru_cache(2 * BACKGROUND_MINUTES + 3)(self._median_uv)

    def run(self) -> list[SeizureCandidate]:
        if not self._minute_count:
            self.not_searched_s[TOO_SHORT] = self._source.recording.duration_s
        candidates: list[SeizureCandidate] = []
        best: SeizureCandidate | None = None
        onset_s = end_s = -math.inf
        for start_s, stop_s, peak in self._suspect_windows():
            if start_s - end_s > _LONGEST_PAUSE_S:
                onset_s, best = start_s, None
            end_s = stop_s
            if best:
                candidates.pop()
            if peak and (not best or peak.confidence > best.confidence):
                best = peak
            if best:
                candidates.append(replace(best, onset_s=onset_s, duration_s=end_s - onset_s))
        return candidates

    def _suspect_windows(self) -> Iterator[tuple[float, float, SeizureCandidate | None]]:
        """The time of each window that can belong to a candidate, and a candidate if the window raises one."""
        model, margin, under_way = self._model, SPAN_WINDOWS - 1, False
        for minute in range(self._minute_count):
            background_uv = self._background_uv(minute)
            near = [
                self._measures(other) for other in (minute - 1, minute, minute + 1) if 0 <= other < self._minute_count
            ]
            lead = margin if minute else 0
            kept = slice(_MINUTE - margin if minute else 0, (2 if minute else 1) * _MINUTE + margin)
            measures = Measures(*(np.concatenate(parts)[kept] for parts in zip(*near, strict=True)))
            features, amplitude_uv, frequency_hz = (lasting(v, measures)[lead : lead + _MINUTE] for v in measures[:3])
            features -= model.typical
            ratio = amplitude_uv / background_uv
            edges_s = self._edges_s(minute * _MINUTE, len(features))
            self._account(self._measures(minute), amplitude_uv, background_uv, np.diff(edges_s))

            plain = np.array([(features * p.weights).sum(axis=-1) + p.bias for p in model.patterns.values()])
            # The background decides only whether a candidate is raised, so a long seizure keeps its length.
            excesses = np.max([pooled(evidence) for evidence in plain], axis=0) - model.threshold
            penalty = background_penalty(ratio)
            scores = np.array([pooled(evidence - penalty) for evidence in plain]) - model.threshold
            for window, excess in enumerate(excesses):
                if not (under_way := excess > (-_HYSTERESIS if under_way else 0)):
                    continue
                number = int(scores[:, window].argmax())
                start_s, stop_s = edges_s[window : window + 2].tolist()
                if (score := scores[number, window]) <= 0:
                    yield start_s, stop_s, None
                    continue
                name, pattern = list(model.patterns.items())[number]
                evidence = plain[number, window] - penalty[window]
                pair = deciding(evidence[None])[0]
                involved = np.argsort(-evidence, kind="stable")[: np.count_nonzero(evidence > model.threshold)]
                added = dict(zip(FEATURES, features[window, pair].mean(axis=0) * pattern.weights, strict=True))
                added["background"] = -penalty[window, pair].mean()
                yield (
                    start_s,
                    stop_s,
                    SeizureCandidate(
                        onset_s=start_s,
                        duration_s=stop_s - start_s,
                        peak_s=(start_s + stop_s) / 2,
                        confidence=1 / (1 + math.exp(-score)),
                        channels=tuple(self.montage[index].label for index in involved),
                        pattern=name,
                        frequency_hz=float(np.median(frequency_hz[window, involved])),
                        amplitude_uv=float(amplitude_uv[window, involved[0]]),
                        times_background=float(ratio[window, involved[0]]),
                        evidence={
                            key: float(added[key]) for key in sorted(added, key=lambda k: -added[k]) if added[key]
                        },
                    ),
                )
            self._source.progress((minute + 1) / self._minute_count)

    def _measure(self, minute: int) -> Measures:
        return measure(self._source, self.montage, self._grid, minute * _MINUTE, (minute + 1) * _MINUTE)

    def _median_uv(self, minute: int) -> FloatArray:
        measures = self._measures(minute)
        return _median(np.where(measures.refusals == 0, measures.amplitude_uv, np.nan), _MINUTE // 2)

    def _background_uv(self, minute: int) -> FloatArray:
        """The quieter of the minutes before and the minutes after, so that either end of a seizure stands out."""
        before = range(max(0, minute - BACKGROUND_MINUTES), minute)
        after = range(minute + 1, min(minute + 1 + BACKGROUND_MINUTES, self._minute_count))
        background_uv = np.full(len(self.montage), np.nan)
        for side in filter(None, (before, after)):
            levels_uv = np.array([self._level_uv(other) for other in side])
            background_uv = np.fmin(background_uv, _median(levels_uv, _FEWEST_BACKGROUND_MINUTES))
        return background_uv

    def _edges_s(self, first: int, count: int) -> FloatArray:
        """A window stands for the hop at its centre; the first and the last reach the ends of the recording."""
        grid, numbers = self._grid, np.arange(first, first + count + 1)
        edges_s = np.asarray(((numbers - 0.5) * grid.starts.step + grid.length / 2) / grid.rate_hz, np.float64)
        edges_s[numbers == 0] = 0
        edges_s[numbers == len(grid.starts)] = self._source.recording.duration_s
        return edges_s

    def _account(self, measures: Measures, values: FloatArray, background_uv: FloatArray, spans_s: FloatArray) -> None:
        judged = np.isfinite(values)
        codes = np.where(judged | (measures.refusals > 0), measures.refusals, REASONS.index(TOO_SHORT))
        searched = np.asarray(judged.any(axis=1))
        self.searched_s += float(spans_s[searched].sum())
        self.with_background_s += float(spans_s[(judged & np.isfinite(background_uv)).any(axis=1)].sum())
        for window in np.flatnonzero(~searched):
            _add(self.not_searched_s, Counter(codes[window].tolist()).most_common(1)[0][0], spans_s[window])
        for window, index in np.argwhere(~judged & searched[:, None]):
            _add(self.left_out_s.setdefault(self.montage[index].label, {}), codes[window, index], spans_s[window])


def _add(seconds: dict[str, float], code: int, span_s: float) -> None:
    seconds[REASONS[code]] = seconds.get(REASONS[code], 0.0) + float(span_s)


def _median(values: FloatArray, fewest: int) -> FloatArray:
    """The lower median of each column's finite values, or NaN if it has too few."""
    counts = np.isfinite(values).sum(axis=0)
    middle = np.take_along_axis(np.sort(values, axis=0), np.maximum(counts - 1, 0)[None] // 2, axis=0)[0]
    return np.where(counts >= fewest, middle, np.nan)
