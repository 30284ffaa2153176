import contextlib
import warnings

import edfio
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pocketeeg
from pocketeeg import PocketEEGError, PocketEEGWarning
from pocketeeg.core.recording import GAP

VALUES = np.random.default_rng(0).normal(0, 50, 400)


def edf_bytes(unit="uV"):
    signals = [edfio.EdfSignal(VALUES, 100, label=label, physical_dimension=unit) for label in ("C3", "C4")]
    return edfio.Edf(signals, annotations=[edfio.EdfAnnotation(3.5, None, "note")]).to_bytes()


def read_bytes(folder, content):
    (folder / "a.edf").write_bytes(content)
    return pocketeeg.read(folder / "a.edf")


@pytest.mark.parametrize(("unit", "factor"), [("uV", 1), ("mV", 1e3), ("V", 1e6)])
def test_any_stretch_in_microvolts(tmp_path, unit, factor):
    recording = read_bytes(tmp_path, edf_bytes(unit))
    np.testing.assert_allclose(recording.data(0.95, 3.01)[1] / factor, VALUES[95:301], atol=0.005)
    assert recording.data(3, 99).shape == (2, 100)
    assert recording.data(50).shape == (2, 0)


def test_an_unfinished_file_gives_its_whole_records(tmp_path):
    content = edf_bytes()
    with pytest.warns(PocketEEGWarning, match="the 3 whole ones"):
        assert read_bytes(tmp_path, content[:236] + b"-1      " + content[244:-10]).duration_s == 3


def test_a_discontinuous_file_keeps_its_gap(tmp_path):
    content = edf_bytes().replace(b"EDF+C", b"EDF+D").replace(b"+2\x14\x14", b"+7\x14\x14")
    recording = read_bytes(tmp_path, content.replace(b"+3\x14\x14", b"+8\x14\x14"))
    assert (2, 5, GAP) in recording.annotations
    expected = np.concatenate([VALUES[:200], np.full(500, VALUES[199]), VALUES[200:]])
    np.testing.assert_allclose(recording.data()[0], expected, atol=0.005)
    np.testing.assert_allclose(recording.data(3, 7.5)[0], expected[300:750], atol=0.005)


@given(at=st.integers(0, 1100), patch=st.binary(max_size=4) | st.sampled_from([b"99999999", b"-1", b"0   ", b"1e99"]))
def test_a_damaged_header_opens_or_says_why(tmp_path_factory, at, patch):
    content = edf_bytes()
    with warnings.catch_warnings(), contextlib.suppress(PocketEEGError):
        warnings.simplefilter("ignore", PocketEEGWarning)
        recording = read_bytes(tmp_path_factory.getbasetemp(), content[:at] + patch + content[at + len(patch) :])
        assert recording.data().shape == (len(recording.channels), recording.sample_count)


@pytest.mark.parametrize(("size", "cause"), [(0, "not an EDF"), (300, "inside its header"), (1030, "no whole data")])
def test_a_short_file_is_refused_with_the_cause(tmp_path, size, cause):
    with pytest.raises(PocketEEGError, match=cause):
        read_bytes(tmp_path, edf_bytes()[:size])
