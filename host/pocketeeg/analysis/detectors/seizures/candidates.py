"""Making seizure candidates of the peaks of the evidence.

A candidate's extent depends on the evidence alone, and the threshold only chooses among the peaks. So each candidate
of one sensitivity is a candidate at every higher one too, with the same onset and end.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

from pocketeeg.analysis.detectors.seizures.model import threshold

# A candidate reaches to where the evidence is this far under the default threshold, or under its peak if that is lower.
EDGE_DROP = 2.5
_LONGEST_PAUSE_S = 10
_SHOULDER_S = 30  # a lesser peak so near to a candidate, and joined to it, is part of the same event
_LOWEST_EDGE = threshold(9) - EDGE_DROP


@dataclass(frozen=True)
class SeizureCandidate:
    """A stretch worth reading. The fields after `duration_s` describe its strongest moment, `peak_s`.

    `confidence` is 0.5 at the threshold and ranks candidates; it is not a probability. `evidence` is what each kind of
    measure added, largest first. `times_background` is NaN if the recording has no background.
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


@dataclass
class _Window:
    start_s: float
    stop_s: float
    evidence: float
    as_peak: SeizureCandidate | None = None
    is_taken: bool = False


class Candidates:
    """Give it the windows in order, and then call `finish`."""

    def __init__(self, threshold: float) -> None:
        self._threshold = threshold
        self._found: list[SeizureCandidate] = []
        self._run: list[_Window] = []  # the latest windows that a candidate could take in, with no long pause
        self._describe_last: Callable[[], SeizureCandidate] | None = None  # if the last one may prove to be a peak

    def add(self, start_s: float, stop_s: float, evidence: float, describe: Callable[[], SeizureCandidate]) -> None:
        """`describe` makes a candidate of this window alone. It is called only for a peak over the threshold."""
        if not evidence > _LOWEST_EDGE:
            return
        if self._run and start_s - self._run[-1].stop_s > _LONGEST_PAUSE_S:
            self._close_run()
        is_rising = evidence > (self._run[-1].evidence if self._run else -math.inf)
        if not is_rising:
            self._note_peak()
        self._describe_last = describe if is_rising and evidence > self._threshold else None
        self._run.append(_Window(start_s, stop_s, evidence))

    def finish(self) -> list[SeizureCandidate]:
        self._close_run()
        return sorted(self._found, key=lambda candidate: candidate.onset_s)

    def _note_peak(self) -> None:
        if self._describe_last:
            self._run[-1].as_peak, self._describe_last = self._describe_last(), None

    def _close_run(self) -> None:
        """The highest peaks take their windows first, so no lower one changes them."""
        self._note_peak()
        run = self._run
        for peak in sorted(range(len(run)), key=lambda number: -run[number].evidence):
            if (candidate := run[peak].as_peak) and not run[peak].is_taken:
                first, last = self._edge(peak, -1), self._edge(peak, 1)
                if first is not None and last is not None:
                    onset_s, end_s = run[first].start_s, run[last].stop_s
                    self._found.append(replace(candidate, onset_s=onset_s, duration_s=end_s - onset_s))
                    for window in run[first : last + 1]:
                        window.is_taken = True
        self._run = []

    def _edge(self, peak: int, direction: int) -> int | None:
        """The last window of the peak's candidate in this direction. None if it is the shoulder of another."""
        run, edge = self._run, peak
        least = min(run[peak].evidence, 0) - EDGE_DROP
        for number in range(peak + direction, len(run) if direction > 0 else -1, direction):
            if _apart_s(run[number], run[edge]) > _LONGEST_PAUSE_S:
                break
            if run[number].is_taken:
                return None if _apart_s(run[number], run[peak]) < _SHOULDER_S else edge
            if run[number].evidence > least:
                edge = number
        return edge


def _apart_s(one: _Window, other: _Window) -> float:
    return max(one.start_s - other.stop_s, other.start_s - one.stop_s)
