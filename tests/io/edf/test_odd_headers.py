"""One bad signal or field costs no more than itself. The values are edfio's, from the file before it was spoilt."""

from datetime import date, datetime, time

import edfio
import numpy as np
import pytest

import pocketeeg
from pocketeeg import PocketEEGError, PocketEEGWarning
from pocketeeg.core.recording import GAP
from pocketeeg.io.edf.header import MAIN_FIELDS, SIGNAL_FIELDS

SIGNALS = [
    edfio.EdfSignal(values, 1024, label=label, physical_dimension="uV")
    for label, values in zip(("C3", "C4"), np.random.default_rng(0).normal(0, 50, (2, 2048)), strict=True)
]
VALUES = np.array([signal.data for signal in SIGNALS])
START = datetime(2021, 3, 2, 10, 20, 30)
PLAIN = edfio.Edf(SIGNALS, recording=edfio.Recording(startdate=date(2021, 3, 2)), starttime=time(10, 20, 30)).to_bytes()


def with_field(content, name, text, signal=None):
    fields, count = (MAIN_FIELDS, 1) if signal is None else (SIGNAL_FIELDS, int(content[252:256]))
    widths, at = list(fields.values()), list(fields).index(name)
    offset = (signal is not None) * 256 + count * sum(widths[:at]) + (signal or 0) * widths[at]
    return content[:offset] + text.encode("latin-1").ljust(widths[at]) + content[offset + widths[at] :]


def stamped(stamps, track_samples=40):
    """EDF+D with 32 records of 64 samples, and that text as each one's annotations."""
    header = edfio.Edf(SIGNALS, data_record_duration=0.0625, annotations=()).to_bytes()[:1024]
    header = with_field(with_field(header, "reserved", "EDF+D"), "samples per record", str(track_samples), 2)
    codes = np.array([signal.digital for signal in SIGNALS], "<i2").reshape(2, 32, 64)
    tracks = (stamp.encode().ljust(2 * track_samples, b"\0") for stamp in stamps)
    return header + b"".join(codes[:, record].tobytes() + track for record, track in enumerate(tracks))


def stamps(late_s=0.0, digits=3):
    return [f"+{onset_s:.{digits}f}\x14\x14\0" for onset_s in np.arange(32) / 16 + late_s]


@pytest.fixture
def read(tmp_path):
    def read(content, **choice):
        (tmp_path / "a.edf").write_bytes(content)
        return pocketeeg.read(tmp_path / "a.edf", **choice)

    return read


def padded(spare_bytes):
    content = with_field(PLAIN, "header size", str(768 + spare_bytes))
    return content[:768] + b" " * spare_bytes + content[768:]


BDF = edfio.Bdf([edfio.BdfSignal(s.data, 1024, label=s.label, physical_dimension="uV") for s in SIGNALS]).to_bytes()
ODD = {
    "version": (with_field(PLAIN, "version", "20160817"), "version field is '20160817'"),
    "BDF that says EDF": (with_field(BDF, "version", "0"), "size of a BDF"),
    "padded header": (padded(256), "from byte 1024"),
    "padded by a whole record": (padded(4096), "from byte 4864"),
    "header size too large": (with_field(PLAIN, "header size", "1024"), "from byte 768"),
    "header size blank": (with_field(PLAIN, "header size", ""), "from byte 768"),
    "record count blank": (with_field(PLAIN, "record count", ""), "record count is ''"),
    "empty annotation signal": (stamped([""] * 32, 0), "no usable time stamps"),
    "blank annotation signal": (stamped([""] * 32), "no usable time stamps"),
    "a stamp missing": (stamped([*stamps()[:9], "", *stamps()[10:]]), "1 records have no time stamp"),
    "jittering stamps": (stamped(stamps(np.arange(32) % 2 * 0.004)), "overlap by up to"),
    "absurd onset": (stamped([stamps()[0] + f"+{10**25}\x14late\x14\0", *stamps()[1:]]), r"'late' at 1e\+25"),
}


@pytest.mark.parametrize("name", ODD)
def test_it_opens_with_a_warning_that_names_the_fault(read, name):
    with pytest.warns(PocketEEGWarning, match=ODD[name][1]):
        recording = read(ODD[name][0])
    assert (recording.rate_hz, recording.annotations) == (1024, [])
    np.testing.assert_allclose(recording.data(), VALUES, atol=1e-4)


@pytest.mark.parametrize(("name", "text"), [("digital minimum", "32767"), ("physical maximum", "n/a")])
def test_a_signal_without_a_scale_is_left_out(read, name, text):
    spoilt = with_field(PLAIN, name, text, 0)
    with pytest.warns(PocketEEGWarning, match=f"'C3' \\(its {name}"):
        np.testing.assert_allclose(read(spoilt).data(), VALUES[1:])
    with pytest.raises(PocketEEGError, match=name):
        read(with_field(spoilt, name, text, 1))


@pytest.mark.parametrize("digits", [2, 3, 4])
def test_rounded_stamps_make_no_gap_and_hide_none(read, digits):
    assert read(stamped(stamps(digits=digits))).sample_count == 2048
    recording = read(stamped(stamps(np.where(np.arange(32) < 16, 0, 0.25), digits)))
    assert recording.annotations == [(1, 0.25, GAP)]
    np.testing.assert_allclose(recording.data(1.25), VALUES[:, 1024:])


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (with_field(PLAIN, "record duration", "0"), "record duration is 0"),
        (with_field(PLAIN, "samples per record", "x", 1), "samples per record of 'C4' is 'x'"),
        (stamped(stamps(np.where(np.arange(32) < 16, 0, -0.5))), "time stamp of record 17"),
        (b"time,C3\n" * 100, "not an EDF or BDF file: its version field"),
    ],
    ids=["duration", "samples", "stamps", "text"],
)
def test_a_refusal_names_the_field(read, content, cause):
    with pytest.raises(PocketEEGError, match=cause):
        read(content)


def test_the_year_comes_from_startdate_and_a_field_ends_at_a_nul(read):
    content = with_field(with_field(PLAIN, "recording", "Startdate 02-MAR-1975 X X X"), "date", "02.03.75")
    recording = read(with_field(with_field(content, "record duration", "1\0junk"), "label", "C3\0junk", 0))
    assert (recording.start, recording.channels) == (START.replace(year=1975), ["C3", "C4"])


def test_the_chosen_channels_settle_the_rate(read):
    slow = [edfio.EdfSignal(np.arange(2.0), 1, label=f"Sensor {name}") for name in "ABC"]
    eye = edfio.EdfSignal(VALUES[0, :100], 50, label="EOG(L)", physical_dimension="uV")
    content = edfio.Edf([*slow, eye, *SIGNALS]).to_bytes()
    with pytest.warns(PocketEEGWarning, match="not at 1024 Hz: Sensor A"):
        assert read(content).channels == ["C3", "C4"]
    chosen = read(content, channels=["EOG(L)"], rename={"EOG(L)": "Fp1"})
    assert (chosen.channels, chosen.rate_hz) == (["Fp1"], 50)
    np.testing.assert_allclose(chosen.data()[0], eye.data)
