"""Fits a plan's text to what EDF+ allows, and warns of what that changes."""

import re
import unicodedata
from pathlib import Path

from pocketeeg.core.labels import distinct
from pocketeeg.io.edf.format import MAX_TEXT_BYTES, start_date, storable
from pocketeeg.io.edf.header import ANNOTATION_LABELS, MAIN_FIELDS, MONTHS, SIGNAL_FIELDS
from pocketeeg.io.edf.plan import Plan
from pocketeeg.io.notices import listed, warn
from pocketeeg.io.text.writer import FORMULA_MARKS

_YEARS = range(1985, 2085)
_DATE = rf"(X|\d\d-({'|'.join(MONTHS)})-\d{{4}})"
_PATIENT = re.compile(rf"\S+ [FMX] {_DATE} \S+( .*)?")
_RECORDING = re.compile(rf"Startdate {_DATE} (?P<rest>\S+ \S+ \S+( .*)?)")


def fit_text(path: Path, plan: Plan, for_bids: bool) -> None:
    """BIDS repeats the labels in a table, where they must differ and must not look like formulas."""
    changed: list[str] = []

    def fitted(text: str, width: int) -> str:
        result = _ascii(text)[:width].rstrip()
        if result != text.replace("\u00b5", "u").replace("\u03bc", "u"):
            changed.append(f"{text!r} to {result!r}")
        return result

    if plan.start and plan.start.year not in _YEARS:
        warn(path, f"the start, {plan.start}, is left out: a header holds the years {_YEARS[0]} to {_YEARS[-1]}")
        plan.start = None
    # Free text from plain EDF goes after the subfields that EDF+ requires.
    patient = plan.patient if _PATIENT.fullmatch(plan.patient) else f"X X X X {plan.patient}".strip()
    rest = match["rest"] if (match := _RECORDING.fullmatch(plan.recording)) else f"X X X {plan.recording}".strip()
    plan.patient = fitted(patient, MAIN_FIELDS["patient"])
    plan.recording = fitted(f"{start_date(plan.start)} {rest}", MAIN_FIELDS["recording"])
    originals = [signal["label"] for signal in plan.signals]
    for signal, old, new in zip(plan.signals, originals, _labels(originals, for_bids), strict=True):
        signal["label"] = new
        if new != old:
            changed.append(f"{old!r} to {new!r}")
        for name in ("transducer", "unit", "prefilter"):
            signal[name] = fitted(signal.get(name, ""), SIGNAL_FIELDS[name])
    if changed:
        warn(path, f"changed to fit the header: {listed(list(dict.fromkeys(changed)))}")
    if count := sum(storable(note.text) != note.text for note in plan.annotations):
        warn(path, f"{count} annotations lose control characters, or what is past {MAX_TEXT_BYTES} bytes")


def _ascii(text: str) -> str:
    letters = unicodedata.normalize("NFKD", text).replace("\u03bc", "u")
    return "".join(char if " " <= char <= "~" else "_" for char in letters if not unicodedata.combining(char))


def _labels(originals: list[str], for_bids: bool) -> list[str]:
    """Labels that differed still do."""
    width = SIGNAL_FIELDS["label"]
    labels = [_ascii(label.replace(" Channel ", " ") if len(label) > width else label)[:width] for label in originals]
    labels = ["Annotations" if label.strip() in ANNOTATION_LABELS else label.strip() for label in labels]
    if for_bids:
        labels = [f"_{label}" if label.startswith((*FORMULA_MARKS, '"')) else label for label in labels]
    return distinct(labels, width) if for_bids or len(set(labels)) < len(set(originals)) else labels
