"""The faults that a recording states of itself."""

from pocketeeg.analysis.detectors.artefacts.kinds import Artefact, Kind
from pocketeeg.analysis.engine.source import Source, gaps_around
from pocketeeg.core.recording import LEAD_OFF_PREFIX, REFERENCE_OFF


def loose_leads(source: Source) -> list[Artefact]:
    """From the recorder's `Lead off` and `Reference off` annotations, for the channels that are analysed."""
    labels, duration_s, found = source.channels, source.recording.duration_s, []
    for note in source.recording.annotations:
        if note.text == REFERENCE_OFF:
            kind, channels = Kind.REFERENCE_OFF, tuple(labels)
        elif note.text.startswith(LEAD_OFF_PREFIX):
            named = note.text.removeprefix(LEAD_OFF_PREFIX).split(",")
            kind, channels = Kind.LEAD_OFF, tuple(label for label in labels if label in named)
        else:
            continue
        onset_s, end_s = max(note.onset_s, 0), min(note.onset_s + note.duration_s, duration_s)
        if channels and onset_s < end_s:
            found.append(Artefact(onset_s, end_s - onset_s, channels, kind.text))
    return found


def gaps(source: Source) -> list[Artefact]:
    return [
        Artefact(gap.onset_s, gap.duration_s, tuple(source.channels), Kind.GAP.text)
        for gap in gaps_around(source.unbroken, source.recording)
    ]
