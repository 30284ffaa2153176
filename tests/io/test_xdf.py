"""XDF files, written here from the format's specification."""

import struct
from datetime import datetime

import numpy as np
import pytest
import pyxdf

import pocketeeg
from pocketeeg import PocketEEGError, PocketEEGWarning
from pocketeeg.core.recording import GAP

ROWS = np.arange(2500)
VALUES = np.random.default_rng(0).normal(0, 50, (3, 2500)).astype(np.float32)
CHANNELS = [("C3", "microvolts", "EEG"), ("C4", "mV", "EEG"), ("X", "microvolts", "ECG")]


def chunk(tag, content):
    return struct.pack("<BIH", 4, len(content) + 2, tag) + content


def stream(number, name, kind, rate_hz, stamps_s, values, channels=(), clock_offset_s=0):
    is_text, owner = isinstance(values[0], str), struct.pack("<I", number)
    described = "".join(
        f"<channel><label>{a}</label><unit>{b}</unit><type>{c}</type></channel>" for a, b, c in channels
    )
    info = (
        f"<info><name>{name}</name><type>{kind}</type><channel_count>{1 if is_text else len(values[0])}</channel_count>"
        f"<nominal_srate>{rate_hz}</nominal_srate><channel_format>{'string' if is_text else 'float32'}</channel_format>"
        f"<desc><channels>{described}</channels></desc></info>"
    )
    packed = (bytes([1, len(value)]) + value.encode() if is_text else value.tobytes() for value in values)
    samples = [struct.pack("<Bd", 8, at - clock_offset_s) + value for at, value in zip(stamps_s, packed, strict=True)]
    parts = (samples[first : first + 125] for first in range(0, len(samples), 125))
    return b"".join(
        [
            chunk(2, owner + info.encode()),
            *(chunk(4, owner + struct.pack("<dd", at - clock_offset_s, clock_offset_s)) for at in (100, 105, 110)),
            *(chunk(3, owner + bytes([1, len(part)]) + b"".join(part)) for part in parts),
        ]
    )


@pytest.fixture
def read(tmp_path):
    def read(*streams, **choice):
        header = b"<info><version>1.0</version><datetime>2026-03-04T05:06:07+0100</datetime></info>"
        (tmp_path / "a.xdf").write_bytes(b"XDF:" + chunk(1, header) + b"".join(streams))
        return pocketeeg.read(tmp_path / "a.xdf", **choice)

    return read


def eeg(stamps_s=100 + ROWS / 250, rows=ROWS, number=1):
    return stream(number, "pocketeeg", "EEG", 250, stamps_s[rows], VALUES.T[rows], CHANNELS)


def test_our_own_stream_with_its_gaps_and_markers_from_another_clock(read, tmp_path):
    rows = np.delete(ROWS, [500, *range(1000, 1100)])
    texts = ["early", f"{GAP} 100 samples", "Button pressed"]
    recording = read(eeg(rows=rows), stream(2, "marks", "Markers", 0, [99.5, 104, 107], texts, clock_offset_s=40))
    assert (recording.rate_hz, recording.start) == (250, datetime(2026, 3, 4, 5, 6, 7))
    assert [role.kind for role in recording.roles] == ["eeg", "eeg", "ecg"]
    expected = [(-0.5, 0, "early"), (2, 0.004, GAP), (4, 0.4, GAP), (7, 0, "Button pressed")]
    assert [(round(onset_s, 4), *rest) for onset_s, *rest in recording.annotations] == expected
    theirs = pyxdf.load_xdf(tmp_path / "a.xdf", select_streams=1)[0][0]["time_series"]
    np.testing.assert_array_equal(recording.data()[:, rows], theirs.T * np.array([[1], [1000], [1]]))


def test_jitter_makes_no_gap_and_drift_moves_no_marker(read):
    stamps_s = 100 + ROWS / 251 + np.repeat(np.random.default_rng(0).normal(0, 0.01, 100), 25)
    with pytest.warns(PocketEEGWarning, match="uneven"):
        recording = read(eeg(stamps_s), stream(2, "marks", "Markers", 0, [100 + 2000 / 251], ["go"]))
    assert (recording.sample_count, recording.annotations) == (2500, [(pytest.approx(8, abs=0.004), 0, "go")])


def test_one_of_several_streams_is_chosen_aloud_or_by_name(read):
    motion = stream(3, "motion", "Mocap", 50, 100 + ROWS[:500] / 50, np.zeros((500, 6), np.float32))
    streams = motion, eeg(), eeg(rows=ROWS[:1000], number=2)
    with pytest.warns(PocketEEGWarning, match="stream 'pocketeeg-0', and left out motion, pocketeeg-1"):
        assert read(*streams).sample_count == 2500
    second = read(*streams, channels="pocketeeg-1,C4")
    assert (second.sample_count, second.channels) == (1000, ["C4"])


def test_a_torn_file_gives_its_whole_chunks_and_others_say_why_not(read):
    with pytest.warns(PocketEEGWarning, match="damaged"):
        assert read(eeg()[:-1000]).sample_count == 2375
    with pytest.raises(PocketEEGError, match="no stream with samples"):
        read(stream(2, "marks", "Markers", 0, [100], ["go"]))
    with pytest.raises(PocketEEGError, match="pyxdf cannot read it"):
        read(eeg()[:50])
