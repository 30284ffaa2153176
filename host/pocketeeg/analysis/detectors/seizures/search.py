"""Turning measures into seizure candidates, a minute at a time, as they come."""

import math
from collections import Counter, deque
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pocketeeg.analysis.detectors.seizures.features import FEATURES, HOP_S, REASONS, TOO_SHORT, Measures
from pocketeeg.analysis.detectors.seizures.model import (
    SPAN_WINDOWS,
    Model,
    background_penalty,
    deciding,
    lasting,
    pooled,
)
from pocketeeg.analysis.engine.montage import Derivation
from pocketeeg.analysis.engine.windows import IN_GAP, Grid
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


class _Minute(NamedTuple):
    """What one minute's windows are judged on. Each is windows x derivations, with any further axis as stated."""

    edges_s: FloatArray  # of the windows alone, and one more than they
    features: FloatArray  # x FEATURES: lasting, as distances from the typical
    amplitude_uv: FloatArray
    frequency_hz: FloatArray
    times_background: FloatArray
    penalty: FloatArray


class Search:
    """Give it the measures of all the windows outside gaps, in order, and then call `finish`.

    A minute is judged once the BACKGROUND_MINUTES after it are in, and let go once it is nobody's background. A minute
    that lies wholly in a gap is never held. What was not searched is counted in seconds, by reason.
    """

    def __init__(self, grid: Grid, duration_s: float, montage: Sequence[Derivation], model: Model) -> None:
        self._grid, self._duration_s = grid, duration_s
        self._montage, self._model = montage, model
        self._minute_count = math.ceil(len(grid.starts) / _MINUTE)
        self._measures: dict[int, Measures] = {}  # by minute
        self._levels_uv: dict[int, FloatArray] = {}  # by minute: each derivation's median amplitude
        self._waiting: deque[int] = deque()  # minutes that are held, and not yet judged
        self._next_minute = 0  # the first that is not accounted for

        self._under_way = False  # whether the last window could belong to a candidate
        self._onset_s = self._end_s = -math.inf  # of the latest run of such windows
        self._strongest: SeizureCandidate | None = None  # in that run, if any of its windows raised one

        self.candidates: list[SeizureCandidate] = []
        self.searched_s = self.with_background_s = 0.0
        self.not_searched_s: dict[str, float] = {}
        self.left_out_s: dict[str, dict[str, float]] = {}  # by derivation, while others were searched

    def add(self, numbers: range, measures: Measures) -> None:
        for minute in range(numbers[0] // _MINUTE, numbers[-1] // _MINUTE + 1):
            self._judge_before(minute - BACKGROUND_MINUTES)
            if minute not in self._measures:
                self._measures[minute] = self._measures_of(minute)
                self._waiting.append(minute)
            begins = minute * _MINUTE
            first, stop = max(numbers.start, begins), min(numbers.stop, begins + _MINUTE)
            new = measures.of(slice(first - numbers.start, stop - numbers.start))
            self._measures[minute].put(slice(first - begins, stop - begins), new)

    def finish(self) -> None:
        if not self._minute_count:
            self.not_searched_s[TOO_SHORT] = self._duration_s
        self._judge_before(self._minute_count)
        self._skip_gap_until(self._minute_count)
        self._close_run()

    def _judge_before(self, stop: int) -> None:
        while self._waiting and self._waiting[0] < stop:
            minute = self._waiting.popleft()
            self._skip_gap_until(minute)
            self._judge(minute)
            self._next_minute = minute + 1
            for old in [held for held in self._measures if held <= minute - BACKGROUND_MINUTES]:
                del self._measures[old]
                self._levels_uv.pop(old, None)

    def _skip_gap_until(self, minute: int) -> None:
        if minute > self._next_minute:
            numbers = np.minimum(np.array([self._next_minute, minute]) * _MINUTE, len(self._grid.starts))
            start_s, stop_s = self._edges_s(numbers)
            _add(self.not_searched_s, REASONS.index(IN_GAP), stop_s - start_s)
            self._under_way = False

    def _judge(self, number: int) -> None:
        model = self._model
        minute = self._prepared(number)
        # Patterns x windows x derivations.
        plain = np.array(
            [(minute.features * each.weights).sum(axis=-1) + each.bias for each in model.patterns.values()]
        )
        # The background decides only whether a candidate is raised, so a long seizure keeps its length.
        excesses = np.max([pooled(evidence) for evidence in plain], axis=0) - model.threshold
        penalised = plain - minute.penalty
        scores = np.array([pooled(evidence) for evidence in penalised]) - model.threshold
        for window, excess in enumerate(excesses):
            self._under_way = excess > (-_HYSTERESIS if self._under_way else 0)
            if not self._under_way:
                continue
            start_s, stop_s = minute.edges_s[window : window + 2].tolist()
            if start_s - self._end_s > _LONGEST_PAUSE_S:
                self._close_run()
                self._onset_s = start_s
            self._end_s = stop_s
            pattern = int(scores[:, window].argmax())
            if scores[pattern, window] > 0:
                raised = self._candidate(minute, window, pattern, penalised[pattern, window], scores[pattern, window])
                if not self._strongest or raised.confidence > self._strongest.confidence:
                    self._strongest = raised

    def _close_run(self) -> None:
        if self._strongest:
            duration_s = self._end_s - self._onset_s
            self.candidates.append(replace(self._strongest, onset_s=self._onset_s, duration_s=duration_s))
        self._strongest = None

    def _prepared(self, minute: int) -> _Minute:
        """Also accounts for the minute's time."""
        margin = SPAN_WINDOWS - 1
        lead = margin if minute else 0
        own = self._measures[minute]
        count = len(own.refusals)
        pieces = [own]
        if minute:
            pieces.insert(0, self._measures_of(minute - 1).of(slice(-margin, None)))
        if minute + 1 < self._minute_count:
            pieces.append(self._measures_of(minute + 1).of(slice(margin)))
        near = Measures(*(np.concatenate(values) for values in zip(*pieces, strict=True)))
        features, amplitude_uv, frequency_hz = (
            lasting(values, near)[lead : lead + count]
            for values in (near.features, near.amplitude_uv, near.frequency_hz)
        )
        background_uv = self._background_uv(minute)
        edges_s = self._edges_s(minute * _MINUTE + np.arange(count + 1))
        self._account(own, amplitude_uv, background_uv, np.diff(edges_s))
        ratio = amplitude_uv / background_uv
        return _Minute(
            edges_s, features - self._model.typical, amplitude_uv, frequency_hz, ratio, background_penalty(ratio)
        )

    def _candidate(
        self, minute: _Minute, window: int, pattern_number: int, evidence: FloatArray, score: float
    ) -> SeizureCandidate:
        """One window's. `evidence` has a value a derivation."""
        name, pattern = list(self._model.patterns.items())[pattern_number]
        start_s, stop_s = minute.edges_s[window : window + 2].tolist()
        pair = deciding(evidence[None])[0]
        involved = np.argsort(-evidence, kind="stable")[: np.count_nonzero(evidence > self._model.threshold)]
        added = dict(zip(FEATURES, minute.features[window, pair].mean(axis=0) * pattern.weights, strict=True))
        added["background"] = -minute.penalty[window, pair].mean()
        return SeizureCandidate(
            onset_s=start_s,
            duration_s=stop_s - start_s,
            peak_s=(start_s + stop_s) / 2,
            confidence=1 / (1 + math.exp(-score)),
            channels=tuple(self._montage[index].label for index in involved),
            pattern=name,
            frequency_hz=float(np.median(minute.frequency_hz[window, involved])),
            amplitude_uv=float(minute.amplitude_uv[window, involved[0]]),
            times_background=float(minute.times_background[window, involved[0]]),
            evidence={key: float(added[key]) for key in sorted(added, key=lambda key: -added[key]) if added[key]},
        )

    def _measures_of(self, minute: int) -> Measures:
        if minute in self._measures:
            return self._measures[minute]
        return Measures.in_gap(min(_MINUTE, len(self._grid.starts) - minute * _MINUTE), len(self._montage))

    def _level_uv(self, minute: int) -> FloatArray:
        if minute not in self._levels_uv:
            measures = self._measures[minute]
            usable_uv = np.where(measures.refusals == 0, measures.amplitude_uv, np.nan)
            self._levels_uv[minute] = _median(usable_uv, _MINUTE // 2)
        return self._levels_uv[minute]

    def _background_uv(self, minute: int) -> FloatArray:
        """The quieter of the minutes before and the minutes after, so that either end of a seizure stands out."""
        background_uv = np.full(len(self._montage), np.nan)
        for side in range(minute - BACKGROUND_MINUTES, minute), range(minute + 1, minute + 1 + BACKGROUND_MINUTES):
            levels_uv = [self._level_uv(other) for other in side if other in self._measures]
            if levels_uv:
                background_uv = np.fmin(background_uv, _median(np.array(levels_uv), _FEWEST_BACKGROUND_MINUTES))
        return background_uv

    def _edges_s(self, numbers: NDArray[np.intp]) -> FloatArray:
        """Where these windows begin. Each stands for the hop at its centre; the outer two reach the ends."""
        grid = self._grid
        edges_s = np.asarray(((numbers - 0.5) * grid.hop + grid.length / 2) / grid.rate_hz, np.float64)
        edges_s[numbers == 0] = 0
        edges_s[numbers == len(grid.starts)] = self._duration_s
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
            _add(self.left_out_s.setdefault(self._montage[index].label, {}), codes[window, index], spans_s[window])


def _add(seconds: dict[str, float], code: int, span_s: float) -> None:
    seconds[REASONS[code]] = seconds.get(REASONS[code], 0.0) + float(span_s)


def _median(values: FloatArray, fewest: int) -> FloatArray:
    """The lower median of each column's finite values, or NaN if it has too few."""
    counts = np.isfinite(values).sum(axis=0)
    middle = np.take_along_axis(np.sort(values, axis=0), np.maximum(counts - 1, 0)[None] // 2, axis=0)[0]
    return np.where(counts >= fewest, middle, np.nan)
