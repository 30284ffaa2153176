import numpy as np
import pytest

from pocketeeg import Annotation, Recording
from pocketeeg.analysis.engine.source import Source
from pocketeeg.core.recording import GAP
from pocketeeg.report.eeg_page import Filters, montages, read_page

LABELS = ["ECG", "EEG Fp1-REF", "F7", "T7", "C3", "Cz", "C4", "T8"]
TIME_S = np.arange(7500) / 250
OFF = Filters(0, 0, 0)


def source(data, labels=LABELS, notes=()):
    return Source.open(Recording.from_array(data, 250, labels, notes), 0)


def sine(hz):
    return 100 * np.sin(2 * np.pi * hz * TIME_S)


def test_each_montage_subtracts_what_it_says():
    opened = source(np.outer(range(8), sine(10)) + 30_000)
    expected = {
        "referential": dict(zip(LABELS, range(8), strict=True)),
        "average": {"Fp1-avg": -3, "F7-avg": -2, "T3-avg": -1, "C3-avg": 0, "Cz-avg": 1, "C4-avg": 2, "T4-avg": 3},
        "longitudinal": {"Fp1-F7": -1, "F7-T3": -1, "Fp1-C3": -3, "Cz-C3": 1, "C4-Cz": 1, "T4-C4": 1},
        "transverse": {"F7-Fp1": 1, "T3-C3": -1, "C3-Cz": -1, "Cz-C4": -1, "C4-T4": -1},
    }
    assert list(montages(opened)) == list(expected)
    for name, gains in expected.items():
        page = read_page(opened, name, 10, 10, OFF)
        assert page.labels == list(gains)
        np.testing.assert_allclose(page.data_uv, np.outer(list(gains.values()), sine(10)[2500:5000]), atol=1e-6)


def test_a_bipolar_file_is_shown_only_as_recorded():
    assert list(montages(source(np.zeros((3, 9)), ["F7-T3", "T3-T5", "T5-O1"]))) == ["referential"]


@pytest.mark.parametrize(("hz", "gain"), [(0.1, 0.01), (1, 0.707), (10, 0.994), (30, 0.707), (50, 0), (50.1, 0.003)])
def test_filters_have_their_stated_edges_and_no_delay(hz, gain):
    page = read_page(source(sine(hz), ["Cz"]), "referential", 10, 10, Filters(1, 30, 50))
    np.testing.assert_allclose(page.data_uv[0], gain * sine(hz)[2500:5000], atol=0.3)


def test_a_gap_is_blank_and_a_dead_channel_spoils_no_other():
    data = np.outer([0, 1, -1, 0, 0, 0, 2, -2], sine(10))
    data[3], data[4] = np.nan, 187_500
    page = read_page(source(data, notes=[Annotation(12, 1, GAP)]), "average", 10, 10, OFF)
    assert np.flatnonzero(np.isnan(page.data_uv[0])).tolist() == list(range(500, 750))
    np.testing.assert_allclose(page.data_uv[0, :500], sine(10)[:500], atol=1e-6)
    assert read_page(source(data), "average", 99, 10, OFF).data_uv.shape == (7, 0)
