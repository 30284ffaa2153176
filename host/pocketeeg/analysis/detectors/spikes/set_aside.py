"""Why a flag does not count as a spike. It stays in the table, and enters no rate or group."""

from collections.abc import Sequence

import numpy as np

from pocketeeg.analysis.detectors.artefacts.cover import Cover
from pocketeeg.analysis.detectors.artefacts.kinds import SETS_FLAGS_ASIDE, Artefact
from pocketeeg.analysis.detectors.seizures.candidates import SeizureCandidate
from pocketeeg.analysis.detectors.spike_groups.sketches import Sketches
from pocketeeg.core.recording import FloatArray
from pocketeeg.core.spike_flag import SpikeFlag

HEARTBEAT, ARTEFACT, SEIZURE, SECOND_FLAG = "heartbeat", "artefact", "seizure", "second flag"

_ONE_DISCHARGE_S = 0.45  # from a spike to the end of its slow wave
_SAME_PLACE = 0.4  # the least size of the cosine between two peaks' fields
_NEXT_SPIKE_SHARE = 0.5  # a peak of the same sign, and at least so sharp, is the next spike of a run


def reasons_to_set_aside(
    flags: Sequence[SpikeFlag],
    sketches: Sketches,
    artefacts: Sequence[Artefact],
    candidates: Sequence[SeizureCandidate],
) -> list[str]:
    """For each flag, in order of time: one of the four reasons, or "" if it counts."""
    labels, times_s = sketches.source.channels, np.array([flag.onset_s for flag in flags])
    is_covered = Cover(artefacts, labels, SETS_FLAGS_ASIDE).at(times_s)
    in_seizure = np.zeros(len(flags), np.bool_)
    for candidate in candidates:
        in_seizure |= (times_s >= candidate.onset_s) & (times_s <= candidate.onset_s + candidate.duration_s)

    reasons = []
    for number, flag in enumerate(flags):
        if sketches.is_heartbeat[number]:
            reasons.append(HEARTBEAT)
        elif all(is_covered[number, labels.index(label)] for label in flag.channels):
            reasons.append(ARTEFACT)
        else:
            reasons.append(SEIZURE if in_seizure[number] else "")
    for later in np.flatnonzero(np.diff(times_s, prepend=-np.inf) <= _ONE_DISCHARGE_S).tolist():
        pair = [later - 1, later]
        if not (reasons[later - 1] or reasons[later]):
            fields_uv = sketches.sharp_fields_uv(pair)
            if _are_one_discharge(*fields_uv):
                reasons[pair[int(np.linalg.norm(fields_uv, axis=1).argmin())]] = SECOND_FLAG
    return reasons


def _are_one_discharge(first_uv: FloatArray, second_uv: FloatArray) -> bool:
    """The other flag lies on the spike's trough or slow wave: in the same place, and inverted or much blunter."""
    smaller, larger = sorted(float(np.linalg.norm(field_uv)) for field_uv in (first_uv, second_uv))
    product = float(first_uv @ second_uv)
    is_next_spike = product > 0 and smaller >= _NEXT_SPIKE_SHARE * larger
    return abs(product) > _SAME_PLACE * smaller * larger and not is_next_spike
