"""Which parts of a card become one file, on logs made from the protocol's text alone."""

import random

import edfio
import pytest

import pocketeeg
from pocketeeg.core.recording import GAP
from pocketeeg.device.card_import import import_card
from tests.card_frames import START_MS, log
from tests.support import run_cli

RAW = random.Random(0).randbytes(48 * 1000)
P07 = {"study": 11, "subject": "P07", "study_s": 72 * 3600}
P08 = {"study": 13, "subject": "P08", "study_s": 72 * 3600}
NAMELESS = {"study": 15}
MINUTE, HOUR = 60, 3600


def card_of(folder, *parts):
    """Each part is a study's facts, its count of pauses, and its start in seconds or None. It lasts 4 s."""
    for number, (facts, pauses, start_s) in enumerate(parts, 1):
        start_ms = None if start_s is None else START_MS + round(1000 * start_s)
        content = log(RAW, 0, 1000, session=100 + number, pauses=pauses, start_ms=start_ms, **facts)
        (folder / "card" / f"REC{number:05}").mkdir(parents=True)
        (folder / "card" / f"REC{number:05}" / "00001.PEG").write_bytes(content)
    return folder / "card"


@pytest.mark.parametrize(
    ("parts", "files"),
    [
        ([(P07, 0, 0), (P07, 1, 10), (P07, 5, 2 * HOUR)], [("P07", 3, None)]),
        ([(P07, 2, 30), (P07, 0, 0), (P07, 1, 10)], [("P07", 3, None)]),
        ([(P07, 0, 0), (P07, 1, 13 * HOUR)], [("P07", 1, None), ("P07", 1, "pause of 13.0 h")]),
        ([(P07, 0, 0), (P07, 1, None)], [("P07", 1, None), ("P07", 1, "lost its power and its time")]),
        ([(P07, 0, 100), (P07, 1, 50)], [("P07", 1, None), ("P07", 1, "clock went back")]),
        ([(P07, 0, 0), (P07 | {"full_scale_uv": 375_000}, 1, 9)], [("P07", 1, None), ("P07", 1, "other settings")]),
        ([(P07, 0, 0), (P08, 0, 10)], [("P07", 1, None), ("P08", 1, None)]),
        ([(P07, 0, 0), (P07 | {"study": 12}, 0, 10)], [("P07", 1, None), ("P07", 1, None)]),
        ([(NAMELESS, 0, 0), (NAMELESS, 1, 5 * MINUTE)], [(None, 2, None)]),
        ([(NAMELESS, 0, 0), (NAMELESS, 1, 15 * MINUTE)], [(None, 1, None), (None, 1, "has no subject")]),
        (
            [(P07, 0, 0), (P07, 1, 2 * HOUR), (P08, 0, 2.2 * HOUR)],
            [("P07", 1, None), (None, 1, "may be the next person"), ("P08", 1, None)],
        ),
        ([(P07, 3, 0), (P08, 0, 5 * MINUTE)], [(None, 1, "may be the next person"), ("P08", 1, None)]),
        ([(P07, 0, 0), (P07, 1, MINUTE), (P08, 0, 20 * MINUTE)], [("P07", 2, None), ("P08", 1, None)]),
    ],
    ids=[
        "cuts, with parts that left nothing",
        "folders out of order",
        "off for over a night",
        "no clock",
        "clock went back",
        "another gain",
        "two subjects",
        "two studies of one subject",
        "no subject, a change of cell",
        "no subject, time to change heads",
        "switched on for the next person",
        "the same, on a fresh card",
        "a late change of cell",
    ],
)
def test_parts_are_joined_only_where_they_must_be_of_one_person(tmp_path, parts, files):
    results = import_card(card_of(tmp_path, *parts), tmp_path / "a.bdf")
    assert [(each.subject, len(each.sessions)) for each in results] == [file[:2] for file in files]
    for result, (subject, _, reason) in zip(results, files, strict=True):
        assert edfio.read_bdf(result.path).patient.code == (subject or "X")
        notes = " ".join(note.text for note in pocketeeg.read(result.path).annotations)
        assert (reason in result.apart and reason in notes) if reason else result.apart is None


def test_a_pause_is_a_marked_gap_of_the_clocks_length_and_the_card_reads_as_its_import(tmp_path):
    card = card_of(tmp_path, (P07, 0, 0), (P07, 1, 10.248))
    recording = pocketeeg.read(card)
    assert (recording.subject, [tuple(note) for note in recording.annotations if note.onset_s == 4]) == (
        "P07",
        [(4, 0, "Recorder restarted after a loss of power; the gap's length is from the wall clock"), (4, 6.248, GAP)],
    )


def test_the_command_says_why_and_joins_when_told_to_but_never_two_studies(tmp_path):
    card = card_of(tmp_path, (P07, 0, 0), (P07, 1, None), (P08, 0, 10))
    done = run_cli("import", card, "--out", tmp_path / "a.bdf", check=True)
    assert "Not joined to the rest of its study: the recorder lost its power and its time" in done.stdout
    done = run_cli("import", card, "--out", tmp_path / "joined.bdf", "--join", check=True)
    assert "Losses of power: 1; 1 of unknown length" in done.stdout
    files = [pocketeeg.read(path) for path in sorted(tmp_path.glob("joined*"))]
    assert [(file.subject, file.duration_s) for file in files] == [("P08", 4), ("P07", 9)]


def test_a_subject_is_given_to_an_older_card_and_never_replaces_the_logs_own(tmp_path):
    (tmp_path / "old.PEG").write_bytes(log(RAW, 0, 1000))
    run_cli("import", tmp_path / "old.PEG", "--out", tmp_path / "old.bdf", "--subject", "P03", check=True)
    assert edfio.read_bdf(tmp_path / "old.bdf").patient.code == "P03"
    done = run_cli("import", card_of(tmp_path, (P07, 0, 0)), "--out", tmp_path / "new.bdf", "--subject", "P03")
    assert (done.returncode, "a study of P07, not P03" in done.stderr) == (1, True)
    assert not (tmp_path / "new.bdf").exists()


def test_anonymize_leaves_no_trace_of_the_subject_or_the_date_and_keeps_the_gaps(tmp_path):
    card = card_of(tmp_path, (P07 | {"subject": "Zebra07"}, 0, 0), (P07 | {"subject": "Zebra07"}, 1, 10))
    run_cli("import", card, "--out", tmp_path / "named.bdf", check=True)
    run_cli("import", card, "--out", tmp_path / "a.bdf", "--anonymize", check=True)
    run_cli("convert", tmp_path / "named.bdf", "--out", tmp_path / "b.bdf", "--anonymize", check=True)
    for name, has_traces in ("named", True), ("a", False), ("b", False):
        content = (tmp_path / f"{name}.bdf").read_bytes()
        assert (b"Zebra07" in content, b"MAR-2026" in content) == (has_traces, has_traces)
        assert (4, 6, GAP) in pocketeeg.read(tmp_path / f"{name}.bdf").annotations
