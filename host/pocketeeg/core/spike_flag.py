"""A spike flagged by the device, and the annotation that carries it: `spike T3,F7 score 12.5`."""

import re
from typing import NamedTuple

from pocketeeg.core.recording import SPIKE_PREFIX, Annotation

DEFAULT_SENSITIVITY = 5  # of the detector, from 1 to 9
_TEXT = re.compile(re.escape(SPIKE_PREFIX) + r"(.*) score (-?\d{1,30}(?:\.\d+)?)")


class SpikeFlag(NamedTuple):
    """`onset_s` is the spike's peak and `duration_s` its width."""

    onset_s: float
    duration_s: float
    channels: tuple[str, ...]
    score: float

    def to_annotation(self) -> Annotation:
        """The score keeps one decimal. Commas separate the labels, so one inside a label becomes a semicolon."""
        labels = ",".join(label.replace(",", ";") for label in self.channels)
        return Annotation(self.onset_s, self.duration_s, f"{SPIKE_PREFIX}{labels} score {self.score:.1f}")

    @classmethod
    def from_annotation(cls, note: Annotation) -> "SpikeFlag | None":
        """None for any other note, such as a reader's own "spike and wave"."""
        if not (match := _TEXT.fullmatch(note.text)):
            return None
        return cls(note.onset_s, note.duration_s, tuple(filter(None, match[1].split(","))), float(match[2]))
