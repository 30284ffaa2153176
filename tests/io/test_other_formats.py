"""Public EDF and BDF files, card logs, and MNE both ways."""

import sys
import tempfile
import warnings
from dataclasses import replace
from datetime import UTC, datetime

import edfio
import mne
import numpy as np
import pybv
import pytest

import pocketeeg
from pocketeeg import Annotation, PocketEEGError, PocketEEGWarning, Recording
from pocketeeg.core.labels import eeg_indices
from pocketeeg.io.int24 import unpack_int24
from tests.card_frames import log
from tests.support import public_data

VALUES = np.random.default_rng(0).normal(0, 50, (3, 1000))
RAW = np.random.default_rng(0).bytes(48 * 1000)
START = datetime(2026, 3, 4, 5, 6, 7)


def test_every_public_file_reads_as_edfio_reads_it():
    paths = sorted(public_data("formats").glob("*/*"))
    assert len(paths) >= 19
    for path in paths:
        with warnings.catch_warnings(action="ignore"):
            other = (edfio.read_bdf if path.suffix == ".bdf" else edfio.read_edf)(path, header_encoding="latin-1")
            if not other.signals:
                with pytest.raises(PocketEEGError, match="no signal"):
                    pocketeeg.read(path)
                continue
            ours = pocketeeg.read(path)
        signals = [signal for signal in other.signals if signal.sampling_frequency == pytest.approx(ours.rate_hz)]
        assert ours.channels == [signal.label.strip() for signal in signals]
        for row, signal in zip(ours.data(), signals, strict=True):
            factor = {"V": 1e6, "mV": 1e3}.get(signal.physical_dimension, 1)
            np.testing.assert_allclose(row, signal.data * factor, rtol=1e-9, atol=1e-6, err_msg=path.name)
        expected = sorted((round(onset, 5), duration or 0, text) for onset, duration, text in other.annotations)
        assert [(round(onset, 5), duration, text) for onset, duration, text in ours.annotations] == expected


def put_log(folder, content):
    folder.mkdir(parents=True)
    (folder / "00001.PEG").write_bytes(content)


@pytest.mark.parametrize("part", [".", "REC00001", "REC00001/00001.PEG"])
def test_a_card_log_reads_with_its_gap_and_leaves_nothing_behind(tmp_path, monkeypatch, part):
    put_log(tmp_path / "card/REC00001", log(RAW, 0, 400) + log(RAW, 500, 1000, stopped=True))
    (tmp_path / "temp").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "temp"))
    recording = pocketeeg.read(tmp_path / "card" / part)
    assert not list((tmp_path / "temp").iterdir())
    assert (recording.start, (1.6, 0.4, "BAD_ACQ_SKIP") in recording.annotations) == (START, True)
    expected = unpack_int24(RAW).reshape(-1, 16).T / 2**23 * 187_500
    np.testing.assert_allclose(recording.data(2), expected[:, 500:], atol=0.023)


def test_a_card_with_two_recordings_asks_which(tmp_path):
    for session in (1, 2):
        put_log(tmp_path / f"REC0000{session}", log(RAW, 0, 500, session, stopped=True))
    with pytest.raises(PocketEEGError, match=r"2 recordings\. Name one REC folder"):
        pocketeeg.read(tmp_path)


def test_to_mne_and_back_through_a_cropped_fif(tmp_path):
    notes = [Annotation(0.5, 1, "across"), Annotation(0.2, 0, "before"), Annotation(2, 0.5, "inside")]
    recording = replace(Recording.from_array(VALUES, 250, ["C3", "C3", "ECG"], notes), start=START)
    raw = recording.to_mne(1)
    assert (raw.ch_names, raw.get_channel_types()) == (["C3-0", "C3-1", "ECG"], ["eeg", "eeg", "ecg"])
    assert raw.info["meas_date"] == START.replace(second=8, tzinfo=UTC)
    assert (list(raw.annotations.onset), list(raw.annotations.duration)) == ([0, 1], [0.5, 0.5])
    np.testing.assert_allclose(raw.get_data() * 1e6, VALUES[:, 250:])
    raw.rename_channels({"ECG": "X1"}).crop(0.6).save(tmp_path / "a_raw.fif", verbose="error")
    back = pocketeeg.read(tmp_path / "a_raw.fif")
    assert (back.start, eeg_indices(back.channels)) == (START.replace(second=8, microsecond=600_000), [0, 1])
    assert back.annotations == [(pytest.approx(0.4, abs=1e-5), 0.5, "inside")]
    np.testing.assert_allclose(back.data(1, 2), VALUES[:, 650:900], atol=1e-4)


def test_brainvision_stays_on_disk(tmp_path):
    pybv.write_brainvision(
        data=VALUES / 1e6, sfreq=250, ch_names=["C3", "C4", "Cz"], fname_base="a", folder_out=tmp_path
    )
    recording = pocketeeg.read(tmp_path / "a.vhdr")
    np.testing.assert_allclose(recording.data(), VALUES, atol=1e-4)
    with pytest.raises(PocketEEGError, match=r"part of a\.vhdr"):
        pocketeeg.read(tmp_path / "a.eeg")
    (tmp_path / "a.eeg").unlink()
    with pytest.raises(PocketEEGError, match="cannot read its samples"):
        recording.data()


def test_a_broken_file_and_a_missing_mne_each_get_one_line(tmp_path, monkeypatch):
    (tmp_path / "a.gdf").write_bytes(b"junk")
    with pytest.raises(PocketEEGError, match=r"^[^\n]*MNE cannot read it[^\n]*$"):
        pocketeeg.read(tmp_path / "a.gdf")
    monkeypatch.setitem(sys.modules, mne.__name__, None)
    for call in (lambda: pocketeeg.read(tmp_path / "a.gdf"), Recording.from_array(VALUES[0], 250, ["Cz"]).to_mne):
        with pytest.raises(PocketEEGError, match=r"pocketeeg\[mne\]"):
            call()


def patched_edf(path, at, patch):
    content = edfio.Edf([edfio.EdfSignal(VALUES[0], 250, label="C3", physical_dimension="uV")]).to_bytes()
    path.write_bytes(content[:at] + patch + content[at + len(patch) :])
    return path


@pytest.mark.parametrize(
    ("at", "patch", "cause"),
    [
        (236, b"99999999", "limit is"),
        (244, b"1e-9    ", "limits are"),
        (252, b"9999", "limit is 2048"),
        (472, b"99999999", "limits are"),
    ],
)
def test_absurd_sizes_are_refused(tmp_path, at, patch, cause):
    with pytest.raises(PocketEEGError, match=cause):
        pocketeeg.read(patched_edf(tmp_path / "a.edf", at, patch))


def test_latin_1_units_and_unknown_ones(tmp_path):
    np.testing.assert_allclose(
        pocketeeg.read(patched_edf(tmp_path / "a.rec", 352, b"\xb5V")).data()[0], VALUES[0], atol=0.01
    )
    with pytest.warns(PocketEEGWarning, match="unknown unit 'adu'"):
        pocketeeg.read(patched_edf(tmp_path / "a.edf", 352, b"adu"))
