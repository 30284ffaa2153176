"""Writes the header and data records of a continuous BDF+ file, which is valid after every record.

Our own, because edfio writes a file only whole, and pyedflib stores annotations and the record count only on closing.
"""

import os
from collections import deque
from collections.abc import Sequence
from datetime import datetime
from pathlib import Path

from pocketeeg.core.errors import PocketEEGError
from pocketeeg.core.recording import Annotation
from pocketeeg.io.edf.format import TICKS_PER_S, first_tick, format_header, record_stamp, timed_list

_ANNOTATION_BYTES = 720  # a record; what does not fit waits for the next one
_RECORD_COUNT_AT = 236


class RecordWriter:
    """`signals` holds each signal's header fields, named as in SIGNAL_FIELDS. A record lasts one second."""

    def __init__(
        self, path: Path, signals: Sequence[dict[str, object]], start: datetime | None, subject: str | None = None
    ) -> None:
        self.path = path
        self.record_count = 0
        self.healthy = True
        self._offset_ticks = first_tick(start)
        self._waiting: deque[bytes] = deque()
        header = format_header(signals, start, _ANNOTATION_BYTES, changes={"patient": f"{subject or 'X'} X X X"})
        self._header_bytes = len(header)
        self._record_bytes = 0
        self._file = path.open("w+b", buffering=0)
        self._append(header)

    def annotate(self, note: Annotation) -> None:
        self._waiting.append(timed_list(note, self._offset_ticks))

    def write_record(self, signal_bytes: bytes) -> None:
        track = self._topped_up(record_stamp(self._offset_ticks + self.record_count * TICKS_PER_S))
        self._record_bytes = len(signal_bytes) + len(track)
        self._append(signal_bytes + track)
        self.record_count += 1
        self._overwrite(_RECORD_COUNT_AT, str(self.record_count).ljust(8).encode())

    def place_waiting_annotations(self) -> bool:
        """Put what is still waiting into the spare room of records already written. False if some is left."""
        for record in reversed(range(self.record_count)):
            if not self._waiting:
                break
            track_at = self._header_bytes + (record + 1) * self._record_bytes - _ANNOTATION_BYTES
            self._file.seek(track_at)
            self._overwrite(track_at, self._topped_up(self._file.read(_ANNOTATION_BYTES).rstrip(b"\0") + b"\0"))
        return not self._waiting

    def close(self) -> None:
        with self._file:
            if self.healthy:
                os.fsync(self._file.fileno())
        if not self.record_count:
            self.path.unlink()  # a header alone is no valid file

    def _topped_up(self, track: bytes) -> bytes:
        while self._waiting and len(track) + len(self._waiting[0]) <= _ANNOTATION_BYTES:
            track += self._waiting.popleft()
        return track.ljust(_ANNOTATION_BYTES, b"\0")

    def _overwrite(self, offset: int, data: bytes) -> None:
        self._file.seek(offset)
        self._file.write(data)

    def _append(self, data: bytes) -> None:
        end = self._file.seek(0, os.SEEK_END)
        try:
            while data:
                data = data[self._file.write(data) :]
        except OSError as error:
            self.healthy = False
            self._file.truncate(end)
            if not end:
                self.close()
            kept = f"Its first {self.record_count} s are saved" if self.record_count else "Nothing was saved"
            raise PocketEEGError(f"cannot write to {self.path}: {error.strerror}. {kept}; free some space.") from error
