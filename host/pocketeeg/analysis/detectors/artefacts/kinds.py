"""The kinds of artefact, and what follows from each."""

from enum import IntFlag, auto
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Marks = NDArray[np.uint16]  # windows x channels, each a sum of `Kind`s


class Kind(IntFlag):
    """Where several hold, the earliest is given as the reason."""

    GAP = auto()
    MISSING_SAMPLES = auto()
    REFERENCE_OFF = auto()
    LEAD_OFF = auto()
    CAP_FITTING = auto()
    FLAT = auto()
    CLIPPING = auto()
    TEST_SIGNAL = auto()
    MOVEMENT = auto()
    BAD_CONTACT = auto()
    REFERENCE_MOVEMENT = auto()
    MUSCLE = auto()
    RHYTHMIC_MOVEMENT = auto()
    HEARTBEAT = auto()

    @property
    def text(self) -> str:
        """As the table has it, such as "bad contact"."""
        return str(self.name).lower().replace("_", " ")


KINDS = {kind.text: kind for kind in Kind}
# A reader sees past a heartbeat.
UNREADABLE = ~Kind.HEARTBEAT
# A seizure may lie under muscle or movement, and the reference cancels in the bipolar chains.
NOT_SEARCHED = UNREADABLE & ~(Kind.REFERENCE_MOVEMENT | Kind.MUSCLE | Kind.RHYTHMIC_MOVEMENT)
# Periodic discharges can pass for rhythmic movement, and must still be counted.
SETS_FLAGS_ASIDE = UNREADABLE & ~(Kind.GAP | Kind.RHYTHMIC_MOVEMENT)


class Artefact(NamedTuple):
    """A row of the table. `kind` is a key of KINDS."""

    onset_s: float
    duration_s: float
    channels: tuple[str, ...]
    kind: str

    @property
    def end_s(self) -> float:
        return self.onset_s + self.duration_s


def marked(kind: Kind, is_found: NDArray[np.bool_]) -> Marks:
    return np.asarray(is_found * np.uint16(kind))


def earliest_kind(marks: Marks) -> Marks:
    """Each value's lowest bit alone."""
    return np.asarray(marks & (~marks + np.uint16(1)))
