"""Text as people save it gives the values that were put in, or an error that names the cause."""

import contextlib
import warnings
import zipfile
from datetime import datetime, timedelta

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pocketeeg
from pocketeeg import PocketEEGError, PocketEEGWarning
from pocketeeg.core.labels import eeg_indices
from pocketeeg.core.recording import GAP
from tests.support import public_data

VALUES = np.random.default_rng(0).normal(0, 50, (2, 1000)).round(2)
ROWS = np.arange(1000)
OPENBCI = "%OpenBCI Raw EEG Data\n%\n%Sample Rate = 250.0 Hz\n%First Column = SampleIndex\n"


def table(header, *columns, delimiter=","):
    return "\n".join(
        [*filter(None, [header]), *(delimiter.join(map(str, row)) for row in zip(*columns, strict=True)), ""]
    )


def timed(times, name="time (s)", rows=ROWS):
    return table(f"{name},C3 (uV),C4 (uV)", np.asarray(times)[rows], *VALUES[:, rows])


CLEAN = timed(ROWS / 250)


@pytest.fixture
def read(tmp_path):
    def read(content, rate_hz=None):
        (tmp_path / "a.csv").write_bytes(content.encode() if isinstance(content, str) else content)
        return pocketeeg.read(tmp_path / "a.csv", rate_hz)

    return read


def gaps(recording):
    notes = (note for note in recording.annotations if note.text == GAP)
    return [(round(note.onset_s * recording.rate_hz), round(note.duration_s * recording.rate_hz)) for note in notes]


SAVED = {
    "clean": CLEAN,
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")},
    "latin-1": CLEAN.replace("uV", "\u00b5V").encode("latin-1"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "blank lines": "\n" + CLEAN.replace("\n", "\n\n") + ",,\n",
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": CLEAN.replace(",", "   "),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "quoted decimal commas": '"'
    + CLEAN.strip().replace(",", '";"').replace(".", ",").replace(";", ",").replace("\n", '"\n"')
    + '"',
    "titles": "Night 2, ward 5\nExported 01/02/2024,,\n\n" + CLEAN,
    "trailing delimiter": CLEAN.replace("\n", ",\n"),
    "commented header": "# " + CLEAN,
    "row of units": table("Time,C3,C4\nms,uV,uV", ROWS * 4, *VALUES),
    "volts": table("t,C3 [V],C4_mV", ROWS / 250, VALUES[0] / 1e6, VALUES[1] / 1e3),
    "stated rate": "Sampling rate: 250 Hz\nUnit: uV\n" + table("C3,C4", *VALUES),
    "index and time": table("sample,time_ms,C3 (uV),C4 (uV)", ROWS + 1, ROWS * 4, *VALUES),
    "unix ms": timed(1_700_000_000_000 + 4 * ROWS, "Timestamp"),
    "unix s": timed(1_700_000_000 + ROWS / 250, "timestamps"),
    "midnight": timed(
        [(datetime(2026, 1, 1, 23, 59, 58) + timedelta(seconds=n / 250)).time() for n in range(1000)], "Clock"
    ),
}


@pytest.mark.parametrize("name", SAVED)
def test_however_it_was_saved(read, name):
    recording = read(SAVED[name])
    assert (recording.channels, recording.rate_hz, list(recording.annotations)) == (["C3", "C4"], 250, [])
    np.testing.assert_allclose(recording.data(), VALUES, atol=1e-9)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "empty"),
        ("Dear all,\nsee the 2 files.\n", "no table|names stand|rate"),
        (table("C3,C4", *VALUES), "--rate"),
        (timed(ROWS, "time"), "--rate"),
        (timed([f"4 Mar 2026 10:00:{n / 250:06.3f}" for n in ROWS], "date"), "4 Mar 2026.*YYYY-MM-DD"),
        (timed(ROWS * 40, "time"), "no stated unit"),
        (timed(np.where(ROWS < 600, ROWS, ROWS - 600) / 250), "goes back at sample 601"),
        (timed(np.where(ROWS < 500, ROWS / 250, 2 + (ROWS - 500) / 190)), "any one rate"),
        (timed(ROWS / 1e9), "limits are"),
        (timed(np.where(ROWS < 600, ROWS / 250, 1e8 + ROWS / 250)), "limit is"),
        ("fs = 500\n" + CLEAN, "states 500 Hz"),
        (CLEAN.replace("\n2.8,", "\n2.8,x"), "line 702: 'x"),
        (CLEAN.replace("\n2.8,", "\n2.8,1,"), "line 702 has 4 cells"),
        (CLEAN.replace("\n2.8,", "\n"), "line 702 has 2 cells"),
        (CLEAN.replace("\n2.8,", "\n,"), "line 702 lacks its time"),
        ("fs=250\n" + table("", *VALUES[:, :600]) + "#DIV/0!,1.5\n1.5,1.5\n", "line 602: '#DIV"),
        (CLEAN + CLEAN, "line 1002"),
        (CLEAN.replace(".", ","), "3 names stand above 6"),
        (table("", VALUES[0]).replace(".", ","), "two columns or one"),
        (table("t\tC3", ROWS / 250, [f"{value:,.0f}" for value in VALUES[0] * 20], delimiter="\t"), "thousands"),
        (table("", *VALUES.T), "one channel a column"),
        ("1.5," * 30_000, "one sample a line"),
        (table("onset,duration,score", ROWS, *VALUES), "not a recording"),
        (bytes(range(256)), "neither text"),
    ],
    ids=lambda value: value[:25] if isinstance(value, str) else "binary",
)
def test_what_cannot_be_read_names_the_cause(read, content, cause):
    with pytest.raises(PocketEEGError, match=cause):
        read(content)


@pytest.mark.parametrize(("rate_hz", "digits"), [(256, 3), (173.61, 6), (128, 4), (1000, 3)])
def test_rounded_times_give_the_rate_and_each_gap(read, rate_hz, digits):
    rows = np.delete(ROWS, [300, *range(600, 680)])
    recording = read(timed((ROWS / rate_hz).round(digits), rows=rows))
    assert (recording.rate_hz, gaps(recording)) == (rate_hz, [(300, 1), (600, 80)])
    np.testing.assert_array_equal(recording.data()[:, rows], VALUES[:, rows])
    np.testing.assert_array_equal(recording.samples(610, 612), VALUES[:, [599, 599]])


def test_times_of_arrival_are_evened_and_a_stall_is_no_gap(read):
    arrival_s = (ROWS // 10 + 1) / 25 + np.repeat(np.random.default_rng(0).uniform(0, 0.004, 100), 10)
    arrival_s[200:240] = arrival_s[240]
    with pytest.warns(PocketEEGWarning, match="uneven"):
        recording = read(timed(arrival_s, rows=np.delete(ROWS, range(600, 700))), 250)
    ((first, count),) = gaps(recording)
    assert (recording.rate_hz, first) == (250, 600)
    assert abs(count - 100) <= 3


@pytest.mark.parametrize("header", ["", ",0,1", "x,a,b"])
def test_an_unnamed_index_is_no_channel(read, header):
    with pytest.warns(PocketEEGWarning) as caught:
        np.testing.assert_array_equal(read(table(header, ROWS, *VALUES), 250).data(), VALUES)
    assert ["counter" in str(caught[0].message), "no unit" in str(caught[1].message)] == [True, True]


def test_missing_cells_are_nan_and_empty_rows_are_gaps(read):
    cells = VALUES.astype(object)
    cells[0, [0, 5]], cells[:, 700:703] = "", "NaN"
    with pytest.warns(PocketEEGWarning, match="2 missing values .* C3"):
        recording = read(table("t,C3 (uV),C4 (uV)", ROWS / 250, *cells))
    assert np.argwhere(np.isnan(recording.data())).tolist() == [[0, 0], [0, 5]]
    assert gaps(recording) == [(700, 3)]


def test_dates_notes_and_a_torn_last_line(read):
    start = datetime(2026, 3, 4, 5, 6, 7, 8000)
    times = [start + timedelta(seconds=n / 250) for n in range(1000)]
    content = table("When,C3 (uV),Event", times, VALUES[0], np.where(ROWS == 750, "eyes shut", ""))
    with pytest.warns(PocketEEGWarning, match="last line"):
        recording = read(content + "2026-03-04 05")
    assert (recording.start, recording.channels, recording.annotations) == (start, ["C3"], [(3, 0, "eyes shut")])


@pytest.mark.parametrize("line", ["2.8,,,blink,", "2.8,blink", "2.8,,,blink,site 2"])
def test_a_line_with_only_a_note_is_no_sample(read, line):
    content = CLEAN.replace("\n", ",,site 2\n").replace(",,site 2", ",Event,Site", 1)
    with pytest.warns(PocketEEGWarning, match="left out 'Site'"):
        recording = read(content.replace("\n2.8,", f"\n{line}\n2.8,"))
    assert (recording.sample_count, recording.annotations) == (1000, [(2.8, 0, "blink")])


def test_a_pause_of_a_whole_day_stays_open(read):
    times = [datetime(2026, 3, 4) + timedelta(days=n // 500, seconds=n / 250) for n in range(1000)]
    assert gaps(read(timed(times, "date").replace("2026-03-", "2026/03/"))) == [(500, 250 * 86_400)]


def test_a_guessed_code_page_and_an_ambiguous_date_warn(read):
    with pytest.warns(PocketEEGWarning, match="Windows-1252"):
        assert read(CLEAN.replace("C3", "\u00d61").encode("cp1252")).channels[0] == "\u00d61"
    with pytest.warns(PocketEEGWarning, match="start is unknown"):
        assert read(timed([f"01/02/2024 10:00:{n / 250:06.3f}" for n in ROWS], "date")).start is None


def test_a_given_rate_settles_a_conflict_or_an_unknown_unit(read):
    assert read("fs = 500\n" + CLEAN, 250).rate_hz == 250
    with pytest.warns(PocketEEGWarning, match="no usual unit"):
        assert read(timed(ROWS * 40, "time"), 250).rate_hz == 250


def test_decimal_commas_are_blamed_only_where_they_may_be_the_cause(read):
    with pytest.raises(PocketEEGError, match=r"3 names stand above 2 columns of data\. Give each column one name\.$"):
        read(table("C3,C4,Cz", *VALUES), 250)


def test_the_files_own_rate_wins(read):
    with pytest.warns(PocketEEGWarning, match="own rate of 250"):
        assert read(CLEAN, 100).rate_hz == 250


@pytest.mark.parametrize("decimal", [".", ","])
@pytest.mark.parametrize(("stride", "channels"), [(1, 8), (2, 16)])
def test_an_old_openbci_file_with_losses_beyond_one_turn_of_its_counter(read, decimal, stride, channels):
    rows = np.delete(ROWS, [100, 101, *range(400, 700)])
    clock = [f"{datetime(2020, 1, 1, 9) + timedelta(seconds=n // 5 / 50):%H:%M:%S.%f}"[:-3] for n in rows.tolist()]
    columns = [rows * stride % 256, *np.tile(VALUES[:, rows], (channels // 2, 1)), *np.zeros((3, len(rows))), clock]
    recording = read(OPENBCI + table("", *columns, delimiter=", ").replace(".", decimal))
    assert (eeg_indices(recording.channels), gaps(recording)) == (list(range(channels)), [(100, 2), (400, 300)])
    np.testing.assert_array_equal(recording.data()[:2, rows], VALUES[:, rows])


def test_a_real_openbci_file():
    path = public_data("openbci/OpenBCI_GUI-v6-blinks-jawClench-alpha.txt")
    recording = pocketeeg.read(path)
    assert (recording.rate_hz, recording.start) == (250, datetime(2019, 5, 15, 12, 0, 53, 329_000))
    expected = np.loadtxt(path, delimiter=",", skiprows=5, usecols=range(1, 9)).T
    np.testing.assert_array_equal(recording.data()[eeg_indices(recording.channels)], expected)


def test_a_real_column_of_numbers(read):
    with zipfile.ZipFile(public_data("bonn/S.zip")) as archive:
        content = archive.read("S001.txt")
    with pytest.warns(PocketEEGWarning, match="no unit"):
        recording = read(content, 173.61)
    assert (recording.rate_hz, recording.data().tolist()) == (173.61, [list(map(float, content.split()))])


@given(
    base=st.sampled_from([timed(ROWS / 250, rows=ROWS[:20]), OPENBCI + table("", ROWS[:20], *np.ones((4, 20)))]),
    at=st.integers(0, 400),
    cut=st.sampled_from([0, 1, 5, 1000]),
    patch=st.text(',;\t"\n\r .-e:#%019x\0', max_size=5) | st.sampled_from(["1e308", "nan", "1:2:33", "\n\n1\n"]),
)
def test_damaged_text_opens_or_says_why(tmp_path_factory, base, at, cut, patch):
    path = tmp_path_factory.getbasetemp() / "damaged.txt"
    path.write_text(base[:at] + patch + base[at + cut :])
    with warnings.catch_warnings(), contextlib.suppress(PocketEEGError):
        warnings.simplefilter("ignore", PocketEEGWarning)
        recording = pocketeeg.read(path, 250)
        assert recording.samples(0, 5000).shape == (len(recording.channels), min(recording.sample_count, 5000))
