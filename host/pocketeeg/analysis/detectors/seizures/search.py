"""Turning measures into seizure candidates, a minute at a time, as they come."""

import math
from collections import Counter, deque
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pocketeeg.analysis.detectors.artefacts.kinds import Kind
from pocketeeg.analysis.detectors.seizures.candidates import Candidates, SeizureCandidate
from pocketeeg.analysis.detectors.seizures.context import SPAN_WINDOWS, Layout, inputs, lasting
from pocketeeg.analysis.detectors.seizures.continuous import ContinuousRhythm, ContinuousRhythms, steadiness
from pocketeeg.analysis.detectors.seizures.features import Measures
from pocketeeg.analysis.detectors.seizures.model import Model, pooled
from pocketeeg.analysis.detectors.window_spectra import HOP_S, Floats, edges_s
from pocketeeg.analysis.engine.montage import Derivation
from pocketeeg.analysis.engine.windows import RAILED, Grid
from pocketeeg.core.recording import FloatArray

BACKGROUND_MINUTES = 10
_FEWEST_BACKGROUND_MINUTES = 2
_MINUTE = 60 // HOP_S  # in windows
_TOO_SHORT = "too short"
# By the code of a refusal. A window that is not refused, and has too few others near it, has the code 0.
_REASONS = {0: _TOO_SHORT, **{kind.value: kind.text for kind in Kind}, Kind.CLIPPING.value: RAILED}
_INVOLVED_DROP = 3  # a derivation takes part if its evidence is within this of the deciding ones'


class _Minute(NamedTuple):
    """One minute's windows, judged. After any stated axes, each is windows x derivations."""

    edges_s: FloatArray  # of the windows alone, and one more than they
    inputs: Floats  # with a last axis of INPUTS
    by_derivation: Floats  # a pattern each
    evidence: Floats  # patterns x windows alone
    amplitude_uv: Floats
    frequency_hz: Floats
    background_uv: FloatArray  # of the derivations alone


class Search:
    """Give it the measures of all the windows outside gaps, in order, and then call `finish`.

    A minute is judged once the BACKGROUND_MINUTES after it are in, and let go once it is nobody's background. A minute
    that lies wholly in a gap is never held. What was not searched is counted in seconds, by reason.
    """

    def __init__(
        self, grid: Grid, duration_s: float, montage: Sequence[Derivation], model: Model, threshold: float
    ) -> None:
        self._grid, self._duration_s = grid, duration_s
        self._montage, self._layout = montage, Layout.of(montage)
        self._model, self._threshold = model, threshold
        self._minute_count = math.ceil(len(grid.starts) / _MINUTE)
        self._measures: dict[int, Measures] = {}  # by minute
        self._levels_uv: dict[int, FloatArray] = {}  # by minute: each derivation's median amplitude
        self._waiting: deque[int] = deque()  # minutes that are held, and not yet judged
        self._next_minute = 0  # the first that is not accounted for
        self._candidates, self._rhythms = Candidates(threshold), ContinuousRhythms()

        self.candidates: list[SeizureCandidate] = []
        self.rhythms: list[ContinuousRhythm] = []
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
            self.not_searched_s[_TOO_SHORT] = self._duration_s
        self._judge_before(self._minute_count)
        self._skip_gap_until(self._minute_count)
        self.rhythms = self._rhythms.finish()
        raised = self._candidates.finish()
        self.candidates = [found for found in raised if not any(rhythm.explains(found) for rhythm in self.rhythms)]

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
            _add(self.not_searched_s, Kind.GAP, stop_s - start_s)

    def _judge(self, number: int) -> None:
        minute = self._weighed(number)
        self._account(self._measures[number], minute.amplitude_uv, minute.background_uv, np.diff(minute.edges_s))
        steady = steadiness(minute.inputs)
        is_steady = pooled(steady) > 0
        for window, pattern in enumerate(minute.evidence.argmax(axis=0).tolist()):
            start_s, stop_s = minute.edges_s[window : window + 2].tolist()
            evidence = float(minute.evidence[pattern, window])
            self._candidates.add(start_s, stop_s, evidence, partial(self._candidate, minute, window, pattern))
            if is_steady[window] or evidence > 0:  # at any sensitivity, so that the rhythms do not depend on it
                by_derivation = minute.by_derivation[pattern, window]
                involved = _above(steady[window], 0) if is_steady[window] else _involved(by_derivation)
                frequency_hz = _usual_hz(minute.frequency_hz[window, involved])
                amplitude_uv = float(minute.amplitude_uv[window, involved].max())
                self._rhythms.add(start_s, stop_s, frequency_hz, amplitude_uv, self._labels(involved))

    def _weighed(self, minute: int) -> _Minute:
        """A window's inputs reach less than a minute to either side."""
        neighbours = range(max(0, minute - 1), min(self._minute_count, minute + 2))
        near = Measures(*map(np.concatenate, zip(*map(self._measures_of, neighbours), strict=True)))
        first, count = _MINUTE * (minute - neighbours.start), len(self._measures[minute].refusals)
        lead = min(first, SPAN_WINDOWS - 1)  # the evidence is averaged over time too
        widened = inputs(near, self._layout, slice(first - lead, first + count + SPAN_WINDOWS - 1))
        own = slice(lead, lead + count)
        patterns = self._model.values()
        by_derivation = np.array([pattern.by_derivation(widened) for pattern in patterns])
        evidence = [pattern.overall(each) for pattern, each in zip(patterns, by_derivation, strict=True)]
        return _Minute(
            edges_s=self._edges_s(minute * _MINUTE + np.arange(count + 1)),
            inputs=widened[own],
            by_derivation=by_derivation[:, own],
            evidence=np.nan_to_num(evidence, nan=-np.inf)[:, own],
            amplitude_uv=lasting(near.amplitude_uv, near.refusals == 0)[first : first + count],
            frequency_hz=self._measures[minute].frequency_hz,
            background_uv=self._background_uv(minute),
        )

    def _candidate(self, minute: _Minute, window: int, pattern_number: int) -> SeizureCandidate:
        name, pattern = list(self._model.items())[pattern_number]
        start_s, stop_s = minute.edges_s[window : window + 2].tolist()
        involved = _involved(minute.by_derivation[pattern_number, window])
        excess = float(minute.evidence[pattern_number, window]) - self._threshold
        amplitude_uv = float(minute.amplitude_uv[window, involved[0]])
        return SeizureCandidate(
            onset_s=start_s,
            duration_s=stop_s - start_s,
            peak_s=(start_s + stop_s) / 2,
            confidence=1 / (1 + math.exp(-excess / 2)),
            channels=self._labels(involved),
            pattern=name,
            frequency_hz=_usual_hz(minute.frequency_hz[window, involved]),
            amplitude_uv=amplitude_uv,
            times_background=amplitude_uv / float(minute.background_uv[involved[0]]),
            evidence=pattern.explain(minute.inputs[window]),
        )

    def _labels(self, derivations: NDArray[np.intp]) -> tuple[str, ...]:
        return tuple(self._montage[index].label for index in derivations.tolist())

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
        return edges_s(self._grid, numbers, self._duration_s)

    def _account(self, measures: Measures, values: Floats, background_uv: FloatArray, spans_s: FloatArray) -> None:
        judged = np.isfinite(values)
        codes = measures.refusals
        searched = np.asarray(judged.any(axis=1))
        self.searched_s += float(spans_s[searched].sum())
        self.with_background_s += float(spans_s[(judged & np.isfinite(background_uv)).any(axis=1)].sum())
        for window in np.flatnonzero(~searched):
            _add(self.not_searched_s, Counter(codes[window].tolist()).most_common(1)[0][0], spans_s[window])
        for window, index in np.argwhere(~judged & searched[:, None]):
            _add(self.left_out_s.setdefault(self._montage[index].label, {}), codes[window, index], spans_s[window])


def _involved(evidence: Floats) -> NDArray[np.intp]:
    return _above(evidence, float(pooled(evidence[None])[0]) - _INVOLVED_DROP)


def _above(values: Floats, least: float) -> NDArray[np.intp]:
    """The derivations with higher values, highest first; or else the highest."""
    return np.argsort(-values, kind="stable")[: max(1, np.count_nonzero(values > least))]


def _usual_hz(frequencies_hz: Floats) -> float:
    """The lower quartile, as some derivations show a harmonic. It is one derivation's, and never a mean of two."""
    return float(np.sort(frequencies_hz)[len(frequencies_hz) // 4])


def _add(seconds: dict[str, float], code: int, span_s: float) -> None:
    seconds[_REASONS[code]] = seconds.get(_REASONS[code], 0.0) + float(span_s)


def _median(values: FloatArray, fewest: int) -> FloatArray:
    """The lower median of each column's finite values, or NaN if it has too few."""
    counts = np.isfinite(values).sum(axis=0)
    middle = np.take_along_axis(np.sort(values, axis=0), np.maximum(counts - 1, 0)[None] // 2, axis=0)[0]
    return np.where(counts >= fewest, middle, np.nan)
