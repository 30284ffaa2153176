from dataclasses import replace
from datetime import datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

from pocketeeg import PocketEEGError, Recording
from pocketeeg.core.recording import Annotation
from pocketeeg.review.diary import parse_diary

DAY = Recording(["Cz"], 1, 86_000, None, start=datetime(2026, 3, 4, 9, 0, 30))


def entries(content, recording=DAY):
    return [(entry.onset_s, entry.note) for entry in parse_diary(content, "diary.csv", recording).entries]


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ('14:30,"déjà vu, brief"\n02:05,woke\n', "utf-8"),
        ('Time,Note\r\n14:30:00,"déjà vu, brief"\r\n,\r\n2:05:00,woke', "utf-8-sig"),
        ("sep=;\r\nZeit;Notiz\r\n04.03.2026 14:30;déjà vu, brief\r\n05.03.2026 02:05;woke\r\n", "cp1252"),
        ("Date\tTime\tNote\r\n3/4/26\t2:30 PM\tdéjà vu, brief\r\n3/5/26\t2:05 AM\twoke\r\n", "utf-16"),
        ('note,time\rwoke,2026-03-05T02:05\r"déjà vu,\nbrief",2026-03-04 14:30\r', "utf-8"),
        ("14.30, déjà vu, brief\n2h05,woke\n", "utf-8"),
    ],
)
def test_a_diary_reads_alike_however_it_was_saved(text, encoding):
    assert entries(text.encode(encoding)) == [(5.5 * 3600 - 30, "déjà vu, brief"), (17 * 3600 + 270, "woke")]


def test_rows_without_dates_follow_each_other_over_several_days():
    found = entries(b"9:00,on\n11pm,bed\n10:00,up\n10:00,dizzy\n12:00 am,late", replace(DAY, sample_count=3 * 86_400))
    assert found == [(0, "on"), (14 * 3600 - 30, "bed"), (25 * 3600 - 30, "up; dizzy"), (39 * 3600 - 30, "late")]


@pytest.mark.parametrize(
    "when", ["5 Mar 2026,12:00", "05-Mar-26 12:00", '"March 5, 2026",12:00', "46086,12:00", "46086.5"]
)
def test_other_ways_to_write_a_date_give_the_same_day(when):
    assert entries(f"{when},noon".encode(), replace(DAY, sample_count=3 * 86_400)) == [(27 * 3600 - 30, "noon")]


def test_a_row_outside_the_recording_is_named():
    diary = parse_diary(b"10:00,in\n2026-03-07 10:00,out", "diary.csv", DAY)
    assert (len(diary.entries), diary.warnings[0][:17]) == (1, "diary.csv, line 2")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"10:00,a\nnoon,b", "line 2: 'noon, b' has no clock time"),
        (b"25:61,a\n10:00,b", "line 1"),
        (b"", "no entry from 2026-03-04 09:00 to 2026-03-05 08:53"),
        (b"PK\3\4\0", "Save the diary as CSV"),
    ],
)
def test_a_bad_diary_says_what_is_wrong(content, cause):
    with pytest.raises(PocketEEGError, match=cause):
        entries(content)


def test_clock_times_need_a_start():
    with pytest.raises(PocketEEGError, match="no start time"):
        entries(b"10:00,a", replace(DAY, start=None))


@given(st.lists(st.sampled_from([*'0123:./-,;\t\r\n" éx', "pm", "10:15", "4/3/2026", "\ufeff"])))
def test_any_text_gives_entries_inside_the_recording_or_a_clear_error(pieces):
    try:
        found = entries("".join(pieces).encode())
    except PocketEEGError:
        return
    assert all(0 <= onset_s <= DAY.duration_s for onset_s, _ in found)


@pytest.mark.parametrize(
    ("change", "times", "hours"),
    [("forward", "01:30,a\n03:30,b", [0.5, 1.5]), ("back", "01:40,a\n01:10,b\n02:30,c", [2 / 3, 7 / 6, 2.5])],
)
def test_entries_follow_the_clocks_when_they_change_at_two(change, times, hours):
    notes = [Annotation(3600, 0, f"Clocks go {change} 60 min")]
    night = Recording(["Cz"], 1, 4 * 3600, None, notes, datetime(2027, 3, 14, 1))
    assert [onset_s / 3600 for onset_s, _ in entries(times.encode(), night)] == pytest.approx(hours)
