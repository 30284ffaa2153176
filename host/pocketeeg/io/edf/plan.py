"""What goes into an EDF+ or BDF+ file, and writing it in one pass."""

import math
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from typing import BinaryIO, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pocketeeg.core.recording import Annotation
from pocketeeg.io.edf.format import TICKS_PER_S, first_tick, format_header, record_stamp, timed_list

CHUNK_VALUES = 1 << 19
_STAMP_BYTES = 20  # the longest: a year, in ticks


class Group(NamedTuple):
    """Signals at one rate, and their places in the file. `codes` is asked for consecutive stretches."""

    places: list[int]
    per_record: int
    codes: Callable[[int, int], NDArray[np.int32]]


@dataclass
class Plan:
    """`signals` holds each signal's header fields. `record_s` is the header's own text."""

    signals: list[dict[str, str]]
    groups: list[Group]
    sample_bytes: int
    record_s: str
    record_count: int
    rate_hz: float
    start: datetime | None
    annotations: list[Annotation]
    patient: str
    recording: str
    kinds: list[str]  # eeg, ecg and so on, for each signal

    @property
    def signal_bytes(self) -> int:
        """In one record."""
        return self.sample_bytes * sum(len(group.places) * group.per_record for group in self.groups)

    def write(self, file: BinaryIO, progress: Callable[[float], None]) -> None:
        offset_ticks, record_ticks = first_tick(self.start), round(float(self.record_s) * TICKS_PER_S)
        waiting = deque(timed_list(note, offset_ticks) for note in sorted(self.annotations))
        # With room for the mean and the longest, a record takes its share however the notes fall.
        room = _STAMP_BYTES + sum(map(len, waiting)) / self.record_count + max(map(len, waiting), default=0)
        track_bytes = 6 * math.ceil(room / 6)
        changes = {
            "patient": self.patient,
            "recording": self.recording,
            "record count": self.record_count,
            "record duration": self.record_s,
        }
        file.write(format_header(self.signals, self.start, track_bytes, self.sample_bytes, changes))
        batch = max(1, CHUNK_VALUES * self.sample_bytes // self.signal_bytes)
        for first in range(0, self.record_count, batch):
            stop = min(first + batch, self.record_count)
            tracks = bytearray()
            for record in range(first, stop):
                track = record_stamp(offset_ticks + record * record_ticks)
                while waiting and len(track) + len(waiting[0]) <= track_bytes:
                    track += waiting.popleft()
                tracks += track.ljust(track_bytes, b"\0")
            columns = [*self._columns(first, stop), np.frombuffer(tracks, np.uint8).reshape(stop - first, -1)]
            file.write(np.hstack(columns).tobytes())
            progress(stop / self.record_count)
        assert not waiting

    def _columns(self, first: int, stop: int) -> list[NDArray[np.uint8]]:
        columns = {}
        for places, per_record, codes in self.groups:
            words = np.ascontiguousarray(codes(first * per_record, stop * per_record), "<i4")
            low_bytes = words.view(np.uint8).reshape(len(places), -1, 4)[:, :, : self.sample_bytes]
            for place, row in zip(places, low_bytes, strict=True):
                columns[place] = row.reshape(stop - first, -1)
        return [columns[place] for place in range(len(self.signals))]
