import json

import pytest

from pocketeeg import PocketEEGError, PocketEEGWarning
from pocketeeg.review.events_table import read_events
from pocketeeg.review.scoring import pair_files, score_files
from tests.support import run_cli

HEADER = "onset\tduration\teventType\trecordingDuration\n"


def events(path, *spans_s, duration_s=3600):
    rows = [f"{onset_s}\t{length_s}\tsz\t{duration_s}\n" for onset_s, length_s in spans_s]
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(HEADER + "".join(rows or [f"0\t{duration_s}\tbckg\t{duration_s}\n"]))
    return path


def test_folders_are_scored_with_szcore_tolerances(tmp_path):
    events(tmp_path / "true/sub-1/a_events.tsv", (100, 50), (1000, 50))
    # Early but within 30 s; then two false ones under 90 s apart, which count once.
    events(tmp_path / "out/a_eeg_events.tsv", (2060, 10), (75, 10), (2000, 10))
    events(tmp_path / "true/b_events.tsv", duration_s="n/a")
    events(tmp_path / "out/b_events.tsv")
    (tmp_path / "out/b_summary.json").write_text('{"seizures": {"not_searched_s": {"flat": 3600}}}')
    result = json.loads(run_cli("score", tmp_path / "true", tmp_path / "out", "--json").stdout)
    expected = {"reference": 2, "found": 1, "false": 1, "sensitivity": 0.5, "precision": 0.5, "f1": 0.5}
    assert result["events"] == {**expected, "false_per_day": 12}
    assert [result["seconds"][key] for key in ("reference", "found", "false")] == [100, 0, 30]
    assert "3600 s could not be searched" in run_cli("score", tmp_path / "true", tmp_path / "out").stdout


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("start,length,type\n", "no line names the columns"),
        (HEADER + "nan\t1\tsz\t3600\n", "line 2: onset is 'nan'"),
        (HEADER + "1\t1\tsz\t60\n", "of one recording"),
        (HEADER + "4000\t1\tsz\t3600\n", "after the recording's end"),
        (HEADER + "1\t1\tSeizure\t3600\n", "is sz"),
        (HEADER + "1\t1\tgnsz\t3600\n9\t1\tartifact\t3600\n", r"'gnsz' \(line 2\), 'artifact' \(line 3\)"),
        (HEADER + "1,100\t1\tsz\t3600\n", "thousands separator"),
        ("onset,duration,eventType\n1,5,2,sz\n", "line 2 has 4 cells"),
        ("\0\1\2\0\0\0", "not text"),
    ],
)
def test_bad_tables_are_named(tmp_path, text, message):
    (tmp_path / "bad.tsv").write_text(text, encoding="latin-1")
    with pytest.raises(PocketEEGError, match=message):
        score_files([(tmp_path / "bad.tsv", events(tmp_path / "a_events.tsv"))])


TABLE = HEADER + "100.5\t30\tsz_foc\t3600\n0\t100\tbckg\tn/a\n"


@pytest.mark.parametrize(
    "content",
    [
        TABLE.encode("utf-16"),
        TABLE.replace("\t", ",").replace("\n", "\r\n").encode("utf-8-sig"),
        TABLE.replace("\t", ";").replace(".", ",").encode(),
        ("Patient \u00c5, night 2\n\n" + TABLE + "\t\t\n# checked\n").encode("cp1252"),
        TABLE.replace("onset", " Onset (s)").replace("eventType", "Event type").replace("sz", " SZ").encode(),
    ],
    ids=["utf-16", "commas", "decimal commas", "title", "spelling"],
)
def test_a_table_is_read_however_it_was_saved(tmp_path, content):
    (tmp_path / "a.tsv").write_bytes(content)
    assert read_events(tmp_path / "a.tsv") == ([(100.5, 130.5)], 3600)


def test_other_types_are_named_and_macos_files_are_skipped(tmp_path):
    (tmp_path / "a_events.tsv").write_text(TABLE + "200\t1\tinterictal spike\t3600\n")
    (tmp_path / "._a_events.tsv").write_bytes(b"\0\5\x16\7")
    with pytest.warns(PocketEEGWarning, match="no seizure.*'interictal spike'"):
        assert score_files(pair_files(tmp_path, tmp_path))["events"]["reference"] == 1


def test_a_missing_file_is_named(tmp_path):
    path = events(tmp_path / "true/a_events.tsv")
    with pytest.raises(PocketEEGError, match=r"has no a_events\.tsv"):
        pair_files(path.parent, tmp_path)
