from datetime import datetime

import edfio
import mne
import numpy as np
import pyedflib
import pytest

import pocketeeg
from pocketeeg import Annotation
from pocketeeg.core.recording import GAP
from pocketeeg.io.edf.bdf_writer import BdfWriter

START = datetime(2026, 12, 31, 23, 59, 58, 123_000)


def raw(codes):
    return np.ascontiguousarray(codes.T, "<i4").view(np.uint8).reshape(-1, 4)[:, :3].tobytes()


def read_with_all(path):
    """Each library's microvolts and annotations."""
    ours, other = pocketeeg.read(path), edfio.read_bdf(path)
    by_mne = mne.io.read_raw_bdf(path, verbose="error")
    notes = by_mne.annotations
    with pyedflib.EdfReader(str(path)) as file:
        strict = [file.readSignal(n) for n in range(file.signals_in_file)], zip(*file.readAnnotations(), strict=True)
    return [
        (ours.data(), ours.annotations),
        ([signal.data for signal in other.signals], other.annotations),
        (by_mne.get_data() * 1e6, zip(notes.onset, notes.duration, notes.description, strict=True)),
        strict,
    ]


def rounded(notes):
    return sorted(
        (round(float(onset), 5), round(max(float(span or 0), 0), 5), str(text)) for onset, span, text in notes
    )


@pytest.mark.parametrize("start", [START, None])
def test_four_readers_agree_on_values_and_annotations(tmp_path, start):
    codes = np.random.default_rng(0).integers(-(2**23), 2**23, (3, 1200))
    codes[0, :2] = -(2**23), 2**23 - 1
    codes[2] = 0
    codes[:, 300:333] = codes[:, 299:300]
    notes = [Annotation(4.004 + n / 100, 0.04, f"spike T3,F7 score {n}.5") for n in range(50)]
    notes.append(Annotation(0.1, 0, "caf\u00e9 <b>"))
    writer = BdfWriter(tmp_path / "a.bdf", ["Fp1", "T3", "flat"], 250, 187_500, start)
    writer.write(raw(codes[:, :300]))
    writer.write_gap(33)
    writer.write(raw(codes[:, 333:]))
    for note in notes:
        writer.annotate(note)
    writer.close()

    expected_uv = np.pad(codes, ((0, 0), (0, 50)), "edge") * 187_500 / 2**23
    for data, found in read_with_all(tmp_path / "a.bdf"):
        np.testing.assert_allclose(data, expected_uv, rtol=0, atol=0.023)
        assert rounded(found) == rounded([*notes, (1.2, 0.132, GAP), (4.8, 0.2, GAP)])
    assert pocketeeg.read(tmp_path / "a.bdf").start == start


def test_more_annotations_than_the_file_has_room_for_are_all_kept(tmp_path):
    writer = BdfWriter(tmp_path / "a.bdf", ["Cz"], 250, 1000, START)
    writer.write(bytes(750))
    for number in range(200):
        writer.annotate(Annotation(0.5, 0, f"note\x14\x00{number}"))
    writer.close()
    texts = {note.text for note in pocketeeg.read(tmp_path / "a.bdf").annotations}
    assert texts == {GAP, *(f"note  {number}" for number in range(200))}


def test_the_file_is_valid_before_it_is_closed(tmp_path):
    writer = BdfWriter(tmp_path / "a.bdf", ["Cz"], 250, 1000, START)
    writer.write(bytes(3 * 749))
    assert [np.shape(data) for data, _ in read_with_all(tmp_path / "a.bdf")] == [(1, 500)] * 4
    writer.close()
