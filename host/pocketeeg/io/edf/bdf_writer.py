"""Raw 24-bit codes to BDF+, as they arrive."""

from collections.abc import Sequence
from datetime import datetime
from pathlib import Path

import numpy as np

from pocketeeg.core.recording import GAP, Annotation
from pocketeeg.io.edf.records import RecordWriter
from pocketeeg.io.int24 import MAX_CODE, MIN_CODE


class BdfWriter:
    """Holds back less than a second of samples. `position` counts the samples taken so far, gaps included."""

    def __init__(
        self,
        path: Path,
        labels: Sequence[str],
        rate_hz: int,
        full_scale_uv: int,
        start: datetime | None,
        subject: str | None = None,
    ) -> None:
        scale: dict[str, object] = {
            "unit": "uV",
            "physical minimum": -full_scale_uv,
            "physical maximum": full_scale_uv,
            "digital minimum": MIN_CODE,
            "digital maximum": MAX_CODE,
            "samples per record": rate_hz,
        }
        self._records = RecordWriter(path, [scale | {"label": label} for label in labels], start, subject)
        self.position = self.lost_samples = 0
        self.sample_bytes = 3 * len(labels)
        self._rate_hz = rate_hz
        self._held = bytearray()
        self._edge = b""

    @property
    def healthy(self) -> bool:
        """False once the disk has refused a write."""
        return self._records.healthy

    def annotate(self, note: Annotation) -> None:
        self._records.annotate(note)

    def write(self, raw: bytes) -> None:
        """Whole samples, each one little-endian code for every channel."""
        if not self._edge:  # a gap at the very start takes the first value after it
            self._edge = raw[: self.sample_bytes]
            self._repeat_edge(self.position)
        self._edge = raw[-self.sample_bytes :]
        self.position += len(raw) // self.sample_bytes
        self._hold(raw)

    def write_gap(self, count: int) -> None:
        self.lost_samples += count
        self._pad(count)

    def close(self) -> None:
        """The last record is completed with padding, which is annotated like any gap."""
        try:
            if self.healthy and self._edge:
                if spare := -self.position % self._rate_hz:
                    self._pad(spare)
                while not self._records.place_waiting_annotations():
                    self._pad(self._rate_hz)
        finally:
            self._records.close()

    def _pad(self, count: int) -> None:
        self.annotate(Annotation(self.position / self._rate_hz, count / self._rate_hz, GAP))
        self.position += count
        if self._edge:
            self._repeat_edge(count)

    def _repeat_edge(self, count: int) -> None:
        for done in range(0, count, self._rate_hz):
            self._hold(self._edge * min(self._rate_hz, count - done))

    def _hold(self, raw: bytes) -> None:
        self._held += raw
        record_bytes = self._rate_hz * self.sample_bytes
        while len(self._held) >= record_bytes:
            record = np.frombuffer(self._held[:record_bytes], "V3").reshape(self._rate_hz, -1)
            del self._held[:record_bytes]
            self._records.write_record(record.T.tobytes())
