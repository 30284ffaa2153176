"""Joining windows of high evidence into seizure candidates."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

HYSTERESIS = 2  # a candidate takes in the windows around it whose evidence is within this of the threshold
_LONGEST_PAUSE_S = 10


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


class Candidates:
    """Give it the windows in order, and then call `finish`."""

    def __init__(self) -> None:
        self._found: list[SeizureCandidate] = []
        self._onset_s = self._end_s = -math.inf  # of the latest run of windows
        self._highest = 0.0  # in that run
        self._strongest: SeizureCandidate | None = None

    def add(self, start_s: float, stop_s: float, excess: float, describe: Callable[[], SeizureCandidate]) -> None:
        """`excess` is the window's evidence less the threshold, and `describe` makes a candidate of it alone."""
        if not excess > -HYSTERESIS:
            return
        if start_s - self._end_s > _LONGEST_PAUSE_S:
            self._close_run()
            self._onset_s = start_s
        self._end_s = stop_s
        if excess > self._highest:
            self._highest, self._strongest = excess, describe()

    def finish(self) -> list[SeizureCandidate]:
        self._close_run()
        return self._found

    def _close_run(self) -> None:
        if self._strongest:
            self._found.append(replace(self._strongest, onset_s=self._onset_s, duration_s=self._end_s - self._onset_s))
        self._highest, self._strongest = 0.0, None
