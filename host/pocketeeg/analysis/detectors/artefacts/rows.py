"""Joining marked windows into the rows of the table."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pocketeeg.analysis.detectors.artefacts.kinds import Artefact, Kind, Marks
from pocketeeg.core.recording import FloatArray

# These wander over the head, so a row names the channels that they cover for much of its time.
_WIDESPREAD = Kind.CAP_FITTING | Kind.REFERENCE_MOVEMENT | Kind.MUSCLE | Kind.RHYTHMIC_MOVEMENT | Kind.HEARTBEAT
_MUCH_OF_THE_TIME = 0.5  # of that of the channel which is covered longest
_LONGEST_PAUSES_S = {Kind.BAD_CONTACT: 4.5, Kind.HEARTBEAT: 30.5}  # they come and go faster than their causes
_EVERY_CHANNEL = -1


@dataclass
class _Open:
    onset_s: float
    end_s: float
    window_counts: NDArray[np.int64]  # by channel


class Rows:
    """Give it each kind's windows in order, and then call `finish`."""

    def __init__(self, labels: Sequence[str]) -> None:
        self._labels = labels
        self._open: dict[tuple[Kind, int], _Open] = {}  # by kind and channel
        self._closed: dict[tuple[float, float, Kind], list[int]] = {}  # channels by onset, end and kind

    def add(self, edges_s: FloatArray, marks: Marks) -> None:
        """`edges_s` has one more value than there are windows."""
        for kind in Kind(int(np.bitwise_or.reduce(marks, axis=None))):
            is_marked = marks & kind != 0
            if kind in _WIDESPREAD:
                self._extend(kind, _EVERY_CHANNEL, edges_s, is_marked)
            else:
                for channel in np.flatnonzero(is_marked.any(axis=0)).tolist():
                    self._extend(kind, channel, edges_s, is_marked & (np.arange(marks.shape[1]) == channel))

    def finish(self) -> list[Artefact]:
        for key in list(self._open):
            self._close(*key)
        return [
            Artefact(onset_s, end_s - onset_s, tuple(self._labels[number] for number in sorted(channels)), kind.text)
            for (onset_s, end_s, kind), channels in self._closed.items()
        ]

    def _extend(self, kind: Kind, channel: int, edges_s: FloatArray, is_marked: NDArray[np.bool_]) -> None:
        changes = np.flatnonzero(np.diff(is_marked.any(axis=1), prepend=False, append=False))
        for first, stop in changes.reshape(-1, 2).tolist():
            onset_s, row = float(edges_s[first]), self._open.get((kind, channel))
            if row and onset_s - row.end_s > _LONGEST_PAUSES_S.get(kind, 0):
                self._close(kind, channel)
            row = self._open.setdefault((kind, channel), _Open(onset_s, onset_s, np.zeros(len(self._labels), np.int64)))
            row.end_s = float(edges_s[stop])
            row.window_counts += is_marked[first:stop].sum(axis=0)

    def _close(self, kind: Kind, channel: int) -> None:
        row = self._open.pop((kind, channel))
        channels = np.flatnonzero(row.window_counts >= _MUCH_OF_THE_TIME * row.window_counts.max())
        self._closed.setdefault((row.onset_s, row.end_s, kind), []).extend(channels.tolist())
