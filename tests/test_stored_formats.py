"""What earlier releases stored must open, whole, for ever. Add fixtures; never remake one."""

import hashlib
from datetime import datetime

import pocketeeg
from pocketeeg.review.decisions import Decisions
from tests.rig import codes_in
from tests.support import ROOT, run_cli

FIXTURES = ROOT / "tests" / "fixtures"
# Of the simulated converters' own codes, taken as the synthetic log was written.
CARD_V1_SHA256 = "7a52483f2dba87899eee2d6cf7666bc0cdcc68e0b8d05815e3815f3cd0d4bd9b"


def test_a_version_1_card_log(tmp_path):
    run_cli("import", FIXTURES / "card_v1", "--out", tmp_path / "a.bdf", check=True)
    assert hashlib.sha256(codes_in(tmp_path / "a.bdf").astype("<i4").tobytes()).hexdigest() == CARD_V1_SHA256
    recording = pocketeeg.read(tmp_path / "a.bdf")
    assert recording.start == datetime(2026, 3, 4, 9, 30, 2, 244000)
    assert [tuple(note) for note in recording.annotations if note.onset_s] == [
        (2.008, 0, "Button pressed"),
        (4, 1.04, "Lead off O2"),
        (6, 0.012, "BAD_ACQ_SKIP"),
        (10.856, 0.08, "spike F7,T3 score 12.3"),
    ]


def test_a_version_1_review_opens_whole():
    assert Decisions(ROOT / "tests/fixtures/review_v1/night.bdf").load() == [
        ("spike", 10.868, 0.08, ("F7", "T3"), "score 12.4", "rejected"),
        ("seizure", 67, 36, ("T3-T5",), "rhythmic theta, 5.0 Hz, confidence 1.0", "accepted"),
        ("artefact", 110.5, 2.25, (), "=1 µV <b>", "added"),
    ]


def test_a_version_2_review_opens_whole():
    decisions = Decisions(ROOT / "tests/fixtures/review_v2/night.bdf")
    assert decisions.load() == [
        ("spike", 10.868, 0.08, ("F7", "T3"), "score 12.4", "rejected"),
        ("spike", 17.2, 0.072, ("T3",), "score 9.5", "accepted"),
        ("press", 76.2, 0, (), "", "accepted"),
    ]
    assert [event.status for event in decisions.read().with_group.values()] == ["accepted"] * 2
    assert list(decisions.read().diary.values()) == [("diary", 60, 0, (), "odd smell", "")]
    assert decisions.read().remarks == ("Left temporal spikes.\n50 µV <b>", "Reader 1", 6.5)
